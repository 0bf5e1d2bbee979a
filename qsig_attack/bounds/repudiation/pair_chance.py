"""The chance that one given verifier accepts and another rejects, for a key of any length.

The two tallies are tilted until the thresholds are typical, their law is summed there from its
Fourier transform, and the tilt is undone in logarithms.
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

_MOST_ROWS = 8192


def log_pattern_moment(pattern: np.ndarray, tilts: list) -> Any:
    """log E exp(Σ tilt_u·tally_u), for tilts that are numbers or arrays."""
    copies, kinds = len(pattern) - 1, pattern.nonzero()[0].tolist()
    return sum(pattern[k] * log_position_moment(k, copies, tilts) for k in kinds)


def log_laws_moment(laws: np.ndarray, counts: np.ndarray, tilts: list) -> Any:
    """The same for two verifiers, from the joint law of their results at each kind of position."""
    first, second = np.expm1(tilts[0]), np.expm1(tilts[1])
    both = first + second + first * second
    return sum(
        count * log_moment_from(law[1, 0] * first + law[0, 1] * second + law[1, 1] * both)
        for law, count in zip(laws, counts, strict=True)
    )


def log_pair_chance(log_tallies_moment: Callable[[list], Any], settings: Settings) -> float:
    """Its logarithm; −inf, a safe floor, where the sum would need more frequencies than it has."""
    _, (down, up) = chernoff_bound(lambda at: float(log_tallies_moment(at)), settings)

    def log_moment(first: np.ndarray | complex, second: np.ndarray | complex) -> np.ndarray:
        """Of the tilted tallies, each counted from its threshold."""
        shift = first * settings.z_acc + second * settings.z_rej
        return log_tallies_moment([down + first, up + second]) - shift

    origin, step = log_moment(0, 0), 0.1j / math.sqrt(settings.length)
    probes = [log_moment(*at) - origin for at in [(step, 0), (0, step), (step, step)]]
    first, second, total = (max(2 * (probe / step**2).real, 0) for probe in probes)  # variances
    # Where one tally nearly fixes the other, the spectrum is a long ridge with this slope.
    slope = (first + second - total) / (2 * second + 1e-9)
    one = _HalfLine((probes[0] / step).real, first, down)
    other = _HalfLine((probes[1] / step).real, second, up)
    rows, span = min(one.needed(first - slope**2 * second), _MOST_ROWS), other.needed(second)
    places = np.arange(-rows, rows + 1)
    ridge = np.rint(slope * places * other.period / one.period).astype(int)
    left, right = (
        one.frequencies(places),
        other.frequencies(ridge[:, None] + np.arange(-span, span + 1)),
    )
    spectrum = np.exp(log_moment(left[:, None], right) - origin)
    chance = (one.weights(left) @ (spectrum * other.weights(right)).sum(axis=1)).real
    edges = [
        abs(spectrum[0]).max() * (rows < one.reach),
        abs(spectrum[:, 0]).max() * (span < other.reach),
    ]
    if chance < 1e-9 or max(edges) > 1e-18:
        return -math.inf
    return float(origin) - down * settings.z_acc - up * settings.z_rej + math.log(chance)


class _HalfLine:
    """One tilted tally's frequencies, and the weights that sum it past its threshold."""

    def __init__(self, mean: float, variance: float, tilt: float) -> None:
        self.reach, self._mean, self._tilt = int(12 * math.sqrt(variance)) + 30, round(mean), tilt
        self.period = 2 * self.reach + 1

    def needed(self, variance: float) -> int:
        """How many frequencies it takes for the spectrum of such a tally to die out."""
        return min(int(2.5 * self.period / math.sqrt(max(variance, 1))), self.reach)

    def frequencies(self, places: np.ndarray) -> np.ndarray:
        return 2j * np.pi * ((places + self.reach) % self.period - self.reach) / self.period

    def weights(self, frequencies: np.ndarray) -> np.ndarray:
        """Counted away from the threshold, the tallies give a geometric series that falls."""
        outward = math.copysign(1, self._tilt)
        near, far = max(outward * self._mean - self.reach, 0), outward * self._mean + self.reach
        log_ratio, terms = -outward * (self._tilt + frequencies), max(far - near + 1, 0)
        series = np.exp(log_ratio * near) * np.expm1(log_ratio * terms) / np.expm1(log_ratio)
        return series / self.period
