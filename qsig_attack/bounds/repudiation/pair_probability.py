"""The probability that one given verifier accepts and another rejects, for a key of any length.

The two mismatch counts are tilted until the thresholds are typical. Their distribution is summed
there from its characteristic function, and the tilt is undone in logarithms.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from qsig_attack.bounds.repudiation.chernoff import (
    chernoff_bound,
    log_moment_from,
    log_position_moment,
)
from qsig_attack.model.parameters import Settings

_MOST_ROWS = 8192  # of frequencies, on each side of zero
_DEVIATIONS = 12  # from the mean, past which a count's tails hold less than 1e-30
_SPARE_COUNTS = 30  # further counts, for a distribution too narrow to look normal
# In periods over deviations: by here a normal spectrum has fallen to exp(−(2π·2.5)²/2) = 1e-54.
_SPECTRUM_WIDTH = 2.5
_DIED_OUT = 1e-18  # the most that the spectrum may be where it is cut off
_LEAST_SUM = 1e-9  # its terms are of order 1, so a smaller sum has lost too many digits
_NOT_ZERO = 1e-9  # added to a variance that divides


def log_pattern_moment(pattern: np.ndarray, tilts: list) -> Any:
    """log E exp(Σ tilt_u·count_u) for a pattern, with tilts that are numbers or arrays."""
    copies = len(pattern) - 1
    kinds = pattern.nonzero()[0].tolist()
    return sum(pattern[k] * log_position_moment(k, copies, tilts) for k in kinds)


def log_joint_moment(distributions: np.ndarray, counts: np.ndarray, tilts: list) -> Any:
    """log E exp(Σ tilt_u·count_u) for two verifiers.

    At `counts[k]` positions their results, 1 for a failure, have the joint `distributions[k]`.
    """
    first = np.expm1(tilts[0])
    second = np.expm1(tilts[1])
    both = first + second + first * second
    return sum(
        count * log_moment_from(joint[1, 0] * first + joint[0, 1] * second + joint[1, 1] * both)
        for joint, count in zip(distributions, counts, strict=True)
    )


def log_pair_probability(log_moment: Callable[[list], Any], settings: Settings) -> float:
    """log Pr[the first verifier accepts and the second rejects], from their counts' `log_moment`.

    Where the sum cannot be trusted the answer is −inf, which is safe for an attained rate.
    """
    _, down, up = chernoff_bound(lambda tilts: float(log_moment(tilts)), settings)

    def log_tilted_moment(first: np.ndarray | complex, second: np.ndarray | complex) -> np.ndarray:
        shift = first * settings.z_acc + second * settings.z_rej  # counts start at the thresholds
        return log_moment([down + first, up + second]) - shift

    origin = log_tilted_moment(0, 0)
    step = 0.1j / math.sqrt(settings.length)

    def mean_and_variance(first: complex, second: complex) -> tuple[float, float]:
        cumulant = log_tilted_moment(first, second) - origin
        return (cumulant / step).real, max(2 * (cumulant / step**2).real, 0)

    accepting = _TiltedCount(*mean_and_variance(step, 0), down)
    rejecting = _TiltedCount(*mean_and_variance(0, step), up)
    _, variance_of_sum = mean_and_variance(step, step)
    total = _sum_past_thresholds(
        lambda first, second: np.exp(log_tilted_moment(first, second) - origin),
        accepting,
        rejecting,
        variance_of_sum,
    )
    if total < _LEAST_SUM:
        return -math.inf
    return float(origin) - down * settings.z_acc - up * settings.z_rej + math.log(total)


class _TiltedCount:
    """One tilted mismatch count's frequencies, and the weights that sum it past its threshold."""

    def __init__(self, mean: float, variance: float, tilt: float) -> None:
        self.variance = variance
        self.half_period = int(_DEVIATIONS * math.sqrt(variance)) + _SPARE_COUNTS
        self.period = 2 * self.half_period + 1
        self._mean = round(mean)
        self._tilt = tilt

    def frequency_count(self, variance: float) -> int:
        """How many frequencies it takes for the spectrum of a count of this variance to die out."""
        needed = int(_SPECTRUM_WIDTH * self.period / math.sqrt(max(variance, 1)))
        return min(needed, self.half_period)

    def frequencies(self, indices: np.ndarray) -> np.ndarray:
        """iω for each index, with ω between −π and π."""
        centred = (indices + self.half_period) % self.period - self.half_period
        return 2j * np.pi * centred / self.period

    def weights(self, frequencies: np.ndarray) -> np.ndarray:
        """Each frequency's part in the sum: a geometric series, away from the threshold."""
        outward = math.copysign(1, self._tilt)
        nearest = max(outward * self._mean - self.half_period, 0)
        farthest = outward * self._mean + self.half_period
        terms = max(farthest - nearest + 1, 0)
        log_ratio = -outward * (self._tilt + frequencies)
        series = np.exp(log_ratio * nearest) * np.expm1(log_ratio * terms) / np.expm1(log_ratio)
        return series / self.period


def _sum_past_thresholds(
    characteristic: Callable[[np.ndarray, np.ndarray], np.ndarray],
    first: _TiltedCount,
    second: _TiltedCount,
    variance_of_sum: float,
) -> float:
    """The tilted distribution, summed past both thresholds; 0 if it needs too many frequencies."""
    # Where one count nearly fixes the other, the spectrum is a long ridge with this slope.
    slope = (first.variance + second.variance - variance_of_sum) / (2 * second.variance + _NOT_ZERO)
    rows = min(first.frequency_count(first.variance - slope**2 * second.variance), _MOST_ROWS)
    columns = second.frequency_count(second.variance)
    indices = np.arange(-rows, rows + 1)
    ridge = np.rint(slope * indices * second.period / first.period).astype(int)
    along = first.frequencies(indices)
    across = second.frequencies(ridge[:, None] + np.arange(-columns, columns + 1))
    spectrum = characteristic(along[:, None], across)
    if rows < first.half_period and abs(spectrum[0]).max() > _DIED_OUT:
        return 0.0
    if columns < second.half_period and abs(spectrum[:, 0]).max() > _DIED_OUT:
        return 0.0
    return (first.weights(along) @ (spectrum * second.weights(across)).sum(axis=1)).real
