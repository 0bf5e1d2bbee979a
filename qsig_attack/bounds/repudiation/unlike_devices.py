"""Repudiation when the verifiers' devices differ: docs/proofs.md, "Verifiers whose devices differ".

Any weights u, v >= 0 on the two mismatch counts give a bound, so their search need not be exact.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from qsig_attack.bounds.repudiation.chernoff import best_size
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.parameters import Settings

Weighted = Callable[[float, float], float]  # a function of the weights u and v

_LOG_WEIGHTS = math.log(1e-9), math.log(25)
_GOLDEN = (math.sqrt(5) - 1) / 2
_ROUNDING = 64 * math.ulp(1)  # of a 4 by 4 matrix and its top eigenvalue, over its terms' sizes
_LOG_SPARE = 1e-6  # so that the bound's own search, which ends elsewhere, confirms this z_rej
_NARROWEST = 1e-13  # interval of log v that floats can still divide
_EXACT, _ROUGH = 1e-9, 1e-4  # how far above its least value a search may leave the logarithm


def log_unlike_bound(settings: Settings, copies: int, ranges: DeviceRanges) -> float:
    """log[T(T − 1)·min over u, v of exp(u·z_acc − v·z_rej)·λ_max^N], rounded up.

    It holds for every state that symmetrisation leaves as it is, and every device in the ranges.

    >>> ranges = DeviceRanges(false_fail=(0, 0.0133))
    >>> round(log_unlike_bound(Settings(2598, 75, 171), 2, ranges) / math.log(10), 2)
    -3.36
    """
    if copies < 2:
        return -math.inf
    length, z_acc, z_rej = settings.length, settings.z_acc, settings.z_rej
    growth = _growth(ranges)
    exponent = _least(lambda u, v: u * z_acc - v * z_rej + length * growth(u, v), length, _EXACT)
    return min(math.log(copies * (copies - 1)) + exponent, 0.0)


def least_unlike_rejection(
    length: int, z_acc: int, copies: int, ranges: DeviceRanges, log_allowed: float
) -> int:
    """The lowest z_rej at which that bound is within `log_allowed`, from one search."""
    spare = math.log(copies * (copies - 1)) - log_allowed + _LOG_SPARE
    growth = _growth(ranges)
    least = _least(lambda u, v: (u * z_acc + length * growth(u, v) + spare) / v, length, _ROUGH)
    return min(math.ceil(least), length + 1)


@lru_cache(maxsize=64)
def _growth(ranges: DeviceRanges) -> Weighted:
    """log λ_max(M), rounded up. It is found from M − 1, since N multiplies its error."""
    lenient, strict = (device.effect() for device in ranges.extremes)
    swap, one = np.eye(4)[[0, 2, 1, 3]], np.eye(2)
    products = np.array([np.kron(lenient, one), np.kron(one, strict), np.kron(lenient, strict)])
    parts = (products + swap @ products @ swap) / 2
    diagonals = parts.diagonal(axis1=1, axis2=2).T[[0, 1, 3]].tolist()
    flat = parts.reshape(3, 16)

    def growth(u: float, v: float) -> float:
        less, more = math.expm1(-u), math.expm1(v)
        if ranges.tilt:
            excess = np.dot((less, more, less * more), flat).reshape(4, 4)
            top = lapack.dsyev(excess, compute_v=0)[0][-1]
        else:
            top = max([less * x + more * (y + less * z) for x, y, z in diagonals])
        return math.log1p(top + _ROUNDING * (more - less))

    return growth


def _least(function: Weighted, length: int, slack: float) -> float:
    """The least value over u and v. Ties between eigenvalues make the valley's floor a kink."""

    def over_v(u: float) -> float:
        """The least over v, by golden sections of log v."""
        low, high = _LOG_WEIGHTS
        inner, outer = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        at_inner, at_outer = function(u, math.exp(inner)), function(u, math.exp(outer))
        while high - low > max(slack / (1 + length * math.exp(high)), _NARROWEST):
            if at_inner < at_outer:
                high, outer, at_outer = outer, inner, at_inner
                inner = high - _GOLDEN * (high - low)
                at_inner = function(u, math.exp(inner))
            else:
                low, inner, at_inner = inner, outer, at_outer
                outer = low + _GOLDEN * (high - low)
                at_outer = function(u, math.exp(outer))
        return min(at_inner, at_outer)

    return over_v(best_size(over_v, precision=math.sqrt(slack) / 10))
