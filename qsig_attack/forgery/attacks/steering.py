"""The search for the steering forger's rule, which has one score for each load.

She takes each block with a chance in proportion to exp(its load's score). Such rules come as close
as one likes to any other: docs/proofs.md, "The steering forger".
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import special

from qsig_attack.errors import TooLargeError
from qsig_attack.forgery.attacks.kinds import Searched, SteeringRule
from qsig_attack.forgery.attacks.options import options_of
from qsig_attack.forgery.attacks.request import Request
from qsig_attack.model.block_loads import MAX_SCORE, LoadMixture, load_mixture, most_lead
from qsig_attack.model.weights import Bands, log_weight_distribution, payoff_bands
from qsig_attack.optimiser.climb import Problem, maximise, require_room
from qsig_attack.optimiser.options import Search

_STEP = 0.4  # of the integral over the winning value, which is then good to 4e-10
_SPAN_A_LOAD = 15.0  # scores stay within ± so much for each load


class Tables(NamedTuple):
    """What the objective needs. `bands` is M on the loads that occur, shifted and scaled."""

    mixture: LoadMixture
    bands: Bands
    values: Any
    stretch: Any
    middle: Any
    span: Any


def scores_of(free: Any, tables: Tables, xp: Any = jnp) -> Any:
    """`free[w]` sets the step in score from load w − 1 to w."""
    rising = xp.cumsum(tables.stretch * free)
    return tables.span * xp.tanh((rising - rising[tables.middle]) / tables.span)


def advantage(free: jax.Array, tables: Tables) -> jax.Array:
    """xᵀMx, where x_w² is the chance that the picked block has the load w."""
    mixture, bands = tables.mixture, tables.bands
    rates = jnp.exp(jnp.minimum(scores_of(free, tables) - tables.values[:, None], 10))
    excess = mixture.excess + _times(jnp.expm1(-rates), mixture.factors)
    excess = jnp.where(abs(1 + excess) < 1e-15, -1 + 1e-15, excess)
    others_lose = jnp.exp((mixture.blocks - 1) * jnp.log1p(excess))
    wins = _times((rates * jnp.exp(-rates)).T, others_lose)
    law = jnp.maximum(((wins * mixture.factors) @ mixture.weights).real * mixture.blocks, 1e-40)
    x = jnp.sqrt(law / law.sum())
    return bands.main @ x**2 + 2 * (
        bands.first @ (x[:-1] * x[1:]) + bands.second @ (x[:-2] * x[2:])
    )


def _times(real: jax.Array, other: jax.Array) -> jax.Array:
    return jax.lax.complex(real @ other.real, real @ other.imag)


def prepare(request: Request) -> Search:
    """Every size fits, unless the restarts are very many."""
    options = request.search.with_defaults("lbfgs", steps=2000, restarts=2)
    tables = _tables(request)
    loads, points = tables.mixture.factors.shape
    workspace = 20 * len(tables.values) * (loads + 2 * points)
    require_room(options, loads, workspace, "this search", "use fewer --restarts")
    return options


def search(request: Request) -> Searched:
    """Optimise the scores from a random start."""
    scheme, tables = request.scheme, _tables(request)
    loads = len(tables.stretch)
    # With many loads the last digits take most of the steps, and add nothing to her gain.
    tolerance = 1e-11 * loads**2
    problem = Problem(advantage, tables, (loads,), 0.3 / tables.stretch / loads**0.5, tolerance)
    free, trace = maximise(problem, request.search, request.seed, f"steering {scheme}")
    every_load = np.arange(len(log_weight_distribution(scheme)))
    scores = np.interp(every_load, tables.mixture.loads, scores_of(free, tables, np))
    try:
        rule = special.softmax(scores[options_of(scheme, "symbol").loads], axis=1)
    except TooLargeError:
        rule = None
    return Searched(SteeringRule(scores, rule), trace)


def _tables(request: Request) -> Tables:
    scheme = request.scheme
    mixture, (main, first, second) = load_mixture(scheme), payoff_bands(scheme)
    low, high = mixture.loads[0], mixture.loads[-1]
    main, first, second = main[low : high + 1], first[low:high], second[low : high - 1]
    unit = first.max() + second.max(initial=0) + np.ptp(main) or 1.0
    bands = Bands((main - main[0]) / unit, first / unit, second / unit)
    # A step matters as far as she meets loads on both sides of it; this evens out the curvature.
    law = np.exp(log_weight_distribution(scheme)[low : high + 1])
    above = np.minimum(scheme.symbols * np.cumsum(law[::-1])[::-1], 1)
    matters = np.minimum(above, np.cumsum(law) - law)
    span = min(_SPAN_A_LOAD * len(law), MAX_SCORE)
    values = np.arange(-span - 4, span + most_lead(scheme), _STEP)
    stretch = (matters / matters.max() + 1e-3) ** -0.5
    return Tables(mixture, bands, values, stretch, matters.argmax(), np.array(span))
