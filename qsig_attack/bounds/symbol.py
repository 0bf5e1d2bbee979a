"""Exact pass rates for one forged symbol. Derived in docs/proofs.md, "One position"."""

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
from qsig_attack.model.block_loads import weight_law
from qsig_attack.model.parameters import RealScheme
from qsig_attack.model.weights import Bands, log_weight_law, payoff_bands


def blind_rate(scheme: RealScheme) -> float:
    """((ℓ − m)² + m)/(ℓd): the pass rate of a guess made without measuring.

    Args:
        scheme: The sizes of Škorić's scheme, which need not be whole.

    Returns:
        The chance that a forged position passes.

    >>> blind_rate(RealScheme(dim=8, symbols=4, copies=1))
    0.375
    """
    overlap = scheme.revealed - scheme.hidden
    return (overlap**2 + scheme.hidden) / (scheme.revealed * scheme.dim)


def optimum_rate(scheme: RealScheme, keep: float = 1.0) -> float:
    """The best pass rate of a forger who goes on in a share `keep` of the cases.

    With keep = 1 it is √PᵀM√P. Below that it is max xᵀMx with ‖x‖ = 1 and x_w² <= P_w/keep,
    taken from the certificate and so rounded up.

    Args:
        scheme: The sizes of Škorić's scheme, which need not be whole.
        keep: The share Q of cases in which she goes on, above 0 and at most 1.

    Returns:
        The chance that a forged position passes, in those cases.

    >>> scheme = RealScheme(dim=8, symbols=4, copies=2)
    >>> round(optimum_rate(scheme), 7), round(optimum_rate(scheme, keep=0.25), 7)
    (0.6754465, 0.7376235)
    """
    keep = checks.probability("keep", keep, one=True)
    if keep < 1:
        certified = certified_rate(scheme, best_certificate(scheme, keep), keep)
        return min(certified, ceiling_rate(scheme))
    return _full_rate(scheme)


@lru_cache(maxsize=4096)
def _full_rate(scheme: RealScheme) -> float:
    return payoff_bands(scheme).quadratic_form(np.sqrt(weight_law(scheme)))


@lru_cache(maxsize=4096)
def ceiling_rate(scheme: RealScheme) -> float:
    """λ_max(M), rounded up: no outcome of any measurement, however rare, does better.

    Args:
        scheme: The sizes of Škorić's scheme, which need not be whole.

    Returns:
        A bound on the chance that a forged position passes, for any forger.

    >>> round(ceiling_rate(RealScheme(dim=8, symbols=4, copies=2)), 10)
    0.75
    """
    # No guess beats the true key, and that bound needs no rounding margin.
    return min(top_eigenvalue(payoff_bands(scheme)), 1 - scheme.alpha)


@lru_cache(maxsize=1024)
def best_certificate(scheme: RealScheme, keep: float, precision: float = 1e-15) -> Certificate:
    """The certificate that proves the least, by bisection on its level λ down to `precision`."""
    bands, log_law = payoff_bands(scheme), log_weight_law(scheme)
    rows = _rescaled_rows(bands, log_law)
    ceiling = ceiling_rate(scheme)
    low, high = float(rows.sum(axis=0).min()), ceiling
    at_low = np.ones(len(log_law))
    candidates = [with_margin(ceiling, np.zeros_like(log_law)), _tight(rows, low, at_low)]
    while keep < 1 and high - low > precision:
        level = (low + high) / 2
        filters = _best_filters(rows, level, at_low, log_law - math.log(keep))
        if filters is None:
            high = level
        else:
            low, at_low = level, filters
            candidates.append(_tight(rows, level, filters))
    for candidate in sorted(candidates, key=lambda c: certified_rate(scheme, c, keep)):
        if is_feasible(scheme, candidate):
            return candidate
    raise BoundViolationError(f"no feasible certificate at {scheme}")


def _rescaled_rows(bands: Bands, log_law: np.ndarray) -> np.ndarray:
    """rows[2 + k, w] = M[w, w+k]·√(P_{w+k}/P_w): M acting on x/√P, which does not underflow."""
    rows = np.zeros((5, len(log_law)))
    rows[2] = bands.main
    for offset, band in [(1, bands.first), (2, bands.second)]:
        ratio = np.exp((log_law[offset:] - log_law[:-offset]) / 2)
        rows[2 + offset, :-offset], rows[2 - offset, offset:] = band * ratio, band / ratio
    return rows


def _gains(rows: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """(Mx)_w/x_w for x = filters·√P."""
    padded = np.concatenate([(0, 0), filters, (0, 0)])
    return sum(rows[k] * padded[k : k + len(filters)] for k in range(5)) / filters


def _tight(rows: np.ndarray, level: float, filters: np.ndarray) -> Certificate:
    """M has no negative entry, so diag((Mx)/x) ⪰ M for every positive x."""
    return with_margin(
        level, np.where(filters < 1, 0, np.maximum(_gains(rows, filters) - level, 0))
    )


def _best_filters(
    rows: np.ndarray, level: float, above: np.ndarray, log_caps: np.ndarray
) -> np.ndarray | None:
    """The largest filters in (0, 1] with gains >= level, or None if they keep too few cases.

    Starting from the filters `above` of a lower level, it frees each weight whose cap does not
    bind, solves for the free ones, and repeats.
    """
    free = (above < 1) | (_gains(rows, above) < level)
    while not free.all():
        # The system ends two places past the last free weight, which is mostly a light one.
        size = min(np.flatnonzero(free).max(initial=0) + 3, len(free))
        loose, filters = free[:size], np.ones(len(free))
        system = np.where(loose, -rows[:, :size], 0)
        system[2] += np.where(loose, level, 1)
        # Stored by rows, the system is its own transpose in LAPACK's band layout.
        factor, pivots, _ = lapack.dgbtrf(np.vstack([np.zeros((2, size)), system]), 2, 2)
        solved = lapack.dgbtrs(factor, 2, 2, (~loose).astype(float), pivots, trans=1)[0]
        filters[:size] = np.where(loose, np.clip(solved, 1e-290, 1 - 1e-16), 1)
        # SciPy's logsumexp would take most of this loop's time. Clipping keeps the comparison.
        kept_over_asked = np.exp(np.clip(log_caps + 2 * np.log(filters), -100, 1)).sum()
        if kept_over_asked < 1:
            break
        freed = ~free & (_gains(rows, filters) < level)
        if not freed.any():
            return filters
        free |= freed
    return None
