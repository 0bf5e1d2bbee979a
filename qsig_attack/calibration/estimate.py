"""From counts of passes to device ranges: docs/proofs.md, "What a calibration shows"."""

import math
from typing import NamedTuple

import numpy as np

from qsig_attack.bounds.intervals import CONFIDENCE, binomial_interval
from qsig_attack.model.device_ranges import MAX_TILT, DeviceRanges


class Counts(NamedTuple):
    """Passes, with a row for each key, and the shots behind each entry.

    own: of the state ψ that the key vouches for.
    orthogonal: of each of d − 1 states e that complete a basis.
    turned: of (ψ + ce)/√2, by e, by c = 1 or i, and by the sign of c; None if these were not run.
    """

    own: np.ndarray
    own_shots: int
    orthogonal: np.ndarray
    turned: np.ndarray | None
    shots: int


def estimated_ranges(counts: Counts) -> DeviceRanges:
    """Ranges that hold the test of every key that was tried, with the confidence CONFIDENCE."""
    keys, others = counts.orthogonal.shape
    risk, worst = _risk(keys), DeviceRanges()
    for key in range(keys):
        fails = binomial_interval(counts.own_shots - counts.own[key], counts.own_shots, risk)[1]
        # The sum over a basis is at least what any one orthogonal state passes.
        mean = binomial_interval(counts.orthogonal[key].sum(), others * counts.shots, risk)[1]
        passes, tilt = min(others * mean, 1.0), MAX_TILT
        if (contrast := 1 - fails - passes) > 0:
            tilt = math.asin(math.sqrt(fails / (1 - passes)))
            if counts.turned is not None:
                halves = np.diff(counts.turned[key]) / (2 * counts.shots)
                coupling = np.linalg.norm(halves) + coupling_error(keys, others, counts.shots)
                tilt = min(tilt, math.atan2(2 * coupling, contrast) / 2)
        worst = worst.joined(DeviceRanges((0.0, fails), (0.0, passes), tilt))
    return worst


def coupling_error(keys: int, others: int, shots: int) -> float:
    """How far the measured half-differences may lie from the true ones, as one vector.

    Each is sub-Gaussian with variance 1/(8·shots), so Hsu, Kakade and Zhang's (2012) bound holds.
    """
    parts, reach = 2 * others, -math.log(_risk(keys))
    return math.sqrt((parts + 2 * math.sqrt(parts * reach) + 2 * reach) / (8 * shots))


def _risk(keys: int) -> float:
    """The chance that one of a key's three estimates may be wrong."""
    return (1 - CONFIDENCE) / (3 * keys)
