"""The law of the picked load, against a list of every case and against exact fractions."""

import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy import special

from qsig_attack.model.block_loads import (
    ranked_distribution,
    scored_distribution,
    weight_distribution,
)
from qsig_attack.model.parameters import RealScheme, Scheme
from qsig_attack.model.weights import log_weight_distribution, top_weight


def loads_of_every_tuple(scheme):
    for indices in itertools.product(range(scheme.dim), repeat=scheme.copies):
        odd = [j // scheme.hidden for j, hits in Counter(indices).items() if hits % 2]
        yield np.bincount(np.array(odd, dtype=int), minlength=scheme.symbols)


@pytest.mark.parametrize("point", [(2, 2, 7), (6, 3, 4), (8, 2, 4), (12, 4, 3), (5, 5, 1)])
def test_both_kinds_of_rule_agree_with_every_tuple_of_indices(point):
    scheme = Scheme(*point)
    loads, size = np.array(list(loads_of_every_tuple(scheme))), top_weight(scheme) + 1
    scores = 6 * np.random.default_rng(point).standard_normal(size)
    chances = special.softmax(scores[loads], axis=1) / len(loads)
    assert scored_distribution(scheme, scores) == pytest.approx(
        np.bincount(loads.ravel(), chances.ravel(), size), abs=1e-13
    )
    best = loads[np.arange(len(loads)), scores[loads].argmax(axis=1)]
    assert ranked_distribution(scheme, scores) == pytest.approx(
        np.bincount(best, minlength=size) / len(loads), abs=1e-13
    )


def test_the_heaviest_load_is_the_fullest_bin_where_no_index_is_hit_twice():
    copies, symbols = 100, 16
    law = ranked_distribution(Scheme(2**53, symbols, copies), np.arange(copies + 1)).cumsum()
    for most in (8, 11, 20):
        ways = [1] + [0] * copies  # to put so many labelled copies into the bins so far
        for _ in range(symbols):
            ways = [
                sum(math.comb(n, k) * ways[n - k] for k in range(min(most, n) + 1))
                for n in range(copies + 1)
            ]
        assert law[most] == pytest.approx(Fraction(ways[-1], symbols**copies), abs=1e-11)


@pytest.mark.parametrize(
    "point", [(2**53, 2**40, 100), (4, 2, 3000), (2**30, 16, 3000), (3e5, 12.5, 100)]
)
def test_equal_scores_pick_blindly_at_any_size(point):
    scheme = RealScheme(*point)
    blind = np.exp(log_weight_distribution(scheme))
    assert scored_distribution(scheme, 0 * blind) == pytest.approx(blind, rel=1e-9, abs=1e-13)


@pytest.mark.parametrize(
    "point",
    [(4, 2, 1001), (64, 64, 2000), (2**12, 2, 3000), (2**53, 2**40, 1500), (3e7, 12.5, 5000)],
)
def test_the_circle_gives_the_walks_distribution(point):
    scheme = RealScheme(*point)
    assert weight_distribution(scheme) == pytest.approx(
        np.exp(log_weight_distribution(scheme)), rel=1e-9, abs=1e-13
    )
    assert not weight_distribution(scheme).flags.writeable
