"""The search for an adaptive chosen-message forger's rule: a score for each Hamming weight.

She has a block hidden with a probability in proportion to exp(the score of its weight, or load).
Such rules come as close as one likes to any other, as docs/proofs.md shows.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import special

from qsig_attack.errors import TooLargeError
from qsig_attack.forgery.attacks.choices import choices_of
from qsig_attack.forgery.attacks.kinds import Searched, SteeringRule
from qsig_attack.forgery.attacks.request import ForgeryRequest
from qsig_attack.model.block_loads import (
    GUMBEL_BEFORE,
    MAX_SCORE,
    MOST_LOG_RATE,
    LoadMixture,
    load_mixture,
    most_lead,
)
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.weights import Bands, log_weight_distribution, payoff_bands
from qsig_attack.optimiser.climb import Problem, maximise, require_room
from qsig_attack.optimiser.options import Search

_STEP = 0.4  # of the integral over the winning value, which is then good to 4e-10
_SPAN_A_LOAD = 15.0  # scores stay within ± so much for each load
_LEAST_BASE = 1e-15  # of a power that is taken through its logarithm
_LEAST_PROBABILITY = 1e-40  # under a square root, whose gradient at 0 is infinite


class ScoreTables(NamedTuple):
    """What the objective needs. `bands` is M on the loads that occur, shifted and scaled."""

    mixture: LoadMixture
    bands: Bands
    values: Any  # the grid of winning values
    stretch: Any  # of each free parameter
    middle: Any  # the load whose score is 0
    span: Any  # the most that a score is in size


def scores_of(free: Any, tables: ScoreTables, xp: Any = jnp) -> Any:
    """`free[w]` sets the step in score from load w − 1 to w."""
    rising = xp.cumsum(tables.stretch * free)
    return tables.span * xp.tanh((rising - rising[tables.middle]) / tables.span)


def advantage(free: jax.Array, tables: ScoreTables) -> jax.Array:
    """xᵀMx, where x_w² is the probability that the picked block has the load w."""
    mixture = tables.mixture
    bands = tables.bands
    rates = jnp.exp(jnp.minimum(scores_of(free, tables) - tables.values[:, None], MOST_LOG_RATE))
    excess = mixture.excess + _times(jnp.expm1(-rates), mixture.factors)
    excess = jnp.where(abs(1 + excess) < _LEAST_BASE, -1 + _LEAST_BASE, excess)
    others_lose = jnp.exp((mixture.blocks - 1) * jnp.log1p(excess))
    wins = _times((rates * jnp.exp(-rates)).T, others_lose)
    picked = ((wins * mixture.factors) @ mixture.weights).real * mixture.blocks
    picked = jnp.maximum(picked, _LEAST_PROBABILITY)
    x = jnp.sqrt(picked / picked.sum())
    diagonal = bands.main @ x**2
    off_diagonal = bands.first @ (x[:-1] * x[1:]) + bands.second @ (x[:-2] * x[2:])
    return diagonal + 2 * off_diagonal


def _times(real: jax.Array, other: jax.Array) -> jax.Array:
    """A real matrix times a complex one, without making the first complex."""
    return jax.lax.complex(real @ other.real, real @ other.imag)


def prepare(scheme: Scheme, request: ForgeryRequest) -> Search:
    """Every size fits, unless the restarts are very many."""
    options = request.search.with_defaults("lbfgs", steps=2000, restarts=2)
    tables = _tables(scheme)
    loads, points = tables.mixture.factors.shape
    workspace = 20 * len(tables.values) * (loads + 2 * points)
    require_room(options, loads, workspace, "this search", "use fewer --restarts")
    return options


def search(scheme: Scheme, request: ForgeryRequest) -> Searched:
    """Optimise the scores from a random start."""
    tables = _tables(scheme)
    loads = len(tables.stretch)
    # With many loads the last digits take most of the steps, and add nothing to her gain.
    tolerance = 1e-11 * loads**2
    problem = Problem(advantage, tables, (loads,), 0.3 / tables.stretch / loads**0.5, tolerance)
    free, trace = maximise(problem, request.search, request.seed, f"steering {scheme}")
    every_load = np.arange(len(log_weight_distribution(scheme)))
    scores = np.interp(every_load, tables.mixture.loads, scores_of(free, tables, np))
    try:
        rule = special.softmax(scores[choices_of(scheme, "symbol").loads], axis=1)
    except TooLargeError:
        rule = None
    return Searched(SteeringRule(scores, rule), trace)


def _tables(scheme: Scheme) -> ScoreTables:
    mixture = load_mixture(scheme)
    low, high = mixture.loads[[0, -1]]
    main, first, second = payoff_bands(scheme)
    bands = Bands(main[low : high + 1], first[low:high], second[low : high - 1]).of_order_one()
    # A step matters as far as she meets loads on both sides of it; this evens out the curvature.
    distribution = np.exp(log_weight_distribution(scheme)[low : high + 1])
    above = np.minimum(scheme.symbols * np.cumsum(distribution[::-1])[::-1], 1)
    matters = np.minimum(above, np.cumsum(distribution) - distribution)
    span = min(_SPAN_A_LOAD * len(distribution), MAX_SCORE)
    values = np.arange(-span - GUMBEL_BEFORE, span + most_lead(scheme), _STEP)
    stretch = (matters / matters.max() + 1e-3) ** -0.5
    return ScoreTables(mixture, bands, values, stretch, matters.argmax(), np.array(span))
