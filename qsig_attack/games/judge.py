"""A game's measurement evaluated in NumPy: its rate, its proof and the ceiling."""

import math
from typing import NamedTuple

import numpy as np

from qsig_attack.errors import BoundViolationError, InputError
from qsig_attack.games.bound import ceiling_and_sharpness, certified_rate, informed_rate
from qsig_attack.games.measurement import gain_operator, mean_of, require_measurement
from qsig_attack.games.precision import Precision, precision_of
from qsig_attack.games.space import GameSpace, Space, directions, smallest_space, threads_of
from qsig_attack.games.spin_blocks import has_spin_blocks, reduced_space, spin_space
from qsig_attack.games.tables import Tables
from qsig_attack.model.isometries import nearest_isometry
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.storage import Arrays

ROUNDING = 1e-10  # what a float64 rate, and a measurement's own defect, may be off by
MORE_STEPS = "more --steps may close the gap"
_LOOSE_CEILING = (
    "The ceiling is safe but may be too high: the states are so nearly dependent that rounding "
    "hides their rarest outcomes."
)


class Attained(NamedTuple):
    """What a measurement attains. `figures` are those that must have their digits, if small."""

    rate: float
    figures: tuple[float, ...]
    resolution: float
    keep: float = 1.0


class Judgement(NamedTuple):
    """`rate` is attained in a share `keep` of the cases. `arrays` let `check` redo the proofs.

    `keep_bound` is there for a forger who is never wrong, and is the most that her share can be.
    """

    rate: float
    upper_bound: float
    ceiling: float
    arrays: Arrays
    notes: list[str]
    attained: Attained
    keep: float = 1.0
    keep_bound: float | None = None

    @property
    def gap(self) -> float:
        """Between attack and proof."""
        if self.keep_bound is None:
            return self.upper_bound - self.rate
        return self.keep_bound - self.keep

    def allowed_gap(self, tolerance: float) -> float:
        """The gap up to which the attack is called optimal."""
        return Precision(tolerance, self.attained.resolution).allowed_gap(*self.attained.figures)

    def shortfall(self, tolerance: float, remedy: str = MORE_STEPS) -> list[str]:
        """A note, if attack and proof do not meet."""
        allowed = self.allowed_gap(tolerance)
        if self.gap <= allowed:
            return []
        asked = f"the tolerance is {tolerance:g}"
        if allowed < tolerance:
            asked = f"figures this small ask for {allowed:.2g}"
        figure = "rate" if self.keep_bound is None else "share"
        note = (
            f"The attack and the proof do not meet: they are {self.gap:.2g} apart, and {asked}. "
            f"The best {figure} lies between them; {remedy}."
        )
        return [Note(note, NoteKind.WARNING)]


def judge(space: GameSpace, arrays: Arrays) -> Judgement:
    """The figures for the arrays `vectors` and `guesses`; the proof is `dual`, if there is one."""
    vectors, guesses = arrays["vectors"], arrays["guesses"]
    with threads_of(space):
        require_measurement(space, vectors, guesses, space.payoff.shape[1])
        if "dual" not in arrays and isinstance(space, Space):
            arrays = arrays | {"dual": gain_operator(space, vectors, guesses)}
        regrets = space.payoff.max(axis=1, keepdims=True) - space.payoff
        cost = mean_of(space, regrets, vectors, guesses)
        rate = informed_rate(space) - cost
        attained = Attained(rate, (cost, rate), precision_of(space, 1).resolution)
        return judgement_of(space, attained, certified_rate(space, arrays["dual"]), arrays)


def judgement_of(space: GameSpace, attained: Attained, proved: float, arrays: Arrays) -> Judgement:
    """Adds the ceiling; raises if the rate is above that, or above what is proved."""
    with threads_of(space):
        ceiling, is_sharp = ceiling_and_sharpness(space)
    rate, upper_bound = attained.rate, min(proved, ceiling)
    # An error in an amplitude counts for more, the rarer the outcomes are.
    amplitude_margin = 3 * space.error / math.sqrt(attained.keep or 1)
    if rate > upper_bound + ROUNDING + amplitude_margin:
        raise BoundViolationError(f"a game's rate is {rate!r}, above the proved {upper_bound!r}")
    stored = {**arrays, "span": space.span}
    notes = [] if is_sharp else [_LOOSE_CEILING]
    rate = max(min(rate, upper_bound), 0.0)
    return Judgement(rate, upper_bound, ceiling, stored, notes, attained, attained.keep)


def game_ceiling(tables: Tables) -> float:
    """The most that any outcome of any measurement passes with, rounded up. It needs no search."""
    return ceiling_and_sharpness(reduced_space(tables))[0]


def stored_space(tables: Tables, span: np.ndarray) -> tuple[GameSpace, float]:
    """The game's space in a stored basis, and how far the stored states are from the true ones.

    Principal directions are not unique, so another machine may have picked others.
    """
    if not span.size and has_spin_blocks(tables):
        blocks = spin_space(tables)
        if span.shape != blocks.span.shape:
            raise InputError("the stored states are not those of this game")
        return blocks, 0.0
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
