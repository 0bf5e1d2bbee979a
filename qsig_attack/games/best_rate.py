"""`best_rate`: the best forger's rate as a JAX function of whatever a game was built from."""

from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental.buffer_callback import buffer_callback

from qsig_attack.errors import InputError
from qsig_attack.games.game import Game
from qsig_attack.games.rate_and_gradients import STATES, rate_and_gradients, warn
from qsig_attack.games.search.slopes import require_whole_space
from qsig_attack.inputs.arrays import as_array, is_traced, mesh_explained, placed_like


def best_rate(game: Game) -> jax.Array:
    """The rate of the best measurement, to 1e-7, for use under `jax.grad`, `jit` and `vmap`.

    It is attained, so take a proof from `solve`. Where the rate has a kink, the gradient is that
    of one best measurement, and comes with a warning. There are no second derivatives.

    It also warns where the gradient may be wrong: at a prior of 0, at a gate with no derivative,
    and towards states of a higher rank, where it is fitted to white noise. Start from keys that are
    not symmetric, and let the step size decay. Density matrices and channels need the whole space
    of the copies. Coherent states and overlaps must be linearly independent.

    The search is in double precision on the processor, but your arrays are as JAX is set: turn on
    `jax_enable_x64` for more than six digits. Under `jit` a bad value shows only when the program
    runs. A mesh with explicit axes needs `jax.set_mesh`. `qml.grad` and PyTorch are refused.

    >>> def rate(angle):
    ...     return best_rate(Game.from_states([[1.0, 0.0], [jnp.cos(angle), jnp.sin(angle)]]))
    >>> [round(float(x), 4) for x in jax.value_and_grad(rate)(jnp.pi / 6)]
    [0.75, 0.433]

    Args:
        game: A game, whose arrays or gate angles JAX may be tracing.

    Returns:
        The rate, as a JAX number.
    """
    if not isinstance(game, Game):
        raise InputError(f"game is a {type(game).__name__}; give Game(...)")
    # Fixed arrays stay on the host, where JAX's default of single precision cannot round them.
    traced = {place: 1.0 * array for place, array in enumerate(game.arrays) if is_traced(array)}
    fixed = [None if p in traced else jax.device_get(a) for p, a in enumerate(game.arrays)]
    doubts = [(doubt.message, doubt.is_fatal) for doubt in game.doubts]
    copies = game.copies
    precision = jnp.result_type(float)
    guesses = len(game.arrays[0]) if game.arrays[1] is None else game.arrays[1].shape[1]

    def on_host(wanted: list[int], given: dict[int, np.ndarray], are_real: np.ndarray) -> Any:
        for (message, is_fatal), is_real in zip(doubts, are_real, strict=False):
            if is_real and is_fatal:
                raise InputError(message)
            if is_real and wanted:
                warn(message)
        arrays = [given.get(place, array) for place, array in enumerate(fixed)]
        value, gradients = rate_and_gradients(arrays, copies, wanted)
        typed = {place: _cast_like(given[place], gradients[place]) for place in gradients}
        return np.asarray(value, precision), typed

    def evaluate(wanted: list[int], given: dict[int, Any], are_real: Any) -> Any:
        results = jnp.zeros(()), {place: given[place] for place in wanted}
        return _call_host(partial(on_host, wanted), results, given, are_real)

    @jax.custom_jvp
    def rate(given: dict[int, Any], are_real: Any) -> jax.Array:
        return jnp.asarray(evaluate([], given, are_real)[0])

    @rate.defjvp
    def rate_and_change(primals: Any, changes: Any) -> tuple[jax.Array, jax.Array]:
        given, are_real = primals
        if STATES in given and given[STATES].ndim == 3:
            keys, dim, _ = given[STATES].shape
            require_whole_space(keys, guesses, dim, copies)
        value, gradients = evaluate(list(given), given, are_real)
        change = sum((gradients[place] * changes[0][place]).real.sum() for place in gradients)
        return jnp.asarray(value), jnp.asarray(change, value.dtype)

    # One more, since a callback takes no empty array.
    are_real = as_array("doubts", [*(doubt.is_real for doubt in game.doubts), False])
    with mesh_explained("the game"):
        return rate(traced, jnp.asarray(are_real))


def _cast_like(array: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    return (gradient if np.iscomplexobj(array) else gradient.real).astype(array.dtype)


def _call_host(function: Callable[..., Any], results: Any, *arguments: Any) -> Any:
    """Call a NumPy function from JAX. Its values have the shapes and types of `results`.

    On a processor `pure_callback` copies its arguments on JAX's own threads, of which it may be
    holding the last, and then waits for ever. `buffer_callback` hands over the memory itself.
    """

    def on_copies(*arguments: Any) -> Any:
        """Under `vmap` each array has the batch's axes first."""
        copies = jax.tree.map(lambda array: np.asarray(array).copy(), arguments)
        first = jax.tree.leaves(copies)[0]
        batch = first.shape[: first.ndim - first_ndim]
        values = [function(*jax.tree.map(itemgetter(i), copies)) for i in np.ndindex(batch)]
        return jax.tree.map(
            lambda result, *each: np.array(each, result.dtype).reshape(batch + result.shape),
            shapes,
            *values,
        )

    def in_place(_: Any, outputs: Any, *arguments: Any) -> None:
        jax.tree.map(
            lambda out, value: np.copyto(np.asarray(out), value), outputs, on_copies(*arguments)
        )

    first_ndim = jax.tree.leaves(arguments)[0].ndim
    shapes = jax.tree.map(lambda array: jax.ShapeDtypeStruct(array.shape, array.dtype), results)
    if not is_traced(arguments):
        return placed_like(on_copies(*arguments), arguments)

    @jax.custom_jvp
    def call(*arguments: Any) -> Any:
        outputs = jax.lax.platform_dependent(
            *arguments,
            cpu=buffer_callback(in_place, shapes, vmap_method="broadcast_all"),
            default=partial(jax.pure_callback, on_copies, shapes, vmap_method="broadcast_all"),
        )
        if jax.sharding.get_abstract_mesh().explicit_axes:  # a callback's outputs have no mesh
            outputs = jax.sharding.reshard(outputs, jax.sharding.PartitionSpec())
        return placed_like(outputs, arguments)

    @call.defjvp
    def refuse(*_: Any) -> Any:
        raise InputError("best_rate has no second derivatives; use an optimiser that needs none")

    return call(*placed_like(arguments, arguments))
