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
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.storage import Arrays

ROUNDING = 1e-10  # what a float64 rate, and a measurement's own defect, may be off by


class Judgement(NamedTuple):
    """`rate` is attained, and the other two figures are proved. `arrays` let `check` redo them."""

    rate: float
    upper_bound: float
    ceiling: float
    arrays: Arrays
    notes: list[str]

    def shortfall(self, tolerance: float) -> list[str]:
        """A note, if attack and proof do not meet."""
        gap = self.upper_bound - self.rate
        note = (
            f"The attack and the proof do not meet: they are {gap:.2g} apart, and the tolerance is "
            f"{tolerance:g}. The best rate lies between them; more --steps may close the gap."
        )
        return [Note(note, NoteKind.WARNING)] if gap > tolerance else []


def judge(space: Space, arrays: Arrays) -> Judgement:
    """The figures for the arrays `vectors` and `guesses`; the proof is `dual`, if there is one."""
    with threads_for(space.factors.size):
        return _judged(space, arrays)


def _judged(space: Space, arrays: Arrays) -> Judgement:
    gain = gain_operator(space, arrays["vectors"], arrays["guesses"])
    dual = arrays.get("dual", gain)
    if dual.shape != gain.shape or not np.isfinite(dual).all():
        raise InputError("the certificate is no matrix on this game's space, so it proves nothing")
    rate, (ceiling, is_sharp) = float(gain.trace().real), ceiling_and_sharpness(space)
    upper_bound = min(certified_rate(space, dual), ceiling)
    if rate > upper_bound + ROUNDING + 3 * space.error:
        raise BoundViolationError(f"a game's rate is {rate!r}, above the proved {upper_bound!r}")
    loose = (
        "The ceiling is safe but may be too high: the states are so nearly dependent that "
        "rounding hides their rarest outcomes."
    )
    stored = {**arrays, "span": space.factors, "dual": dual}
    return Judgement(min(rate, upper_bound), upper_bound, ceiling, stored, [loose] * (not is_sharp))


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
