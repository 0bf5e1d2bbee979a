"""The forger who goes on in only a share of the cases. docs/games.md has the argument.

Her passes per case are concave in that share. A search at one level of giving up finds a point on
this curve, and its certificate a line above the curve. Mixing two points attains their chord.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.games.bound import ceiling_and_sharpness
from qsig_attack.games.give_up import best_giving_up, certified_give_up
from qsig_attack.games.judge import Judgement, judgement_of
from qsig_attack.games.measurement import kept_and_passed, merged
from qsig_attack.games.space import Space
from qsig_attack.inputs.arrays import EPS
from qsig_attack.model.threads import threads_for
from qsig_attack.optimiser.options import Found, Search, Trace
from qsig_attack.progress import Advance, progress_bar
from qsig_attack.results.keep_curve import curve_of
from qsig_attack.results.storage import Arrays

LEAST_KEEP = 1e-12
_CURVE_GAP = 5e-7
_MOST_LEVELS = 40  # for one share
_FINEST = 1e-13  # the tolerance of a search, past which rounding decides


class _Point(NamedTuple):
    """A measurement, with its chances to go on, and to go on and pass."""

    kept: float
    passed: float
    arrays: Arrays


class _Line(NamedTuple):
    """V(level) is at most `value`, as `dual` proves."""

    level: float
    value: float
    dual: np.ndarray

    def bound(self, keep: float) -> float:
        """Going on in a share Q with the rate r earns Q·r + (1 − Q)·level ≤ V(level)."""
        return self.level + max(self.value - self.level, 0) / keep + 4 * EPS


def best_keeping(
    space: Space, keep: float, search: Search, seed: int, tolerance: float, label: str
) -> Found:
    """A measurement whose last guess is to give up, and certificates for it and for the curve."""
    with progress_bar(label, None, search.progress) as tick, threads_for(space.factors.size):
        sandwich = _Sandwich(space, keep, replace(search, progress=False), seed, tick)
        is_met = sandwich.close_in(keep, tolerance) <= tolerance

        def proved(share: float) -> float:
            sandwich.close_in(max(share, LEAST_KEEP), max(tolerance, _CURVE_GAP))
            return _proved(sandwich.lines, sandwich.ceiling, share)

        curve = curve_of(proved, sandwich.ceiling, _CURVE_GAP)
        return sandwich.found([keep, *(point.keep for point in curve[:-1])], is_met)


def judge_keeping(space: Space, keep: float, arrays: Arrays) -> Judgement:
    """The figures for `vectors` and `guesses`, with the proofs `levels` and `duals`."""
    kept, passed = kept_and_passed(space, arrays["vectors"], arrays["guesses"])
    if not abs(kept - keep) <= 1e-9 * keep:
        raise InputError(f"the measurement goes on in a share {kept!r} of the cases, not {keep!r}")
    lines = [
        _Line(level, certified_give_up(space, level, dual), dual)
        for level, dual in zip(arrays["levels"].tolist(), arrays["duals"], strict=True)
    ]
    judged = judgement_of(space, passed / kept, _proved(lines, 1.0, keep), arrays, keep)
    curve = curve_of(lambda q: _proved(lines, judged.ceiling, q), judged.ceiling, _CURVE_GAP)
    return judged._replace(curve=curve)


def _proved(lines: list[_Line], ceiling: float, keep: float) -> float:
    return min([ceiling, *(line.bound(keep) for line in lines)])


class _Sandwich:
    """All that the searches so far have shown. Their levels follow from attained points alone."""

    def __init__(self, space: Space, keep: float, search: Search, seed: int, tick: Advance) -> None:
        self.space, self.keep, self.search, self.seed, self.tick = space, keep, search, seed, tick
        self.ceiling = ceiling_and_sharpness(space)[0]
        self.points = [self._point(arrays) for arrays in _without_search(space)]
        self.lines: list[_Line] = []
        self.traces: list[Trace] = []

    def close_in(self, keep: float, tolerance: float) -> float:
        """Search at the chord's slope until proof and chord meet at `keep`; the gap left."""
        if not self.lines or keep == 1:
            self._search_at(0.0, tolerance / 2)
        gap, sharpness = self._gap(keep), 0.03
        for _ in range(_MOST_LEVELS):
            if gap <= 0.9 * tolerance or keep == 1:
                break
            low, high, _ = self._chord(keep)
            level = float(np.clip((high.passed - low.passed) / (high.kept - low.kept), 0, 1))
            precision = max(keep * sharpness * max(gap, 10 * tolerance), _FINEST)
            is_sure = self._search_at(level, precision) and precision > _FINEST
            gap, before = self._gap(keep), gap
            if gap > 0.9 * before and not is_sure:
                break
            sharpness /= 10 if gap > 0.9 * before else 1
        return gap

    def found(self, keeps: list[float], is_met: bool) -> Found:
        """The mixture at the share that was asked for, and the best line for each of `keeps`."""
        low, high, weight = self._chord(self.keep)
        parts = [low.arrays["vectors"] * (1 - weight) ** 0.5, high.arrays["vectors"] * weight**0.5]
        arrays = merged(np.vstack(parts), np.r_[low.arrays["guesses"], high.arrays["guesses"]])
        used = {int(np.argmin([line.bound(keep) for line in self.lines])) for keep in keeps}
        arrays["levels"] = np.array([self.lines[place].level for place in sorted(used)])
        arrays["duals"] = np.array([self.lines[place].dual for place in sorted(used)])
        history = np.concatenate([trace.history for trace in self.traces])
        restarts = sum(trace.restarts for trace in self.traces)
        whole = self.traces[0]._replace(steps=len(history), restarts=restarts, history=history)
        return Found(arrays, whole._replace(converged=is_met))

    def _search_at(self, level: float, tolerance: float) -> bool:
        """Whether the search converged."""
        (arrays, trace), dual = best_giving_up(self.space, level, self.search, self.seed, tolerance)
        assert trace is not None
        self.lines.append(_Line(level, certified_give_up(self.space, level, dual), dual))
        self.points.append(self._point(arrays))
        self.traces.append(trace._replace(history=np.full(trace.steps, self._rate(self.keep))))
        self.tick(1)
        return trace.converged

    def _point(self, arrays: Arrays) -> _Point:
        kept, passed = kept_and_passed(self.space, **arrays)
        goes_on = arrays["guesses"] < self.space.payoff.shape[1]
        return _Point(1.0 if goes_on.all() else min(kept, 1.0), passed, arrays)

    def _chord(self, keep: float) -> tuple[_Point, _Point, float]:
        """The points on either side that mix best at `keep`, and the second's weight."""
        lows = [point for point in self.points if point.kept < keep]
        highs = [point for point in self.points if point.kept >= keep]
        chords = [(a, b, (keep - a.kept) / (b.kept - a.kept)) for a in lows for b in highs]
        return max(chords, key=lambda chord: _passed(*chord))

    def _rate(self, keep: float) -> float:
        return _passed(*self._chord(keep)) / keep

    def _gap(self, keep: float) -> float:
        return _proved(self.lines, self.ceiling, keep) - self._rate(keep)


def _passed(low: _Point, high: _Point, weight: float) -> float:
    return (1 - weight) * low.passed + weight * high.passed


def _without_search(space: Space) -> list[Arrays]:
    """Always to give up, and to go on after one luckiest outcome, too rare for a search to see."""
    (_, rank, dim), count = space.factors.shape, space.payoff.shape[1]
    basis, triangle = np.linalg.qr(space.rows * np.repeat(np.sqrt(space.priors), rank)[:, None])

    def chances(guess: int) -> np.ndarray:
        return basis.conj().T * np.repeat(space.payoff[:, guess], rank) @ basis

    best = max(range(count), key=lambda guess: np.linalg.eigvalsh(chances(guess))[-1])
    lucky = np.linalg.lstsq(triangle, np.linalg.eigh(chances(best)).eigenvectors[:, -1:])[0]
    outcomes, never = np.linalg.qr(lucky, mode="complete").Q.T, np.full(dim, count)
    return [{"vectors": outcomes, "guesses": own} for own in (never, np.r_[best, never[1:]])]
