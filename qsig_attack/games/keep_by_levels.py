"""A set share by first-order searches alone, for a game too large for the second-order method.

Passes per case are concave in the share. A search at one level of giving up finds a point on this
curve, and its certificate a line above the curve. Mixing two points attains their chord.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qsig_attack.games.bound import ceiling_and_sharpness
from qsig_attack.games.give_up import best_giving_up, certified_give_up
from qsig_attack.games.keep_bound import DualLine, costs_of
from qsig_attack.games.measurement import conclusive_probability, mean_of, merged
from qsig_attack.games.precision import Precision
from qsig_attack.games.search.best import Request, joined_traces
from qsig_attack.games.search.interior_point import INTERIOR_POINT
from qsig_attack.games.space import Space
from qsig_attack.optimiser.options import Found, Trace
from qsig_attack.progress import progress_bar
from qsig_attack.results.storage import Arrays

_MOST_LEVELS = 40  # for one share
_FINEST = 1e-13  # a search's gap over the pay-off's spread, past which rounding decides
_FIRST_SHARPNESS = 0.03  # a search's gap, as a share of the gap that it is to close
_HARDLY_LESS = 0.9


class _Point(NamedTuple):
    """A measurement, with its probabilities to go on, and to go on and pass."""

    kept: float
    passed: float
    arrays: Arrays


class _Chord(NamedTuple):
    """A mixture of two measurements. `weight` is the second's."""

    low: _Point
    high: _Point
    weight: float

    def passed(self) -> float:
        return (1 - self.weight) * self.low.passed + self.weight * self.high.passed


class LevelSearch:
    """All that the searches so far have shown. Their levels follow from attained points alone."""

    def __init__(self, space: Space, request: Request) -> None:
        self.space, self.request, self.costs = space, request, costs_of(space)
        self.ceiling = ceiling_and_sharpness(space)[0]
        self.points = [self._point(arrays) for arrays in _without_search(space)]
        self.lines: dict[DualLine, np.ndarray] = {}  # each with its certificate
        self.traces: list[Trace] = []

    @property
    def has_stalled(self) -> bool:
        """Whether a level has needed the second-order method, which can do a share at once."""
        return any(INTERIOR_POINT in trace.optimiser for trace in self.traces)

    def best_at(self, keep: float, precision: Precision) -> Found:
        """The best mixture at this share, with the certificate that proves the least there."""
        is_met = self._close_in(keep, precision)
        low, high, weight = self._chord(keep)
        parts = [low.arrays["vectors"] * (1 - weight) ** 0.5, high.arrays["vectors"] * weight**0.5]
        arrays = merged(np.vstack(parts), np.r_[low.arrays["guesses"], high.arrays["guesses"]])
        line = min(self.lines, key=lambda line: line.bound(keep))
        dual = self.lines[line]
        surplus = dual - line.level * self.space.mixture()
        arrays |= {
            "levels": np.array([line.level]),
            "duals": dual[None],
            "surpluses": surplus[None],
        }
        trace = joined_traces(self.traces)
        return Found(arrays, trace and trace._replace(converged=is_met))

    def _close_in(self, keep: float, precision: Precision) -> bool:
        """Search at the chord's slope until proof and chord meet; whether they do."""
        finest, sharpness = _FINEST * self.costs.spread, _FIRST_SHARPNESS
        with progress_bar(self.request.label, None, self.request.search.progress) as tick:
            if not self.lines:
                self._search_at(0.0, keep, self._allowed_gap(1.0, precision) / 2)
            for _ in range(_MOST_LEVELS):
                before, allowed = self._gap(keep), self._allowed_gap(keep, precision)
                if before <= _HARDLY_LESS * allowed or self.has_stalled:
                    break
                low, high, _ = self._chord(keep)
                level = float(np.clip((high.passed - low.passed) / (high.kept - low.kept), 0, 1))
                gap = max(keep * sharpness * max(before, 10 * allowed), finest)
                can_sharpen = self._search_at(level, keep, gap) and gap > finest
                tick(1)
                if self._gap(keep) > _HARDLY_LESS * before:
                    if not can_sharpen:
                        break
                    sharpness /= 10
        return self._gap(keep) <= self._allowed_gap(keep, precision)

    def _search_at(self, level: float, keep: float, gap: float) -> bool:
        """Add a point and a line that are within `gap` of each other; whether they are."""
        quiet = self.request._replace(search=replace(self.request.search, progress=False))
        arrays, trace = best_giving_up(self.space, level, Precision(gap, gap), quiet)
        assert trace is not None
        dual = arrays.pop("dual")
        self.lines[DualLine(level, certified_give_up(self.space, level, dual))] = dual
        self.points.append(self._point(arrays))
        self.traces.append(trace._replace(history=np.full(trace.steps, self._rate(keep))))
        return trace.converged

    def _point(self, arrays: Arrays) -> _Point:
        kept = min(conclusive_probability(self.space, **arrays), 1.0)
        if (arrays["guesses"] < self.space.payoff.shape[1]).all():
            kept = 1.0
        return _Point(kept, mean_of(self.space, self.space.payoff, **arrays), arrays)

    def _chord(self, keep: float) -> _Chord:
        """The points on either side of this share that mix best."""
        lows = [point for point in self.points if point.kept < keep]
        highs = [point for point in self.points if point.kept >= keep]
        chords = [_Chord(a, b, (keep - a.kept) / (b.kept - a.kept)) for a in lows for b in highs]
        return max(chords, key=_Chord.passed)

    def _rate(self, keep: float) -> float:
        return self._chord(keep).passed() / keep

    def _gap(self, keep: float) -> float:
        return min(self.ceiling, *(line.bound(keep) for line in self.lines)) - self._rate(keep)

    def _allowed_gap(self, keep: float, precision: Precision) -> float:
        rate = self._rate(keep)
        return precision.allowed_gap(self.costs.best - rate, rate)


def _without_search(space: Space) -> list[Arrays]:
    """Never to go on, always to guess blindly, and to go on after the one luckiest outcome."""
    (_, rank, dim), count = space.factors.shape, space.payoff.shape[1]
    basis, triangle = np.linalg.qr(space.weighted_rows())

    def confidences(guess: int) -> np.ndarray:
        return basis.conj().T * np.repeat(space.payoff[:, guess], rank) @ basis

    best = max(range(count), key=lambda guess: np.linalg.eigvalsh(confidences(guess))[-1])
    lucky = np.linalg.lstsq(triangle, np.linalg.eigh(confidences(best)).eigenvectors[:, -1:])[0]
    outcomes, never = np.linalg.qr(lucky, mode="complete").Q.T, np.full(dim, count)
    blind = np.full(dim, (space.priors @ space.payoff).argmax())
    return [{"vectors": outcomes, "guesses": own} for own in (never, blind, np.r_[best, never[1:]])]
