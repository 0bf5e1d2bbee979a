"""The loads that a forger can measure before she chooses: docs/proofs.md, "The load bound".

A block's load is its Hamming weight: how many of its indices the T copies hit an odd number of
times.
"""

from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qsig_attack.errors import InputError, TooLargeError
from qsig_attack.model.block_loads import weight_distribution
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.weights import payoff_bands

MAX_ENTRIES = 200_000
_MAX_COPIES = 100
_Cases = dict[tuple[int, ...], float]  # the probability of each S loads


class Choices(NamedTuple):
    """For each case that can occur: the load behind each option, and the case's probability.

    Cases interfere only within a branch. A load that stays hidden at a position that she passes
    over is held by that position's key, where she cannot erase it, so it opens a branch of its own.
    """

    loads: np.ndarray
    probabilities: np.ndarray
    branches: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        """The number of loads, and of branches."""
        return int(self.loads.max()) + 1, int(self.branches.max()) + 1


@lru_cache(maxsize=2)
def choices_of(scheme: Scheme, choose: str) -> Choices:
    """Her options: one position's S blocks for "symbol", or two positions' hidden blocks."""
    if scheme.copies > _MAX_COPIES:
        raise TooLargeError(
            f"T is {scheme.copies:,}, past the limit of {_MAX_COPIES} for --choose {choose}, whose "
            "rule lists every outcome that the forger can measure; give a smaller T, or use "
            "--choose symbol, whose attack runs without that list"
        )
    if choose == "position":
        return _positions(scheme)
    return _symbols(scheme)


def _positions(scheme: Scheme) -> Choices:
    """A case for each pair of loads. A branch is the position taken, and the other one's load."""
    distribution = weight_distribution(scheme)
    pairs = np.indices((len(distribution),) * 2).reshape(2, -1).T
    branches = 2 * pairs[:, ::-1] + np.arange(2)
    return Choices(pairs, np.outer(distribution, distribution).ravel(), branches)


def _symbols(scheme: Scheme) -> Choices:
    """A case for each S loads that T copies can give. A branch is the block taken."""
    _require_entries(scheme.symbols**2)
    cases = {(0,) * scheme.symbols: 1.0}
    for _ in range(scheme.copies):
        cases = _with_another_copy(scheme, cases)
    # The signature reveals every other block, so she can undo their loads.
    blocks = np.tile(np.arange(scheme.symbols), (len(cases), 1))
    return Choices(np.array(list(cases)), np.array(list(cases.values())), blocks)


def _with_another_copy(scheme: Scheme, before: _Cases) -> _Cases:
    """The distribution of the loads after one more copy, which moves one of them by 1."""
    after: _Cases = defaultdict(float)
    for loads, probability in before.items():
        for block, load in enumerate(loads):
            for new_load, ways in [(load + 1, scheme.hidden - load), (load - 1, load)]:
                if ways:
                    new_loads = (*loads[:block], new_load, *loads[block + 1 :])
                    after[new_loads] += probability * ways / scheme.dim
        _require_entries(len(after) * scheme.symbols)
    return after


def chooser_rate(scheme: Scheme, choices: Choices, rule: np.ndarray) -> float:
    """Her pass rate if she takes each option with the probability `rule[case, option]`."""
    is_rule = rule.shape == choices.loads.shape and rule.min() >= 0
    if not (is_rule and abs(rule.sum(axis=1) - 1).max() < 1e-12):
        raise InputError("not a rule: the array has the wrong size, or a row is no distribution")
    bands = payoff_bands(scheme)
    squares = np.zeros(choices.shape)
    np.add.at(squares, (choices.loads, choices.branches), choices.probabilities[:, None] * rule)
    return sum(bands.quadratic_form(np.sqrt(branch)) for branch in squares.T)


def _require_entries(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise TooLargeError(
            "the forger's rule lists every outcome that she can measure, and is past the limit of "
            f"{MAX_ENTRIES:,} entries; use a smaller T or S"
        )
