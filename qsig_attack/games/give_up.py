"""The game with one more guess, "give up", which earns `level` whatever the key is.

Its value V(level) bounds a forger who goes on only when she likes what she has measured.
Neither JAX nor PennyLane is loaded.
"""

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.games.bound import certified_rate
from qsig_attack.games.measurement import gain_operator
from qsig_attack.games.search import on_numpy
from qsig_attack.games.search.restarts import TOLERANCE, best_measurement
from qsig_attack.games.space import Space
from qsig_attack.inputs import checks
from qsig_attack.model.threads import threads_for
from qsig_attack.optimiser.options import Search


def with_give_up(space: Space, level: float) -> Space:
    """The last guess has the operator level·ρ."""
    if not 0 <= checks.real("the level of giving up", level) <= 1:
        raise InputError(f"the level of giving up is {level}; give a chance, from 0 to 1")
    return space._replace(payoff=np.pad(space.payoff, [(0, 0), (0, 1)], constant_values=level))


def give_up_certificate(space: Space, level: float, tolerance: float = TOLERANCE) -> np.ndarray:
    """A matrix for `certified_give_up`, from a search that ends within `tolerance` of V(level)."""
    wider = with_give_up(space, level)
    found = best_measurement(wider, Search(), 0, tolerance, "", on_numpy.ascend)
    return gain_operator(wider, **found.arrays)


def certified_give_up(space: Space, level: float, dual: np.ndarray) -> float:
    """The trace of a matrix above level·ρ and every W_g. It is a proof whatever `dual` is."""
    if dual.shape != (space.dim, space.dim) or not np.isfinite(dual).all():
        raise InputError("the certificate is no matrix on this game's space, so it proves nothing")
    with threads_for(space.factors.size):
        return certified_rate(with_give_up(space, level), dual)
