"""A measurement in a game's space, evaluated in float64.

Outcome o has the amplitude vectors[o] @ state, and makes the guess guesses[o]. Where the forger
may give up, the number after the last guess is the inconclusive outcome.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import scipy

from qsig_attack.errors import InputError
from qsig_attack.games.space import GameSpace, Space, basis_in_copies, block_diagonal, placed_blocks
from qsig_attack.games.tables import Tables
from qsig_attack.inputs.arrays import row_blocks
from qsig_attack.model.isometries import COMPLETENESS, nearest_isometry, require_complete
from qsig_attack.results.storage import Arrays

_MAX_THINNED = 1024  # outcomes
_NEARLY_COMPLETE = 1e-9  # a defect whose square is lost in rounding


def gain_operator(space: Space, vectors: np.ndarray, guesses: np.ndarray) -> np.ndarray:
    """The Hermitian part of Σ_g E_g·W_g. Its trace is the pass rate; at best it is the proof."""
    total = np.zeros((space.dim, space.dim), np.result_type(vectors, space.rows))
    for some_vectors, some_guesses in _outcome_blocks(space, vectors, guesses):
        weighted = some_vectors @ space.rows.T * space.gains(space.payoff[:, some_guesses])
        total += some_vectors.conj().T @ (weighted @ space.rows.conj())
    return (total + total.conj().T) / 2


def _outcome_blocks(
    space: GameSpace, vectors: np.ndarray, guesses: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """A few outcomes at a time, since each needs a number for every key."""
    keys = len(space.priors)
    return zip(row_blocks(vectors, keys), row_blocks(guesses, keys), strict=True)


def joint_probabilities(space: GameSpace, vectors: np.ndarray) -> np.ndarray:
    """The probability of each outcome and key together."""
    joint = np.zeros((len(vectors), len(space.priors)))
    for block, place in placed_blocks(space):
        in_block = vectors[:, place].any(axis=1)
        amplitudes = (vectors[in_block, place] @ block.rows.T).reshape(-1, *block.factors.shape[:2])
        joint[in_block] += (amplitudes.conj() * amplitudes).real.sum(axis=2)
    return joint * space.priors


def mean_of(space: GameSpace, table: np.ndarray, vectors: np.ndarray, guesses: np.ndarray) -> float:
    """The mean of table[key, guess], in which an inconclusive outcome counts as 0."""
    is_conclusive = guesses < table.shape[1]
    blocks = _outcome_blocks(space, vectors[is_conclusive], guesses[is_conclusive])
    return math.fsum(
        (joint_probabilities(space, some_vectors) * table.T[some_guesses]).sum()
        for some_vectors, some_guesses in blocks
    )


def conclusive_probability(space: GameSpace, vectors: np.ndarray, guesses: np.ndarray) -> float:
    """The probability that the forger announces a guess."""
    return float(joint_probabilities(space, vectors[guesses < space.payoff.shape[1]]).sum())


def blind_measurement(dim: int, guess: int) -> Arrays:
    """Outcomes that all make the same guess."""
    return {"vectors": np.eye(dim), "guesses": np.full(dim, guess)}


def assembled(parts: list[Arrays]) -> Arrays:
    """One measurement from those of the blocks."""
    vectors = block_diagonal([part["vectors"] for part in parts])
    return {"vectors": vectors, "guesses": np.concatenate([part["guesses"] for part in parts])}


def completed_outcomes(vectors: np.ndarray, guesses: np.ndarray) -> Arrays:
    """The nearest outcomes that sum to the identity to full precision."""
    defect = vectors.conj().T @ vectors - np.eye(vectors.shape[1])
    if abs(defect).max() < _NEARLY_COMPLETE:  # then one Newton step is the polar factor
        return {"vectors": vectors - vectors @ defect / 2, "guesses": guesses}
    return {"vectors": nearest_isometry(vectors), "guesses": guesses}


def principal_outcomes(by_guess: np.ndarray, least_weight: float) -> Arrays:
    """A measurement from each guess's outcomes, without those of less than this weight."""
    count, each, dim = by_guess.shape
    if each > 1:  # turning a guess's outcomes changes nothing, and shows which are idle
        turns = np.linalg.eigh(by_guess @ by_guess.conj().mT).eigenvectors
        by_guess = turns.conj().mT @ by_guess
    vectors, guesses = by_guess.reshape(-1, dim), np.repeat(np.arange(count), each)
    occurs = np.vecdot(vectors, vectors).real > least_weight / count
    return completed_outcomes(vectors[occurs], guesses[occurs])


def merged(vectors: np.ndarray, guesses: np.ndarray) -> Arrays:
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
    rates = _outcome_rates(space, vectors, guesses)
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


def _outcome_rates(space: Space, vectors: np.ndarray, guesses: np.ndarray) -> np.ndarray:
    """A row for each outcome: its probability if it is conclusive, and that of a pass."""
    is_conclusive, rates = guesses < space.payoff.shape[1], np.zeros((len(vectors), 2))
    joint = joint_probabilities(space, vectors[is_conclusive])
    rates[is_conclusive, 0] = joint.sum(axis=1)
    rates[is_conclusive, 1] = (joint * space.payoff.T[guesses[is_conclusive]]).sum(axis=1)
    return rates


def require_measurement(
    space: GameSpace, vectors: np.ndarray, guesses: np.ndarray, count: int
) -> None:
    """Refuse arrays that are no measurement with `count` kinds of outcome."""
    fits = vectors.shape[1:] == (space.dim,) and guesses.shape == (len(vectors),)
    if not fits or not set(guesses.tolist()) <= set(range(count)):
        raise InputError(
            f"not a measurement of this game: give each outcome {space.dim} coordinates, "
            "and the number of a guess"
        )
    require_complete(vectors)
