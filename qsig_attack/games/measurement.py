"""A measurement in a game's space, evaluated in float64.

Outcome o has the amplitude vectors[o] @ state, and makes the guess guesses[o]. Where the forger
may give up, the number after the last guess says that she does.
"""

from contextlib import suppress

import numpy as np
import scipy

from qsig_attack.errors import InputError
from qsig_attack.games.space import Space, basis_in_copies
from qsig_attack.games.tables import Tables
from qsig_attack.model.isometries import COMPLETENESS, require_complete

_MAX_THINNED = 1024  # outcomes


def gain_operator(space: Space, vectors: np.ndarray, guesses: np.ndarray) -> np.ndarray:
    """The Hermitian part of Σ_g E_g·W_g. Its trace is the pass rate; at best it is the proof.

    Raises if the arrays are no measurement.
    """
    _require_measurement(space, vectors, guesses, space.payoff.shape[1])
    weighted = vectors @ space.rows.T * space.gains()[guesses]
    total = vectors.conj().T @ (weighted @ space.rows.conj())
    return (total + total.conj().T) / 2


def kept_and_passed(space: Space, vectors: np.ndarray, guesses: np.ndarray) -> tuple[float, float]:
    """The chances that a forger who may give up goes on, and that she goes on and passes."""
    _require_measurement(space, vectors, guesses, space.payoff.shape[1] + 1)
    kept, passed = _outcome_chances(space, vectors, guesses).sum(axis=0)
    return float(kept), float(passed)


def merged(vectors: np.ndarray, guesses: np.ndarray) -> dict[str, np.ndarray]:
    """The same effects, with no more outcomes for a guess than the space has dimensions."""
    made = np.unique(guesses)
    parts = [np.linalg.qr(vectors[guesses == guess], mode="r") for guess in made]
    return {"vectors": np.vstack(parts), "guesses": np.repeat(made, list(map(len, parts)))}


def with_fewer_outcomes(
    space: Space, vectors: np.ndarray, guesses: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A measurement of the same rate with at most dim² + 2 outcomes, for a smaller circuit.

    The rate and completeness are linear in the outcomes' weights, so by Carathéodory's theorem
    one outcome for each condition is enough. Non-negative least squares finds such weights.
    """
    is_complex, dim = np.iscomplexobj(vectors), space.dim
    if not (dim**2 if is_complex else dim * (dim + 1) // 2) + 1 < len(vectors) <= _MAX_THINNED:
        return vectors, guesses
    first, second = np.triu_indices(dim)
    entries = vectors[:, first].conj() * vectors[:, second]
    rates = _outcome_chances(space, vectors, guesses)
    gives_up = (guesses == space.payoff.shape[1]).any()  # then her share is one more condition
    rates = rates / (rates[:, 0].sum() or 1) if gives_up else rates[:, 1]
    conditions = np.c_[entries.real, entries.imag[:, is_complex & (first < second)], rates].T
    with suppress(RuntimeError):  # it ran out of steps
        weights, miss = scipy.optimize.nnls(conditions, conditions.sum(axis=1))
        if miss < COMPLETENESS / 100:
            kept = weights > 0
            return vectors[kept] * np.sqrt(weights[kept, None]), guesses[kept]
    return vectors, guesses


def effects_of(vectors: np.ndarray, guesses: np.ndarray, count: int) -> np.ndarray:
    """The POVM element of each of `count` guesses."""
    parts = (vectors[guesses == guess] for guess in range(count))
    return np.stack([part.conj().T @ part for part in parts])


def effects_in_copies(
    space: Space, tables: Tables, vectors: np.ndarray, guesses: np.ndarray, count: int
) -> np.ndarray:
    """The POVM elements on the whole space of the copies' qudits."""
    basis = basis_in_copies(space, tables)
    effects = effects_of(vectors @ basis.conj(), guesses, count)
    rest = -1 if count > tables.payoff.shape[1] else 0
    effects[rest] += np.eye(basis.shape[1]) - effects.sum(axis=0)  # no key that occurs gets there
    return effects


def _outcome_chances(space: Space, vectors: np.ndarray, guesses: np.ndarray) -> np.ndarray:
    """A row for each outcome: its chance if she goes on after it, and that of a pass."""
    goes_on, rows = guesses < space.payoff.shape[1], np.zeros((len(vectors), 2))
    chances = abs(vectors[goes_on] @ space.rows.T) ** 2
    rows[goes_on, 0] = chances @ np.repeat(space.priors, space.factors.shape[1])
    rows[goes_on, 1] = (chances * space.gains()[guesses[goes_on]]).sum(axis=1)
    return rows


def _require_measurement(
    space: Space, vectors: np.ndarray, guesses: np.ndarray, count: int
) -> None:
    fits = vectors.shape[1:] == (space.dim,) and guesses.shape == (len(vectors),)
    if not fits or not np.isin(guesses, range(count)).all():
        raise InputError(
            f"not a measurement of this game: give each outcome {space.dim} coordinates, "
            "and the number of a guess"
        )
    require_complete(vectors)
