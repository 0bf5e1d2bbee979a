"""Feasible solutions of the dual SDP: proofs, quick to check, that no forger beats a rate."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from qsig_attack.model.parameters import RealScheme
from qsig_attack.model.weights import Bands, log_weight_distribution, payoff_bands

# Rounding in M and in a Cholesky factor with two off-diagonals is some 30 ulps of the diagonal.
_ROUNDING = 1e-13
# A tight certificate is raised by this: for the check's margin, the check's rounding, and its own.
_HEADROOM = 1 + 3 * _ROUNDING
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
    return _cholesky(diagonal, bands) is not None


def _cholesky(diagonal: np.ndarray | float, bands: Bands) -> np.ndarray | None:
    """The Cholesky factor of diag(`diagonal`) − M in LAPACK's band layout, if there is one."""
    packed = np.zeros((3, len(bands.main)), order="F")
    packed[0] = diagonal - bands.main
    packed[1, :-1] = -bands.first
    packed[2, :-2] = -bands.second
    factor, failed = lapack.dpbtrf(packed, lower=1, overwrite_ab=True)
    return None if failed else factor


def with_margin(level: float, multipliers: np.ndarray) -> Certificate:
    """Raise a certificate that is tight in exact arithmetic until it passes the check."""
    return Certificate(level * _HEADROOM, multipliers * _HEADROOM)


def top_eigenvalue(bands: Bands) -> float:
    """λ_max of a pay-off matrix, rounded up.

    Each Cholesky factor proves a level, and inverse iteration with it shows where to try next.
    """
    low = float(bands.main.max())
    high = 1.0
    vector = np.ones(len(bands.main))
    fraction = 0.5  # of the way from low to high, where the next trial lies
    while high - low > _RESOLVED * high:
        trial = low + max(fraction * (high - low), _RESOLVED * high / 2)
        factor = _cholesky(trial, bands)
        if factor is None:
            low = trial
            fraction = 0.5
            continue
        vector = lapack.dpbtrs(factor, vector, lower=1)[0]
        vector = np.maximum(vector / np.linalg.norm(vector), _FAINTEST)
        high = trial
        fraction /= 4
        low = max(low, bands.quadratic_form(vector))
    return high * _HEADROOM


def is_feasible(scheme: RealScheme, certificate: Certificate) -> bool:
    """Whether the certificate holds, with room for every rounding error of the check."""
    bands = payoff_bands(scheme)
    level, multipliers = certificate
    diagonal = level + multipliers
    return bool(
        multipliers.shape == bands.main.shape
        and np.isfinite(diagonal).all()
        and level >= 0
        and (multipliers >= 0).all()
        and dominates(diagonal * (1 - _ROUNDING), bands)
    )


def certified_rate(scheme: RealScheme, certificate: Certificate, keep: float) -> float:
    """The pass rate that a certificate proves, λ + Σ μ_w·P_w/Q with Q = `keep`, rounded up."""
    active = certificate.multipliers > 0
    log_p = log_weight_distribution(scheme)[active]
    drift = _WALK_ROUNDING * (scheme.copies + 1) * (math.log(scheme.dim) - log_p)
    with np.errstate(over="ignore"):
        caps = np.exp(log_p + drift - math.log(keep))
    return math.fsum([certificate.level, *certificate.multipliers[active] * caps]) * (1 + _ROUNDING)
