"""A game's measurement judged in NumPy: its rate, its proof and the ceiling. No JAX is loaded."""

import math
from typing import NamedTuple

import numpy as np

from qsig_attack.errors import BoundViolationError, InputError
from qsig_attack.games.bound import ceiling_and_sharpness, certified_rate
from qsig_attack.games.measurement import gain_operator
from qsig_attack.games.space import Space, directions, smallest_space
from qsig_attack.games.tables import Tables
from qsig_attack.model.isometries import nearest_isometry
from qsig_attack.model.threads import threads_for
from qsig_attack.results.keep_curve import CurvePoint
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.storage import Arrays

ROUNDING = 1e-10  # what a float64 rate, and a measurement's own defect, may be off by


class Judgement(NamedTuple):
    """`rate` is attained in a share `keep` of the cases. `arrays` let `check` redo the proofs.

    `keep_bound` is there for a forger who is never wrong, and is the most that her share can be.
    """

    rate: float
    upper_bound: float
    ceiling: float
    arrays: Arrays
    notes: list[str]
    keep: float = 1.0
    keep_bound: float | None = None
    curve: list[CurvePoint] | None = None

    @property
    def gap(self) -> float:
        """Between attack and proof."""
        if self.keep_bound is None:
            return self.upper_bound - self.rate
        return self.keep_bound - self.keep

    def shortfall(self, tolerance: float) -> list[str]:
        """A note, if attack and proof do not meet."""
        note = (
            f"The attack and the proof do not meet: they are {self.gap:.2g} apart, and the "
            f"tolerance is {tolerance:g}. The best {'rate' if self.keep_bound is None else 'share'}"
            " lies between them; more --steps may close the gap."
        )
        return [Note(note, NoteKind.WARNING)] if self.gap > tolerance else []


def judge(space: Space, arrays: Arrays) -> Judgement:
    """The figures for the arrays `vectors` and `guesses`; the proof is `dual`, if there is one."""
    with threads_for(space.factors.size):
        gain = gain_operator(space, arrays["vectors"], arrays["guesses"])
        arrays = {"dual": gain, **arrays}
        proved = certified_rate(space, arrays["dual"])
        return judgement_of(space, float(gain.trace().real), proved, arrays)


def judgement_of(
    space: Space, rate: float, proved: float, arrays: Arrays, keep: float = 1.0
) -> Judgement:
    """Adds the ceiling; raises if the rate is above that, or above what is proved."""
    with threads_for(space.factors.size):
        ceiling, is_sharp = ceiling_and_sharpness(space)
    upper_bound = min(proved, ceiling)
    # An error in an amplitude counts for more, the rarer the outcomes are.
    if rate > upper_bound + ROUNDING + 3 * space.error / math.sqrt(keep or 1):
        raise BoundViolationError(f"a game's rate is {rate!r}, above the proved {upper_bound!r}")
    loose = (
        "The ceiling is safe but may be too high: the states are so nearly dependent that "
        "rounding hides their rarest outcomes."
    )
    stored, notes = {**arrays, "span": space.factors}, [loose] * (not is_sharp)
    return Judgement(min(rate, upper_bound), upper_bound, ceiling, stored, notes, keep)


def rounded_up(bound: float) -> str:
    """A proved bound to ten decimals, which is still a bound."""
    return f"{math.ceil(bound * 1e10) / 1e10:.10f}"


def game_ceiling(tables: Tables) -> float:
    """The most that any outcome of any measurement passes with, rounded up. It needs no search."""
    return ceiling_and_sharpness(smallest_space(tables))[0]


def stored_space(tables: Tables, span: np.ndarray) -> tuple[Space, float]:
    """The game's space in a stored basis, and how far the stored states are from the true ones.

    Principal directions are not unique, so another machine may have picked others.
    """
    space = smallest_space(tables)
    if span.shape[:-1] != space.factors.shape[:-1] or not np.isfinite(span).all():
        raise InputError("the stored states are not those of this game")
    stored = space._replace(factors=span)
    turn = nearest_isometry(directions(space.rows).conj().T @ directions(stored.rows))
    # Either basis may hold a direction of pure rounding that the other lacks.
    there, back = space.factors @ turn - span, span @ turn.conj().T - space.factors
    distance = max(float(np.linalg.norm(gap, axis=(1, 2)).max()) for gap in (there, back))
    if not distance <= ROUNDING + 4 * space.error:
        raise InputError("the stored states are not those of this game")
    return stored, distance
