"""Chernoff's bound on verifiers' mismatch counts: docs/proofs.md, "A swap test at every position".

A tilt is the factor on one verifier's count in the exponent: negative for one who accepts, and
positive for one who rejects. Any such tilts give a bound, so the search for them need not be exact.
"""

import itertools
import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy import special

from qsig_attack.model.parameters import MAX_COPIES, Settings

TILT_RANGE = (1e-9, 25.0)  # of the sizes that are searched
_LEAST_MOMENT = 1e-7  # a floor only ever raises a moment, and keeps its logarithm finite
# A moment takes some 16 roundings. It may be as small as 1/T, which magnifies them by T.
_MOMENT_ROUNDING = 16 * math.ulp(1) * MAX_COPIES


class ChernoffBound(NamedTuple):
    """A bound's logarithm, and the tilts on those who accept and on those who reject."""

    log_bound: float
    down: float
    up: float


def log_position_moment(failing: int, copies: int, tilts: list) -> Any:
    """log E exp(Σ tilt_u·[verifier u fails]), where a random `failing` of the T verifiers fail."""
    if failing == copies:
        return sum(tilts)
    excess = sum(
        probability * np.expm1(sum(itertools.compress(tilts, fails)))
        for fails, probability in _who_fails(failing, copies, len(tilts))
    )
    return log_moment_from(excess)


def log_moment_from(excess: Any) -> Any:
    """log(1 + excess), for a number or an array, with a moment that vanishes raised to a floor."""
    is_vanishing = abs(1 + excess) < _LEAST_MOMENT
    up_to_floor = _LEAST_MOMENT - 1 - excess
    return special.log1p(excess + is_vanishing * up_to_floor)


@lru_cache(maxsize=256)
def _who_fails(failing: int, copies: int, watched: int) -> list[tuple[tuple[int, ...], float]]:
    """Each way in which the first `watched` verifiers may fail or pass, and its probability."""
    outcomes = []
    for fails in itertools.product((0, 1), repeat=watched):
        failed = sum(fails)
        ways = math.perm(failing, failed) * math.perm(copies - failing, watched - failed)
        if ways:
            outcomes.append((fails, ways / math.perm(copies, watched)))
    return outcomes


def chernoff_bound(
    log_moment: Callable[[list], float], settings: Settings, accepting: int = 1, rejecting: int = 1
) -> ChernoffBound:
    """A bound on log Pr[the first `accepting` verifiers accept and the next `rejecting` reject].

    `log_moment` is the cumulant generating function of their mismatch counts.
    """

    def exponent(down: float, up: float) -> float:
        shift = accepting * down * settings.z_acc + rejecting * up * settings.z_rej
        return float(log_moment([down] * accepting + [up] * rejecting)) - shift

    def best_up(down: float) -> float:
        return best_tilt_size(lambda up: exponent(down, up))

    down = -best_tilt_size(lambda size: exponent(-size, best_up(-size)))
    up = best_up(down)
    return ChernoffBound(exponent(down, up) + exponent_rounding(down, up, settings), down, up)


def exponent_rounding(down: float, up: float, settings: Settings) -> float:
    """A margin for rounding in the exponent, whose two terms are this large and nearly cancel."""
    return _MOMENT_ROUNDING * (up - down) * settings.z_rej


def best_tilt_size(
    convex: Callable[[float], float], most: float = math.inf, precision: float = 1e-7
) -> float:
    """The minimiser up to `most`, searched in logarithms since tilts span many decades."""
    bounds = np.log(np.minimum(TILT_RANGE, most))
    found = scipy.optimize.minimize_scalar(
        lambda log_size: convex(math.exp(log_size)), bounds=bounds, options={"xatol": precision}
    )
    return math.exp(found.x)
