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
# Steps without a gain that make a plateau, and plateaus that make convergence.
_PATIENCE = {"lbfgs": (25, 1), "adam": (12, 7)}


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
    idle: Any
    plateaus: Any
    steps: Any


def require_room(
    search: Search, parameters: float, workspace: float, what: str, remedy: str
) -> None:
    """Refuse a search whose optimiser state and `workspace` floats would not fit in memory."""
    copies = 4 * LBFGS_MEMORY + 20 if search.optimiser == "lbfgs" else 12
    checks.require_memory(
        8 * (copies * parameters + workspace) * (search.restarts or 1), what, remedy
    )


def maximise(problem: Problem, search: Search, seed: int, label: str) -> tuple[np.ndarray, Trace]:
    """The best parameters over all restarts, each started from normal random values."""
    name, budget, restarts = search.optimiser or "lbfgs", search.steps or 2000, search.restarts or 1
    devices = find_devices(search.accelerator)[:restarts]
    starts = np.random.default_rng(seed).standard_normal((restarts, *problem.shape))
    # Every device needs as many rows; the filler repeats a restart and so changes nothing.
    rows = np.resize(np.arange(restarts), restarts + -restarts % len(devices))
    mesh = Mesh(np.array(devices), ("restarts",))
    history = []
    with (
        float64(),
        jax.default_device(devices[0]),
        progress_bar(label, budget, search.progress) as advance,
    ):
        climbs = _first_climbs((starts * problem.start_scale)[rows].astype(problem.dtype), name)
        climbs = jax.device_put(climbs, NamedSharding(mesh, PartitionSpec("restarts")))
        controls = np.array([problem.tolerance, problem.learning_rate], dtype=problem.dtype)
        shared = jax.device_put((problem.data, controls), NamedSharding(mesh, PartitionSpec()))
        for _ in range(0, budget, _CHUNK):
            climbs, values = climb(problem.objective, name, mesh, climbs, *shared, budget)
            history.append(np.asarray(values).max(axis=0))
            advance(_CHUNK)
            if (converged := np.asarray(climbs.plateaus) >= _PATIENCE[name][1]).all():
                break
    best, steps = np.asarray(climbs.best), int(np.asarray(climbs.steps).max())
    winner = int(best.argmax())
    # A restart that is still moving cannot count against one that settled at the same height.
    settled = converged & np.isfinite(best) & (best >= best[winner] - 100 * problem.tolerance)
    curve = np.maximum.accumulate(np.concatenate(history))[:steps].astype(float)
    trace = Trace(name, steps, restarts, bool(settled.any()), devices[0].platform, curve)
    return np.asarray(climbs.best_position)[winner].astype(float), trace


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
    return Climb(starts, states, starts, lowest, lowest, zero, zero, zero)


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

    split, whole = PartitionSpec("restarts"), PartitionSpec()
    specs = (split, whole, whole, whole)
    spread = jax.shard_map(
        on_one_device, mesh=mesh, in_specs=specs, out_specs=split, check_vma=False
    )
    return spread(climbs, data, controls, budget)


def _chunk(
    objective: Objective, name: str, start: Climb, data: Any, controls: jax.Array, budget: Any
) -> tuple[Climb, jax.Array]:
    patience, plateaus = _PATIENCE[name]

    def goes_on(carry: tuple[Climb, jax.Array]) -> jax.Array:
        now = carry[0]
        return (now.plateaus < plateaus) & (now.steps < jnp.minimum(start.steps + _CHUNK, budget))

    def step(carry: tuple[Climb, jax.Array]) -> tuple[Climb, jax.Array]:
        now, history = carry
        value, gradient = jax.value_and_grad(objective)(now.position, data)
        if name == "adam":
            # Adam never settles at a fixed step size, so each plateau halves it.
            rate = controls[1] / 2**now.plateaus
            position, state = adam_step(now.position, -gradient, now.optimiser, rate)
        else:
            position, state = lbfgs_step(now.position, -value, -gradient, now.optimiser)
        better = (value > now.best) & jnp.isfinite(value)
        best = jnp.where(better, value, now.best)
        gained = best - now.last_gain > controls[0] * (1 + jnp.abs(best))
        idle = jnp.where(gained, 0, now.idle + 1)
        after = Climb(
            position,
            state,
            best_position=jnp.where(better, now.position, now.best_position),
            best=best,
            last_gain=jnp.where(gained, best, now.last_gain),
            idle=idle % patience,
            plateaus=now.plateaus + (idle == patience) * jnp.isfinite(value),
            steps=now.steps + 1,
        )
        return after, history.at[now.steps - start.steps].set(best)

    return jax.lax.while_loop(goes_on, step, (start, jnp.full(_CHUNK, start.best)))
