import itertools
import math

import brute
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qsig_attack.bounds.repudiation.shuffle import log_shuffle_bound
from qsig_attack.model.parameters import Settings


def thresholds(length):
    return itertools.combinations(range(length + 1), 2)


def best_table(copies, length):
    """For each pair of thresholds, the best pass/fail table, over every way to hand it out."""
    best = dict.fromkeys(thresholds(length), 0.0)
    columns = itertools.product((0, 1), repeat=copies)
    for table in itertools.combinations_with_replacement(columns, length):
        orders = itertools.product(*(set(itertools.permutations(column)) for column in table))
        tallies = np.array(list(orders)).sum(axis=1)
        low, high = tallies.min(axis=1), tallies.max(axis=1)
        for z_acc, z_rej in best:
            best[z_acc, z_rej] = max(best[z_acc, z_rej], np.mean((low <= z_acc) & (high >= z_rej)))
    return best


@pytest.mark.parametrize("length", range(1, 9))
def test_for_two_verifiers_it_equals_the_best_of_all_tables(length):
    for pair, rate in best_table(2, length).items():
        bound = math.exp(log_shuffle_bound(Settings(length, *pair), 2))
        assert rate <= bound == pytest.approx(rate, rel=1e-11)


@pytest.mark.parametrize(("copies", "length"), [(3, 5), (4, 3)])
def test_no_table_exceeds_it_for_more_verifiers(copies, length):
    for pair, rate in best_table(copies, length).items():
        assert 0 < rate <= math.exp(log_shuffle_bound(Settings(length, *pair), copies))


@pytest.mark.parametrize(
    ("pair", "expected"), [((29_582, 32_338), -24.08), ((20_000, 40_000), -1473.9)]
)
def test_it_keeps_its_digits_far_below_the_smallest_float(pair, expected):
    with mpmath.workdps(40):
        exact = float(mpmath.log(brute.shuffled_repudiation(452_121, *pair, 100)))
    assert exact <= log_shuffle_bound(Settings(452_121, *pair), 100) < exact + 1e-8
    assert exact / math.log(10) == pytest.approx(expected, abs=0.05)


@given(st.integers(0, 150), st.integers(1, 120), st.integers(0, 200), st.floats(1e-6, 0.1))
def test_a_mismatch_averages_it_over_the_struck_positions(z_acc, gap, spare, mismatch):
    length, z_rej = z_acc + gap + spare, z_acc + gap
    expected = brute.binomial_tail(length, 2 * mismatch, gap, 1)
    for struck in range(gap):
        pair = brute.shuffled_repudiation(length - struck, z_acc, z_rej - struck, 2) / 2
        expected += brute.binomial_term(length, 2 * mismatch, struck) * pair
    bound = math.exp(log_shuffle_bound(Settings(length, z_acc, z_rej), 2, mismatch))
    assert bound == pytest.approx(min(2 * float(expected), 1), rel=1e-9)
