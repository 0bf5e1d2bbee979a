"""Chernoff's bound on a few verifiers' tallies: docs/proofs.md, "A swap test at every position".

A tilt is the factor on one verifier's tally in the exponent: negative for one who accepts, and
positive for one who rejects. Any such tilts give a bound, so the search for them need not be exact.
"""

import itertools
import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import scipy
from scipy import special

from qsig_attack.model.parameters import MAX_COPIES, Settings

_TILT_RANGE = (1e-9, 25.0)


def log_position_moment(failing: int, copies: int, tilts: list) -> Any:
    """log E exp(Σ tilt_u·[verifier u fails]), where a random `failing` of the T verifiers fail."""
    if failing == copies:
        return sum(tilts)
    excess = sum(
        chance * np.expm1(sum(itertools.compress(tilts, outcome)))
        for outcome, chance in _outcomes(failing, copies, len(tilts))
    )
    return log_moment_from(excess)


def log_moment_from(excess: Any) -> Any:
    """log(1 + excess). Its floor only ever raises a moment, and keeps a vanishing one finite."""
    is_vanishing = abs(1 + excess) < 1e-7
    return special.log1p(excess + is_vanishing * (1e-7 - 1 - excess))


@lru_cache(maxsize=256)
def _outcomes(failing: int, copies: int, watched: int) -> list[tuple[tuple[int, ...], float]]:
    """Who may fail among the first few verifiers, and with what chance."""
    outcomes = []
    for outcome in itertools.product((0, 1), repeat=watched):
        failed = sum(outcome)
        if ways := math.perm(failing, failed) * math.perm(copies - failing, watched - failed):
            outcomes.append((outcome, ways / math.perm(copies, watched)))
    return outcomes


def chernoff_bound(
    log_moment: Callable[[list], float], settings: Settings, accepting: int = 1, rejecting: int = 1
) -> tuple[float, tuple[float, float]]:
    """A bound on log Pr[these verifiers accept and those reject], and the tilts that give it."""

    def exponent(down: float, up: float) -> float:
        shift = accepting * down * settings.z_acc + rejecting * up * settings.z_rej
        return float(log_moment([down] * accepting + [up] * rejecting)) - shift

    def best_up(down: float) -> float:
        return best_size(lambda up: exponent(down, up))

    down = -best_size(lambda size: exponent(-size, best_up(-size)))
    up = best_up(down)
    return exponent(down, up) + rounding(down, up, settings), (down, up)


def rounding(down: float, up: float, settings: Settings) -> float:
    """The two terms of the exponent nearly cancel, and a moment may be as small as 1/T."""
    return 16 * math.ulp(1) * MAX_COPIES * (up - down) * settings.z_rej


def best_size(
    convex: Callable[[float], float], most: float = math.inf, precision: float = 1e-7
) -> float:
    """The minimiser up to `most`, searched in logarithms since tilts span many decades."""
    bounds = np.log(np.minimum(_TILT_RANGE, most))
    found = scipy.optimize.minimize_scalar(
        lambda x: convex(math.exp(x)), bounds=bounds, options={"xatol": precision}
    )
    return math.exp(found.x)
