"""The one optimiser: seeded restarts in a batch, climbing in a compiled optax loop."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from qsig_attack.inputs import checks
from qsig_attack.optimiser.accelerator import QUICK_COMPILE, find_devices
from qsig_attack.optimiser.options import Search, Trace
from qsig_attack.optimiser.steps import LBFGS_MEMORY, adam_step, first_state, lbfgs_step
from qsig_attack.progress import progress_bar

# objective(parameters, data). It is a key of the compile cache, so it must not be a closure.
Objective = Callable[[jax.Array, Any], jax.Array]

_CHUNK = 25  # steps between two looks from the host
_SAME_HEIGHT = 100  # tolerances, within which two restarts count as having found one optimum


class _Patience(NamedTuple):
    """How many steps without a gain make a plateau, and how many plateaus make convergence."""

    steps: int
    plateaus: int


_PATIENCE = {"lbfgs": _Patience(steps=25, plateaus=1), "adam": _Patience(steps=12, plateaus=7)}


class Problem(NamedTuple):
    """What an attack hands to the optimiser. The objective should be of order one."""

    objective: Objective
    data: Any
    shape: tuple[int, ...]
    start_scale: Any = 1.0
    tolerance: float = 1e-12
    learning_rate: float = 0.05
    dtype: Any = np.float64


class Climb(NamedTuple):
    """One restart's state."""

    position: Any
    optimiser: Any
    best_position: Any
    best: Any
    last_gain: Any  # the best value when it last rose by more than the tolerance
    idle: Any  # steps since then, or since the last plateau
    plateaus: Any
    steps: Any


def require_room(
    search: Search, parameters: float, workspace: float, what: str, remedy: str
) -> None:
    """Refuse a search whose optimiser state and `workspace` floats would not fit in memory."""
    floats_a_parameter = 4 * LBFGS_MEMORY + 20 if search.optimiser == "lbfgs" else 12
    floats_a_restart = floats_a_parameter * parameters + workspace
    checks.require_memory(8 * floats_a_restart * (search.restarts or 1), what, remedy)


def maximise(problem: Problem, search: Search, seed: int, label: str) -> tuple[np.ndarray, Trace]:
    """The best parameters over all restarts, each started from normal random values."""
    name = search.optimiser or "lbfgs"
    budget = search.steps or 2000
    restarts = search.restarts or 1
    devices = find_devices(search.accelerator)[:restarts]
    mesh = Mesh(np.array(devices), ("restarts",))
    starts = _random_starts(problem, seed, restarts, len(devices))
    controls = np.array([problem.tolerance, problem.learning_rate], dtype=problem.dtype)
    history = []
    with (
        float64(),
        jax.default_device(devices[0]),
        progress_bar(label, budget, search.progress) as advance,
    ):
        by_restart = NamedSharding(mesh, PartitionSpec("restarts"))
        everywhere = NamedSharding(mesh, PartitionSpec())
        climbs = jax.device_put(_first_climbs(starts, name), by_restart)
        data, controls = jax.device_put((problem.data, controls), everywhere)
        for _ in range(0, budget, _CHUNK):
            climbs, values = climb(problem.objective, name, mesh, climbs, data, controls, budget)
            history.append(np.asarray(values).max(axis=0))
            advance(_CHUNK)
            converged = np.asarray(climbs.plateaus) >= _PATIENCE[name].plateaus
            if converged.all():
                break
    best = np.asarray(climbs.best)
    winner = int(best.argmax())
    # A restart that is still moving cannot count against one that settled at the same height.
    is_at_top = np.isfinite(best) & (best >= best[winner] - _SAME_HEIGHT * problem.tolerance)
    has_settled = bool((converged & is_at_top).any())
    steps = int(np.asarray(climbs.steps).max())
    curve = np.maximum.accumulate(np.concatenate(history))[:steps].astype(float)
    trace = Trace(name, steps, restarts, has_settled, devices[0].platform, curve)
    return np.asarray(climbs.best_position)[winner].astype(float), trace


def _random_starts(problem: Problem, seed: int, restarts: int, devices: int) -> np.ndarray:
    """A row for each restart, with some repeated so that every device gets as many."""
    starts = np.random.default_rng(seed).standard_normal((restarts, *problem.shape))
    filler = -restarts % devices
    rows = np.resize(np.arange(restarts), restarts + filler)
    return (starts * problem.start_scale)[rows].astype(problem.dtype)


@contextmanager
def float64() -> Iterator[None]:
    """Double precision for this block and thread alone; the caller's JAX settings stay."""
    with jax.enable_x64(True), jax.default_matmul_precision("highest"):
        yield


def _first_climbs(starts: np.ndarray, name: str) -> Climb:
    lowest = np.full(len(starts), -np.inf, starts.dtype)
    zero = np.zeros(len(starts), np.int32)
    # NumPy leaves are strongly typed, as the loop's own are, so the loop compiles only once.
    states = jax.tree.map(np.asarray, _first_states(name, starts))
    return Climb(
        position=starts,
        optimiser=states,
        best_position=starts,
        best=lowest,
        last_gain=lowest,
        idle=zero,
        plateaus=zero,
        steps=zero,
    )


@partial(jax.jit, static_argnums=0, compiler_options=QUICK_COMPILE)
def _first_states(name: str, starts: jax.Array) -> Any:
    return jax.vmap(partial(first_state, name))(starts)


@partial(jax.jit, static_argnums=(0, 1, 2), compiler_options=QUICK_COMPILE)
def climb(
    objective: Objective,
    name: str,
    mesh: Mesh,
    climbs: Climb,
    data: Any,
    controls: Any,
    budget: Any,
) -> tuple[Climb, jax.Array]:
    """Advance every restart by one chunk of steps, with no call back to the host."""

    def on_one_device(climbs: Climb, *shared: Any) -> tuple[Climb, jax.Array]:
        return jax.vmap(lambda one: _chunk(objective, name, one, *shared))(climbs)

    split = PartitionSpec("restarts")
    whole = PartitionSpec()
    specs = (split, whole, whole, whole)
    on_all_devices = jax.shard_map(
        on_one_device, mesh=mesh, in_specs=specs, out_specs=split, check_vma=False
    )
    return on_all_devices(climbs, data, controls, budget)


def _chunk(
    objective: Objective, name: str, start: Climb, data: Any, controls: jax.Array, budget: Any
) -> tuple[Climb, jax.Array]:
    """One restart after a chunk of steps, and its best value after each of them."""
    patience = _PATIENCE[name]
    tolerance, learning_rate = controls
    last_step = jnp.minimum(start.steps + _CHUNK, budget)

    def is_unfinished(carry: tuple[Climb, jax.Array]) -> jax.Array:
        now, _ = carry
        return (now.plateaus < patience.plateaus) & (now.steps < last_step)

    def step(carry: tuple[Climb, jax.Array]) -> tuple[Climb, jax.Array]:
        now, history = carry
        value, gradient = jax.value_and_grad(objective)(now.position, data)
        if name == "adam":
            # Adam never settles at a fixed step size, so each plateau halves it.
            rate = learning_rate / 2**now.plateaus
            position, state = adam_step(now.position, -gradient, now.optimiser, rate)
        else:
            position, state = lbfgs_step(now.position, -value, -gradient, now.optimiser)
        better = (value > now.best) & jnp.isfinite(value)
        best = jnp.where(better, value, now.best)
        gained = best - now.last_gain > tolerance * (1 + jnp.abs(best))
        idle = jnp.where(gained, 0, now.idle + 1)
        after = Climb(
            position,
            state,
            best_position=jnp.where(better, now.position, now.best_position),
            best=best,
            last_gain=jnp.where(gained, best, now.last_gain),
            idle=idle % patience.steps,
            plateaus=now.plateaus + (idle == patience.steps) * jnp.isfinite(value),
            steps=now.steps + 1,
        )
        return after, history.at[now.steps - start.steps].set(best)

    return jax.lax.while_loop(is_unfinished, step, (start, jnp.full(_CHUNK, start.best)))
