"""Pure states in the space that they span, from their overlaps or as coherent states.

K states span at most K dimensions, however large their own space is, so nothing is cut off.
"""

import math
import sys
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy import special

from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.inputs.arrays import EPS, finite_numbers, is_traced, row_blocks
from qsig_attack.inputs.precision import DOUBLE_ERROR, binary_error, fine_step, typed_step
from qsig_attack.model.states import MendedStates, is_clear_gap, typing_errors
from qsig_attack.model.threads import threads_for

_WELL_APART = 1e-4  # with this least eigenvalue, factoring overlaps loses only two digits
_UNREMARKED = 1e-12
_PIVOT_SHARE = 0.618  # of the largest rest; no simple number, so that symmetric states do not tie
# Past mean + 13·√mean + 40 photons a Poisson distribution has a weight below 1e-36.
_DEVIATIONS = 13
_SPARE_LEVELS = 40
_ORTHOGONAL = 13  # coherent states whose amplitudes are this far apart overlap by less than 1e-36
_FEW_PHOTONS = 100  # up to which products of amplitudes keep 14 digits of an overlap
_SAME_STATE = 4 * EPS  # what arithmetic takes off a state's overlap with its twin
_CLEAR_WEIGHTS = 100  # between an eigenvalue that stays and the rounding
_FADING = 4  # in a fading series, an eigenvalue w is seldom followed by less than w²/(4·largest)


class _Factor(NamedTuple):
    """Rows with a Gram matrix, and how its doubtful directions were taken; see `MendedStates`."""

    rows: np.ndarray
    dropped_faint: bool = False
    kept_faint: bool = False


def coherent_states(amplitudes: Any) -> Any:
    """Vectors that are the coherent states, to double precision and up to a phase for each.

    `amplitudes` has a row for each state and a column for each mode.
    """
    if is_traced(amplitudes):
        numpy = sys.modules["jax"].numpy
        return _traced_factor(numpy.exp(_log_overlaps(amplitudes, amplitudes)))
    amplitudes = finite_numbers("amplitudes", amplitudes)[0]
    keys, modes = amplitudes.shape
    _require_room(keys, max(keys, modes))
    with threads_for(keys**2):
        groups = _overlapping_groups(amplitudes)
        in_order = scipy.linalg.block_diag(*(_states_of_group(amplitudes[own]) for own in groups))
    states = in_order[np.concatenate(groups).argsort()]
    return states / np.linalg.norm(states, axis=1, keepdims=True)


def states_with_overlaps(given: Any) -> MendedStates:
    """Vectors whose Gram matrix is the given one, but for its rounding."""
    if is_traced(given):
        return MendedStates(_traced_factor(given)[:, None], 0.0, 0.0, 0.0, False)
    _require_room(len(given), len(given))
    overlaps, slack = finite_numbers("overlaps", given)
    slack += typed_step(overlaps)
    diagonal_error = abs(overlaps.diagonal() - 1).max()
    if diagonal_error > slack:
        raise InputError(
            f"a state's overlap with itself misses 1 by {diagonal_error:.2g}; give the overlaps "
            "⟨ψ_j|ψ_k⟩ of normalised states"
        )
    if abs(overlaps - overlaps.conj().T).max() > slack:
        raise InputError("the overlaps are not Hermitian; give ⟨ψ_j|ψ_k⟩, with ψ_j conjugated")
    with threads_for(overlaps.size):
        states, dropped_faint, kept_faint = _factor(overlaps, slack)
        states /= np.linalg.norm(states, axis=1, keepdims=True)
        mended = states.conj() @ states.T
    error = float(abs(mended - overlaps).max())
    # An error in an overlap may be the square of one in a state.
    is_remarked = error > _UNREMARKED or _has_merged(overlaps, mended)
    moved = math.sqrt(2 * error) if is_remarked else 0.0
    error += binary_error(overlaps) + typed_step(overlaps)
    return MendedStates(
        states[:, None],
        moved,
        float(diagonal_error),
        error,
        is_cut=False,
        dropped_faint=dropped_faint,
        kept_faint=kept_faint,
    )


def _has_merged(given: np.ndarray, mended: np.ndarray) -> bool:
    """Whether two states have become one. Many copies would tell them apart, however close."""
    norms = given.diagonal().real ** 0.5
    apart = 1 - abs(given) / np.outer(norms, norms)
    return bool(((apart > _SAME_STATE) & (1 - abs(mended) < apart / 2)).any())


def _factor(overlaps: np.ndarray, slack: float) -> _Factor:
    """Rows whose Gram matrix is `overlaps`, without the directions that are only rounding."""
    keys, step, binary = len(overlaps), typed_step(overlaps), binary_error(overlaps)
    hermitian = (overlaps + overlaps.conj().T) / 2
    weights, vectors = np.linalg.eigh(hermitian)
    if weights[0] < -slack * keys**0.5:
        raise InputError(
            f"no states have these overlaps: their matrix has the eigenvalue {weights[0]:.3g}; "
            "give ⟨ψ_j|ψ_k⟩ with its phase, to at least four decimals"
        )
    floor = max(binary, EPS * keys) * weights[-1] ** 0.5
    errors = floor + typing_errors(vectors, step, bool((overlaps.diagonal() == 1).all()))
    is_short, is_fine = bool(step) or binary > DOUBLE_ERROR, bool(fine_step(overlaps))
    may_be_exact = not is_fine and weights[0] >= -floor
    if weights[0] < -(errors[0] if is_fine else floor):
        errors = errors.clip(max(-2 * weights[0], step * keys**0.5))
    kept = weights > errors
    if kept.all():
        return _Factor(np.linalg.cholesky(hermitian).conj())
    is_in_doubt = may_be_exact and bool((weights[~kept] > floor).any())
    noise = floor if may_be_exact and not is_in_doubt else float(errors[~kept].max())
    weakest = weights[kept].min()
    is_clear = _stands_clear(weakest, noise)
    is_past_fading = (
        weakest >= _CLEAR_WEIGHTS * noise and weakest**2 > _FADING * weights[-1] * noise
    )
    if is_clear or (is_past_fading and is_short):
        rows = vectors[:, kept].conj() * np.sqrt(weights[kept])
        return _Factor(_in_their_span(rows), dropped_faint=is_in_doubt or not is_clear)
    # The weights fade into the rounding, as those of coherent states do. Adding to all of them
    # gives each key a faint label of its own, which can only help a forger.
    lift = (floor if may_be_exact else noise) - min(weights[0], 0)
    rows = vectors.conj() * np.sqrt(weights + lift)
    return _Factor(_in_their_span(rows), kept_faint=is_short)


def _stands_clear(weakest: float, noise: float) -> bool:
    """A gap in amplitudes is the root of one in weights. Coarse digits leave no room for it."""
    is_strong = weakest > 0.1 and is_clear_gap(weakest, noise)
    return is_strong or is_clear_gap(weakest**0.5, noise**0.5)


def _overlapping_groups(amplitudes: np.ndarray) -> list[np.ndarray]:
    """The keys, in groups whose states are orthogonal to those of all the others."""
    if np.linalg.norm(amplitudes - amplitudes[0], axis=1).max() < _ORTHOGONAL:
        return [np.arange(len(amplitudes))]
    points = np.hstack([amplitudes.real, amplitudes.imag])
    are_near = scipy.spatial.distance.cdist(points, points) < _ORTHOGONAL
    count, labels = scipy.sparse.csgraph.connected_components(are_near, directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]


def _states_of_group(amplitudes: np.ndarray) -> np.ndarray:
    """A displacement of all the states is unitary, and the mean's leaves the fewest photons."""
    amplitudes = amplitudes - amplitudes.mean(axis=0)
    products = amplitudes.conj() @ amplitudes.T
    photons = products.diagonal().real
    if photons.max() <= _FEW_PHOTONS:
        logs = products - photons[:, None] / 2 - photons / 2
    else:
        blocks = row_blocks(amplitudes, amplitudes.size)
        logs = np.concatenate([_log_overlaps(bras, amplitudes) for bras in blocks])
    overlaps = np.exp(logs)
    np.fill_diagonal(overlaps, 1)
    if _is_positive(overlaps - _WELL_APART * np.eye(len(overlaps))):
        return np.linalg.cholesky(overlaps).conj()
    return _from_photon_numbers(amplitudes)


def _log_overlaps(bras: Any, kets: Any) -> Any:
    """log⟨α|β⟩ = i·Im(α*·(β − α)) − |β − α|²/2, in which no photon numbers cancel."""
    steps = kets[None] - bras[:, None]
    turns = bras[:, None].conj() * steps
    return (turns - turns.conj() - steps.conj() * steps).sum(axis=2) / 2


def _traced_factor(overlaps: Any) -> Any:
    return sys.modules["jax"].numpy.linalg.cholesky(1.0 * overlaps).conj()


def _is_positive(matrix: np.ndarray) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


def _from_photon_numbers(amplitudes: np.ndarray) -> np.ndarray:
    """Mode by mode, which keeps the faint directions that rounding hides in a Gram matrix."""
    keys = len(amplitudes)
    states = np.ones((keys, 1))
    for mode in _in_their_span(amplitudes).T:  # beam splitters gather the light in the fewest modes
        pulse = _in_their_span(_one_mode(mode))
        _require_room(keys, states.shape[1] * pulse.shape[1])
        states = _in_their_span((states[:, :, None] * pulse[:, None]).reshape(keys, -1))
    return states


def _one_mode(amplitudes: np.ndarray) -> np.ndarray:
    """The amplitude of each photon number, as far as any is above double precision's rounding."""
    photons = abs(amplitudes[:, None]) ** 2
    levels = photons.max() + _DEVIATIONS * photons.max() ** 0.5 + _SPARE_LEVELS
    _require_room(len(amplitudes), levels)
    counts = np.arange(int(levels))
    log_weights = special.xlogy(counts, photons) - photons - special.gammaln(counts + 1)
    phases = np.sign(amplitudes[:, None] + (amplitudes[:, None] == 0)) ** counts
    return np.exp(log_weights / 2) * phases


def _in_their_span(rows: np.ndarray) -> np.ndarray:
    """The rows' coordinates in a basis of their span, by Gram and Schmidt with pivots.

    A library's basis differs between machines wherever states are symmetric, and so would the
    game's digest.
    """
    rest = rows.copy()
    columns: list[np.ndarray] = []
    sizes = np.linalg.norm(rest, axis=1)
    floor = DOUBLE_ERROR * sizes.max()
    while sizes.max() > floor and len(columns) < min(rows.shape):
        pivot = (sizes >= _PIVOT_SHARE * sizes.max()).argmax()
        direction = rest[pivot] / sizes[pivot]
        columns.append(rest @ direction.conj())
        rest -= np.outer(columns[-1], direction)
        sizes = np.linalg.norm(rest, axis=1)
    return np.array(columns, rows.dtype).reshape(-1, len(rows)).T


def _require_room(keys: int, columns: float) -> None:
    work = f"finding the span of {keys:,} states"
    checks.require_memory(64.0 * keys * columns, work, "use fewer keys, modes or photons")
