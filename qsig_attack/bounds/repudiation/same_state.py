"""Repudiation when every verifier gets the same state and measures it alone.

Q_1 is the probability that one verifier says 1-ACC, and Q_R that he says REJ.
"""

import heapq
import math
from collections.abc import Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from qsig_attack.bounds.tails import (
    Group,
    log_any,
    log_at_least,
    log_at_most,
    log_complement,
    log_or_minus_inf,
)
from qsig_attack.model.device_ranges import IDEAL, Device
from qsig_attack.model.parameters import Settings

_CLOSE_ENOUGH = 2e-3  # in the logarithm: the branch and bound stops when it can gain no more
_MOST_SPLITS = 2000  # of the branch and bound, which proves a bound wherever it stops
_MOST_CERTAIN_TRIALS = 2000  # that Hoeffding's extremes are listed for
# A binomial tail's logarithm is rounded by a little, and by some ulps for each mismatch.
_TAIL_ROUNDING = 1e-7
_MISMATCH_ROUNDING = 1e-15


def log_repudiation(log_accept: float, log_reject: float, copies: int) -> float:
    """log[1 − (1 − Q_R)^T − (1 − Q_1)^T + (1 − Q_1 − Q_R)^T], from log Q_1 and log Q_R.

    It is taken as Pr[some 1-ACC]·Pr[some REJ] less their overlap, which does not cancel.

    >>> round(math.exp(log_repudiation(math.log(0.5), math.log(0.5), copies=3)), 12)
    0.75
    """
    return log_split([(copies, log_accept, log_reject)])


def log_split(kinds: Sequence[tuple[int, float, float]]) -> float:
    """log Pr[some verifier says 1-ACC and another REJ], for independent verifiers.

    Each kind of verifier is given as how many there are, log Q_1 and log Q_R.
    """
    counts, log_accepts, log_rejects = zip(*kinds, strict=True)
    if sum(counts) < 2:
        return -math.inf
    log_product = _log_some(log_accepts, counts) + _log_some(log_rejects, counts)
    if log_product == -math.inf:
        return -math.inf
    # For one verifier, (1 − Q_1 − Q_R) = (1 − Q_1)(1 − Q_R)·(1 − ratio).
    log_neither = [log_complement(accept) + log_complement(reject) for _, accept, reject in kinds]
    if min(log_neither) == -math.inf:
        return log_product
    log_ratios = [
        min(accept + reject - neither, 0)
        for accept, reject, neither in zip(log_accepts, log_rejects, log_neither, strict=True)
    ]
    log_overlap = np.dot(counts, log_neither) + _log_some(log_ratios, counts)
    return log_product + log_complement(log_overlap - log_product)


def _log_some(log_probabilities: Sequence[float], counts: Sequence[int]) -> float:
    """log Pr[at least one of independent events], with `counts[k]` events of each probability."""
    return reduce(_log_either, map(log_any, log_probabilities, counts))


def _log_either(one: float, other: float) -> float:
    """log Pr[at least one of two independent events], from their logarithms."""
    return float(np.logaddexp(one, other + log_complement(one)))


def log_product_repudiation(groups: Sequence[Group], settings: Settings, copies: int) -> float:
    """The exact log rate of a state whose positions fail independently."""
    return log_repudiation(*log_verdicts(groups, settings), copies)


def log_equal_rates_repudiation(settings: Settings, copies: int) -> float:
    """The exact log rate if all positions fail alike, at the best mean between the thresholds."""
    if copies < 2:
        return -math.inf

    def loss(shift: float) -> float:
        group = [(settings.length, (settings.z_acc + shift) / settings.length)]
        return -log_product_repudiation(group, settings, copies)

    return -scipy.optimize.minimize_scalar(loss, bounds=(0, settings.z_rej - settings.z_acc)).fun


def log_count_repudiation(
    mismatches: np.ndarray,
    probabilities: np.ndarray,
    settings: Settings,
    copies: int,
    device: Device = IDEAL.cleanest,
) -> float:
    """The exact log rate of any state, from the distribution of an ideal verifier's count."""
    groups = [planted_groups(int(count), settings, device) for count in mismatches]
    by_count = [log_verdicts(planted, settings) for planted in groups]
    accept, reject = np.minimum(probabilities @ np.exp(by_count), 1)
    return log_repudiation(log_or_minus_inf(accept), log_or_minus_inf(reject), copies)


def planted_groups(failing: int, settings: Settings, device: Device) -> list[Group]:
    """The positions that an ideal verifier surely fails, and the others, on this device."""
    return [(failing, 1 - device.false_pass), (settings.length - failing, device.false_fail)]


def log_verdicts(groups: Sequence[Group], settings: Settings) -> tuple[float, float]:
    """log Q_1 and log Q_R for positions that fail independently."""
    return log_at_most(groups, settings.z_acc), log_at_least(groups, settings.z_rej)


def log_any_state_bound(copies: int) -> float:
    """log(1 − 2^(1−T)): the most that any one state for all attains, at Q_1 = Q_R = ½."""
    return log_complement((1 - copies) * math.log(2))


class _Piece(NamedTuple):
    """An interval of mean mismatch counts. A heap puts the one with the highest bound first."""

    minus_log_bound: float
    low: float
    high: float


def log_product_bound(settings: Settings, copies: int) -> float:
    """A proved bound for every product state, at every size: docs/proofs.md, "Product signers".

    It splits the range of the mean mismatch count until no piece can hold a much higher rate
    than one that is proved at a single mean.
    """
    length = settings.length

    @cache
    def most_log_accept(mean: float) -> float:
        return _log_hoeffding(length, settings.z_acc, mean)

    @cache
    def most_log_reject(mean: float) -> float:
        return _log_hoeffding(length, length - settings.z_rej, length - mean)

    def log_bound(low: float, high: float) -> float:
        return _log_best_rate(most_log_accept(low), most_log_reject(high), copies)

    pieces = [_Piece(-log_bound(0, length), 0.0, float(length))]
    at_one_mean = -math.inf
    for _ in range(_MOST_SPLITS):
        if -pieces[0].minus_log_bound <= at_one_mean + _CLOSE_ENOUGH:
            break
        _, low, high = heapq.heappop(pieces)
        middle = (low + high) / 2
        at_one_mean = max(at_one_mean, log_bound(middle, middle))
        heapq.heappush(pieces, _Piece(-log_bound(low, middle), low, middle))
        heapq.heappush(pieces, _Piece(-log_bound(middle, high), middle, high))
    return min(-pieces[0].minus_log_bound + _rounding(settings), log_any_state_bound(copies))


def log_union_bound(settings: Settings, copies: int) -> float:
    """max T(T − 1)·Q_1·Q_R: a quicker bound for product states, as tight where rates are small."""
    if copies < 2:
        return -math.inf
    # For a mean count in this range, Hoeffding's extremes are the binomial tails.
    low = settings.z_acc + 1
    high = settings.z_rej - 1
    if low > high:
        return log_any_state_bound(copies)

    def log_tails(mean: float) -> tuple[float, float]:
        return log_verdicts([(settings.length, mean / settings.length)], settings)

    # Both tails are log-concave in the rate, so their product has one peak.
    peak = scipy.optimize.minimize_scalar(
        lambda shift: -sum(log_tails(low + shift)), bounds=(0, high - low), options={"xatol": 1e-6}
    )
    accept_at_low, reject_at_low = log_tails(low)
    accept_at_high, reject_at_high = log_tails(high)
    best_pair = max(-peak.fun, accept_at_low + reject_at_low, accept_at_high + reject_at_high)
    inside = math.log(copies * (copies - 1)) + best_pair
    outside = math.log(copies) + max(reject_at_low, accept_at_high)
    return min(max(inside, outside) + _rounding(settings), log_any_state_bound(copies))


def _rounding(settings: Settings) -> float:
    """A margin in the logarithm for the rounding of both tails."""
    return _TAIL_ROUNDING + _MISMATCH_ROUNDING * settings.z_rej


def _log_hoeffding(length: int, most: int, mean: float) -> float:
    """The most that log Pr[Z <= most] can be, for a sum Z of independent trials with this mean.

    After Hoeffding (1956): the extremes have some certain trials, and the rest all alike.
    """
    if mean >= most + 1:
        return log_at_most([(length, mean / length)], most)
    if mean <= most or most > _MOST_CERTAIN_TRIALS:
        return 0.0
    certain = np.arange(most + 1)
    rates = (mean - certain) / (length - certain)
    return math.log(special.betaincc(most - certain + 1, length - most, rates).max())


def _log_best_rate(log_accept: float, log_reject: float, copies: int) -> float:
    """The highest log rate with Q_1 and Q_R at most these, and Q_1 + Q_R at most 1."""
    smaller = min(log_accept, log_reject, -math.log(2))
    larger = min(max(log_accept, log_reject), log_complement(smaller))
    return log_repudiation(smaller, larger, copies)
