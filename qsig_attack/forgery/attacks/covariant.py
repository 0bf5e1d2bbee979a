"""The search over covariant measurements, which has one number for each Hamming weight.

A forger who is always conclusive has |x_w|² = P_w, so the seed's phases are what is free.
One who post-selects searches over its moduli.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from scipy import optimize

from qsig_attack.forgery.attacks.kinds import CovariantSeed, Searched
from qsig_attack.forgery.attacks.request import ForgeryRequest
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.weights import Bands, log_weight_distribution, payoff_bands, top_weight
from qsig_attack.optimiser.climb import Problem, maximise, require_room
from qsig_attack.optimiser.options import Search

_SMALLEST_CAP = 1e-40
_LOG_RANGE = 100.0  # in which the normalising constant is sought
_HALVINGS = 35  # of that range, before a step of Newton's method
_PINNING = 1e-3  # the weight of the penalty on log k
_ALL_KEPT = 1 - 1e-12  # a post-selection probability that leaves no room below the caps

Data = tuple[Bands, jax.Array, jax.Array]


def phase_advantage(free: jax.Array, data: Data) -> jax.Array:
    """x†Mx, where `free[w]` sets the step in phase from weight w − 1 to w."""
    bands, caps, stretch = data
    sizes = jnp.sqrt(caps)
    turns = stretch * free
    near = sizes[:-1] * sizes[1:] * jnp.cos(turns[1:])
    far = sizes[:-2] * sizes[2:] * jnp.cos(turns[1:-1] + turns[2:])
    return 2 * (bands.first @ near + bands.second @ far)


def size_advantage(free: jax.Array, data: Data) -> jax.Array:
    """xᵀMx with x_w² = cap_w/(1 + k·tan²θ_w), where k sets the norm to 1."""
    bands, caps, stretch = data
    slack = jnp.tan(stretch * free) ** 2

    def excess(log_k: jax.Array, slack: jax.Array) -> jax.Array:
        return (caps / (1 + jnp.exp(log_k) * slack)).sum() - 1

    def halve(step: int, point: jax.Array) -> jax.Array:
        direction = jnp.sign(excess(point, jax.lax.stop_gradient(slack)))
        return point + direction * _LOG_RANGE / 2.0**step

    log_k = jax.lax.fori_loop(1, _HALVINGS + 1, halve, jnp.zeros(()))
    # One Newton step from the root carries the implicit derivative.
    miss, derivative = jax.value_and_grad(excess)(log_k, slack)
    log_k -= miss / jax.lax.stop_gradient(derivative)
    x = jnp.sqrt(caps) * jax.lax.rsqrt(1 + jnp.exp(log_k) * slack)
    diagonal = bands.main @ x**2
    off_diagonal = bands.first @ (x[:-1] * x[1:]) + bands.second @ (x[:-2] * x[2:])
    rate = diagonal + 2 * off_diagonal
    # Any k can be traded for other angles. Pinning it costs nothing, and keeps them well scaled.
    return rate - _PINNING * log_k**2


def prepare(scheme: Scheme, request: ForgeryRequest) -> Search:
    """Every size fits, unless the restarts are very many."""
    options = request.search.with_defaults("lbfgs", steps=10_000, restarts=4)
    size = top_weight(scheme) + 1
    require_room(options, size, 0, "this covariant search", "use fewer --restarts")
    return options


def search(scheme: Scheme, request: ForgeryRequest) -> Searched:
    """Optimise the seed from a random start."""
    post_selects = request.keep < _ALL_KEPT
    caps = np.exp(np.minimum(log_weight_distribution(scheme) - math.log(request.keep), math.log(2)))
    # Weights differ by many decades in how much they matter; this evens out the curvature.
    stretch = (caps / caps.max() + 1e-8) ** -0.5
    data = (payoff_bands(scheme).of_order_one(), np.maximum(caps, _SMALLEST_CAP), stretch)
    objective = size_advantage if post_selects else phase_advantage
    problem = Problem(objective, data, caps.shape, start_scale=1.5 / stretch)
    free, trace = maximise(problem, request.search, request.seed, f"covariant {scheme}")
    if post_selects:
        seed = _sizes(caps, np.tan(stretch * free) ** 2)
    else:
        seed = np.sqrt(caps) * np.exp(1j * np.cumsum(stretch * free % (2 * np.pi)))
    return Searched(CovariantSeed(seed / np.linalg.norm(seed), request.keep), trace)


def _sizes(caps: np.ndarray, slack: np.ndarray) -> np.ndarray:
    """The moduli x_w of `size_advantage`, with k found to full precision."""

    def squares(log_k: float) -> np.ndarray:
        return caps / (1 + math.exp(log_k) * slack)

    bracket = (-2 * _LOG_RANGE, 2 * _LOG_RANGE)
    return np.sqrt(squares(optimize.brentq(lambda x: squares(x).sum() - 1, *bracket, xtol=1e-14)))
