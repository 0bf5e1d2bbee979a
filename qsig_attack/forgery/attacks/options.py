"""The loads that a forger can measure before she chooses: docs/proofs.md, "The load bound".

A block's load is the number of its indices that the T copies hit an odd number of times.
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


class Options(NamedTuple):
    """For each case that can occur: the load behind each of her options, and the case's chance.

    Cases interfere only within a branch. A load that stays hidden at a position that she passes
    over is held by that position's key, where she cannot erase it, so it opens a branch of its own.
    """

    loads: np.ndarray
    chances: np.ndarray
    branches: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        """The number of loads, and of branches."""
        return int(self.loads.max()) + 1, int(self.branches.max()) + 1


@lru_cache(maxsize=2)
def options_of(scheme: Scheme, choose: str) -> Options:
    """The S blocks of one position for "symbol", and else the hidden blocks of two positions."""
    if scheme.copies > _MAX_COPIES:
        raise TooLargeError(
            f"T is {scheme.copies:,}, past the limit of {_MAX_COPIES} for --choose {choose}, whose "
            "rule lists every outcome that the forger can measure; give a smaller T, or use "
            "--choose symbol, whose attack runs without that list"
        )
    if choose == "position":
        law = weight_distribution(scheme)
        pairs = np.indices((len(law),) * 2).reshape(2, -1).T
        return Options(pairs, np.outer(law, law).ravel(), 2 * pairs[:, ::-1] + np.arange(2))
    _require(scheme.symbols**2 <= MAX_ENTRIES)
    cases = {(0,) * scheme.symbols: 1.0}
    for _ in range(scheme.copies):
        before, cases = cases, defaultdict(float)
        for loads, chance in before.items():
            for block, load in enumerate(loads):
                for moved, ways in [(load + 1, scheme.hidden - load), (load - 1, load)]:
                    if ways:
                        after = (*loads[:block], moved, *loads[block + 1 :])
                        cases[after] += chance * ways / scheme.dim
            _require(len(cases) * scheme.symbols <= MAX_ENTRIES)
    # The signature reveals every other block, so she can undo their loads.
    blocks = np.tile(np.arange(scheme.symbols), (len(cases), 1))
    return Options(np.array(list(cases)), np.array(list(cases.values())), blocks)


def chooser_rate(scheme: Scheme, options: Options, rule: np.ndarray) -> float:
    """Her pass rate if she takes each option with the chance `rule[case, option]`."""
    is_rule = rule.shape == options.loads.shape and rule.min() >= 0
    if not (is_rule and abs(rule.sum(axis=1) - 1).max() < 1e-12):
        raise InputError("not a rule: the array has the wrong size, or its rows are no chances")
    bands, squares = payoff_bands(scheme), np.zeros(options.shape)
    np.add.at(squares, (options.loads, options.branches), options.chances[:, None] * rule)
    return sum(bands.quadratic_form(np.sqrt(branch)) for branch in squares.T)


def _require(fits: bool) -> None:
    if not fits:
        raise TooLargeError(
            "the forger's rule lists every outcome that she can measure, and is past the limit of "
            f"{MAX_ENTRIES:,} entries; use a smaller T or S"
        )
