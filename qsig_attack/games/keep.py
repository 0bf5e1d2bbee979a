"""The forger who goes on in only a share of the cases: discrimination with a fixed probability of
an inconclusive outcome. docs/solver.md, "Inconclusive outcomes", has the argument."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.games.bound import ceiling_and_sharpness
from qsig_attack.games.judge import Attained, Judgement, judgement_of
from qsig_attack.games.keep_bound import costs_of, keeping_precision, lines_of, proved_at
from qsig_attack.games.keep_by_levels import LevelSearch
from qsig_attack.games.measurement import (
    assembled,
    completed_outcomes,
    conclusive_probability,
    mean_of,
    merged,
    require_measurement,
)
from qsig_attack.games.precision import Precision, precision_of
from qsig_attack.games.search.best import AIM, Request, best_with_certificate, joined_traces
from qsig_attack.games.search.interior_point import MOST_STEPS
from qsig_attack.games.search.programs import Path, least_cost_at_share, path_seconds
from qsig_attack.games.space import GameSpace, Space, block_diagonal, threads_of
from qsig_attack.optimiser.options import Found, asks_for_optax
from qsig_attack.results.keep_curve import CurvePoint, curve_of
from qsig_attack.results.storage import Arrays

LEAST_KEEP = 1e-12
CERTIFICATES = ("levels", "duals", "surpluses")
_CURVE_TOLERANCE = 5e-7
_SAME_SHARE = 1e-9  # relative, between the share asked for and a measurement's own
_SLIGHT = 1e-6  # a change of weight whose square costs nothing
_QUICK_PATH = 1.0  # seconds, up to which no first-order search is tried first


class KeepSearch:
    """Searches at set shares. Each finds a measurement whose last guess is inconclusive."""

    def __init__(self, space: GameSpace, request: Request) -> None:
        self.space, self.request = space, request
        search, seconds = request.search, path_seconds(space)
        self._may_follow_path = seconds < np.inf and not asks_for_optax(search)
        asks_first_order = search.optimiser or search.restarts or search.accelerator == "gpu"
        is_quick = seconds < _QUICK_PATH or len(space.blocks) > 1
        self._path_first = self._may_follow_path and is_quick and not asks_first_order

    def best_at(self, keep: float, tolerance: float) -> Found:
        """The arrays `vectors` and `guesses`, and one of each of the `CERTIFICATES`."""
        precision = keeping_precision(self.space, keep, tolerance)
        with threads_of(self.space):
            if self._path_first:
                return self._by_path(keep, precision)
            first = self._by_levels.best_at(keep, precision)
            assert first.trace is not None
            if first.trace.converged or not self._may_follow_path:
                return first
            arrays, trace = self._by_path(keep, precision)
            assert trace is not None
            if not trace.converged:
                arrays = _better_of(self.space, keep, [first.arrays, arrays])
        traces = [first.trace._replace(converged=True), trace]
        return Found(arrays, joined_traces(traces))

    def curve(self, known: Arrays, tolerance: float) -> tuple[list[CurvePoint], list[Arrays]]:
        """The proved rate at other shares, and its certificates beyond the `known` one."""
        space, tolerance = self.space, max(tolerance, _CURVE_TOLERANCE)
        certificates = [self._certificate_at_1(tolerance)]
        lines = lines_of(space, with_certificates(known, certificates))
        ceiling = ceiling_and_sharpness(space)[0]

        def proved(keep: float) -> float:
            if LEAST_KEEP <= keep < 1:
                certificates.append(self.best_at(keep, tolerance).arrays)
                lines.extend(lines_of(space, certificates[-1]))
            return proved_at(lines, keep, ceiling)

        precision = keeping_precision(space, 1.0, tolerance)
        near = precision.allowed_gap(costs_of(space).best - ceiling, ceiling)
        return curve_of(proved, ceiling, near), certificates

    @cached_property
    def _by_levels(self) -> LevelSearch:
        space = self.space
        if not isinstance(space, Space):
            space = Space(space.factors, space.payoff, space.priors, space.error)
        return LevelSearch(space, self.request)

    def _by_path(self, keep: float, precision: Precision) -> Found:
        space, costs = self.space, costs_of(self.space)

        def aim(cost: float) -> float:
            return AIM * precision.allowed_gap(cost, costs.best - cost)

        steps = self.request.search.steps or MOST_STEPS
        solved = least_cost_at_share(space, costs.table, keep, Path(aim, self.request.seed, steps))
        parts = list(map(completed_outcomes, solved.vectors, solved.guesses))
        arrays = assembled(_relabelled(space, _reweighted(space, parts, keep), keep))
        arrays |= self._certificate(costs.best - solved.multiplier, block_diagonal(solved.duals))
        return Found(arrays, solved.trace._replace(history=costs.best - solved.trace.history))

    def _certificate_at_1(self, tolerance: float) -> Arrays:
        """That of the plain game, whose dual is all surplus over the level 0."""
        quiet = self.request._replace(search=replace(self.request.search, progress=False))
        found = best_with_certificate(self.space, precision_of(self.space, tolerance), quiet)
        return self._certificate(0.0, found.arrays["dual"])

    def _certificate(self, level: float, surplus: np.ndarray) -> Arrays:
        """The level is moved into the pay-off's range. Every W_g lies above the least one's ρ."""
        mean = block_diagonal([block.mixture() for block in self.space.blocks])
        least = float(self.space.payoff.min())
        if level < least:
            level, surplus = least, surplus - (least - level) * mean
        level = min(level, 1.0)
        dual = surplus + level * mean
        return {"levels": np.array([level]), "duals": dual[None], "surpluses": surplus[None]}


def with_certificates(arrays: Arrays, more: list[Arrays]) -> Arrays:
    """The arrays, with more certificates after their own."""
    names = CERTIFICATES if more else ()
    return arrays | {name: np.concatenate([own[name] for own in (arrays, *more)]) for name in names}


def judge_keeping(space: GameSpace, keep: float, arrays: Arrays) -> Judgement:
    """The figures for `vectors` and `guesses`, with the proofs in the `CERTIFICATES`."""
    vectors, guesses = arrays["vectors"], arrays["guesses"]
    require_measurement(space, vectors, guesses, space.payoff.shape[1] + 1)
    kept = conclusive_probability(space, vectors, guesses)
    if not abs(kept - keep) <= _SAME_SHARE * keep:
        raise InputError(f"the measurement goes on in a share {kept!r} of the cases, not {keep!r}")
    costs = costs_of(space)
    cost = mean_of(space, costs.table, vectors, guesses) / kept
    rate, resolution = costs.best - cost, keeping_precision(space, keep, 1).resolution
    proved = proved_at(lines_of(space, arrays), keep)
    return judgement_of(space, Attained(rate, (cost, rate), resolution, keep), proved, arrays)


def _better_of(space: GameSpace, keep: float, found: list[Arrays]) -> Arrays:
    """The best measurement and the best certificate, whichever search each is from."""
    costs = costs_of(space).table
    attack = min(found, key=lambda own: mean_of(space, costs, own["vectors"], own["guesses"]))
    proof = min(found, key=lambda own: proved_at(lines_of(space, own), keep))
    return attack | {name: proof[name] for name in CERTIFICATES}


def _share_of(space: GameSpace, parts: list[Arrays]) -> float:
    pairs = zip(space.blocks, parts, strict=True)
    return sum(conclusive_probability(block, **part) for block, part in pairs)


def _reweighted(space: GameSpace, parts: list[Arrays], keep: float) -> list[Arrays]:
    """Each block's measurement, with what rounding left of the share made up at hardly any cost.

    Lengthening the conclusive outcomes by t, and normalising, adds 2t·tr(ρ·E·(1 − E)) to it.
    """
    are_conclusive = [part["guesses"] < space.payoff.shape[1] for part in parts]
    gradient = 0.0
    for block, part, is_conclusive in zip(space.blocks, parts, are_conclusive, strict=True):
        going, resting = part["vectors"][is_conclusive], part["vectors"][~is_conclusive]
        leaking = resting @ (going.conj().T @ going) @ block.mixture()
        gradient += 2 * np.vdot(resting, leaking).real
    missing = keep - _share_of(space, parts)
    if not abs(missing) < _SLIGHT * gradient:
        return parts
    return [
        completed_outcomes(
            part["vectors"] * (1 + own * missing / gradient)[:, None], part["guesses"]
        )
        for part, own in zip(parts, are_conclusive, strict=True)
    ]


def _relabelled(space: GameSpace, parts: list[Arrays], keep: float) -> list[Arrays]:
    """Each block's measurement, with a coin that relabels outcomes until the share is `keep`."""
    kept = _share_of(space, parts)
    if abs(kept - keep) <= _SAME_SHARE * keep / 1000:
        return parts
    inconclusive = space.payoff.shape[1]
    is_too_many = kept > keep
    relabelled = 1 - keep / kept if is_too_many else (keep - kept) / (1 - kept)
    new_guess = inconclusive if is_too_many else (space.priors @ space.payoff).argmax()
    exact = []
    for part in parts:
        vectors, guesses = part["vectors"], part["guesses"]
        is_tossed = (guesses < inconclusive) == is_too_many
        staying = vectors * np.where(is_tossed, np.sqrt(1 - relabelled), 1)[:, None]
        moved = vectors[is_tossed] * np.sqrt(relabelled)
        new_guesses = np.r_[guesses, np.full(len(moved), new_guess)]
        exact.append(merged(np.vstack([staying, moved]), new_guesses))
    return exact
