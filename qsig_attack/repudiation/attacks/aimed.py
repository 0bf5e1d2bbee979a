"""A signer who aims at the difference between the verifiers' devices.

Half of the verifiers fail as little as the ranges allow, and the others as much. She has a few
kinds of position, each with a state on the plane of "pass" and "fail": one for all verifiers
(`aims`), or a joint one of two verifiers that no exchange of them alters (`pairs`).
"""

import math
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import log_ndtr

from qsig_attack.optimiser.climb import Problem, maximise, require_room
from qsig_attack.repudiation.attacks.request import Attack, Request
from qsig_attack.repudiation.states import joint_effects
from qsig_attack.repudiation.strategies import (
    AimedPairs,
    AimedProduct,
    Strategy,
)

_FREE_POSITIONS = 24  # up to here each position has its own state, and the objective is exact
_KINDS = 2
_MOST_MOVES = 60


def _states(free: Any, is_joint: bool) -> Any:
    """Rows of four amplitudes, from two angles each. NumPy and JAX arrays both serve."""
    xp = free.__array_namespace__()
    cos, sin = xp.cos(free[:, 0]), xp.sin(free[:, 0])
    if not is_joint:
        return xp.stack([cos**2, cos * sin, cos * sin, sin**2], axis=1)
    odd = sin * xp.cos(free[:, 1]) / math.sqrt(2)
    return xp.stack([cos, odd, odd, sin * xp.sin(free[:, 1])], axis=1)


@dataclass(frozen=True)
class _FewPositions:
    """The exact log chance that two verifiers disagree."""

    is_joint: bool

    def __call__(self, free: jax.Array, data: Any) -> jax.Array:
        effects, (_, z_acc, z_rej) = data
        states, size = _states(free, self.is_joint), len(free) + 1

        def add(law: jax.Array, own: jax.Array) -> tuple[Any, None]:
            moves = ((0, 0), (0, 1), (1, 0), (1, 1))
            return sum(own[move] * jnp.roll(law, move, (0, 1)) for move in moves), None

        laws = jnp.einsum("ki,abij,kj->kab", states, effects, states)
        law = jax.lax.scan(add, jnp.zeros((size, size)).at[0, 0].set(1), laws)[0]
        tallies = jnp.arange(size)
        return jnp.log((tallies <= z_acc) @ (law + law.T) @ (tallies >= z_rej) + 1e-300)


@dataclass(frozen=True)
class _ManyPositions:
    """The log chance that the first verifier accepts and the second rejects, by the normal law."""

    is_joint: bool

    def __call__(self, free: jax.Array, data: Any) -> jax.Array:
        effects, (length, z_acc, z_rej) = data
        states, counts = _states(free, self.is_joint), length * _shares(free)
        laws = jnp.einsum("ki,abij,kj->kab", states, effects, states)
        rates = jnp.stack([laws[:, 1].sum(axis=1), laws[:, :, 1].sum(axis=1)])
        deviations = jnp.sqrt((rates * (1 - rates)) @ counts + 0.25)
        opposed = counts @ (rates[0] * rates[1] - laws[:, 1, 1]) / deviations.prod()
        room = (jnp.stack([z_acc + 0.5, z_rej - 0.5]) - rates @ counts) / deviations
        room *= jnp.array([1, -1])
        # Far from the peak the log rate falls like N; asinh keeps the first steps in proportion.
        return jnp.arcsinh(_log_both(room.min(), room.max(), opposed))


def _shares(free: Any) -> Any:
    weights = free[:, 2] ** 2
    return weights / weights.sum()


def _log_both(low: jax.Array, high: jax.Array, correlation: jax.Array) -> jax.Array:
    """log Pr[X < low and Y < high] for standard normals, after Mendell and Elston (1974)."""
    near = jnp.maximum(low, -30.0)
    depth = jnp.exp(jax.scipy.stats.norm.logpdf(near) - log_ndtr(near))
    spread = jnp.sqrt(1 - correlation**2 * depth * (depth + near))
    return log_ndtr(low) + log_ndtr((high + correlation * (depth + near - low)) / spread)


def search(request: Request, is_joint: bool) -> Attack:
    """The best state found, with its counts of positions settled by the exact rate."""
    settings = request.stage.settings
    options = request.search.with_defaults("lbfgs", steps=1500, restarts=16)
    sizes = np.array([settings.length, settings.z_acc, settings.z_rej], dtype=float)
    data, is_few = (
        (joint_effects(*request.stage.ranges.extremes), sizes),
        sizes[0] <= _FREE_POSITIONS,
    )
    shape = (settings.length, 2) if is_few else (_KINDS if is_joint else 1, 3)
    require_room(
        options, math.prod(shape), 20 * shape[0] ** 3, "this search", "use fewer --restarts"
    )
    problem = Problem((_FewPositions if is_few else _ManyPositions)(is_joint), data, shape, 1, 1e-9)
    free, trace = maximise(problem, options, request.seed, "aiming at the devices' difference")

    def attack(counts: np.ndarray, turn: float = 0.0) -> Strategy:
        if is_joint:
            return AimedPairs(_states(free, True), counts)
        return AimedProduct(free[:, 0] + turn, counts)

    if is_few:
        return Attack(attack(np.ones(settings.length, dtype=int)), trace)
    if not is_joint:  # one step moves the mean tally by at most a tenth of its deviation
        step, counts = 0.05 / math.sqrt(settings.length), np.array([settings.length])
        turns = _climb(lambda n: request.evaluate(attack(counts, n * step)), 0, 8)
        return Attack(attack(counts, turns * step), trace)

    def split(first: int) -> Strategy:
        first = min(max(first, 0), settings.length)
        return attack(np.array([first, settings.length - first]))

    start = round(_shares(free)[0] * settings.length)
    reach = math.isqrt(min(start, settings.length - start)) // 2 + 1
    return Attack(split(_climb(lambda n: request.evaluate(split(n)), start, reach)), trace)


def _climb(rate: Any, place: int, step: int) -> int:
    """Move while that helps, in ever smaller steps. Parity matters, so steps of 2 are tried too."""
    known = {place: rate(place)}
    for _ in range(_MOST_MOVES):
        near = [place - step, place + step] + [place - 2, place + 2] * (step == 1)
        known |= {other: rate(other) for other in near if other not in known}
        best = max(near, key=known.__getitem__)
        if known[best] > known[place] + 1e-4:
            place = best
        elif step > 1 and not known[best] > known[place] - 1e-3:
            step = max(step // 3, 1)
        else:
            break
    return place
