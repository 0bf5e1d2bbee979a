"""One step of L-BFGS or of Adam, each from a single value and gradient of the loss.

optax loads on first use, since the engine for games shares a module with these and needs none.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

LBFGS_MEMORY = 10
# Wolfe's two constants.
_SUFFICIENT_DECREASE = 1e-4
_CURVATURE = 0.9


class Line(NamedTuple):
    """L-BFGS between two accepted points: the line, and the bracket around a good step on it."""

    memory: Any
    origin: Any
    direction: Any
    value: Any
    slope: Any  # the directional derivative at the origin
    too_short: Any
    size: Any
    too_long: Any


def first_state(name: str, start: jax.Array) -> Any:
    """The optimiser's state before it has seen a gradient."""
    import optax

    if name == "adam":
        return optax.scale_by_adam().init(start)
    zero = jnp.zeros((), start.dtype)
    infinity = jnp.full((), jnp.inf, start.dtype)
    return Line(
        memory=optax.scale_by_lbfgs(LBFGS_MEMORY).init(start),
        origin=start,
        direction=0 * start,
        value=infinity,  # so that the first point is accepted
        slope=zero,
        too_short=zero,
        size=zero + 1,
        too_long=infinity,
    )


def adam_step(position: Any, gradient: Any, state: Any, rate: Any) -> tuple[Any, Any]:
    """The position and the optimiser's state after one step of Adam."""
    import optax

    direction, state = optax.scale_by_adam().update(gradient, state)
    return position - rate * direction, state


def lbfgs_step(position: Any, value: Any, gradient: Any, line: Line) -> tuple[Any, Line]:
    """Accept `position` and turn, or else bisect the line for the weak Wolfe conditions.

    optax gives the direction. Its own line searches loop inside a step, which compiles the
    objective three times and makes every restart of a batch wait for the slowest.
    """
    import optax

    slope = jnp.vdot(gradient, line.direction)
    most_value = line.value + _SUFFICIENT_DECREASE * line.size * line.slope
    is_lower = (value <= most_value) & jnp.isfinite(slope)
    accepted = is_lower & (slope >= _CURVATURE * line.slope)

    uphill, memory = optax.scale_by_lbfgs(LBFGS_MEMORY).update(gradient, line.memory, position)
    new_slope = -jnp.vdot(gradient, uphill)
    turned = Line(
        memory, position, -uphill, value, new_slope, too_short=0, size=1, too_long=jnp.inf
    )

    too_short = jnp.where(is_lower, line.size, line.too_short)
    too_long = jnp.where(is_lower, line.too_long, line.size)
    size = jnp.where(jnp.isinf(too_long), 3 * too_short, (2 * too_short + too_long) / 3)
    narrowed = line._replace(too_short=too_short, size=size, too_long=too_long)

    line = jax.tree.map(
        lambda new, old: jnp.where(accepted, new, old).astype(old.dtype), turned, narrowed
    )
    return line.origin + line.size * line.direction, line
