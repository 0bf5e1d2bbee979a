"""The best rate and its gradient in NumPy alone, with a warning wherever that may be wrong."""

import math
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np

from qsig_attack.games.judge import judge
from qsig_attack.games.measurement import gain_operator
from qsig_attack.games.search import on_numpy, slopes
from qsig_attack.games.search.best import best_measurement
from qsig_attack.games.search.restarts import LEAST_TOLERANCE, TOLERANCE
from qsig_attack.games.space import Space, smallest_space
from qsig_attack.games.tables import Tables, checked_tables
from qsig_attack.model.threads import threads_for
from qsig_attack.optimiser.options import Search
from qsig_attack.results.storage import Arrays

STATES, PAYOFF, PRIORS = range(3)  # places among a game's arrays
_AS_GOOD = 1e-6  # rates this close are a tie, which single precision may have broken
_SAME_GRADIENT = 0.02  # of the largest entry
_ZERO_GRADIENT = 1e-9


def rate_and_gradients(
    arrays: list[Any], copies: int, wanted: Collection[int]
) -> tuple[float, dict[int, np.ndarray]]:
    """The rate, and its gradient in each of the `wanted` places."""
    states, payoff, priors = arrays
    tables = checked_tables(states, payoff, priors, copies)
    space = smallest_space(tables)
    with threads_for(space.factors.size):
        best = _measurement(space)
        rate = float(gain_operator(space, **best).trace().real)
        if not wanted:
            return rate, {}
        is_mixed = states.ndim == 3
        found = _gradients(tables, space, best, wanted, is_mixed)
        of_rival = _gradients(tables, space, _rival(space), wanted, is_mixed)
    may_part = STATES in wanted and not is_mixed and _can_part(tables, space, best)
    if may_part or not all(_agree(found[place], of_rival[place]) for place in wanted):
        warn("several measurements are best here, or nearly, so the gradient may jump at a kink")
    if STATES in wanted and is_mixed and space.dim < states.shape[1] ** copies:
        warn(
            "the copies do not fill their space, so the gradient towards a higher rank may be "
            "too low: it is fitted to white noise; give pure states as vectors, or add some noise"
        )
    if PRIORS in wanted and not tables.priors.all():
        warn("a key has the prior 0, and the gradient in it may be too low; give it a small one")
    return rate, found


def warn(message: str) -> None:
    """Warn in best_rate's name, since under `jit` there is no caller's line to point to."""
    warnings.warn(f"best_rate: {message}", stacklevel=1)


def _agree(gradient: np.ndarray, other: np.ndarray) -> bool:
    return abs(gradient - other).max() <= _SAME_GRADIENT * abs(gradient).max() + _ZERO_GRADIENT


def _can_part(tables: Tables, space: Space, best: Arrays) -> bool:
    """Whether pure states can gain a dimension, and spare outcomes can use it at first order."""
    most = math.comb(tables.factors.shape[2] + tables.copies - 1, tables.copies)
    return space.dim < min(most, int(np.count_nonzero(tables.priors)), len(best["vectors"]))


def _measurement(space: Space) -> Arrays:
    # A gradient's error is up to the square root of the rate's, so the search goes further.
    arrays, trace = best_measurement(space, Search(), 0, LEAST_TOLERANCE, "", on_numpy.ascend)
    if trace and not trace.converged and judge(space, arrays).shortfall(TOLERANCE):
        warn("the search did not converge, so the rate may be too low, and its gradient wrong")
    return arrays


def _rival(space: Space) -> Arrays:
    """A best measurement from uneven random weights, which is another one if several are best."""

    def unevenly(*arguments: Any) -> tuple[Any, ...]:
        return on_numpy.ascend(*arguments[:-1], False)

    return best_measurement(space, Search(), 1, _AS_GOOD, "", unevenly).arrays


def _gradients(
    tables: Tables, space: Space, best: Arrays, wanted: Collection[int], is_mixed: bool
) -> dict[int, np.ndarray]:
    found = dict(zip((PAYOFF, PRIORS), slopes.table_slopes(space, **best), strict=True))
    if STATES in wanted and is_mixed:
        whole = slopes.whole_measurement(tables, space, **best)
        found[STATES] = slopes.density_slopes(tables, *whole)
    elif STATES in wanted:
        found[STATES] = slopes.vector_slopes(tables, space, **best)
    return {place: found[place] for place in wanted}
