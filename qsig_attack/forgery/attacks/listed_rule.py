"""A forger who measures Hamming weights, and only then picks which of two positions to forge.

She filters her copies by a free rule, and then makes the covariant measurement.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import special

from qsig_attack.forgery.attacks.choices import choices_of
from qsig_attack.forgery.attacks.kinds import ListedRule, Searched
from qsig_attack.forgery.attacks.request import ForgeryRequest
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.weights import payoff_bands
from qsig_attack.optimiser.climb import Problem, maximise, require_room
from qsig_attack.optimiser.options import Search

_NOT_ZERO = 1e-200  # under a square root, whose gradient at 0 is infinite


def rate(logits: jax.Array, data: Any) -> jax.Array:
    """Σ xᵀMx over the branches, where x_w² is the probability of that branch with the weight w."""
    (loads, probabilities, branches), empty, (main, first, second) = data
    squares = (
        jnp.asarray(empty).at[loads, branches].add(probabilities[:, None] * jax.nn.softmax(logits))
    )
    x = jnp.sqrt(squares + _NOT_ZERO)
    return (main @ squares + 2 * (first @ (x[:-1] * x[1:]) + second @ (x[:-2] * x[2:]))).sum()


def prepare(scheme: Scheme, request: ForgeryRequest) -> Search:
    """Every case that she can meet is listed."""
    options = request.search.with_defaults("lbfgs", steps=2000, restarts=2)
    size = choices_of(scheme, str(request.choose)).loads.size
    require_room(options, size, 20 * size, "this search", "use fewer --restarts")
    return options


def search(scheme: Scheme, request: ForgeryRequest) -> Searched:
    """Optimise her probability to take each option in each case, from a random start."""
    choose = str(request.choose)
    choices = choices_of(scheme, choose)
    data = (tuple(choices), np.zeros(choices.shape), tuple(payoff_bands(scheme)))
    problem = Problem(rate, data, choices.loads.shape, start_scale=0.3, tolerance=1e-10)
    logits, trace = maximise(problem, request.search, request.seed, f"chooser {scheme}")
    return Searched(ListedRule(special.softmax(logits, axis=1), choose), trace)
