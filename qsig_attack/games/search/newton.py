"""The linear system of one interior-point step, for one block of the space.

Each effect has a scaling G, and its step is G·Δ·G†. Given targets R and a residual r, a system
finds a Hermitian H and every Δ = R + G†·H·G such that Σ G·Δ·G† = r.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import get_lapack_funcs

Stacks = list[np.ndarray]  # each holds the matrices of one size, along its first axis

_JITTERS = (0.0, 1e-14, 1e-12, 1e-10)  # relative, on the diagonal of a matrix that will not factor
_ALWAYS_DUAL = 24  # dimensions up to which the dual system, the more accurate, is quick anyway


def adjoint(matrices: np.ndarray) -> np.ndarray:
    """The conjugate transpose of each matrix."""
    return matrices.conj().mT


def hermitian_part(matrices: np.ndarray) -> np.ndarray:
    """(M + M†)/2 for each matrix."""
    return (matrices + adjoint(matrices)) / 2


def embedded_sum(scalings: Stacks, matrices: Stacks) -> np.ndarray:
    """Σ G·M·G† over all effects."""
    pairs = zip(scalings, matrices, strict=True)
    return np.asarray(sum((scaling @ own @ adjoint(scaling)).sum(axis=0) for scaling, own in pairs))


def restricted(scalings: Stacks, matrix: np.ndarray) -> Stacks:
    """G†·M·G for each effect."""
    return [adjoint(scaling) @ matrix @ scaling for scaling in scalings]


def unknowns(dim: int, shapes: list[tuple[int, int]]) -> int:
    """The size of the system for stacks of these numbers and ranks of effects."""
    in_effects = sum(count * rank**2 for count, rank in shapes) - dim**2
    has_free_effect = shapes[-1] == (1, dim)
    if dim > _ALWAYS_DUAL and has_free_effect:
        return min(in_effects, dim**2)
    return dim**2


def newton_system(scalings: Stacks) -> "DualSystem | EffectSystem":
    """The smaller of the two systems, factored."""
    dim = scalings[0].shape[1]
    shapes = [(len(scaling), scaling.shape[2]) for scaling in scalings]
    return EffectSystem(scalings) if unknowns(dim, shapes) < dim**2 else DualSystem(scalings)


class DualSystem:
    """The entries of H are the unknowns: Σ W·H·W = r − Σ G·R·G†, with W = G·G†."""

    def __init__(self, scalings: Stacks) -> None:
        self._scalings = scalings
        weights = np.concatenate([scaling @ adjoint(scaling) for scaling in scalings])
        self._is_complex = np.iscomplexobj(weights)
        matrix = _complex_schur(weights) if self._is_complex else _real_schur(weights)
        self._factor = _Cholesky(matrix)

    def solve(self, targets: Stacks, residual: np.ndarray) -> tuple[Stacks, np.ndarray]:
        """Every Δ, and H."""
        side = hermitian_part(residual - embedded_sum(self._scalings, targets))
        if self._is_complex:
            parts = self._factor.solve((side.real + side.imag).ravel()).reshape(side.shape)
            move = (parts + parts.T) / 2 + 0.5j * (parts - parts.T)
        else:
            upper = _upper_triangle(len(side))
            move = np.zeros_like(side)
            move[upper] = self._factor.solve(side[upper])
            move = move + move.T
        pairs = zip(targets, restricted(self._scalings, move), strict=True)
        return [target + change for target, change in pairs], move


class EffectSystem:
    """The entries of the Δ are the unknowns. The last effect is free, and takes up the rest."""

    def __init__(self, scalings: Stacks) -> None:
        self._inverse = np.linalg.inv(scalings[-1][0])
        self._relative = [self._inverse @ scaling for scaling in scalings[:-1]]
        effects = [effect for stack in self._relative for effect in stack]
        columns = np.hstack(effects)
        owner = np.repeat(range(len(effects)), [effect.shape[1] for effect in effects])
        row, column = np.nonzero(owner[:, None] == owner)
        gram = adjoint(columns) @ columns
        matrix = gram[np.ix_(row, row)] * gram.T[np.ix_(column, column)]
        self._factor = _Cholesky(matrix + np.eye(len(row)))

    def solve(self, targets: Stacks, residual: np.ndarray) -> tuple[Stacks, np.ndarray]:
        """Every Δ, and H."""
        *own_targets, (free_target,) = targets
        scaled_residual = self._inverse @ residual @ adjoint(self._inverse)
        pulls = restricted(self._relative, scaled_residual - free_target)
        sides = [target + pull for target, pull in zip(own_targets, pulls, strict=True)]
        solution = self._factor.solve(np.concatenate([side.ravel() for side in sides]))
        parts = np.split(solution, np.cumsum([side.size for side in sides])[:-1])
        steps = [hermitian_part(p.reshape(s.shape)) for p, s in zip(parts, sides, strict=True)]
        free_step = hermitian_part(scaled_residual - embedded_sum(self._relative, steps))
        move = adjoint(self._inverse) @ (free_step - free_target) @ self._inverse
        return [*steps, free_step[None]], hermitian_part(move)


class _Cholesky:
    """LAPACK is called directly, since on small matrices SciPy's wrappers take the longest."""

    def __init__(self, matrix: np.ndarray) -> None:
        factorise, self._solve = get_lapack_funcs(("potrf", "potrs"), (matrix,))
        diagonal = matrix.diagonal().copy()
        for jitter in _JITTERS:
            np.fill_diagonal(matrix, diagonal * (1 + jitter))
            # The transpose is in LAPACK's order already, and is the conjugate.
            self._factor, failed = factorise(matrix.T, lower=True, clean=False)
            if not failed:
                return
        raise np.linalg.LinAlgError("Newton's system is singular")

    def solve(self, side: np.ndarray) -> np.ndarray:
        return self._solve(self._factor, side.conj(), lower=True)[0].conj()


@lru_cache(maxsize=64)
def _upper_triangle(dim: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(dim)


def _real_schur(weights: np.ndarray) -> np.ndarray:
    """The matrix of U ↦ Σ W·(U + Uᵀ)·W, on upper triangles."""
    dim = weights.shape[1]
    row, column = _upper_triangle(dim)
    by_row = np.ascontiguousarray(weights.transpose(1, 0, 2))
    left = np.concatenate([by_row[row], by_row[column]], axis=1)
    right = np.concatenate([by_row[column], by_row[row]], axis=1)
    return (left.mT @ right).reshape(len(row), -1).take(row * dim + column, axis=1)


def _complex_schur(weights: np.ndarray) -> np.ndarray:
    """The matrix of H ↦ Σ W·H·W, with a Hermitian H written as the real matrix Re H + Im H."""
    dim = weights.shape[1]
    real, imag = weights.real.transpose(1, 0, 2), weights.imag.transpose(1, 0, 2)
    plain = np.concatenate([real, imag], axis=1)
    turned = np.concatenate([imag, -real], axis=1)
    matrix = plain.mT[:, None] @ plain
    matrix += plain.mT @ turned[:, None]
    return matrix.reshape(dim**2, dim**2)
