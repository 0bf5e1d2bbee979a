"""Exact tails of sums of binomials, as natural logarithms."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import scipy
from scipy import special

from qsig_attack.errors import TooLargeError

# A number of independent positions, and the chance that each of them fails.
Group = tuple[int, float]

MAX_VARIANCE = 1e11
LN10 = math.log(10)
_SAFE_FROM_UNDERFLOW = 1e-200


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


def log_complement(log_chance: float) -> float:
    """log(1 − p) from log p."""
    if log_chance >= 0:
        return -math.inf
    if log_chance < -math.log(2):
        return math.log1p(-math.exp(log_chance))
    return math.log(-math.expm1(log_chance))


def log_any(log_chance: float, tries: int) -> float:
    """log(1 − (1 − p)^tries) from log p, also where p is below the smallest float."""
    if log_chance < -600:
        return math.log(tries) + log_chance
    return log_complement(tries * log_complement(log_chance))


def _without_certain(groups: Sequence[Group], tally: int) -> tuple[list[Group], int]:
    certain = sum(size for size, rate in groups if rate >= 1)
    return [(size, rate) for size, rate in groups if size and 0 < rate < 1], tally - certain


def _log_lower_tail(sizes: np.ndarray, logits: np.ndarray, tally: int) -> float:
    total = sizes.sum()
    if sizes @ special.expit(logits) >= tally + 0.5:
        return _log_tilted_sum(sizes, logits, tally)
    return log_complement(_log_tilted_sum(sizes, -logits, int(total) - tally - 1))


def _log_tilted_sum(sizes: np.ndarray, logits: np.ndarray, tally: int) -> float:
    """Shift the odds until `tally` is the mean, sum there, and undo the shift in logarithms."""
    total, centre = sizes.sum(), tally + 0.5
    even = math.log(centre) - math.log(total - tally - 0.5)
    if len(sizes) == 1:
        tilt, (lowest, law) = even - logits[0], _remembered_bulk(int(total), even)
    else:
        tilt = scipy.optimize.brentq(
            lambda t: sizes @ special.expit(logits + t) - centre,
            even - logits.max() - 1,
            even - logits.min() + 1,
        )
        lowest, law = 0, np.ones(1)
        for size, logit in zip(sizes, logits + tilt, strict=True):
            start, part = _binomial_bulk(int(size), logit)
            lowest, law = lowest + start, _convolve(law, part)
    below = law[: tally - lowest + 1][::-1]
    if tilt < 0:  # terms further down are damped by more than e^-80
        below = below[: 2 + int(min(-80 / tilt, len(below)))]
    log_sum = math.log(below @ np.exp(tilt * np.arange(len(below))))
    # Counting each group from its likelier end keeps the large terms from cancelling.
    flipped = logits > 0
    signs = np.where(flipped, -1.0, 1.0)
    log_moment = np.logaddexp(0, signs * (logits + tilt)) - np.logaddexp(0, signs * logits)
    return min(float(sizes @ log_moment + tilt * (sizes[flipped].sum() - tally) + log_sum), 0.0)


def _binomial_bulk(size: int, logit: float) -> tuple[int, np.ndarray]:
    """The law within twelve deviations of the mean, which leaves out less than 1e-30."""
    mean = size * special.expit(logit)
    variance = mean * special.expit(-logit)
    if variance > MAX_VARIANCE:
        raise TooLargeError(
            f"the tally's variance is {variance:.3g}, and exact tails stop at {MAX_VARIANCE:g}; "
            "use a shorter codeword or fewer symbols"
        )
    reach = 12 * math.sqrt(variance) + 50
    start, stop = max(0, int(mean - reach)), min(size, int(mean + reach))
    counts = np.arange(start, stop, dtype=float)
    log_law = np.concatenate([[0.0], np.cumsum(np.log((size - counts) / (counts + 1)) + logit)])
    law = np.exp(log_law - log_law.max())
    return start, law / law.sum()


# One binomial, once shifted, has the same law at every rate, and a search asks for many rates.
_remembered_bulk = lru_cache(maxsize=2)(_binomial_bulk)


def _convolve(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    if min(len(left), len(right)) < 500:
        return np.convolve(left, right)
    length = len(left) + len(right) - 1
    padded = scipy.fft.next_fast_len(length, real=True)
    return scipy.fft.irfft(scipy.fft.rfft(left, padded) * scipy.fft.rfft(right, padded), padded)[
        :length
    ]
