"""The forgery problem reduced by its symmetry to one number for each Hamming weight.

docs/proofs.md derives the weight distribution P and the pay-off matrix M.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.model.parameters import RealScheme

_STEPS_IN_FLOATS = 24  # of the walk between two rescalings; each moves a P_w by at most e^±20


class Bands(NamedTuple):
    """A symmetric matrix with five diagonals: M[w, w], M[w, w+1] and M[w, w+2]."""

    main: np.ndarray
    first: np.ndarray
    second: np.ndarray

    def quadratic_form(self, vector: np.ndarray) -> float:
        """x†Mx, for a real or complex x."""
        conjugate = vector.conj()
        near = conjugate[:-1] * vector[1:]
        far = conjugate[:-2] * vector[2:]
        total = self.main @ (conjugate * vector) + 2 * (self.first @ near + self.second @ far)
        return float(total.real)

    def of_order_one(self) -> "Bands":
        """M shifted and scaled for a search, which leaves the best unit vector as it is."""
        unit = self.first.max() + self.second.max(initial=0) + np.ptp(self.main) or 1.0
        return Bands((self.main - self.main[0]) / unit, self.first / unit, self.second / unit)


def top_weight(scheme: RealScheme) -> int:
    """W = min(m, T), the most hidden signs that a term of the forger's state can carry."""
    if scheme.hidden < scheme.copies and scheme.hidden != int(scheme.hidden):
        raise InputError(
            f"d/S = {scheme.hidden:g} is below T and not whole; raise d to at least ST"
        )
    return int(min(scheme.hidden, scheme.copies))


@lru_cache(maxsize=64)
def log_weight_distribution(scheme: RealScheme) -> np.ndarray:
    """log P_w: the probability that T random indices hit w hidden ones an odd number of times.

    >>> np.exp(log_weight_distribution(RealScheme(dim=8, symbols=4, copies=1))).round(12)
    array([0.75, 0.25])
    """
    return log_walk_distribution(scheme.dim, scheme.hidden, scheme.copies, top_weight(scheme))


def log_walk_distribution(dim: float, hidden: float, copies: int, top: int) -> np.ndarray:
    """log P_w up to w = `top`, from the random walk that the weight takes with each copy."""
    weights = np.arange(top + 1)
    log_up = np.log((hidden - weights[:-1]) / dim)
    log_down = np.log(weights[1:] / dim)
    log_p = np.where(weights == 0, 0.0, -np.inf)
    for done in range(0, copies, _STEPS_IN_FLOATS):
        steps = min(_STEPS_IN_FLOATS, copies - done)
        known = np.flatnonzero(log_p > -np.inf)
        high = min(known[-1] + steps, top)
        # Each P_w is held as a multiple of this scale, which keeps it within a float.
        scale = np.interp(weights[: high + 1], known, log_p[known])
        scale[known[-1] + 1 :] += np.cumsum(log_up[known[-1] : high])
        rises = np.diff(scale)
        up = np.exp(log_up[:high] - rises)
        down = np.exp(log_down[:high] + rises)
        shares = np.zeros(len(scale))
        shares[known] = 1
        lower, upper = shares[:-1], shares[1:]  # views, so that the loop takes no new memory
        rising, falling = np.empty((2, high))
        for _ in range(steps):
            np.multiply(up, lower, out=rising)
            np.multiply(down, upper, out=falling)
            shares *= 1 - hidden / dim
            upper += rising
            lower += falling
        with np.errstate(divide="ignore"):
            log_p[: high + 1] = scale + np.log(shares)
    log_p -= np.logaddexp.reduce(log_p)
    log_p.flags.writeable = False
    return log_p


def payoff_bands(scheme: RealScheme) -> Bands:
    """M = BᵀB, whose quadratic form is the pass rate of a covariant forger."""
    known = scheme.revealed - scheme.hidden
    scale = float(scheme.revealed) * scheme.dim
    return overlap_bands(float(known), float(scheme.hidden), scale, top_weight(scheme))


def overlap_bands(known: float, hidden: float, scale: float, top: int) -> Bands:
    """M for the pay-off (known + g·a)²/scale, with g and a of `hidden` signs."""
    weights = np.arange(top + 1.0)
    up_squared = (weights + 1) * (hidden - weights)
    up = np.sqrt(up_squared[:-1])
    main = known**2 + up_squared + weights * (hidden - weights + 1)
    return Bands(main / scale, 2 * known * up / scale, up[:-1] * up[1:] / scale)
