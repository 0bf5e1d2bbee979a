"""T copies of a noisy qubit, in blocks of total spin: docs/solver.md, "The smallest space".

By Schur-Weyl duality ρ^⊗T is the direct sum of det(ρ)^s·Sym^(T − 2s)(ρ), over the number s of
singlet pairs, each repeated C(T, s) − C(T, s − 1) times. The repeats tell nothing about the key,
so one of each, weighted by their number, is the same game.
"""

import math
from fractions import Fraction

import numpy as np
import scipy

from qsig_attack.games.space import BlockSpace, GameSpace, Space, placed_blocks, smallest_space
from qsig_attack.games.tables import Tables
from qsig_attack.inputs import checks
from qsig_attack.inputs.arrays import EPS

_FEWEST_COPIES = 4  # with fewer, one search in the whole space is as quick
_MOST_COPIES = 200
_ULPS_IN_A_POWER = 16  # each copy rounds Sym^n by this many ulps of its norm, times n + 1


def reduced_space(tables: Tables) -> GameSpace:
    """The least space to solve the game in: blocks for a noisy qubit, else the states' span."""
    return spin_space(tables) if has_spin_blocks(tables) else smallest_space(tables)


def has_spin_blocks(tables: Tables) -> bool:
    """Whether the forger holds several copies of a qubit that is mixed for some key."""
    is_qubit = tables.factors.shape[1:] == (2, 2)
    if not is_qubit or tables.copies < _FEWEST_COPIES:
        return False
    return any(map(_determinant, tables.factors[tables.priors > 0]))


def spin_space(tables: Tables) -> BlockSpace:
    """The blocks, from the largest spin down."""
    copies = tables.copies
    checks.whole("the number of copies (T) of a noisy qubit", copies, 1, _MOST_COPIES)
    whole_dim = (copies // 2 + 1) * (copies - copies // 2 + 1)
    checks.require_memory(
        32.0 * len(tables.priors) * copies**3 + 64.0 * tables.payoff.shape[1] * whole_dim**2,
        "the spin blocks of the forger's copies",
        "use fewer copies or keys",
    )
    factors = tables.factors * (tables.priors > 0)[:, None, None]
    determinants = np.array([_determinant(factor) for factor in factors])
    powers = _symmetric_powers(factors, copies)
    error = _ULPS_IN_A_POWER * copies * (copies + 1) * EPS
    blocks = []
    for singlets in range(copies // 2 + 1):
        weights = math.sqrt(multiplicity(copies, singlets)) * determinants**singlets
        block = weights[:, None, None] * powers[copies - 2 * singlets]
        largest = float(np.linalg.norm(block, axis=(1, 2)).max())
        blocks.append(Space(block, tables.payoff, tables.priors, error * largest))
    return BlockSpace(tuple(blocks), tables.payoff, tables.priors, error, determinants > 0)


def multiplicity(copies: int, singlets: int) -> int:
    """How often the block of total spin copies/2 − singlets is repeated.

    >>> [multiplicity(4, singlets) for singlets in range(3)]
    [1, 3, 2]
    """
    return math.comb(copies, singlets) - (math.comb(copies, singlets - 1) if singlets else 0)


def outcomes_on_qubits(
    space: BlockSpace, vectors: np.ndarray, guesses: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A measurement of the blocks as one of the T qubits: each outcome once for every repeat."""
    copies = space.blocks[0].dim - 1
    all_vectors, all_guesses = [], []
    for singlets, (_, place) in enumerate(placed_blocks(space)):
        in_block = vectors[:, place].any(axis=1)
        repeats = vectors[in_block, place] @ _schur_basis(copies, singlets)
        all_vectors.append(repeats.reshape(-1, 2**copies))
        all_guesses.append(np.tile(guesses[in_block], len(repeats)))
    return np.vstack(all_vectors), np.concatenate(all_guesses)


def count_on_qubits(space: BlockSpace, vectors: np.ndarray) -> int:
    """How many outcomes `outcomes_on_qubits` would list."""
    copies = space.blocks[0].dim - 1
    return sum(
        multiplicity(copies, singlets) * int(vectors[:, place].any(axis=1).sum())
        for singlets, (_, place) in enumerate(placed_blocks(space))
    )


def _determinant(factor: np.ndarray) -> float:
    """|det|, from exact fractions, since its powers would magnify any cancellation."""
    a, b, c, d = map(Fraction, factor.real.ravel().tolist())
    p, q, r, s = map(Fraction, factor.imag.ravel().tolist())
    return math.hypot(a * d - p * s - b * c + q * r, a * s + p * d - b * r - q * c)


def _symmetric_powers(factors: np.ndarray, copies: int) -> list[np.ndarray]:
    """Sym^n of each key's factor for n = 0 to T, in the basis of Dicke states."""
    powers = [np.ones((len(factors), 1, 1), factors.dtype)]
    for count in range(1, copies + 1):
        # A Dicke state's amplitudes for a last qubit that is 0 or 1, by the ones in the others.
        with_one = np.sqrt(np.arange(1, count + 1) / count)
        amplitudes = (with_one[::-1], with_one)
        power = np.zeros((len(factors), count + 1, count + 1), factors.dtype)
        for row, column in np.ndindex(2, 2):
            term = powers[-1] * np.outer(amplitudes[row], amplitudes[column])
            entry = factors[:, row, column, None, None]
            power[:, row : row + count, column : column + count] += entry * term
        powers.append(power)
    return powers


def _schur_basis(copies: int, singlets: int) -> np.ndarray:
    """For each repeat of a block, its basis vectors on the qubits, as rows.

    The first is a state that the raising operator sends to 0, and the lowering one gives the rest.
    """
    strings = np.arange(2**copies)
    ones = np.bitwise_count(strings)
    lowering = (np.bitwise_count(strings[:, None] ^ strings) == 1) & (ones[:, None] < ones)
    raising = lowering[:, ones == singlets][ones == max(singlets - 1, 0)].astype(float)
    highest = np.zeros((multiplicity(copies, singlets), 2**copies))
    highest[:, ones == singlets] = scipy.linalg.null_space(raising).T
    rows = [highest]
    for _ in range(copies - 2 * singlets):
        lowered = rows[-1] @ lowering
        rows.append(lowered / np.linalg.norm(lowered, axis=1, keepdims=True))
    return np.stack(rows, axis=1)
