"""Feasible solutions of the dual SDP: proofs, quick to check, that no forger beats a rate."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from qsig_attack.model.parameters import RealScheme
from qsig_attack.model.weights import Bands, log_weight_law, payoff_bands

# Rounding in M and in a Cholesky factor with two off-diagonals is some 30 ulps of the diagonal.
_ROUNDING = 1e-13
# Each of the T steps behind log P rounds up to 8 times, by an ulp of the values in play.
_WALK_ROUNDING = 8 * math.ulp(1)
_RESOLVED = 1e-15  # the relative width at which the search for λ_max ends
_FAINTEST = 1e-100  # of an eigenvector's entries; subnormal floats are slow


class Certificate(NamedTuple):
    """λ and μ >= 0 with λI + diag(μ) ⪰ M. It proves rate <= λ + Σ μ_w·P_w/Q."""

    level: float
    multipliers: np.ndarray


def dominates(diagonal: np.ndarray | float, bands: Bands) -> bool:
    """Whether diag(`diagonal`) − M has a Cholesky factor."""
    return _factor(diagonal, bands) is not None


def _factor(diagonal: np.ndarray | float, bands: Bands) -> np.ndarray | None:
    packed = np.zeros((3, len(bands.main)), order="F")
    packed[0], packed[1, :-1], packed[2, :-2] = diagonal - bands.main, -bands.first, -bands.second
    factor, failed = lapack.dpbtrf(packed, lower=1, overwrite_ab=True)
    return None if failed else factor


def with_margin(level: float, multipliers: np.ndarray) -> Certificate:
    """Raise a certificate that is tight in exact arithmetic until it passes the check."""
    return Certificate(level * (1 + 3 * _ROUNDING), multipliers * (1 + 3 * _ROUNDING))


def top_eigenvalue(bands: Bands) -> float:
    """λ_max of a pay-off matrix, rounded up.

    Each Cholesky factor proves a level, and inverse iteration with it shows where to try next.
    """
    low, high = float(bands.main.max()), 1.0
    vector, fraction = np.ones(len(bands.main)), 0.5
    while high - low > _RESOLVED * high:
        trial = low + max(fraction * (high - low), _RESOLVED * high / 2)
        factor = _factor(trial, bands)
        if factor is None:
            low, fraction = trial, 0.5
            continue
        vector = lapack.dpbtrs(factor, vector, lower=1)[0]
        vector = np.maximum(vector / np.linalg.norm(vector), _FAINTEST)
        high, fraction = trial, fraction / 4
        low = max(low, bands.quadratic_form(vector))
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
    drift = _WALK_ROUNDING * (scheme.copies + 1) * (math.log(scheme.dim) - log_law)
    with np.errstate(over="ignore"):
        caps = np.exp(log_law + drift - math.log(keep))
    return math.fsum([certificate.level, *certificate.multipliers[active] * caps]) * (1 + _ROUNDING)
