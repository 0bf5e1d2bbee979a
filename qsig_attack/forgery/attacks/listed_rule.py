"""A forger who measures the loads, and only then picks which of two positions to forge.

She filters her copies by a free rule, and then makes the covariant measurement.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import special

from qsig_attack.forgery.attacks.kinds import ListedRule, Searched
from qsig_attack.forgery.attacks.options import options_of
from qsig_attack.forgery.attacks.request import Request
from qsig_attack.model.weights import payoff_bands
from qsig_attack.optimiser.climb import Problem, maximise, require_room
from qsig_attack.optimiser.options import Search


def rate(logits: jax.Array, data: Any) -> jax.Array:
    """Σ xᵀMx over the branches, where x_w² is the chance of that branch with the load w."""
    (loads, chances, branches), empty, (main, first, second) = data
    squares = jnp.asarray(empty).at[loads, branches].add(chances[:, None] * jax.nn.softmax(logits))
    x = jnp.sqrt(squares + 1e-200)
    return (main @ squares + 2 * (first @ (x[:-1] * x[1:]) + second @ (x[:-2] * x[2:]))).sum()


def prepare(request: Request) -> Search:
    """Every case that she can meet is listed."""
    settings = request.search.with_defaults("lbfgs", steps=2000, restarts=2)
    size = options_of(request.scheme, str(request.choose)).loads.size
    require_room(settings, size, 20 * size, "this search", "use fewer --restarts")
    return settings


def search(request: Request) -> Searched:
    """Optimise her chance to take each option in each case, from a random start."""
    scheme, choose = request.scheme, str(request.choose)
    options = options_of(scheme, choose)
    data = (tuple(options), np.zeros(options.shape), tuple(payoff_bands(scheme)))
    problem = Problem(rate, data, options.loads.shape, start_scale=0.3, tolerance=1e-10)
    logits, trace = maximise(problem, request.search, request.seed, f"chooser {scheme}")
    return Searched(ListedRule(special.softmax(logits, axis=1), choose), trace)
