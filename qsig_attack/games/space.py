"""The forger's T copies, in the smallest space that holds them. docs/solver.md has the argument."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import numpy as np
import scipy

from qsig_attack.games.tables import Tables, densities
from qsig_attack.inputs import checks
from qsig_attack.inputs.arrays import EPS, row_blocks
from qsig_attack.model.isometries import nearest_isometry
from qsig_attack.model.threads import threads_for

NOISE = 32 * EPS  # of a singular value over the largest, for each copy
_CLEAR = 1e-5  # a direction this strong is far from any that was dropped as noise
_GRAM_ERROR = 1e-10  # the most error that we take for the speed of a Gram matrix
_FEW, _FINE_GRAM_ERROR = 24, 1e-13  # with few keys and copies, multiplying up is quick too


class Space(NamedTuple):
    """A game whose `factors` are all the copies at once.

    `error` bounds the distance of each key's factor from the true one, with what was dropped.
    `is_whole` is false if a direction may have been dropped that is weak but real.
    """

    factors: np.ndarray
    payoff: np.ndarray
    priors: np.ndarray
    error: float = 0.0
    is_whole: bool = True

    @property
    def dim(self) -> int:
        """The dimension in which the forger measures."""
        return self.factors.shape[2]

    @property
    def rows(self) -> np.ndarray:
        """The rows of every key's factor, key after key."""
        return self.factors.reshape(-1, self.dim)

    @property
    def blocks(self) -> tuple["Space", ...]:
        """The blocks in which every state is block diagonal: here, only the whole."""
        return (self,)

    @property
    def span(self) -> np.ndarray:
        """What a result stores to fix the basis."""
        return self.factors

    def with_payoff(self, payoff: np.ndarray) -> "Space":
        """The same states in another game."""
        return self._replace(payoff=payoff)

    def key_weights(self) -> np.ndarray:
        """For each key, the probability that it is drawn and that its state lies in this space."""
        flat = self.factors.reshape(len(self.factors), -1)
        return self.priors * np.vecdot(flat, flat).real

    def gains(self, payoff: np.ndarray | None = None) -> np.ndarray:
        """Prior times pay-off, for each guess and each of the `rows`."""
        table = self.payoff if payoff is None else payoff
        gains, rank = table.T * self.priors, self.factors.shape[1]
        return gains if rank == 1 else np.repeat(gains, rank, axis=1)

    def gain_matrices(self, payoff: np.ndarray) -> np.ndarray:
        """Σ_k q_k·payoff[k, g]·ρ_k for each guess. The table is never copied or made complex."""
        weighted = np.ascontiguousarray(densities(self.factors) * self.priors[:, None, None])
        sums = payoff.T @ weighted.reshape(len(weighted), -1).view(float)
        return sums.view(weighted.dtype).reshape(-1, self.dim, self.dim)

    def weighted_rows(self) -> np.ndarray:
        """The rows whose projectors sum to ρ, the state when the key is not known."""
        return self.rows * np.repeat(np.sqrt(self.priors), self.factors.shape[1])[:, None]

    def mixture(self, values: np.ndarray | float = 1.0) -> np.ndarray:
        """Σ_k q_k·values[k]·ρ_k, by default ρ itself."""
        weights = np.repeat(self.priors * values, self.factors.shape[1])
        return (self.rows.T * weights) @ self.rows.conj()


class BlockSpace(NamedTuple):
    """A game whose states are all block diagonal. A block's states have traces below 1.

    `error` bounds each factor's distance from the true one, relative to its size, in every block.
    `is_full_rank` says which keys' states fill every block, however faintly.
    """

    blocks: tuple[Space, ...]
    payoff: np.ndarray
    priors: np.ndarray
    error: float
    is_full_rank: np.ndarray

    @property
    def dim(self) -> int:
        """The sum of the blocks' dimensions."""
        return sum(block.dim for block in self.blocks)

    @property
    def factors(self) -> np.ndarray:
        """The factors as whole matrices, which are mostly zeros."""
        by_key = zip(*(block.factors for block in self.blocks), strict=True)
        return np.array([block_diagonal(list(parts)) for parts in by_key])

    @property
    def span(self) -> np.ndarray:
        """No rows, since the game's own arrays fix the basis."""
        return np.zeros((len(self.priors), 0, self.dim))

    def with_payoff(self, payoff: np.ndarray) -> "BlockSpace":
        """The same states in another game."""
        blocks = tuple(block.with_payoff(payoff) for block in self.blocks)
        return self._replace(blocks=blocks, payoff=payoff)


GameSpace = Space | BlockSpace


def placed_blocks(space: GameSpace) -> Iterator[tuple[Space, slice]]:
    """Each block, with the coordinates that it has in the whole space."""
    first = 0
    for block in space.blocks:
        yield block, slice(first, first + block.dim)
        first += block.dim


def block_diagonal(matrices: list[np.ndarray]) -> np.ndarray:
    """One matrix with these along its diagonal."""
    return matrices[0] if len(matrices) == 1 else scipy.linalg.block_diag(*matrices)


def threads_of(space: GameSpace) -> AbstractContextManager[Any]:
    """The number of threads that suits this game's matrices, for a `with` block."""
    return threads_for(max(block.factors.size for block in space.blocks))


class _Part(NamedTuple):
    """Some of the copies."""

    factors: np.ndarray
    error: float
    copies: int


def smallest_space(tables: Tables) -> Space:
    """The span of the states that can occur. Its basis is their principal directions."""
    one = _compressed(_Part(tables.factors * (tables.priors > 0)[:, None, None], 0.0, 1))
    _, rank, dim = one.factors.shape
    copies = tables.copies
    most = math.comb(dim + copies - 1, copies) if rank == 1 else dim**copies
    if rank > 1:  # the last product is the largest, and its size is known already
        _require_room(len(one.factors) * rank**copies, min(most, rank**copies))
    held = _from_overlaps(one, copies, most) if rank == 1 and copies > 1 else None
    held = held or _power(one, copies)
    return Space(held.factors, tables.payoff, tables.priors, held.error, _is_whole(held, most))


def joint_space(first: Tables, second: Tables) -> Space:
    """The span of the states of a forger who holds the copies of two games with the same keys."""
    one, other = smallest_space(first), smallest_space(second)
    held = _joined(
        _Part(one.factors, one.error, first.copies),
        _Part(other.factors, other.error, second.copies),
    )
    is_whole = one.is_whole and other.is_whole and _is_whole(held, one.dim * other.dim)
    return Space(held.factors, first.payoff, first.priors, held.error, is_whole)


def tensor_power(factors: np.ndarray, copies: int) -> np.ndarray:
    """The factors of all the copies, in the whole space of their qudits."""
    power = factors
    for _ in range(copies - 1):
        power = _product(power, factors)
    return power


def basis_in_copies(space: Space, tables: Tables) -> np.ndarray:
    """The space's basis vectors as rows, in the whole space of the copies' qudits."""
    keys, rank, dim = tables.factors.shape
    _require_room(keys * rank**tables.copies, dim**tables.copies)
    whole = tensor_power(tables.factors, tables.copies).reshape(len(space.rows), -1)
    return nearest_isometry(directions(space.rows).conj().T @ whole)


def directions(rows: np.ndarray) -> np.ndarray:
    """The columns with norm 1. In a basis of principal directions they are orthonormal."""
    return rows / np.linalg.norm(rows, axis=0)


def paying_places(gains: np.ndarray) -> np.ndarray:
    """For each guess, where its gains are not zero. Places that are zero fill the shorter lists."""
    width = max(1, int(np.count_nonzero(gains, axis=1).max()))
    orders = (np.argsort(some == 0, axis=1, kind="stable") for some in row_blocks(gains))
    return np.concatenate([order[:, :width].copy() for order in orders])


def _require_room(rows: int, columns: int) -> None:
    checks.require_memory(
        min(80 * rows * columns, 2**80),
        "the space of the forger's copies",
        "use fewer copies or keys, or states of lower rank",
    )


def _product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The tensor product of each key's two factors."""
    keys = len(first)
    rank, dim = first.shape[1] * second.shape[1], first.shape[2] * second.shape[2]
    _require_room(keys * rank, dim)
    return (first[:, :, None, :, None] * second[:, None, :, None, :]).reshape(keys, rank, dim)


def _compressed(part: _Part) -> _Part:
    """The states in their span. Singular values, unlike a Gram matrix, resolve angles of 1e-13."""
    keys, rank, dim = part.factors.shape
    rows = part.factors.reshape(-1, dim)
    with threads_for(rows.size):
        square = np.transpose(np.linalg.qr(rows.T, mode="r")) if dim > 2 * len(rows) else rows
        left, sizes, _ = np.linalg.svd(square, full_matrices=False)
    kept = int((sizes > NOISE * part.copies * sizes[0]).sum())
    lost = np.linalg.norm(sizes[kept:]) + NOISE * sizes[0] * math.sqrt(kept)
    factors = (left[:, :kept] * sizes[:kept]).reshape(keys, rank, kept)
    return _Part(factors, part.error + float(lost), part.copies)


def _is_whole(held: _Part, most: int) -> bool:
    """Whether no real direction can have been dropped, of the `most` that there could be."""
    strengths = np.linalg.norm(held.factors, axis=(0, 1))
    return bool(len(strengths) == most or strengths.min() > _CLEAR)


def _joined(first: _Part, second: _Part) -> _Part:
    """Both sets of copies together, cut to their span."""
    error = first.error + second.error + first.error * second.error
    factors = _product(first.factors, second.factors)
    return _compressed(_Part(factors, error, first.copies + second.copies))


def _power(one: _Part, copies: int) -> _Part:
    """By repeated squaring, compressing each time."""
    power = one
    for bit in bin(copies)[3:]:
        power = _joined(power, power)
        if bit == "1":
            power = _joined(power, one)
    return power


def _from_overlaps(one: _Part, copies: int, most: int) -> _Part | None:
    """Pure states from their Gram matrix, at a cost that does not grow with the copies.

    None if the states are so nearly dependent that rounding in that matrix would matter.
    """
    states = one.factors[:, 0]
    checks.require_memory(80.0 * len(states) ** 2, "comparing the keys", "use fewer keys")
    overlaps = states @ states.conj().T
    twin = (abs(overlaps) > 1 - 1e-12).argmax(axis=1)  # the first key with the same state
    phases = overlaps[np.arange(len(states)), twin]
    apart = float(np.linalg.norm(states - phases[:, None] * states[twin], axis=1).max())
    distinct, place = np.unique(twin, return_inverse=True)
    if len(distinct) > most or apart > 4 * one.error:
        return None
    overlaps = overlaps[np.ix_(distinct, distinct)]
    with threads_for(overlaps.size):
        weights, vectors = np.linalg.eigh(overlaps**copies)
    # The norm of the rounding in that power. A square root magnifies it by 1/√(least weight).
    rounding = (copies * (states.shape[1] + 4) * EPS) * abs(overlaps) ** (copies - 1)
    noise = np.linalg.norm(rounding) + NOISE * weights[-1]
    if weights[0] <= 2 * noise:
        return None
    error = noise / math.sqrt(weights[0])
    if error > (_FINE_GRAM_ERROR if max(len(states), copies) <= _FEW else _GRAM_ERROR):
        return None
    held = phases[:, None] ** copies * (vectors * np.sqrt(weights))[place]
    return _compressed(_Part(held[:, None], error + 2 * copies * (one.error + apart), 1))
