"""Pure states in the space that they span, from their overlaps or as coherent states.

K states span at most K dimensions, however large their own space is, so nothing is cut off.
"""

import math
import sys
from typing import Any

import numpy as np
from scipy import special

from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.inputs.arrays import EPS, finite_numbers, is_traced
from qsig_attack.inputs.precision import DOUBLE_ERROR, binary_error, fine_step, typed_step
from qsig_attack.model.states import MendedStates, is_clear_gap
from qsig_attack.model.threads import threads_for

_WELL_APART = 1e-4  # with this least eigenvalue, factoring overlaps loses only two digits
_UNREMARKED = 1e-12
_PIVOT_SHARE = 0.618  # of the largest rest; no simple number, so that symmetric states do not tie
# Past mean + 13·√mean + 40 photons a Poisson distribution has a weight below 1e-36.
_DEVIATIONS = 13
_SPARE_LEVELS = 40


def coherent_states(amplitudes: Any) -> Any:
    """Vectors that are the coherent states, to double precision and up to a phase for each.

    `amplitudes` has a row for each state and a column for each mode.
    """
    if is_traced(amplitudes):
        numpy = sys.modules["jax"].numpy
        return _traced_factor(numpy.exp(_log_overlaps(amplitudes)))
    amplitudes = finite_numbers("amplitudes", amplitudes)[0]
    keys, modes = amplitudes.shape
    _require_room(keys, max(keys, modes))
    # A displacement of all the states is unitary, and this one leaves the fewest photons.
    amplitudes = amplitudes - amplitudes.mean(axis=0)
    with threads_for(keys**2):
        overlaps = np.exp(_log_overlaps(amplitudes))
        np.fill_diagonal(overlaps, 1)
        if _is_positive(overlaps - _WELL_APART * np.eye(keys)):
            states = np.linalg.cholesky(overlaps).conj()
        else:
            states = _from_photon_numbers(amplitudes)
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
        states = _factor(overlaps, slack)
        states /= np.linalg.norm(states, axis=1, keepdims=True)
        error = float(abs(states.conj() @ states.T - overlaps).max())
    # An error in an overlap may be the square of one in a state.
    moved = math.sqrt(2 * error) if error > _UNREMARKED else 0.0
    error += binary_error(overlaps) + typed_step(overlaps)
    return MendedStates(states[:, None], moved, float(diagonal_error), error, False)


def _factor(overlaps: np.ndarray, slack: float) -> np.ndarray:
    """Rows whose Gram matrix is `overlaps`, without the directions that are only rounding."""
    keys = len(overlaps)
    binary = binary_error(overlaps)
    weights, vectors = np.linalg.eigh((overlaps + overlaps.conj().T) / 2)
    if weights[0] < -slack * keys**0.5:
        raise InputError(
            f"no states have these overlaps: their matrix has the eigenvalue {weights[0]:.3g}; "
            "give ⟨ψ_j|ψ_k⟩ with its phase, to at least four decimals"
        )
    noise = max(binary, EPS * keys) * weights[-1] ** 0.5 + 0.495 * keys * fine_step(overlaps)
    if weights[0] < -noise:
        noise = max(-2 * weights[0], typed_step(overlaps) * keys**0.5)
    kept = weights > noise
    if kept.all():
        return np.linalg.cholesky((overlaps + overlaps.conj().T) / 2).conj()
    weakest = weights[kept].min()
    # A gap in amplitudes is the root of one in weights. Coarse digits leave no room for it.
    if is_clear_gap(weakest**0.5, noise**0.5) or (weakest > 0.1 and is_clear_gap(weakest, noise)):
        return _in_their_span(vectors[:, kept].conj() * np.sqrt(weights[kept]))
    # The weights fade into the rounding, as those of coherent states do. Adding to all of them
    # gives each key a faint label of its own, which can only help a forger.
    return _in_their_span(vectors.conj() * np.sqrt(weights - min(weights[0], 0) + noise))


def _log_overlaps(amplitudes: Any) -> Any:
    """log⟨α|β⟩ = α*·β − |α|²/2 − |β|²/2."""
    products = amplitudes.conj() @ amplitudes.T
    photons = products.diagonal().real
    return products - photons[:, None] / 2 - photons / 2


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
