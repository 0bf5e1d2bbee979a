"""Repudiation after a swap test at every position: see that heading in docs/proofs.md.

These bounds are for verifiers who tell the signer nothing before she signs.
"""

import itertools
import math

import numpy as np
from scipy import special

from qsig_attack.bounds.repudiation.chernoff import (
    best_tilt_size,
    chernoff_bound,
    exponent_rounding,
)
from qsig_attack.bounds.repudiation.patterns import (
    MAX_LISTING_COST,
    listing_cost,
    log_pattern_repudiation,
)
from qsig_attack.bounds.repudiation.shuffle import log_shuffle_bound
from qsig_attack.model.parameters import Settings

_SUM_ROUNDING = 1e-7  # in the logarithm: covers the roundings in a listed sum, or in a few terms
_NEARLY_ALL = 0.999  # of the tilts that can tie: the last of them would need an infinite partner


def log_swap_tested_bound(settings: Settings, copies: int, mismatch: float = 0.0) -> float:
    """A proved bound for any state. The tests leave a mixture of patterns, so it is the best one's.

    `mismatch` serves to check what 0.2.0 stored, as in `log_shuffle_bound`.
    """
    if copies < 2:
        return -math.inf
    if _are_patterns_few(settings, copies) and not mismatch:
        best = _log_best_pattern(settings, copies)
    else:
        pair = chernoff_bound(
            lambda tilts: settings.length * _log_worst_moment(copies, mismatch, *tilts), settings
        )
        best = math.log(copies * (copies - 1)) + pair.log_bound
    return min(best + _SUM_ROUNDING, log_quick_swap_tested_bound(settings, copies, mismatch))


def _are_patterns_few(settings: Settings, copies: int) -> bool:
    """Whether the exact rate of every pattern can be listed."""
    cost = listing_cost(settings, copies)
    if cost >= MAX_LISTING_COST:  # also spares a huge binomial coefficient
        return False
    return cost * math.comb(settings.length + copies, copies) < MAX_LISTING_COST


def _log_best_pattern(settings: Settings, copies: int) -> float:
    """The highest exact log rate among all patterns."""
    choices = itertools.combinations_with_replacement(range(copies + 1), settings.length)
    patterns = (np.bincount(choice, minlength=copies + 1) for choice in choices)
    return max(log_pattern_repudiation(pattern, settings).value for pattern in patterns)


def log_quick_swap_tested_bound(settings: Settings, copies: int, mismatch: float = 0.0) -> float:
    """A proved bound for any state that is nearly as tight, and quick enough for the planner.

    It tries only tilts at which two numbers k of failing copies tie for the worst moment. A state
    that passed the tests is symmetric already, so the shuffle's bound holds for it too.
    """
    if copies < 2:
        return -math.inf
    mean_failing = copies * (settings.z_acc + settings.z_rej) / (2 * settings.length)
    tie = 2 * min(int(mean_failing), copies - 1) / (copies - 1)

    def exponent(size: float) -> float:
        down = -size
        up = math.log1p(1 / (-1 / math.expm1(down) - tie))
        moment = settings.length * _log_worst_moment(copies, mismatch, down, up)
        rounding = exponent_rounding(down, up, settings)
        return moment - down * settings.z_acc - up * settings.z_rej + rounding

    largest_size = -math.log1p(-_NEARLY_ALL / max(tie, 1))
    log_pair = exponent(best_tilt_size(exponent, largest_size))
    union = math.log(copies * (copies - 1)) + log_pair + _SUM_ROUNDING
    return min(union, log_shuffle_bound(settings, copies, mismatch))


def _log_worst_moment(copies: int, mismatch: float, down: float, up: float) -> float:
    """One position's log moment at its worst k. The moment is a parabola in k, open below."""
    less = math.expm1(down)
    more = math.expm1(up)
    peak = min(max(0.5 - (1 / less + 1 / more) * (copies - 1) / 2, 0), copies)
    excess = max(
        k / copies * (less + more + (k - 1) / (copies - 1) * less * more)
        for k in (math.floor(peak), math.ceil(peak))
    )
    return math.log1p(max(excess, 0)) + math.log1p(2 * mismatch * more)


def swap_tested_ghz(length: int, copies: int) -> tuple[float, float]:
    """What a test at each position does to the GHZ state (all pass + all fail)/√2.

    Returns the probability of being caught, and the log probability that every test passes in a
    branch where verifiers could disagree. The branch in which k of them hold "all fail" keeps the
    weight C(T, k)^(2−N)/2^T.
    """
    failing = np.arange(1, copies)
    log_ways = -math.log(copies + 1) - special.betaln(failing + 1, copies - failing + 1)
    log_mixed = float(special.logsumexp((2 - length) * log_ways)) - copies * math.log(2)
    return max(0.0, 1 - 2.0 ** (1 - copies) - math.exp(log_mixed)), log_mixed
