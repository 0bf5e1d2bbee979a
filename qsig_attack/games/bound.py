"""What no forger can beat in a finite game, rounded up. docs/solver.md has the arguments."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.linalg import get_lapack_funcs

from qsig_attack.errors import InputError
from qsig_attack.games.precision import paying_rows, rounding_of
from qsig_attack.games.space import GameSpace, Space, paying_places, placed_blocks
from qsig_attack.inputs.arrays import EPS, row_blocks

_WEAKEST_SIGNAL = 1e-6  # a ceiling with a wider relative margin than this is called loose
_AT_ONCE = 2**14  # matrix entries, few enough to stay in the processor's cache
_UNDERFLOW = 1e-140  # a block with smaller amplitudes has probabilities that no float holds
LAST_ROUNDING = 2 * EPS  # relative, for the few operations that turn a cost into a rate


def require_certificate(space: GameSpace, dual: np.ndarray) -> None:
    """Refuse what is no finite matrix on the space."""
    if dual.shape != (space.dim, space.dim) or not np.isfinite(dual).all():
        raise InputError("the certificate is no matrix on this game's space, so it proves nothing")


def informed_rate(space: GameSpace) -> float:
    """The rate of one who knows the key. A forger's cost is what she earns less than that."""
    return math.fsum(space.priors * space.payoff.max(axis=1)) / math.fsum(space.priors)


def certified_rate(space: GameSpace, dual: np.ndarray) -> float:
    """tr Y + nδ, where W_g ⪯ Y + δ for every guess. It is a proof whatever the matrix Y is.

    We prove it as a least cost, so that every margin is relative to how much the pay-off varies.
    """
    require_certificate(space, dual)
    cost = sum(_least_cost(block, dual[place, place]) for block, place in placed_blocks(space))
    spread = float(space.priors @ np.ptp(space.payoff, axis=1))
    return informed_rate(space) * (1 + LAST_ROUNDING) - true_cost(cost, spread, space.error)


def true_cost(cost: float, spread: float, error: float) -> float:
    """The least cost for the true states, if they lie within `error` of those that had `cost`.

    A cost is a squared norm of amplitudes, so its root moves by at most error·√spread.
    """
    return max(math.sqrt(max(cost, 0)) - error * math.sqrt(spread), 0) ** 2


def ceiling_and_sharpness(space: GameSpace) -> tuple[float, bool]:
    """The maximum-confidence bound max_g λ_max(ρ^−½·W_g·ρ^−½), and whether it is tight.

    No outcome of any measurement passes more often.
    """
    best_payoff = float(space.payoff[space.priors > 0].max())
    if isinstance(space, Space):
        return _block_ceiling(space, best_payoff)
    ceilings = []
    for block in space.blocks:
        size = float(abs(block.factors).max())
        if size < _UNDERFLOW:
            ceilings.append((best_payoff, False))
            continue
        scaled = block._replace(factors=block.factors / size, error=block.error / size)
        ceilings.append(_block_ceiling(scaled, best_payoff))
    return max(ceilings)


def _least_cost(block: Space, dual: np.ndarray) -> float:
    """One block's part of the cost. What every guess earns for a key is taken out first."""
    least_payoffs = block.payoff.min(axis=1)
    extra = block.payoff - least_payoffs[:, None]
    if least_payoffs.any():
        dual = dual - block.mixture(least_payoffs)
    dual = (dual + dual.conj().T) / 2
    gains = _weighted_rows(block.rows, block.gains(extra))
    excess = top_eigenvalue(_less(_projector_sums(rows), dual) for rows in gains)
    most_gain = float(block.key_weights() @ extra.max(axis=1))
    size = most_gain + abs(dual.diagonal()).sum() + block.dim * abs(excess)
    factoring_margin = rounding_of(block, paying_rows(block)) * size
    gain = math.fsum(dual.diagonal().real) + block.dim * (excess + factoring_margin)
    return max(float(most_gain * (1 - rounding_of(block)) - gain), 0.0)


def _projector_sums(rows: np.ndarray) -> np.ndarray:
    """Σ|f⟩⟨f| for each set of rows. For single rows, NumPy's product of matrices is slow."""
    return rows.mT * rows.conj() if rows.shape[1] == 1 else rows.mT @ rows.conj()


def _less(stack: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """stack − matrix, in the stack's own memory where its type allows."""
    fits = np.can_cast(matrix.dtype, stack.dtype)
    return np.subtract(stack, matrix, out=stack if fits else None)


def _block_ceiling(block: Space, best_payoff: float) -> tuple[float, bool]:
    rank = block.factors.shape[1]
    occurs = np.repeat(block.priors > 0, rank) & block.rows.any(axis=1)
    if occurs.sum() <= block.dim:  # independent states: some outcome names the key for certain
        return best_payoff, True
    if not block.is_whole:
        return best_payoff, False
    basis, triangle = np.linalg.qr(block.weighted_rows())
    weakest = np.linalg.svd(triangle, compute_uv=False)[-1]
    error = block.error + 4 * block.dim * EPS
    if weakest <= 4 * error:
        return best_payoff, False
    least_payoff = float(block.payoff[block.priors > 0].min())
    extra = np.repeat(block.payoff.T.clip(least_payoff, best_payoff) - least_payoff, rank, axis=1)
    top = top_eigenvalue(
        rows @ rows.conj().mT if rows.shape[1] < block.dim else rows.mT @ rows.conj()
        for rows in _weighted_rows(basis, extra)
    )
    # The span turns by an angle of at most error/(weakest − error), and a probability by no more.
    margin = 2 * error / weakest + block.dim * rounding_of(block)
    ceiling = (least_payoff + top + margin * (best_payoff - least_payoff)) * (1 + LAST_ROUNDING)
    return min(float(ceiling), best_payoff), bool(margin < _WEAKEST_SIGNAL)


def _weighted_rows(rows: np.ndarray, gains: np.ndarray) -> Iterator[np.ndarray]:
    """For a few guesses at a time, the rows whose projectors sum to each one's operator."""
    for some_gains in row_blocks(gains):
        paying, dim = paying_places(some_gains), rows.shape[1]
        roots = np.sqrt(np.take_along_axis(some_gains, paying, axis=1))[..., None]
        count = max(1, _AT_ONCE // (dim * max(dim, paying.shape[1])))
        for first in range(0, len(some_gains), count):
            yield rows[paying[first : first + count]] * roots[first : first + count]


def top_eigenvalue(stacks: Iterable[np.ndarray]) -> float:
    """A level that each matrix is shown to lie below, by a Cholesky factor of the difference.

    A factor costs a tenth of the eigenvalues, which are needed only where the level must rise.
    """
    level = -math.inf
    for stack in stacks:
        if not np.isfinite(stack).all():
            return math.inf
        if stack.shape[1] == 1:
            level = max(level, stack.real.max())
            continue
        for matrix in stack:
            if level == -math.inf or not _lies_below(matrix, level):
                level = _level_above(matrix, level)
    return float(level)


def _level_above(matrix: np.ndarray, least: float) -> float:
    values = np.linalg.eigvalsh(matrix)
    step = 8 * len(matrix) * EPS * max(-values[0], values[-1], EPS)
    level = max(least, values[-1]) + step
    while math.isfinite(level) and not _lies_below(matrix, level):
        level, step = level + step, 2 * step
    return level if math.isfinite(level) else math.inf


def _lies_below(matrix: np.ndarray, level: float) -> bool:
    room = -matrix
    np.einsum("ii->i", room)[:] += level  # a view of the diagonal
    return _CHOLESKY[room.dtype.kind](room.T, lower=True, overwrite_a=True, clean=False)[1] == 0


_CHOLESKY = {
    "f": get_lapack_funcs("potrf", dtype=float),
    "c": get_lapack_funcs("potrf", dtype=complex),
}
