"""What can be proved of a forger who holds a game's copies, with searches made only on demand."""

from bisect import bisect_left
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from qsig_attack.bounds.bisection import first_true
from qsig_attack.bounds.give_up_bound import choices, log_give_up_bound
from qsig_attack.errors import TooLargeError
from qsig_attack.games.bound import ceiling_and_sharpness
from qsig_attack.games.give_up import LevelValue, level_value
from qsig_attack.games.search.programs import path_seconds
from qsig_attack.games.space import GameSpace
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.parameters import Settings
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.schemes.interface import ForgeryBound, GiveUpCertificate


class _Effort(NamedTuple):
    """How finely the best level of giving up is sought."""

    steps_in_a_halving: int
    gap_over_room: float  # a search's gap that is enough, over the room from optimum to ceiling


# Levels come from a fixed grid, so that the planner can use each search again. Its distance from
# the ceiling starts at 4 times the optimum's, and is halved 12 times.
_HALVINGS_BELOW_OPTIMUM, _HALVINGS_ABOVE = 2, 10
_FINE = _Effort(steps_in_a_halving=32, gap_over_room=0.0)
_COARSE = _Effort(steps_in_a_halving=4, gap_over_room=2e-3)
_SLOW_SEARCH = 0.3  # seconds, roughly, from which spin blocks get the coarse effort
# Within this many of the optimum's gaps of the ceiling, the ceiling's tail cannot be beaten.
_NO_ROOM = 10
_LOOSE = 10  # allowed gaps, from which a certificate may lengthen a key noticeably


class GameProofs:
    """The optimum, the ceiling and the give-up bound, for one kind of copies."""

    def __init__(self, space: GameSpace) -> None:
        self._space, self.ceiling = space, ceiling_and_sharpness(space)[0]
        self._found: dict[float, LevelValue] = {}
        is_slow = len(space.blocks) > 1 and path_seconds(space) > _SLOW_SEARCH
        self._effort = _COARSE if is_slow else _FINE

    @cached_property
    def optimum(self) -> float:
        """Rounded up; the ceiling stands in for it where a search would not fit in memory."""
        try:
            return min(self._value(0.0), self.ceiling)
        except TooLargeError:
            return self.ceiling

    def give_up_bound(
        self, settings: Settings, distance: int, ranges: DeviceRanges, message_bits: int | None
    ) -> ForgeryBound:
        """The give-up bound at the best level of the grid that a bisection finds."""
        room = self.ceiling - self.optimum
        if room <= 0 or room < _NO_ROOM * self._found[0.0].allowed_gap:
            return ForgeryBound(0.0)
        levels, last = self._levels, len(self._levels) - 1

        @cache
        def bound(place: int) -> float:
            value = self._value(levels[place])
            return log_give_up_bound(levels[place], value, settings, distance, ranges, message_bits)

        starts, halfway = [], bisect_left(levels, self.optimum + room / 2)
        for choice in choices(settings.length, distance, message_bits):
            if choice.log_ways < distance:  # else no level could pay for them
                keys_a_pick = choice.mean_keys(ranges, distance) / distance
                is_past_best = partial(self._is_past_best, keys_a_pick)
                starts.append(first_true(is_past_best, 0, last - 1, halfway))
        best = min(starts, key=bound)
        if bound(best) < 0:
            best = min(
                best, first_true(lambda n: bound(n + 1) >= bound(n), 0, last - 1, best), key=bound
            )
        log_probability, level = bound(best), levels[best]
        certificate = GiveUpCertificate(level, self._space.span, self._found[level].dual)
        return ForgeryBound(log_probability, "give-up", give_up=certificate)

    def notes(self) -> list[str]:
        """A warning, if any search so far has ended with a loose certificate."""
        gaps = [own.gap for own in self._found.values() if own.gap > _LOOSE * own.allowed_gap]
        if not gaps:
            return []
        warning = (
            f"A search for the best forger stopped {max(gaps):.2g} short of its proof. What is "
            "proved still holds, but the certificate is loose, so a shorter key may be safe too."
        )
        return [Note(warning, NoteKind.WARNING)]

    @cached_property
    def _levels(self) -> list[float]:
        step = 1 / self._effort.steps_in_a_halving
        halvings = np.arange(-_HALVINGS_BELOW_OPTIMUM, _HALVINGS_ABOVE, step)
        levels = self.ceiling - (self.ceiling - self.optimum) / 2**halvings
        return [0.0, *levels[levels > 0].tolist()]

    def _is_past_best(self, keys_a_pick: float, place: int) -> bool:
        """Her mean rate at the keys that she picks is convex in the level."""
        here, ahead = (
            level + (self._value(level) - level) * keys_a_pick
            for level in self._levels[place : place + 2]
        )
        return ahead >= here

    def _value(self, level: float) -> float:
        if level not in self._found:
            room = self.ceiling - self.optimum if level else 0.0
            enough = self._effort.gap_over_room * room
            self._found[level] = level_value(self._space, level, enough)
        return self._found[level].proved
