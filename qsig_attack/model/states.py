"""A user's states as checked factors, without the rank that rounding has added to them.

The maximum-confidence bound jumps with the rank, however weak the new direction is. So a direction
goes only where the numbers themselves show an error that large, and the distance moved is reported.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs

from qsig_attack.errors import InputError
from qsig_attack.inputs.arrays import EPS, SLACK, finite_numbers
from qsig_attack.inputs.precision import (
    DOUBLE_ERROR,
    binary_error,
    decimal_places,
    fine_step,
    typed_step,
)
from qsig_attack.model.threads import threads_for

CUT_ADVICE = (
    "If it is a list of photon numbers that was cut off, do not normalise it, since a forger gets "
    "the part that was cut: use Game.from_coherent_states or Game.from_overlaps, or more levels"
)
_UNSEEN = 10  # errors may be this many times those that show, in a trace or below zero
_GAP = 1000  # between a direction of the span that stays and one that goes
_STRONG = 0.1  # a direction this strong needs only the next gap
_STRONG_GAP = 100
_UNREMARKED = 1e-12  # a distance that double precision explains
_HALF_STEP = 0.71  # the most that rounding moves a complex number, in units of the last place
_MOST_SLACK = 1e-3
# Just under the most that rounding moves an entry, in units of the last place.
_REAL_ENTRY_ERROR = 0.495
_COMPLEX_ENTRY_ERROR = 0.7
_FAINT = 2.1  # times what rounding can add; it covers digits that were cut off, not rounded
_PIVOT_TOLERANCE = 16 * EPS  # a Cholesky pivot below this is rounding
_EXACT_FACTOR = 1e-14  # the most that a factor's square may miss its state by, unexamined


class MendedStates(NamedTuple):
    """Normalised factors, and what the states showed of their errors.

    `moved` bounds the trace distance from a state as it was given, and is 0 if double precision
    alone moved it. `trace_error` is the most that a trace missed 1 by. `error` estimates the
    distance from the states before they were rounded. `is_cut` says that weight is missing which
    no rounding explains. Numbers that are valid as typed may be exact or rounded: `dropped_faint`
    and `kept_faint` say that a direction in such doubt was taken as rounding, or as meant.
    """

    factors: np.ndarray
    moved: float
    trace_error: float
    error: float
    is_cut: bool
    dropped_faint: bool = False
    kept_faint: bool = False


def checked_factors(given: Any) -> tuple[np.ndarray, float]:
    """Normalised factors of vectors or density matrices, and the most that one was moved."""
    states, slack = finite_numbers("states", given)
    mended = _mended(states, slack, fine_step(states))
    return mended.factors, mended.moved


def mended_states(given: Any) -> MendedStates:
    """Normalised factors, also of states that were rounded to four or five decimals."""
    states, slack = finite_numbers("states", given)
    step, fine = typed_step(states), fine_step(states)
    typed_slack = min(_rounding_error(states, step), _MOST_SLACK)
    is_coarse = step > fine
    try:
        mended = _mended(states, slack, fine)
    except InputError:
        if typed_slack <= slack:
            raise
        mended = _mended(states, typed_slack, step)
    else:
        # Rounding may leave valid states by chance. A vector's norm then still shows it.
        if is_coarse and (states.ndim == 3 or mended.moved):
            rounded = _mended(states, max(typed_slack, slack), step)
            if _ranks(rounded.factors) < _ranks(mended.factors):
                mended = rounded._replace(dropped_faint=states.ndim == 3)
    return mended._replace(kept_faint=is_coarse and _has_faint_weight(states, mended.factors))


def typing_errors(vectors: np.ndarray, step: float, has_exact_diagonal: bool = False) -> np.ndarray:
    """The most weight that rounding a matrix to `step` gives each of these columns.

    Entries that are each off by e move the weight of a direction v by at most e·(Σ|v_i|)².
    """
    entry_error = step * (_COMPLEX_ENTRY_ERROR if np.iscomplexobj(vectors) else _REAL_ENTRY_ERROR)
    return np.asarray(entry_error * (abs(vectors).sum(axis=-2) ** 2 - has_exact_diagonal))


def is_clear_gap(weakest_kept: float, noise: float) -> bool:
    """Whether the directions below `noise` are rounding, and not the tail of a fading series."""
    is_strong = weakest_kept >= max(_STRONG, _STRONG_GAP * noise)
    return is_strong or weakest_kept >= _GAP * noise


def _ranks(factors: np.ndarray) -> int:
    """The sum of the states' ranks and the dimension of their span."""
    with threads_for(factors.size):
        span = np.linalg.matrix_rank(factors.reshape(-1, factors.shape[2]), tol=_UNREMARKED)
    return int(factors.any(axis=2).sum() + span)


def _has_faint_weight(states: np.ndarray, factors: np.ndarray) -> bool:
    """Whether a state keeps an eigenvalue as small as the last decimal of those given."""
    if factors.shape[1] == 1:
        return False
    with threads_for(states[0].size):
        _, sizes, directions = np.linalg.svd(factors, full_matrices=False)
    errors = typing_errors(directions.mT, 10.0 ** -(decimal_places(states) or 0))
    return bool(((sizes**2 > _UNREMARKED) & (sizes**2 <= _FAINT * errors)).any())


def _rounding_error(states: np.ndarray, step: float) -> float:
    """The most that rounding each entry to `step` moves a state, in the Euclidean norm."""
    return float(_HALF_STEP * step * states[0].size ** 0.5)


def _mended(states: np.ndarray, slack: float, step: float) -> MendedStates:
    """`slack` is how far the states may be off, and `step` their last decimal place."""
    sizes = _sizes(states, slack)
    defect = float(abs(sizes - 1).max())
    binary = binary_error(states)
    with threads_for(states[0].size):
        factors, moved = _rounded(states, defect, max(binary, _UNSEEN * defect), step, slack)
    rounding = binary + _rounding_error(states, step)
    missing = 1 - sizes.real
    is_cut = missing.max() > max(rounding, _UNREMARKED) and missing.min() > -rounding
    trace_error = 2 * defect if states.ndim == 2 else defect
    if moved and not step:  # short decimals count as rounded only where something was wrong
        step = typed_step(states)
    error = moved + binary + _rounding_error(states, step)
    return MendedStates(factors, moved, trace_error, error, bool(is_cut))


def _sizes(states: np.ndarray, slack: float) -> np.ndarray:
    """The norms of vectors or the traces of matrices, if all are within `slack` of 1."""
    with np.errstate(over="ignore"):
        sizes = np.linalg.norm(states, axis=1) if states.ndim == 2 else np.einsum("kii->k", states)
        worst = abs(sizes - 1).argmax()
        if abs(sizes[worst] - 1) <= slack:
            return sizes
        size = "norm" if states.ndim == 2 else "trace"
        fault = f"state {worst} is not normalised: its {size} is {sizes[worst]:.8g}"
        remedy = _how_to_normalise(states)
    if sizes[worst].real < 1:
        raise InputError(f"{fault}. {CUT_ADVICE}. Otherwise, {remedy}")
    raise InputError(f"{fault}; {remedy}. {CUT_ADVICE}")


def _how_to_normalise(states: np.ndarray) -> str:
    if states.ndim == 3:
        return "divide it by that, as in state / numpy.trace(state)"
    remedy = "divide it by that, as in state / numpy.linalg.norm(state)"
    if abs(np.linalg.norm(states, axis=0) - 1).max() < max(SLACK, typed_step(states)):
        return f"if the states are the columns, transpose the array, and else {remedy}"
    return remedy


def _rounded(
    states: np.ndarray, defect: float, level: float, step: float, slack: float
) -> tuple[np.ndarray, float]:
    """Normalised factors, and the most that a state moved; 0 if by double precision alone.

    `defect` is how far the states are from being normalised, and `level` the error that they show.
    """
    if states.ndim == 2:
        factors = states[:, None]
        moved = 2 * defect
        lost_rank = False
    else:
        factors, dropped, lost_rank = _square_roots(states, level, step, slack)
        moved = 2 * dropped + defect
    level = min(max(level, step), slack)
    if level > _UNREMARKED:
        factors, turned = _in_clear_span(factors, level)
        moved += turned
    factors = factors / np.linalg.norm(factors, axis=(1, 2), keepdims=True)
    if lost_rank or moved > _UNREMARKED:
        return factors, float(moved)
    return factors, 0.0


def _square_roots(
    states: np.ndarray, level: float, step: float, slack: float
) -> tuple[np.ndarray, float, bool]:
    """Factors with as many rows as a state has rank, the weight dropped, and whether any showed."""
    skew = _hermitian_defect(states, slack)
    factors, doubtful = _cholesky_factors(states, slack)
    dropped = np.zeros(1)
    if doubtful:
        level = max(level, _UNSEEN * skew)
        factors[doubtful], dropped = _eigenvector_factors(states, doubtful, level, step, slack)
    highest_rank = np.flatnonzero(factors.any(axis=(0, 2)))[-1] + 1
    # The trace distance from its Hermitian part is at most dim^1.5/4 times a matrix's skew.
    moved = dropped.sum(axis=-1).max() + skew * states.shape[1] ** 1.5 / 4
    return factors[:, :highest_rank], moved, bool(dropped.max() > DOUBLE_ERROR)


def _hermitian_defect(states: np.ndarray, slack: float) -> float:
    """The most that an entry differs from its mirror's conjugate, if that is within `slack`."""
    skews = abs(states - states.conj().mT).max(axis=(1, 2))
    if skews.max() > slack:
        raise InputError(
            f"state {skews.argmax()} is not Hermitian, so it is no density matrix; "
            "make it as |ψ⟩⟨ψ| with the second factor conjugated"
        )
    return skews.max()


def _cholesky_factors(states: np.ndarray, slack: float) -> tuple[np.ndarray, list[int]]:
    """Pivoted Cholesky factors, and the states whose rank these leave in doubt."""
    (pivoted_cholesky,) = get_lapack_funcs(("pstrf",), (states,))
    factors = np.zeros_like(states)
    least_sure_pivot = _UNSEEN * states.shape[1] * slack
    doubtful = []
    for key, (state, factor) in enumerate(zip(states, factors, strict=True)):
        triangle, order, rank, _ = pivoted_cholesky(state, tol=_PIVOT_TOLERANCE)
        factor[:rank, order - 1] = np.triu(triangle[:rank]).conj()
        # Pivoting can magnify a slightly negative part, so eigenvalues decide where it left a rest.
        rest = abs(factor[:rank].T @ factor[:rank].conj() - state).max()
        last_pivot = abs(triangle[rank - 1, rank - 1]) ** 2
        if rest > _EXACT_FACTOR or last_pivot < least_sure_pivot:
            doubtful.append(key)
    return factors, doubtful


def _eigenvector_factors(
    states: np.ndarray, keys: list[int], level: float, step: float, slack: float
) -> tuple[np.ndarray, np.ndarray]:
    """Factors of `states[keys]` without the eigenvalues that are errors, and those eigenvalues."""
    weights, vectors = np.linalg.eigh((states[keys] + states[keys].conj().mT) / 2)
    least = weights.min()
    if least < -slack:
        raise InputError(
            f"state {keys[weights[:, 0].argmin()]} is not positive: it has the eigenvalue "
            f"{least:.3g}; give a density matrix, to at least seven digits"
        )
    shown_error = max(level, -_UNSEEN * least)
    kept = weights > typing_errors(vectors, step).clip(shown_error).clip(max=4 * slack)
    roots = np.sqrt(np.where(kept, weights, 0.0))
    return (vectors * roots[:, None]).mT[:, ::-1], abs(np.where(kept, 0.0, weights))


def _in_clear_span(factors: np.ndarray, level: float) -> tuple[np.ndarray, float]:
    """The factors back in a shared subspace that rounding lifted them from, and how far it was."""
    rows = factors.reshape(-1, factors.shape[2])
    _, sizes, basis = np.linalg.svd(rows, full_matrices=False)
    noise = level * max(rows.shape) ** 0.5
    kept = int((sizes > noise).sum())
    if not 1 < kept < len(sizes) or sizes[kept] < DOUBLE_ERROR:
        return factors, 0.0
    if not is_clear_gap(sizes[kept - 1], noise):
        return factors, 0.0
    inside = factors @ basis[:kept].conj().T @ basis[:kept]
    return inside, 2 * float(np.linalg.norm(factors - inside, axis=(1, 2)).max())
