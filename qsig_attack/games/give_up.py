"""The game with one more guess, the inconclusive outcome, which earns `level` whatever the key is.

Its value V(level) bounds a forger who goes on only when she likes what she has measured.
A certificate needs neither JAX nor PennyLane.
"""

import math
from typing import NamedTuple

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.games.bound import certified_rate, informed_rate
from qsig_attack.games.measurement import mean_of
from qsig_attack.games.precision import Precision, precision_of
from qsig_attack.games.search import on_numpy
from qsig_attack.games.search.best import Request, best_with_certificate
from qsig_attack.games.search.restarts import TOLERANCE, usual_outcomes
from qsig_attack.games.space import GameSpace, Space, threads_of
from qsig_attack.inputs import checks
from qsig_attack.optimiser.options import Found, Search


class LevelValue(NamedTuple):
    """V(level) is at most `proved`, as `dual` shows, and at least `proved` − `gap`."""

    proved: float
    dual: np.ndarray
    gap: float
    allowed_gap: float


def best_giving_up(space: GameSpace, level: float, precision: Precision, request: Request) -> Found:
    """The arrays `vectors`, `guesses` and `dual`.

    The iteration has as many outcomes for one guess as for another, and the inconclusive one may
    need far more. So it is offered as several guesses.
    """
    count, repeats = space.payoff.shape[1], 1
    if isinstance(space, Space):
        request = request._replace(outcomes=usual_outcomes(space))
        repeats = math.ceil(space.dim / (request.outcomes or 1))
    arrays, trace = best_with_certificate(_with_give_up(space, level, repeats), precision, request)
    return Found(arrays | {"guesses": arrays["guesses"].clip(max=count)}, trace)


def level_value(space: GameSpace, level: float, enough: float = 0.0) -> LevelValue:
    """Search for V(level), and prove it: to the usual precision, or to a gap that is `enough`."""
    game = _with_give_up(space, level)
    precision = Precision(max(TOLERANCE, enough), max(precision_of(game, 1).resolution, enough))
    request = Request(Search(), seed=0, engine=on_numpy.ascend)
    arrays = best_giving_up(space, level, precision, request).arrays
    proved = certified_give_up(space, level, arrays["dual"])
    regrets = game.payoff.max(axis=1, keepdims=True) - game.payoff
    cost = mean_of(game, regrets, arrays["vectors"], arrays["guesses"])
    attained = informed_rate(game) - cost
    allowed_gap = precision.allowed_gap(cost, attained)
    return LevelValue(proved, arrays["dual"], proved - attained, allowed_gap)


def certified_give_up(space: GameSpace, level: float, dual: np.ndarray) -> float:
    """The trace of a matrix above level·ρ and every W_g. It is a proof whatever `dual` is."""
    with threads_of(space):
        return certified_rate(_with_give_up(space, level), dual)


def _with_give_up(space: GameSpace, level: float, repeats: int = 1) -> GameSpace:
    """The last guesses have the operator level·ρ, unless every guess earns as much anyway."""
    if not 0 <= checks.real("the level of giving up", level) <= 1:
        raise InputError(f"the level of giving up is {level}; give a probability, from 0 to 1")
    if level <= space.payoff.min():
        return space
    return space.with_payoff(np.pad(space.payoff, [(0, 0), (0, repeats)], constant_values=level))
