"""A game's three questions as semidefinite programs, each with a random start for the path."""

import hashlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qsig_attack.games.search.interior_point import (
    INTERIOR_POINT,
    MOST_STEPS,
    Effects,
    Start,
    follow_path,
    memory_needed,
)
from qsig_attack.games.search.newton import adjoint
from qsig_attack.games.space import GameSpace, Space
from qsig_attack.games.tables import densities
from qsig_attack.inputs import checks
from qsig_attack.optimiser.options import Trace

# Rough times in seconds, which only decide which method goes first.
_USUAL_STEPS, _STEP_OVERHEAD, _MULTIPLICATION = 14, 4e-4, 5e-11
_LONGEST = 120.0  # of a path that follows a first-order search unasked
_SHARE_ROUNDING = 1e-13
_LEAST_SCALE = 1e-150  # keeps a start inside the cone where every cost is 0


class Path(NamedTuple):
    """How to follow a path. `allowed_gap` takes the figure that the program is asked for."""

    allowed_gap: Callable[[float], float]
    seed: int
    steps: int = MOST_STEPS


class Solved(NamedTuple):
    """For each block, outcomes that are a measurement but for rounding, and a certificate."""

    vectors: list[np.ndarray]
    guesses: list[np.ndarray]
    duals: list[np.ndarray]
    trace: Trace
    multiplier: float = 0.0


def path_seconds(space: GameSpace) -> float:
    """Roughly how long a path over all guesses takes; infinite if it is out of reach."""
    count, seconds, size = space.payoff.shape[1] + 1, 0.0, 0.0
    for block in space.blocks:
        dim, is_complex = block.dim, np.iscomplexobj(block.factors)
        unknowns = dim**2 if is_complex else dim * (dim + 1) / 2
        factoring, forming = unknowns**3 / 6, (4 * count + 60) * unknowns * dim**2
        eigenvalues = (1 + 2 * is_complex) * count * dim**2 * (3000 + 50 * dim)
        work = factoring + forming + eigenvalues
        seconds += _USUAL_STEPS * (_STEP_OVERHEAD + _MULTIPLICATION * work)
        size += memory_needed(dim, [(count, dim)], is_complex)
    return seconds if seconds < _LONGEST and size < checks.memory_limit() else np.inf


def least_cost(block: Space, costs: np.ndarray, path: Path) -> Solved:
    """The least mean of costs[key, guess]. The certificate lies below every guess's operator."""
    first_alike: dict[bytes, int] = {}
    for guess, column in enumerate(costs.T):
        first_alike.setdefault(hashlib.sha256(column + 0.0).digest(), guess)
    distinct = np.array(list(first_alike.values()))
    operators = block.gain_matrices(costs)[distinct]
    rng = np.random.default_rng(path.seed)
    weights = rng.uniform(0.5, 1.5, (len(distinct), block.dim))
    lift = max(np.linalg.norm(operators, axis=(1, 2)).max(), _LEAST_SCALE) * np.eye(block.dim)
    effects = _diagonal_effects(weights / weights.sum(axis=0), operators + lift)
    end = follow_path(Start([[effects]], [-lift]), path.allowed_gap, path.steps)
    vectors, guesses = _outcomes(end.roots[0][0], distinct)
    return Solved([vectors], [guesses], end.duals, _trace(end.costs, end.converged))


def least_cost_at_share(space: GameSpace, costs: np.ndarray, keep: float, path: Path) -> Solved:
    """The least mean cost over the conclusive outcomes, which have the probability `keep`.

    The certificate is P ⪰ 0 with C_g + P ⪰ λρ, and λ is the multiplier. We work in the eigenbasis
    of ρ, where the start can give each direction its own scale, however small `keep` is.
    """
    rng, count = np.random.default_rng(path.seed), costs.shape[1]
    spread = max(costs.max(), _LEAST_SCALE)
    lift = spread * keep / space.dim
    # Fixing the probability of the rarer kind of outcome keeps its digits.
    counts_conclusive = keep <= 0.5
    is_counted = (np.arange(count + 1) < count) == counts_conclusive
    effects, duals, bases, means = [], [], [], []
    for block in space.blocks:
        left, sizes, basis = np.linalg.svd(block.weighted_rows(), full_matrices=False)
        mean, one = np.diag(sizes**2), np.eye(block.dim)
        states = densities((left * sizes).reshape(block.factors.shape))
        slacks = np.tensordot(costs.T, states, axes=1) + spread * mean + lift * one
        reach = keep / (space.dim * sizes**2 + keep)
        weights = rng.uniform(0.3, 0.7, (count, block.dim)) * reach / count
        weights = np.vstack([weights, 1 - weights.sum(axis=0)])
        own = _diagonal_effects(weights, np.concatenate([slacks, [lift * one]]))
        effects.append([own._replace(counted=is_counted[:, None, None] * mean)])
        duals.append(-lift * one if counts_conclusive else -lift * one - spread * mean)
        bases.append(basis)
        means.append(mean)
    share, multiplier = (keep, -spread) if counts_conclusive else (1 - keep, spread)
    start = Start(effects, duals, multiplier, share, _SHARE_ROUNDING * keep)
    end = follow_path(start, lambda cost: keep * path.allowed_gap(cost / keep), path.steps)
    multiplier = end.multiplier if counts_conclusive else -end.multiplier
    solved = Solved([], [], [], _trace(np.divide(end.costs, keep), end.converged), multiplier)
    for (roots,), dual, basis, mean in zip(end.roots, end.duals, bases, means, strict=True):
        vectors, guesses = _outcomes(roots, np.arange(count + 1))
        surplus = -dual if counts_conclusive else multiplier * mean - dual
        solved.vectors.append(vectors @ basis.conj())
        solved.guesses.append(guesses)
        solved.duals.append(basis.T @ surplus @ basis.conj())
    return solved


def largest_share(block: Space, kernels: dict[int, np.ndarray], path: Path) -> Solved:
    """The most tr(ρ·ΣE_g), where each guess's effect stays in the span of its kernel's columns.

    The certificate is Y ⪰ 0, which lies above ρ on every kernel.
    """
    ranks = sorted({kernel.shape[1] for kernel in kernels.values()})
    groups = [[guess for guess in kernels if kernels[guess].shape[1] == rank] for rank in ranks]
    shapes = [*zip(map(len, groups), ranks, strict=True), (1, block.dim)]
    size = memory_needed(block.dim, shapes, np.iscomplexobj(block.factors))
    checks.require_memory(size, "the search for a forger who is never wrong", "use --keep")
    bases = [np.array([kernels[guess] for guess in group]) for group in groups]
    shares = [densities(block.weighted_rows() @ basis.conj()) for basis in bases]
    lift = max(_LEAST_SCALE, *(2 * np.linalg.norm(share, axis=(1, 2)).max() for share in shares))
    rng, one = np.random.default_rng(path.seed), np.eye(block.dim)
    effects, rest = [], one
    for basis, share in zip(bases, shares, strict=True):
        weights = rng.uniform(0.3, 0.7, share.shape[:2]) / len(kernels)
        own = _diagonal_effects(weights, lift * np.eye(share.shape[1]) - share)
        effects.append(own._replace(roots=basis @ own.roots))
        rest = rest - (effects[-1].roots @ adjoint(effects[-1].roots)).sum(axis=0)
    root = np.linalg.cholesky(rest)[None]
    effects.append(Effects(root, lift * adjoint(root) @ root))
    start = Start([effects], [-lift * one])
    end = follow_path(start, lambda cost: path.allowed_gap(-cost), path.steps)
    labels = map(np.array, [*groups, [block.payoff.shape[1]]])
    vectors, guesses = zip(*map(_outcomes, end.roots[0], labels), strict=True)
    trace = _trace(np.negative(end.costs), end.converged)
    return Solved([np.vstack(vectors)], [np.concatenate(guesses)], [-end.duals[0]], trace)


def _diagonal_effects(weights: np.ndarray, slacks: np.ndarray) -> Effects:
    """Effects with these diagonals."""
    roots = np.sqrt(weights)[:, :, None] * np.eye(weights.shape[1], dtype=slacks.dtype)
    return Effects(roots, roots @ slacks @ roots)


def _outcomes(roots: np.ndarray, guesses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One outcome for each column of each effect's root."""
    return adjoint(roots).reshape(-1, roots.shape[1]), np.repeat(guesses, roots.shape[2])


def _trace(figures: list[float] | np.ndarray, converged: bool) -> Trace:
    return Trace(INTERIOR_POINT, len(figures), 1, converged, "cpu", np.array(figures))
