"""Exact tails of sums of binomials, as natural logarithms."""

import math
from collections.abc import Sequence

import numpy as np
import scipy
from scipy import special

from qsig_attack.errors import TooLargeError

# A number of independent positions, and the probability that each of them fails.
Group = tuple[int, float]

MAX_VARIANCE = 1e11
LN10 = math.log(10)
_SAFE_FROM_UNDERFLOW = 1e-200
_LOG_UNDERFLOW = -600
# How far from the mean a sum reaches: so many deviations, and so many counts further.
_DEVIATIONS = 12
_SPARE_COUNTS = 50
# In periods over deviations: by here a normal spectrum has fallen to exp(−(2π·2.5)²/2) = 1e-54.
_SPECTRUM_WIDTH = 2.5
_LEAST_DAMPING = 1e-300  # with none at all, the geometric series would be 0/0


def mean_mismatches(groups: Sequence[Group]) -> float:
    """How many positions fail, on average."""
    return sum(size * rate for size, rate in groups)


def log_at_most(groups: Sequence[Group], count: int) -> float:
    """log Pr[mismatches <= count].

    >>> round(log_at_most([(10_000, 0.5)], 0) / math.log(2))
    -10000
    """
    groups, count = _without_certain(groups, count)
    total = sum(size for size, _ in groups)
    if not 0 <= count < total:
        return -math.inf if count < 0 else 0.0
    if len(groups) == 1:  # the incomplete beta function is quicker, where it does not underflow
        tail = special.betaincc(count + 1, total - count, groups[0][1])
        if tail >= 0.5:
            return math.log1p(-special.betainc(count + 1, total - count, groups[0][1]))
        if tail > _SAFE_FROM_UNDERFLOW:
            return math.log(tail)
    sizes, rates = np.array(groups, dtype=float).T
    return _log_lower_tail(sizes, special.logit(rates), count)


def log_at_least(groups: Sequence[Group], count: int) -> float:
    """log Pr[mismatches >= count]."""
    groups, count = _without_certain(groups, count)
    total = sum(size for size, _ in groups)
    if not 0 < count <= total:
        return 0.0 if count <= 0 else -math.inf
    if len(groups) == 1:
        tail = special.betainc(count, total - count + 1, groups[0][1])
        if _SAFE_FROM_UNDERFLOW < tail < 0.5:
            return math.log(tail)
    sizes, rates = np.array(groups, dtype=float).T
    return _log_lower_tail(sizes, -special.logit(rates), total - count)


def log_binomial_probability(
    size: np.ndarray | int, rate: float, count: np.ndarray | int
) -> np.ndarray:
    """log Pr[Bin(size, rate) = count], good to about 1e-15·size·log(size)."""
    ways = -np.log(size + 1.0) - special.betaln(count + 1.0, size - count + 1.0)
    return ways + special.xlogy(count, rate) + special.xlog1py(size - count, -rate)


def log_or_minus_inf(probability: float) -> float:
    """log p, also at p = 0."""
    return math.log(probability) if probability > 0 else -math.inf


def log_complement(log_p: float) -> float:
    """log(1 − p) from log p."""
    if log_p >= 0:
        return -math.inf
    if log_p < -math.log(2):
        return math.log1p(-math.exp(log_p))
    return math.log(-math.expm1(log_p))


def log_any(log_p: float, tries: int) -> float:
    """log(1 − (1 − p)^tries) from log p, also where p is below the smallest float."""
    if log_p < _LOG_UNDERFLOW:
        return math.log(tries) + log_p
    return log_complement(tries * log_complement(log_p))


def _without_certain(groups: Sequence[Group], count: int) -> tuple[list[Group], int]:
    """The groups whose outcome is random, and the count that is left for them."""
    certain = sum(size for size, rate in groups if rate >= 1)
    return [(size, rate) for size, rate in groups if size and 0 < rate < 1], count - certain


def _log_lower_tail(sizes: np.ndarray, logits: np.ndarray, count: int) -> float:
    """log Pr[mismatches <= count], from whichever tail is the smaller."""
    total = sizes.sum()
    if sizes @ special.expit(logits) >= count + 0.5:
        return _log_tilted_sum(sizes, logits, count)
    return log_complement(_log_tilted_sum(sizes, -logits, int(total) - count - 1))


def _log_tilted_sum(sizes: np.ndarray, logits: np.ndarray, count: int) -> float:
    """Shift the odds until `count` is the mean, sum there, and undo the shift in logarithms."""
    total = sizes.sum()
    centre = count + 0.5
    centre_logit = math.log(centre) - math.log(total - count - 0.5)
    tilt = centre_logit - logits[0]
    if len(sizes) > 1:
        tilt = scipy.optimize.brentq(
            lambda t: sizes @ special.expit(logits + t) - centre,
            centre_logit - logits.max() - 1,
            centre_logit - logits.min() + 1,
        )
    variance = sizes @ (special.expit(logits + tilt) * special.expit(-logits - tilt))
    if variance > MAX_VARIANCE:
        raise TooLargeError(
            f"the mismatch count's variance is {variance:.3g}, and exact tails stop at "
            f"{MAX_VARIANCE:g}; use a shorter codeword or fewer symbols"
        )
    damping = min(tilt, -_LEAST_DAMPING)
    log_sum = math.log(_damped_sum(sizes, logits + tilt, variance, count, damping))
    # Counting each group from its likelier end keeps the large terms from cancelling.
    flipped = logits > 0
    signs = np.where(flipped, -1.0, 1.0)
    log_moment = np.logaddexp(0, signs * (logits + tilt)) - np.logaddexp(0, signs * logits)
    return min(float(sizes @ log_moment + tilt * (sizes[flipped].sum() - count) + log_sum), 0.0)


def _damped_sum(
    sizes: np.ndarray, logits: np.ndarray, variance: float, count: int, damping: float
) -> float:
    """Σ_j e^(damping·j)·Pr[mismatches = count − j] near the mean, from the characteristic function.

    Past twelve deviations the tails hold less than 1e-30. The transform is at most
    exp(−variance·(1 − cos ω)), so some sixty frequencies give all the rest, at any size.
    """
    half_period = int(_DEVIATIONS * math.sqrt(variance)) + _SPARE_COUNTS
    period = 2 * half_period + 1
    frequencies = min(int(_SPECTRUM_WIDTH * period / math.sqrt(max(variance, 1))), half_period)
    turns = 2j * np.pi * np.arange(frequencies + 1) / period
    flipped = logits > 0
    steps = np.expm1(np.where(flipped, -1, 1) * turns[:, None]) * special.expit(-abs(logits))
    spectrum = np.exp(special.log1p(steps) @ sizes + turns * (sizes[flipped].sum() - count))
    log_ratio = damping + turns  # of the geometric series over j
    terms = (spectrum * np.expm1(log_ratio * (half_period + 1)) / np.expm1(log_ratio)).real
    return float(2 * terms.sum() - terms[0]) / period
