"""What can be proved of a forger who holds a game's copies, with searches made only on demand."""

from functools import cache, cached_property, partial

import numpy as np

from qsig_attack.bounds.bisection import first_true
from qsig_attack.bounds.give_up_bound import choices, log_give_up_bound
from qsig_attack.errors import TooLargeError
from qsig_attack.games.bound import ceiling_and_sharpness
from qsig_attack.games.give_up import LevelValue, level_value
from qsig_attack.games.space import GameSpace
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.parameters import Settings
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.schemes.interface import ForgeryBound, GiveUpCertificate

# Levels come from a fixed grid, so that the planner can use each search again.
_STEPS_IN_A_HALVING, _STEPS_BELOW_OPTIMUM, _STEPS_ABOVE = 32, 64, 320
# Within this many of the optimum's gaps of the ceiling, the ceiling's tail cannot be beaten.
_NO_ROOM = 10
_LOOSE = 10  # allowed gaps, from which a certificate may lengthen a key noticeably


class GameProofs:
    """For one kind of copies."""

    def __init__(self, space: GameSpace) -> None:
        self._space, self.ceiling = space, ceiling_and_sharpness(space)[0]
        self._found: dict[float, LevelValue] = {}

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
        """The least that was found."""
        room = self.ceiling - self.optimum
        if room <= 0 or room < _NO_ROOM * self._found[0.0].allowed_gap:
            return ForgeryBound(0.0)
        levels, last = self._levels, len(self._levels) - 1

        @cache
        def bound(place: int) -> float:
            value = self._value(levels[place])
            return log_give_up_bound(levels[place], value, settings, distance, ranges, message_bits)

        starts = []
        for choice in choices(settings.length, distance, message_bits):
            if choice.log_ways < distance:  # else no level could pay for them
                keys_a_pick = choice.mean_keys(ranges, distance) / distance
                starts.append(first_true(partial(self._is_past_best, keys_a_pick), 0, last - 1))
        best = min(starts, key=bound)
        if bound(best) < 0:
            best = min(
                best, first_true(lambda n: bound(n + 1) >= bound(n), 0, last - 1, best), key=bound
            )
        log_chance, level = bound(best), levels[best]
        certificate = GiveUpCertificate(level, self._space.span, self._found[level].dual)
        return ForgeryBound(log_chance, "give-up", give_up=certificate)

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
        steps = np.arange(-_STEPS_BELOW_OPTIMUM, _STEPS_ABOVE) / _STEPS_IN_A_HALVING
        levels = self.ceiling - (self.ceiling - self.optimum) / 2**steps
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
            self._found[level] = level_value(self._space, level)
        return self._found[level].proved
