"""The game with one more guess, "give up", which earns `level` whatever the key is.

Its value V(level) bounds a forger who goes on only when she likes what she has measured.
A certificate needs neither JAX nor PennyLane.
"""

import math

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.games.bound import certified_rate
from qsig_attack.games.measurement import gain_operator
from qsig_attack.games.search import on_numpy
from qsig_attack.games.search.restarts import TOLERANCE, Engine, best_measurement, usual_outcomes
from qsig_attack.games.space import Space
from qsig_attack.inputs import checks
from qsig_attack.model.threads import threads_for
from qsig_attack.optimiser.options import Found, Search


def best_giving_up(
    space: Space,
    level: float,
    search: Search,
    seed: int,
    tolerance: float,
    engine: Engine | None = None,
) -> tuple[Found, np.ndarray]:
    """The best measurement and its certificate. At level 0 she never gives up.

    A search has as many outcomes for one guess as for another, and giving up may need far more.
    So it is offered as several guesses.
    """
    count, each = space.payoff.shape[1], usual_outcomes(space)
    game = _with_give_up(space, level, math.ceil(space.dim / each)) if level else space
    arrays, trace = best_measurement(game, search, seed, tolerance, "", engine, each)
    dual = gain_operator(game, **arrays)
    return Found({**arrays, "guesses": arrays["guesses"].clip(max=count)}, trace), dual


def give_up_certificate(space: Space, level: float, tolerance: float = TOLERANCE) -> np.ndarray:
    """A matrix for `certified_give_up`, from a search that ends within `tolerance` of V(level)."""
    return best_giving_up(space, level, Search(), 0, tolerance, on_numpy.ascend)[1]


def certified_give_up(space: Space, level: float, dual: np.ndarray) -> float:
    """The trace of a matrix above level·ρ and every W_g. It is a proof whatever `dual` is."""
    with threads_for(space.factors.size):
        return certified_rate(_with_give_up(space, level), dual)


def _with_give_up(space: Space, level: float, times: int = 1) -> Space:
    """The last guesses have the operator level·ρ."""
    if not 0 <= checks.real("the level of giving up", level) <= 1:
        raise InputError(f"the level of giving up is {level}; give a chance, from 0 to 1")
    return space._replace(payoff=np.pad(space.payoff, [(0, 0), (0, times)], constant_values=level))
