"""A signer who aims at the difference between the verifiers' devices.

Half of the verifiers fail as little as the ranges allow, and the others as much. She has a few
kinds of position, each with a state on the plane of "pass" and "fail": one for all verifiers
(`aims`), or a joint one of two verifiers that no exchange of them alters (`pairs`).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import log_ndtr

from qsig_attack.optimiser.climb import Problem, maximise, require_room
from qsig_attack.repudiation.attacks.request import FoundStrategy, RepudiationRequest
from qsig_attack.repudiation.states import joint_effects
from qsig_attack.repudiation.strategies import (
    AimedPairs,
    AimedProduct,
    Strategy,
)

_FREE_POSITIONS = 24  # up to here each position has its own state, and the objective is exact
_KINDS = 2
_MOST_MOVES = 60
_LEAST_GAIN = 1e-4  # in the log rate, for a move to count
_FLAT = 1e-3  # a step that loses less than this leaves nothing for a smaller one to gain


def _states(free: Any, is_joint: bool) -> Any:
    """Rows of four amplitudes, from two angles each. NumPy and JAX arrays both serve."""
    xp = free.__array_namespace__()
    cos = xp.cos(free[:, 0])
    sin = xp.sin(free[:, 0])
    if not is_joint:
        return xp.stack([cos**2, cos * sin, cos * sin, sin**2], axis=1)
    odd = sin * xp.cos(free[:, 1]) / math.sqrt(2)
    return xp.stack([cos, odd, odd, sin * xp.sin(free[:, 1])], axis=1)


@dataclass(frozen=True)
class _FewPositions:
    """The exact log probability that two verifiers disagree."""

    is_joint: bool

    def __call__(self, free: jax.Array, data: Any) -> jax.Array:
        effects, (_, z_acc, z_rej) = data
        states = _states(free, self.is_joint)
        size = len(free) + 1

        def add(distribution: jax.Array, position: jax.Array) -> tuple[Any, None]:
            moves = ((0, 0), (0, 1), (1, 0), (1, 1))
            return sum(
                position[move] * jnp.roll(distribution, move, (0, 1)) for move in moves
            ), None

        distributions = jnp.einsum("ki,abij,kj->kab", states, effects, states)
        distribution = jax.lax.scan(add, jnp.zeros((size, size)).at[0, 0].set(1), distributions)[0]
        counts = jnp.arange(size)
        return jnp.log(
            (counts <= z_acc) @ (distribution + distribution.T) @ (counts >= z_rej) + 1e-300
        )


@dataclass(frozen=True)
class _ManyPositions:
    """log Pr[the first verifier accepts and the second rejects], in a normal approximation."""

    is_joint: bool

    def __call__(self, free: jax.Array, data: Any) -> jax.Array:
        effects, (length, z_acc, z_rej) = data
        states = _states(free, self.is_joint)
        counts = length * _shares(free)
        distributions = jnp.einsum("ki,abij,kj->kab", states, effects, states)
        rates = jnp.stack([distributions[:, 1].sum(axis=1), distributions[:, :, 1].sum(axis=1)])
        deviations = jnp.sqrt((rates * (1 - rates)) @ counts + 0.25)
        opposed = counts @ (rates[0] * rates[1] - distributions[:, 1, 1]) / deviations.prod()
        room = (jnp.stack([z_acc + 0.5, z_rej - 0.5]) - rates @ counts) / deviations
        room *= jnp.array([1, -1])
        # Far from the peak the log rate falls like N; asinh keeps the first steps in proportion.
        return jnp.arcsinh(_log_both(room.min(), room.max(), opposed))


def _shares(free: Any) -> Any:
    """The share of the positions that each kind has."""
    weights = free[:, 2] ** 2
    return weights / weights.sum()


def _log_both(low: jax.Array, high: jax.Array, correlation: jax.Array) -> jax.Array:
    """log Pr[X < low and Y < high] for standard normals, after Mendell and Elston (1974)."""
    near = jnp.maximum(low, -30.0)
    depth = jnp.exp(jax.scipy.stats.norm.logpdf(near) - log_ndtr(near))
    spread = jnp.sqrt(1 - correlation**2 * depth * (depth + near))
    return log_ndtr(low) + log_ndtr((high + correlation * (depth + near - low)) / spread)


def search(request: RepudiationRequest, is_joint: bool) -> FoundStrategy:
    """The best state found, with its counts of positions settled by the exact rate."""
    settings = request.stage.settings
    options = request.search.with_defaults("lbfgs", steps=1500, restarts=16)
    sizes = np.array([settings.length, settings.z_acc, settings.z_rej], dtype=float)
    data = (joint_effects(*request.stage.ranges.extremes), sizes)
    is_few = settings.length <= _FREE_POSITIONS
    objective = _FewPositions(is_joint) if is_few else _ManyPositions(is_joint)
    kinds = _KINDS if is_joint else 1
    shape = (settings.length, 2) if is_few else (kinds, 3)
    workspace = 20 * shape[0] ** 3
    require_room(options, math.prod(shape), workspace, "this search", "use fewer --restarts")
    problem = Problem(objective, data, shape, tolerance=1e-9)
    free, trace = maximise(problem, options, request.seed, "aiming at the devices' difference")
    if not is_few:
        settle = _with_best_counts if is_joint else _with_best_aim
        return FoundStrategy(settle(request, free), trace)
    ones = np.ones(settings.length, dtype=int)
    if is_joint:
        return FoundStrategy(AimedPairs(_states(free, is_joint), ones), trace)
    return FoundStrategy(AimedProduct(free[:, 0].copy(), ones), trace)


def _with_best_aim(request: RepudiationRequest, free: np.ndarray) -> Strategy:
    """One product state for all positions, turned to where its exact rate is highest."""
    length = request.stage.settings.length
    step = 0.05 / math.sqrt(length)  # moves the mean count by at most a tenth of its deviation

    def turned(steps: int) -> Strategy:
        return AimedProduct(free[:, 0] + steps * step, np.array([length]))

    return turned(_climb(lambda steps: request.evaluate(turned(steps)), start=0, step=8))


def _with_best_counts(request: RepudiationRequest, free: np.ndarray) -> Strategy:
    """Two joint states, shared among the positions so that the exact rate is highest."""
    length = request.stage.settings.length

    def split(first: int) -> Strategy:
        first = min(max(first, 0), length)
        return AimedPairs(_states(free, is_joint=True), np.array([first, length - first]))

    start = round(_shares(free)[0] * length)
    step = math.isqrt(min(start, length - start)) // 2 + 1
    return split(_climb(lambda first: request.evaluate(split(first)), start, step))


def _climb(log_rate: Callable[[int], float], start: int, step: int) -> int:
    """Move while that helps, in ever smaller steps. Parity matters, so steps of 2 are tried too."""
    log_rate = cache(log_rate)
    place = start
    for _ in range(_MOST_MOVES):
        neighbours = [place - step, place + step]
        if step == 1:
            neighbours += [place - 2, place + 2]
        best = max(neighbours, key=log_rate)
        is_flat = log_rate(best) > log_rate(place) - _FLAT
        if log_rate(best) > log_rate(place) + _LEAST_GAIN:
            place = best
        elif step > 1 and not is_flat:
            step = max(step // 3, 1)
        else:
            break
    return place
