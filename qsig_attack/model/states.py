"""A user's states as checked factors, without the rank that rounding has added to them.

A ceiling jumps with the rank, however weak the new direction is. So a direction goes only where
the numbers themselves show an error that large, and the distance moved is reported.
"""

from typing import Any

import numpy as np
from scipy.linalg import get_lapack_funcs

from qsig_attack.errors import InputError
from qsig_attack.inputs.arrays import EPS, SLACK, finite_numbers
from qsig_attack.model.threads import threads_for

_DOUBLE, _SINGLE = 32 * EPS, 1e-6  # what arithmetic leaves in place of a zero
_UNSEEN = 10  # errors may be this many times those that show, in a trace or below zero
_GAP = 1000  # between a direction of the span that stays and one that goes
_UNREMARKED = 1e-12


def checked_factors(given: Any) -> tuple[np.ndarray, float]:
    """Normalised factors of vectors or density matrices, and the most that one was moved."""
    states, slack = finite_numbers("states", given)
    with np.errstate(over="ignore"):
        sizes = np.linalg.norm(states, axis=1) if states.ndim == 2 else np.einsum("kii->k", states)
        if (defect := abs(sizes - 1)[worst := abs(sizes - 1).argmax()]) > slack:
            size = "norm" if states.ndim == 2 else "trace"
            raise InputError(
                f"state {worst} is not normalised: its {size} is {sizes[worst]:.8g}; "
                f"{_how_to_normalise(states)}"
            )
    with threads_for(states[0].size):
        return _rounded(states, float(defect), slack)


def _how_to_normalise(states: np.ndarray) -> str:
    if states.ndim == 3:
        return "divide it by that, as in state / numpy.trace(state)"
    remedy = "divide it by that, as in state / numpy.linalg.norm(state)"
    if abs(np.linalg.norm(states, axis=0) - 1).max() < SLACK:
        return f"if the states are the columns, transpose the array, and else {remedy}"
    return remedy


def _rounded(states: np.ndarray, defect: float, slack: float) -> tuple[np.ndarray, float]:
    """Normalised factors, and the most that a state moved; 0 if by double precision alone.

    `defect` is how far the states are from being normalised, and `slack` how far they may be off.
    """
    level, step = max(_binary_error(states), _UNSEEN * defect), _decimal_step(states)
    if states.ndim == 2:
        factors, moved, lost_rank = states[:, None], 2 * defect, False
    else:
        factors, moved, lost_rank = _square_roots(states, level, step, slack)
        moved = 2 * moved + defect
    if (level := min(max(level, step), slack)) > _UNREMARKED:
        factors, turned = _in_clear_span(factors, level)
        moved += turned
    factors = factors / np.linalg.norm(factors, axis=(1, 2), keepdims=True)
    return factors, float(moved) if lost_rank or moved > _UNREMARKED else 0.0


def _binary_error(states: np.ndarray) -> float:
    """Single precision shows in a state's digits, also after a cast to double."""
    parts = np.ascontiguousarray(states).view(float).reshape(len(states), -1)
    is_single = (parts.astype(np.float32) == parts).all(axis=1)
    return _SINGLE if (parts[is_single] * 2**16 % 1).any() else _DOUBLE


def _decimal_step(states: np.ndarray) -> float:
    """The last place of numbers that were cut to between 6 and 12 decimals, or else 0."""
    for places in range(12, 4, -1):
        if abs(states.round(places) - states).max() > 2 * EPS:
            return 10.0 ** -(places + 1) if places < 12 else 0.0
    return 0.0


def _square_roots(
    states: np.ndarray, level: float, step: float, slack: float
) -> tuple[np.ndarray, float, bool]:
    """Factors with as many rows as a state has rank, the weight dropped, and whether any showed."""
    if (skew := abs(states - states.conj().mT).max(axis=(1, 2))).max() > slack:
        raise InputError(
            f"state {skew.argmax()} is not Hermitian, so it is no density matrix; "
            "make it as |ψ⟩⟨ψ| with the second factor conjugated"
        )
    (pivoted_cholesky,) = get_lapack_funcs(("pstrf",), (states,))
    factors, dim, doubtful = np.zeros_like(states), states.shape[1], []
    for key, (state, factor) in enumerate(zip(states, factors, strict=True)):
        triangle, order, rank, _ = pivoted_cholesky(state, tol=16 * EPS)
        factor[:rank, order - 1] = np.triu(triangle[:rank]).conj()
        # Pivoting can magnify a slightly negative part, so eigenvalues decide where it left a rest.
        rest = abs(factor[:rank].T @ factor[:rank].conj() - state).max()
        if rest > 1e-14 or abs(triangle[rank - 1, rank - 1]) ** 2 < 10 * dim * slack:
            doubtful.append(key)
    dropped = np.zeros(1)
    if doubtful:
        weights, vectors = np.linalg.eigh((states[doubtful] + states[doubtful].conj().mT) / 2)
        if (least := weights.min()) < -slack:
            raise InputError(
                f"state {doubtful[weights[:, 0].argmin()]} is not positive: it has the eigenvalue "
                f"{least:.3g}; give a density matrix, to at least seven digits"
            )
        # Entries that are each off by e move the weight of a direction v by at most e·(Σ|v_i|)².
        typed = step * (0.7 if np.iscomplexobj(states) else 0.495) * abs(vectors).sum(axis=1) ** 2
        shown = max(level, -_UNSEEN * least, _UNSEEN * skew.max())
        kept = weights > typed.clip(shown).clip(max=4 * slack)
        factors[doubtful] = (vectors * np.sqrt(weights * kept + 0.0)[:, None]).mT[:, ::-1]
        dropped = abs(weights * ~kept)
    most = np.flatnonzero(factors.any(axis=(0, 2)))[-1] + 1
    moved = dropped.sum(axis=-1).max() + skew.max() * dim**1.5 / 4
    return factors[:, :most], moved, bool(dropped.max() > _DOUBLE)


def _in_clear_span(factors: np.ndarray, level: float) -> tuple[np.ndarray, float]:
    """Rounding also lifts states out of a subspace that they share."""
    rows = factors.reshape(-1, factors.shape[2])
    _, sizes, basis = np.linalg.svd(rows, full_matrices=False)
    noise = level * max(rows.shape) ** 0.5
    kept = int((sizes > noise).sum())
    if not 1 < kept < len(sizes) or sizes[kept - 1] < _GAP * noise or sizes[kept] < _DOUBLE:
        return factors, 0.0
    inside = factors @ basis[:kept].conj().T @ basis[:kept]
    return inside, 2 * float(np.linalg.norm(factors - inside, axis=(1, 2)).max())
