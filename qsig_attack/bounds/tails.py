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
_DEVIATIONS, _SPARE_COUNTS = 12, 50  # how far from the mean a sum reaches


def mean_tally(groups: Sequence[Group]) -> float:
    """How many positions fail, on average."""
    return sum(size * rate for size, rate in groups)


def log_at_most(groups: Sequence[Group], tally: int) -> float:
    """log Pr[failures <= tally].

    >>> round(log_at_most([(10_000, 0.5)], 0) / math.log(2))
    -10000
    """
    groups, tally = _without_certain(groups, tally)
    total = sum(size for size, _ in groups)
    if not 0 <= tally < total:
        return -math.inf if tally < 0 else 0.0
    if len(groups) == 1:
        quick = special.betaincc(tally + 1, total - tally, groups[0][1])
        if quick >= 0.5:
            return math.log1p(-special.betainc(tally + 1, total - tally, groups[0][1]))
        if quick > _SAFE_FROM_UNDERFLOW:
            return math.log(quick)
    sizes, rates = np.array(groups, dtype=float).T
    return _log_lower_tail(sizes, special.logit(rates), tally)


def log_at_least(groups: Sequence[Group], tally: int) -> float:
    """log Pr[failures >= tally]."""
    groups, tally = _without_certain(groups, tally)
    total = sum(size for size, _ in groups)
    if not 0 < tally <= total:
        return 0.0 if tally <= 0 else -math.inf
    if len(groups) == 1:
        quick = special.betainc(tally, total - tally + 1, groups[0][1])
        if _SAFE_FROM_UNDERFLOW < quick < 0.5:
            return math.log(quick)
    sizes, rates = np.array(groups, dtype=float).T
    return _log_lower_tail(sizes, -special.logit(rates), total - tally)


def log_binomial_law(size: np.ndarray | int, rate: float, count: np.ndarray | int) -> np.ndarray:
    """log Pr[Bin(size, rate) = count], good to about 1e-15·size·log(size)."""
    ways = -np.log(size + 1.0) - special.betaln(count + 1.0, size - count + 1.0)
    return ways + special.xlogy(count, rate) + special.xlog1py(size - count, -rate)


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


def _without_certain(groups: Sequence[Group], tally: int) -> tuple[list[Group], int]:
    """The groups whose outcome is random, and the count that is left for them."""
    certain = sum(size for size, rate in groups if rate >= 1)
    return [(size, rate) for size, rate in groups if size and 0 < rate < 1], tally - certain


def _log_lower_tail(sizes: np.ndarray, logits: np.ndarray, tally: int) -> float:
    """log Pr[failures <= tally], from whichever tail is the smaller."""
    total = sizes.sum()
    if sizes @ special.expit(logits) >= tally + 0.5:
        return _log_tilted_sum(sizes, logits, tally)
    return log_complement(_log_tilted_sum(sizes, -logits, int(total) - tally - 1))


def _log_tilted_sum(sizes: np.ndarray, logits: np.ndarray, tally: int) -> float:
    """Shift the odds until `tally` is the mean, sum there, and undo the shift in logarithms."""
    total, centre = sizes.sum(), tally + 0.5
    even = math.log(centre) - math.log(total - tally - 0.5)
    tilt = even - logits[0]
    if len(sizes) > 1:
        tilt = scipy.optimize.brentq(
            lambda t: sizes @ special.expit(logits + t) - centre,
            even - logits.max() - 1,
            even - logits.min() + 1,
        )
    variance = sizes @ (special.expit(logits + tilt) * special.expit(-logits - tilt))
    if variance > MAX_VARIANCE:
        raise TooLargeError(
            f"the mismatch count's variance is {variance:.3g}, and exact tails stop at "
            f"{MAX_VARIANCE:g}; use a shorter codeword or fewer symbols"
        )
    log_sum = math.log(_damped_sum(sizes, logits + tilt, variance, tally, min(tilt, -1e-300)))
    # Counting each group from its likelier end keeps the large terms from cancelling.
    flipped = logits > 0
    signs = np.where(flipped, -1.0, 1.0)
    log_moment = np.logaddexp(0, signs * (logits + tilt)) - np.logaddexp(0, signs * logits)
    return min(float(sizes @ log_moment + tilt * (sizes[flipped].sum() - tally) + log_sum), 0.0)


def _damped_sum(
    sizes: np.ndarray, logits: np.ndarray, variance: float, tally: int, damping: float
) -> float:
    """Σ_j e^(damping·j)·Pr[failures = tally − j] near the mean, from the characteristic function.

    Past twelve deviations the tails hold less than 1e-30. The transform is at most
    exp(−variance·(1 − cos ω)), so some sixty frequencies give all the rest, at any size.
    """
    reach = int(_DEVIATIONS * math.sqrt(variance)) + _SPARE_COUNTS
    period = 2 * reach + 1
    count = min(int(2.5 * period / math.sqrt(max(variance, 1))), reach)
    turns = 2j * np.pi * np.arange(count + 1) / period
    flipped = logits > 0
    steps = np.expm1(np.where(flipped, -1, 1) * turns[:, None]) * special.expit(-abs(logits))
    spectrum = np.exp(special.log1p(steps) @ sizes + turns * (sizes[flipped].sum() - tally))
    terms = (spectrum * np.expm1((damping + turns) * (reach + 1)) / np.expm1(damping + turns)).real
    return float(2 * terms.sum() - terms[0]) / period
