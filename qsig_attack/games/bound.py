"""What no forger can beat in a finite game, rounded up. docs/games.md has the arguments."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.linalg import get_lapack_funcs

from qsig_attack.errors import InputError
from qsig_attack.games.space import Space, paying_places
from qsig_attack.inputs.arrays import EPS

_WEAKEST_SIGNAL = 1e-6  # a ceiling with a wider margin than this is called loose
_AT_ONCE = 2**14  # matrix entries, few enough to stay in the processor's cache


def require_certificate(space: Space, dual: np.ndarray) -> None:
    """Refuse what is no finite matrix on the space."""
    if dual.shape != (space.dim, space.dim) or not np.isfinite(dual).all():
        raise InputError("the certificate is no matrix on this game's space, so it proves nothing")


def certified_rate(space: Space, dual: np.ndarray) -> float:
    """tr Y + nδ, where W_g ⪯ Y + δ for every guess. It is a proof whatever the matrix Y is."""
    require_certificate(space, dual)
    dual = (dual + dual.conj().T) / 2
    excess = top_eigenvalue(
        rows.mT @ rows.conj() - dual for rows in _weighted_rows(space.rows, space.gains())
    )
    # Forming W_g and factoring round by a few ulps of the trace for each term of a sum.
    size = 1 + abs(dual.diagonal()).sum() + space.dim * abs(excess)
    rounding = 4 * (len(space.rows) + space.dim) * EPS * size
    bound = math.fsum(dual.diagonal().real) + space.dim * (excess + rounding)
    return float(bound + space.error * (2 + space.error))


def ceiling_and_sharpness(space: Space) -> tuple[float, bool]:
    """max_g λ_max(ρ^−½·W_g·ρ^−½), which no outcome beats, and whether one comes within 1e-6."""
    best_payoff = float(space.payoff[space.priors > 0].max())
    rank = space.factors.shape[1]
    occurs = np.repeat(space.priors > 0, rank) & space.rows.any(axis=1)
    if occurs.sum() <= space.dim:  # independent states: some outcome names the key for certain
        return best_payoff, True
    if not space.is_whole:
        return best_payoff, False
    weighted = space.rows * np.repeat(np.sqrt(space.priors), rank)[:, None]
    basis, triangle = np.linalg.qr(weighted)
    weakest = np.linalg.svd(triangle, compute_uv=False)[-1]
    error = space.error + 4 * space.dim * EPS
    if weakest <= 4 * error:
        return best_payoff, False
    top = top_eigenvalue(
        rows @ rows.conj().mT if rows.shape[1] < space.dim else rows.mT @ rows.conj()
        for rows in _weighted_rows(basis, np.repeat(space.payoff.T, rank, axis=1))
    )
    # The span turns by an angle of at most error/(weakest − error), and a chance by no more.
    margin = 2 * error / weakest + 4 * (len(basis) + space.dim) * space.dim * EPS
    return min(float(top + margin), best_payoff), bool(margin < _WEAKEST_SIGNAL)


def _weighted_rows(rows: np.ndarray, gains: np.ndarray) -> Iterator[np.ndarray]:
    """For a few guesses at a time, the rows whose projectors sum to each one's operator."""
    paying, dim = paying_places(gains), rows.shape[1]
    roots = np.sqrt(np.take_along_axis(gains, paying, axis=1))[..., None]
    count = max(1, _AT_ONCE // (dim * max(dim, paying.shape[1])))
    for first in range(0, len(gains), count):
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
    room.flat[:: len(room) + 1] += level
    return _CHOLESKY[room.dtype.kind](room.T, overwrite_a=True, clean=False)[1] == 0


_CHOLESKY = {
    "f": get_lapack_funcs("potrf", dtype=float),
    "c": get_lapack_funcs("potrf", dtype=complex),
}
