"""Repudiation after a swap test at every position: see that heading in docs/proofs.md.

These bounds are for verifiers who tell the signer nothing before she signs.
"""

import itertools
import math

import numpy as np
from scipy import special

from qsig_attack.bounds.repudiation.chernoff import best_size, chernoff_bound, rounding
from qsig_attack.bounds.repudiation.patterns import (
    MAX_TABLE_WORK,
    log_pattern_repudiation,
    table_work,
)
from qsig_attack.bounds.repudiation.shuffle import log_shuffle_bound
from qsig_attack.model.parameters import Settings

_MARGIN = 1e-7


def log_swap_tested_bound(settings: Settings, copies: int, mismatch: float = 0.0) -> float:
    """A proved bound for any state: the tests leave a mixture of patterns, so the best one's."""
    if copies < 2:
        return -math.inf
    work, length = table_work(settings, copies), settings.length
    few = work < MAX_TABLE_WORK and work * math.comb(length + copies, copies) < MAX_TABLE_WORK
    if few and not mismatch:
        choices = itertools.combinations_with_replacement(range(copies + 1), length)
        patterns = (np.bincount(choice, minlength=copies + 1) for choice in choices)
        best = max(log_pattern_repudiation(pattern, settings).value for pattern in patterns)
    else:  # a union bound over pairs
        pair, _ = chernoff_bound(
            lambda tilts: length * _log_worst_moment(copies, mismatch, *tilts), settings
        )
        best = math.log(copies * (copies - 1)) + pair
    return min(best + _MARGIN, log_quick_swap_tested_bound(settings, copies, mismatch))


def log_quick_swap_tested_bound(settings: Settings, copies: int, mismatch: float = 0.0) -> float:
    """Nearly as tight, for the planner. It tries only tilts at which two values of k tie.

    A state that passed the tests is its own shuffle, so the shuffle's bound holds for it too.
    """
    if copies < 2:
        return -math.inf
    mean = copies * (settings.z_acc + settings.z_rej) / (2 * settings.length)
    tie = 2 * min(int(mean), copies - 1) / (copies - 1)

    def exponent(size: float) -> float:
        down, up = -size, math.log1p(1 / (-1 / math.expm1(-size) - tie))
        moment = settings.length * _log_worst_moment(copies, mismatch, down, up)
        return moment - down * settings.z_acc - up * settings.z_rej + rounding(down, up, settings)

    most = -math.log1p(-0.999 / max(tie, 1))  # beyond it no positive tilt gives the tie
    union = math.log(copies * (copies - 1)) + exponent(best_size(exponent, most)) + _MARGIN
    return min(union, log_shuffle_bound(settings, copies, mismatch))


def _log_worst_moment(copies: int, mismatch: float, down: float, up: float) -> float:
    """One position's log moment at its worst k. The moment is a parabola in k, open below."""
    less, more = math.expm1(down), math.expm1(up)
    peak = min(max(0.5 - (1 / less + 1 / more) * (copies - 1) / 2, 0), copies)
    excess = max(
        k / copies * (less + more + (k - 1) / (copies - 1) * less * more)
        for k in (math.floor(peak), math.ceil(peak))
    )
    return math.log1p(max(excess, 0)) + math.log1p(2 * mismatch * more)


def swap_tested_cat(length: int, copies: int) -> tuple[float, float]:
    """What a test at each position does to (all pass + all fail)/√2.

    Returns the chance of being caught, and the log chance that every test passes in a branch
    where verifiers could disagree. The branch in which k of them hold "all fail" keeps the
    weight C(T, k)^(2−N)/2^T.
    """
    failing = np.arange(1, copies)
    log_ways = -math.log(copies + 1) - special.betaln(failing + 1, copies - failing + 1)
    log_mixed = float(special.logsumexp((2 - length) * log_ways)) - copies * math.log(2)
    return max(0.0, 1 - 2.0 ** (1 - copies) - math.exp(log_mixed)), log_mixed
