"""Exact pass rates for one forged symbol. Derived in docs/proofs.md, "One position".

A forger who post-selects lets each Hamming weight w through with an amplitude, its `filter`.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg import lapack

from qsig_attack.bounds.certificate import (
    Certificate,
    certified_rate,
    is_feasible,
    top_eigenvalue,
    with_margin,
)
from qsig_attack.errors import BoundViolationError
from qsig_attack.inputs import checks
from qsig_attack.model.block_loads import weight_distribution
from qsig_attack.model.parameters import RealScheme
from qsig_attack.model.weights import Bands, log_weight_distribution, payoff_bands

# A free filter stays above 0, since it divides, and below 1, which marks a capped one.
_LEAST_FILTER = 1e-290
_MOST_FREE_FILTER = 1 - 1e-16
_OFF_DIAGONALS = 2  # of M, on each side


def blind_rate(scheme: RealScheme) -> float:
    """((ℓ − m)² + m)/(ℓd): the pass rate of a guess made without measuring.

    Args:
        scheme: The sizes of Škorić's scheme, which need not be whole.

    Returns:
        The probability that a forged position passes.

    >>> blind_rate(RealScheme(dim=8, symbols=4, copies=1))
    0.375
    """
    known = scheme.revealed - scheme.hidden
    return (known**2 + scheme.hidden) / (scheme.revealed * scheme.dim)


def optimum_rate(scheme: RealScheme, keep: float = 1.0) -> float:
    """The best pass rate of a forger who post-selects with probability `keep`.

    With keep = 1 it is √PᵀM√P. Below that it is max xᵀMx with ‖x‖ = 1 and x_w² <= P_w/keep,
    taken from the certificate and so rounded up.

    Args:
        scheme: The sizes of Škorić's scheme, which need not be whole.
        keep: The probability Q that her outcome is conclusive, above 0 and at most 1.

    Returns:
        The probability that a forged position passes, given a conclusive outcome.

    >>> scheme = RealScheme(dim=8, symbols=4, copies=2)
    >>> round(optimum_rate(scheme), 7), round(optimum_rate(scheme, keep=0.25), 7)
    (0.6754465, 0.7376235)
    """
    keep = checks.probability("keep", keep, one=True)
    if keep < 1:
        certified = certified_rate(scheme, best_certificate(scheme, keep), keep)
        return min(certified, ceiling_rate(scheme))
    return _rate_without_post_selection(scheme)


@lru_cache(maxsize=4096)
def _rate_without_post_selection(scheme: RealScheme) -> float:
    return payoff_bands(scheme).quadratic_form(np.sqrt(weight_distribution(scheme)))


@lru_cache(maxsize=4096)
def ceiling_rate(scheme: RealScheme) -> float:
    """The maximum-confidence bound λ_max(M), rounded up: no outcome, however rare, does better.

    Args:
        scheme: The sizes of Škorić's scheme, which need not be whole.

    Returns:
        A bound on the probability that a forged position passes, for any forger.

    >>> round(ceiling_rate(RealScheme(dim=8, symbols=4, copies=2)), 10)
    0.75
    """
    # No guess beats the true key, and that bound needs no rounding margin.
    return min(top_eigenvalue(payoff_bands(scheme)), 1 - scheme.alpha)


@lru_cache(maxsize=1024)
def best_certificate(scheme: RealScheme, keep: float, precision: float = 1e-15) -> Certificate:
    """The certificate that proves the least, by bisection on its level λ down to `precision`."""
    log_p = log_weight_distribution(scheme)
    log_caps = log_p - math.log(keep)  # x_w² is at most P_w/Q
    rows = _rescaled_rows(payoff_bands(scheme), log_p)
    low = float(rows.sum(axis=0).min())
    high = ceiling_rate(scheme)
    filters_at_low = np.ones(len(log_p))
    candidates = [
        with_margin(high, np.zeros_like(log_p)),
        _tight_certificate(rows, low, filters_at_low),
    ]
    while keep < 1 and high - low > precision:
        level = (low + high) / 2
        filters = _best_filters(rows, level, filters_at_low, log_caps)
        if filters is None:
            high = level
        else:
            low = level
            filters_at_low = filters
            candidates.append(_tight_certificate(rows, level, filters))
    candidates.sort(key=lambda candidate: certified_rate(scheme, candidate, keep))
    for candidate in candidates:
        if is_feasible(scheme, candidate):
            return candidate
    raise BoundViolationError(f"no feasible certificate at {scheme}")


def _rescaled_rows(bands: Bands, log_p: np.ndarray) -> np.ndarray:
    """rows[2 + k, w] = M[w, w+k]·√(P_{w+k}/P_w): M acting on x/√P, which does not underflow."""
    rows = np.zeros((5, len(log_p)))
    rows[2] = bands.main
    for offset, band in [(1, bands.first), (2, bands.second)]:
        ratio = np.exp((log_p[offset:] - log_p[:-offset]) / 2)
        rows[2 + offset, :-offset] = band * ratio
        rows[2 - offset, offset:] = band / ratio
    return rows


def _gains(rows: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """(Mx)_w/x_w for x = filters·√P."""
    padded = np.concatenate([(0, 0), filters, (0, 0)])
    return sum(rows[k] * padded[k : k + len(filters)] for k in range(5)) / filters


def _tight_certificate(rows: np.ndarray, level: float, filters: np.ndarray) -> Certificate:
    """The certificate that charges each capped weight what it gains above `level`.

    M has no negative entry, so diag((Mx)/x) ⪰ M for every positive x.
    """
    excess = np.maximum(_gains(rows, filters) - level, 0)
    return with_margin(level, np.where(filters < 1, 0, excess))


def _best_filters(
    rows: np.ndarray, level: float, start: np.ndarray, log_caps: np.ndarray
) -> np.ndarray | None:
    """The largest filters in (0, 1] with gains >= level, or None if they are too seldom conclusive.

    From the filters `start` of a lower level, it frees each weight whose cap does not bind, solves
    for the free ones, and repeats.
    """
    free = (start < 1) | (_gains(rows, start) < level)
    while not free.all():
        filters = _filters_at_level(rows, level, free)
        # SciPy's logsumexp would take most of this loop's time. Clipping keeps the comparison.
        kept_over_asked = np.exp(np.clip(log_caps + 2 * np.log(filters), -100, 1)).sum()
        if kept_over_asked < 1:
            break
        freed = ~free & (_gains(rows, filters) < level)
        if not freed.any():
            return filters
        free |= freed
    return None


def _filters_at_level(rows: np.ndarray, level: float, free: np.ndarray) -> np.ndarray:
    """The filters at which each `free` weight gains exactly `level`, if all others are 1."""
    # The system ends just past the last free weight, which is mostly a light one.
    size = min(np.flatnonzero(free).max(initial=0) + 1 + _OFF_DIAGONALS, len(free))
    is_free = free[:size]
    system = np.where(is_free, -rows[:, :size], 0)
    system[2] += np.where(is_free, level, 1)
    # Stored by rows, the system is its own transpose in LAPACK's band layout.
    packed = np.vstack([np.zeros((_OFF_DIAGONALS, size)), system])
    factor, pivots, _ = lapack.dgbtrf(packed, _OFF_DIAGONALS, _OFF_DIAGONALS)
    capped = (~is_free).astype(float)
    solved, _ = lapack.dgbtrs(factor, _OFF_DIAGONALS, _OFF_DIAGONALS, capped, pivots, trans=1)
    filters = np.ones(len(free))
    filters[:size] = np.where(is_free, np.clip(solved, _LEAST_FILTER, _MOST_FREE_FILTER), 1)
    return filters
