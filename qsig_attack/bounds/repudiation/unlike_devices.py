"""Repudiation when the verifiers' devices differ: docs/proofs.md, "Verifiers whose devices differ".

Any weights u, v >= 0 on the two mismatch counts give a bound, so their search need not be exact.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from qsig_attack.bounds.repudiation.chernoff import TILT_RANGE, best_tilt_size
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.parameters import Settings

Weighted = Callable[[float, float], float]  # a function of the weights u and v

_GOLDEN = (math.sqrt(5) - 1) / 2
_ROUNDING = 64 * math.ulp(1)  # of a 4 by 4 matrix and its top eigenvalue, over its terms' sizes
_LOG_SPARE = 1e-6  # so that the bound's own search, which ends elsewhere, confirms this z_rej
_NARROWEST = 1e-13  # interval of log v that floats can still divide
# How far above its least value a search may leave the logarithm.
_EXACT = 1e-9
_ROUGH = 1e-4


def log_unlike_bound(settings: Settings, copies: int, ranges: DeviceRanges) -> float:
    """log[T(T − 1)·min over u, v of exp(u·z_acc − v·z_rej)·λ_max^N], rounded up.

    It holds for every state that symmetrisation leaves as it is, and every device in the ranges.

    >>> ranges = DeviceRanges(false_fail=(0, 0.0133))
    >>> round(log_unlike_bound(Settings(2598, 75, 171), 2, ranges) / math.log(10), 2)
    -3.36
    """
    if copies < 2:
        return -math.inf
    growth = _growth(ranges)

    def log_pair_bound(u: float, v: float) -> float:
        return u * settings.z_acc - v * settings.z_rej + settings.length * growth(u, v)

    exponent = _least(log_pair_bound, settings.length, _EXACT)
    return min(math.log(copies * (copies - 1)) + exponent, 0.0)


def least_unlike_rejection(
    length: int, z_acc: int, copies: int, ranges: DeviceRanges, log_allowed: float
) -> int:
    """The lowest z_rej at which `log_unlike_bound` is within `log_allowed`, from one search."""
    spare = math.log(copies * (copies - 1)) - log_allowed + _LOG_SPARE
    growth = _growth(ranges)
    least = _least(lambda u, v: (u * z_acc + length * growth(u, v) + spare) / v, length, _ROUGH)
    return min(math.ceil(least), length + 1)


@lru_cache(maxsize=64)
def _growth(ranges: DeviceRanges) -> Weighted:
    """log λ_max(M), rounded up. It is found from M − 1, since N multiplies its error."""
    lenient, strict = (device.effect() for device in ranges.extremes)
    swap = np.eye(4)[[0, 2, 1, 3]]
    one = np.eye(2)
    products = np.array([np.kron(lenient, one), np.kron(one, strict), np.kron(lenient, strict)])
    parts = (products + swap @ products @ swap) / 2
    # Without misalignment M is diagonal, and |01⟩ and |10⟩ have the same entry.
    diagonals = parts.diagonal(axis1=1, axis2=2).T[[0, 1, 3]].tolist()
    flat = parts.reshape(3, 16)

    def growth(u: float, v: float) -> float:
        less = math.expm1(-u)
        more = math.expm1(v)
        if ranges.tilt:
            excess = np.dot((less, more, less * more), flat).reshape(4, 4)
            top = lapack.dsyev(excess, compute_v=0)[0][-1]
        else:
            top = max([less * x + more * (y + less * z) for x, y, z in diagonals])
        return math.log1p(top + _ROUNDING * (more - less))

    return growth


def _least(function: Weighted, length: int, slack: float) -> float:
    """The least value over u and v. Ties between eigenvalues make the valley's floor a kink."""

    def least_over_v(u: float) -> float:
        return _golden_section(lambda v: function(u, v), length, slack)

    return least_over_v(best_tilt_size(least_over_v, precision=math.sqrt(slack) / 10))


def _golden_section(function: Callable[[float], float], length: int, slack: float) -> float:
    """The least value over v to within `slack`, if the slope in log v is at most 1 + length·v."""
    low, high = map(math.log, TILT_RANGE)
    left = high - _GOLDEN * (high - low)
    right = low + _GOLDEN * (high - low)
    at_left = function(math.exp(left))
    at_right = function(math.exp(right))
    while high - low > max(slack / (1 + length * math.exp(high)), _NARROWEST):
        if at_left < at_right:
            high = right
            right, at_right = left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = function(math.exp(left))
        else:
            low = left
            left, at_left = right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = function(math.exp(right))
    return min(at_left, at_right)
