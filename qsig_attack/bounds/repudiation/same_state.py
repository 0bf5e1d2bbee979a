"""Repudiation when every verifier gets the same state and measures it alone."""

import heapq
import math
from collections.abc import Sequence
from functools import cache, reduce

import numpy as np
import scipy
from scipy import special

from qsig_attack.bounds.tails import Group, log_any, log_at_least, log_at_most, log_complement
from qsig_attack.model.device_ranges import IDEAL, Device
from qsig_attack.model.parameters import Settings

_SLACK = 2e-3  # how close the branch and bound gets to the best that its method can prove
_MAX_SPLITS = 2000
_MAX_SHIFTS = 2000


def log_repudiation(log_accept: float, log_reject: float, copies: int) -> float:
    """log[1 − (1 − Q_R)^T − (1 − Q_1)^T + (1 − Q_1 − Q_R)^T], from log Q_1 and log Q_R.

    It is taken as Pr[some 1-ACC]·Pr[some REJ] less their overlap, which does not cancel.

    >>> round(math.exp(log_repudiation(math.log(0.5), math.log(0.5), copies=3)), 12)
    0.75
    """
    return log_split([(copies, log_accept, log_reject)])


def log_split(kinds: Sequence[tuple[int, float, float]]) -> float:
    """The same for independent verifiers of several kinds: how many, log Q_1 and log Q_R."""

    def log_some(logs: list[float]) -> float:
        return reduce(_log_either, map(log_any, logs, counts))

    counts, accepts, rejects = map(list, zip(*kinds, strict=True))
    both = log_some(accepts) + log_some(rejects)
    if sum(counts) < 2 or both == -math.inf:
        return -math.inf
    neither = [log_complement(one) + log_complement(other) for _, one, other in kinds]
    if min(neither) == -math.inf:
        return both
    ratios = [min(kind[1] + kind[2] - own, 0) for kind, own in zip(kinds, neither, strict=True)]
    return both + log_complement(np.dot(counts, neither) + log_some(ratios) - both)


def _log_either(one: float, other: float) -> float:
    return float(np.logaddexp(one, other + log_complement(one)))


def log_product_repudiation(groups: Sequence[Group], settings: Settings, copies: int) -> float:
    """The exact rate of a state whose positions fail independently."""
    return log_repudiation(*log_verdicts(groups, settings), copies)


def log_equal_rates_repudiation(settings: Settings, copies: int) -> float:
    """The exact rate when every position fails alike, at the best rate between the thresholds."""
    if copies < 2:
        return -math.inf

    def loss(shift: float) -> float:
        group = [(settings.length, (settings.z_acc + shift) / settings.length)]
        return -log_product_repudiation(group, settings, copies)

    return -scipy.optimize.minimize_scalar(loss, bounds=(0, settings.z_rej - settings.z_acc)).fun


def log_tally_repudiation(
    tallies: np.ndarray,
    chances: np.ndarray,
    settings: Settings,
    copies: int,
    device: Device = IDEAL.cleanest,
) -> float:
    """The exact rate of any state, from the chance of each tally for one ideal verifier."""
    logs = np.array([log_verdicts(flagged(int(z), settings, device), settings) for z in tallies])
    totals = chances @ np.exp(logs)
    accept, reject = (math.log(min(chance, 1)) if chance > 0 else -math.inf for chance in totals)
    return log_repudiation(accept, reject, copies)


def flagged(failing: int, settings: Settings, device: Device) -> list[Group]:
    """The positions that an ideal verifier surely fails, and the others, on this device."""
    return [(failing, 1 - device.false_pass), (settings.length - failing, device.false_fail)]


def log_verdicts(groups: Sequence[Group], settings: Settings) -> tuple[float, float]:
    """log Q_1 and log Q_R for positions that fail independently."""
    return log_at_most(groups, settings.z_acc), log_at_least(groups, settings.z_rej)


def log_any_state_bound(copies: int) -> float:
    """log(1 − 2^(1−T)): the formula's maximum, at Q_1 = Q_R = ½."""
    return log_complement((1 - copies) * math.log(2))


def log_product_bound(settings: Settings, copies: int) -> float:
    """A proved bound for every product state, at every size: see docs/proofs.md.

    It splits the range of the mean tally until no piece can hold a rate much above the others.
    """
    length = settings.length

    @cache
    def tails(mean: float) -> tuple[float, float]:
        accept = _log_hoeffding(length, settings.z_acc, mean)
        return accept, _log_hoeffding(length, length - settings.z_rej, length - mean)

    def between(low: float, high: float) -> float:
        return _log_best_rate(tails(low)[0], tails(high)[1], copies)

    pieces, reached = [(-between(0, length), 0.0, float(length))], -math.inf
    for _ in range(_MAX_SPLITS):
        if -pieces[0][0] <= reached + _SLACK:
            break
        _, low, high = heapq.heappop(pieces)
        middle = (low + high) / 2
        reached = max(reached, between(middle, middle))
        for piece in [(low, middle), (middle, high)]:
            heapq.heappush(pieces, (-between(*piece), *piece))
    return min(-pieces[0][0] + _margin(settings), log_any_state_bound(copies))


def log_union_bound(settings: Settings, copies: int) -> float:
    """max T(T − 1)·Q_1·Q_R: a quicker bound for product states, as tight where rates are small."""
    if copies < 2:
        return -math.inf
    low, high = settings.z_acc + 1, settings.z_rej - 1
    if low > high:
        return log_any_state_bound(copies)

    def tails(mean: float) -> tuple[float, float]:
        return log_verdicts([(settings.length, mean / settings.length)], settings)

    # Both tails are log-concave in the rate, so their product has one peak.
    peak = scipy.optimize.minimize_scalar(
        lambda shift: -sum(tails(low + shift)), bounds=(0, high - low), options={"xatol": 1e-6}
    )
    ends = tails(low), tails(high)
    inside = math.log(copies * (copies - 1)) + max(-peak.fun, *map(sum, ends))
    outside = math.log(copies) + max(ends[0][1], ends[1][0])
    return min(max(inside, outside) + _margin(settings), log_any_state_bound(copies))


def _margin(settings: Settings) -> float:
    """Room in the logarithm for the rounding of the tails, which grows with the tally."""
    return 1e-7 + 1e-15 * settings.z_rej


def _log_hoeffding(length: int, tally: int, mean: float) -> float:
    """The most that log Pr[Z <= tally] can be for independent trials with this mean.

    After Hoeffding (1956): the extremes have some certain trials, and the rest all alike.
    """
    if mean >= tally + 1:
        return log_at_most([(length, mean / length)], tally)
    if mean <= tally or tally > _MAX_SHIFTS:
        return 0.0
    certain = np.arange(tally + 1)
    rates = (mean - certain) / (length - certain)
    return math.log(special.betaincc(tally - certain + 1, length - tally, rates).max())


def _log_best_rate(log_accept: float, log_reject: float, copies: int) -> float:
    """The highest rate with Q_1 and Q_R at most these, and Q_1 + Q_R at most 1."""
    smaller = min(log_accept, log_reject, -math.log(2))
    larger = min(max(log_accept, log_reject), log_complement(smaller))
    return log_repudiation(smaller, larger, copies)
