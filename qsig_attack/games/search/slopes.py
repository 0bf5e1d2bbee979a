"""How a game's rate moves with its arrays while the measurement stays fixed.

At the best measurement that is the gradient of the best rate itself (Danskin's theorem), so nothing
is differentiated through the search. The rate changes by Re Σ gradient·change.
"""

import numpy as np
import scipy

from qsig_attack.games.measurement import effects_of
from qsig_attack.games.search import on_numpy
from qsig_attack.games.search.best import best_measurement
from qsig_attack.games.search.restarts import LEAST_TOLERANCE
from qsig_attack.games.space import Space, basis_in_copies, directions, smallest_space, tensor_power
from qsig_attack.games.tables import Tables, densities
from qsig_attack.inputs import checks
from qsig_attack.optimiser.options import Search

_WEAKEST = 1e-8  # dividing by less would magnify rounding more than dropping it costs


def table_slopes(
    space: Space, vectors: np.ndarray, guesses: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The gradients in the pay-off and in the priors."""
    by_outcome = (abs(space.factors @ vectors.T) ** 2).sum(axis=1)
    probabilities = np.zeros_like(space.payoff)
    np.add.at(probabilities.T, guesses, by_outcome.T)
    return space.priors[:, None] * probabilities, (space.payoff * probabilities).sum(axis=1)


def vector_slopes(
    tables: Tables, space: Space, vectors: np.ndarray, guesses: np.ndarray
) -> np.ndarray:
    """For pure keys, from their overlaps alone, so that the number of copies costs nothing."""
    states, rows = tables.factors[:, 0], space.rows
    pulls = (rows @ vectors.T * space.gains()[guesses].T) @ vectors.conj()  # q_k·M_k·|Ψ_k⟩
    strengths = np.linalg.norm(rows, axis=0)
    clear = strengths > _WEAKEST
    mixes = (pulls / strengths)[:, clear] @ directions(rows)[:, clear].conj().T  # in the |Ψ_j⟩
    overlaps = states @ states.conj().T
    return 2 * tables.copies * (mixes.conj() * overlaps ** (tables.copies - 1)) @ states.conj()


def require_whole_space(keys: int, guesses: int, dim: int, copies: int) -> None:
    """Noise can move a density matrix out of the keys' span, so its gradient needs the whole."""
    checks.require_memory(
        48.0 * (keys + guesses) * min(dim ** min(2 * copies, 80), 2**80),
        f"the gradient for {copies:,} copies of density matrices",
        "use fewer copies, or give pure keys as vectors",
    )


def whole_measurement(
    tables: Tables, space: Space, vectors: np.ndarray, guesses: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The measurement on all the space. Outside the keys' span it is fitted to faint white noise.

    There every measurement has the same rate, but not the same gradient.
    """
    basis = basis_in_copies(space, tables)
    vectors = vectors @ basis.conj()
    if space.dim == basis.shape[1]:
        return vectors, guesses
    outside = scipy.linalg.null_space(basis).conj().T
    factors = _one_copy_white(tables) @ outside.conj().T
    if abs(factors).max() > _WEAKEST:
        factors /= np.linalg.norm(factors, axis=(1, 2)).max()
        faint = smallest_space(noisy := tables._replace(factors=factors, copies=1))
        found = best_measurement(faint, Search(), 0, LEAST_TOLERANCE, "", on_numpy.ascend).arrays
        reached = basis_in_copies(faint, noisy)
        vectors = np.vstack([vectors, found["vectors"] @ (reached @ outside).conj()])
        guesses = np.r_[guesses, found["guesses"]]
        outside = scipy.linalg.null_space(reached).conj().T @ outside
    return np.vstack([vectors, outside.conj()]), np.pad(guesses, (0, len(outside)))


def _one_copy_white(tables: Tables) -> np.ndarray:
    """The factors of the copies' state, summed over which one of them is white noise."""
    keys, rank, dim = tables.factors.shape
    copies = tables.copies
    size = 80.0 * keys * copies * rank ** (copies - 1) * dim ** (copies + 1)
    checks.require_memory(size, "the gradient at states of low rank", "use fewer copies")
    others = tensor_power(tables.factors, copies - 1) if copies > 1 else np.ones((keys, 1, 1))
    parts = [
        np.einsum("krab,ij->kriajb", others.reshape(*others.shape[:2], dim**left, -1), np.eye(dim))
        for left in range(copies)
    ]
    return np.hstack([part.reshape(keys, -1, dim**copies) for part in parts])


def density_slopes(tables: Tables, vectors: np.ndarray, guesses: np.ndarray) -> np.ndarray:
    """For each key and copy, the pass operator with the other copies traced out against the key."""
    effects = effects_of(vectors, guesses, tables.payoff.shape[1])
    passing = np.tensordot(tables.priors[:, None] * tables.payoff, effects, axes=1)
    states = densities(tables.factors)
    keys, dim, _ = states.shape
    gradients = np.zeros_like(passing, shape=states.shape)
    for later in reversed(range(tables.copies)):
        opened = split = passing.reshape(keys, dim, dim**later, dim, dim**later)
        for left in reversed(range(later)):
            parts = opened.reshape(keys, dim, dim**left, dim, dim, dim**left, dim)
            opened = np.einsum("kaxibyj,kji->kaxby", parts, states)
        gradients += opened.reshape(states.shape).mT
        passing = np.einsum("kixjy,kji->kxy", split, states)
    return gradients
