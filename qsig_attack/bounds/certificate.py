"""Dual certificates: proofs, quick to check, that no forger beats a rate."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from qsig_attack.model.parameters import RealScheme
from qsig_attack.model.weights import Bands, log_weight_law, payoff_bands

# Rounding in M and in a Cholesky factor with two off-diagonals is some 30 ulps of the diagonal.
_ROUNDING = 1e-13


class Certificate(NamedTuple):
    """λ and μ >= 0 with λI + diag(μ) ⪰ M. It proves rate <= λ + Σ μ_w·P_w/Q."""

    level: float
    multipliers: np.ndarray


def dominates(diagonal: np.ndarray | float, bands: Bands) -> bool:
    """Whether diag(`diagonal`) − M has a Cholesky factor."""
    packed = np.zeros((3, len(bands.main)))
    packed[0], packed[1, :-1], packed[2, :-2] = diagonal - bands.main, -bands.first, -bands.second
    return lapack.dpbtrf(packed, lower=1)[1] == 0


def with_margin(level: float, multipliers: np.ndarray) -> Certificate:
    """Raise a certificate that is tight in exact arithmetic until it passes the check."""
    return Certificate(level * (1 + 3 * _ROUNDING), multipliers * (1 + 3 * _ROUNDING))


def top_eigenvalue(bands: Bands) -> float:
    """λ_max of a pay-off matrix, rounded up."""
    low, high = float(bands.main.max()), 1.0
    while low < (middle := (low + high) / 2) < high:
        low, high = (low, middle) if dominates(middle, bands) else (middle, high)
    return with_margin(high, np.zeros(0)).level


def is_feasible(scheme: RealScheme, certificate: Certificate) -> bool:
    """Whether the certificate holds, with room for every rounding error of the check."""
    bands, (level, multipliers) = payoff_bands(scheme), certificate
    diagonal = level + multipliers
    return bool(
        multipliers.shape == bands.main.shape
        and np.isfinite(diagonal).all()
        and level >= 0
        and (multipliers >= 0).all()
        and dominates(diagonal * (1 - _ROUNDING), bands)
    )


def certified_rate(scheme: RealScheme, certificate: Certificate, keep: float) -> float:
    """λ + Σ μ_w·P_w/Q, rounded up."""
    active = certificate.multipliers > 0
    log_law = log_weight_law(scheme)[active]
    # Each of the T steps behind log P rounds a few times, by an ulp of the values in play.
    drift = 8 * (scheme.copies + 1) * np.finfo(float).eps * (math.log(scheme.dim) - log_law)
    with np.errstate(over="ignore"):
        caps = np.exp(log_law + drift - math.log(keep))
    return math.fsum([certificate.level, *certificate.multipliers[active] * caps]) * (1 + _ROUNDING)
