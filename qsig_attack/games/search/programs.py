"""A game's three questions as semidefinite programs, each with a random start for the path."""

import hashlib
import math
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
_MOST_RARE_WEIGHT = 0.75  # above a half, so that every share up to that has a start
_BISECTIONS = 56  # of a logarithm, down to its last digit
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
    of ρ, where the start can give each direction its own scale, however small `keep` is. The
    start has the share exactly: from one that misses it, the path can run off to a huge λ.
    """
    rng, count = np.random.default_rng(path.seed), costs.shape[1]
    spread = max(costs.max(), _LEAST_SCALE)
    # Fixing the probability of the rarer kind of outcome keeps its digits.
    counts_conclusive = keep <= 0.5
    share = min(keep, 1 - keep)
    is_counted = (np.arange(count + 1) < count) == counts_conclusive
    factored = [np.linalg.svd(own.weighted_rows(), full_matrices=False) for own in space.blocks]
    scale = _scale_of_share(np.concatenate([own.S**2 for own in factored]), share)
    lift = spread * scale
    effects, duals, bases, means = [], [], [], []
    for block, (left, sizes, basis) in zip(space.blocks, factored, strict=True):
        mean, one = np.diag(sizes**2), np.eye(block.dim)
        states = densities((left * sizes).reshape(block.factors.shape))
        counted = is_counted[:, None, None] * mean
        operators = np.tensordot(np.pad(costs, [(0, 0), (0, 1)]).T, states, axes=1)
        slacks = operators + lift * one + spread * counted
        rare = _rare_weights(sizes**2, scale)
        going, resting = (rare, 1 - rare) if counts_conclusive else (1 - rare, rare)
        parts = rng.uniform(0.3, 0.7, (count, block.dim))
        weights = np.vstack([going * parts / parts.sum(axis=0), resting])
        effects.append([_diagonal_effects(weights, slacks)._replace(counted=counted)])
        duals.append(-lift * one)
        bases.append(basis)
        means.append(mean)
    start = Start(effects, duals, -spread, share, _SHARE_ROUNDING * keep)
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


def _rare_weights(eigenvalues: np.ndarray, scale: float) -> np.ndarray:
    """The start's effect for the rarer kind of outcome, in the directions of ρ's eigenvalues."""
    return _MOST_RARE_WEIGHT * scale / (eigenvalues + scale)


def _scale_of_share(eigenvalues: np.ndarray, share: float) -> float:
    """The scale at which `_rare_weights` have this probability, which is at most a half."""
    low, high = share / len(eigenvalues), 10.0
    for _ in range(_BISECTIONS):
        scale = math.sqrt(low * high)
        is_too_rare = eigenvalues @ _rare_weights(eigenvalues, scale) < share
        low, high = (scale, high) if is_too_rare else (low, scale)
    return high


def _diagonal_effects(weights: np.ndarray, slacks: np.ndarray) -> Effects:
    """Effects with these diagonals."""
    roots = np.sqrt(weights)[:, :, None] * np.eye(weights.shape[1], dtype=slacks.dtype)
    return Effects(roots, roots @ slacks @ roots)


def _outcomes(roots: np.ndarray, guesses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One outcome for each column of each effect's root."""
    return adjoint(roots).reshape(-1, roots.shape[1]), np.repeat(guesses, roots.shape[2])


def _trace(figures: list[float] | np.ndarray, converged: bool) -> Trace:
    return Trace(INTERIOR_POINT, len(figures), 1, converged, "cpu", np.array(figures))
