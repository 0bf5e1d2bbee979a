"""A game's best measurement: the fixed-point iteration, and where it is slow, the interior point.

The iteration's steps are cheap, but near a degenerate optimum it needs very many. So it gets about
the time that the second-order method would take, and if it has no proof by then, that one finishes.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qsig_attack.games.measurement import (
    assembled,
    blind_measurement,
    completed_outcomes,
    gain_operator,
    mean_of,
    principal_outcomes,
)
from qsig_attack.games.precision import Precision, precision_of
from qsig_attack.games.search.interior_point import MOST_STEPS
from qsig_attack.games.search.programs import Path, least_cost, path_seconds
from qsig_attack.games.search.restarts import Engine, first_order_search, options_for, step_seconds
from qsig_attack.games.space import GameSpace, Space, block_diagonal, threads_of
from qsig_attack.optimiser.options import FIXED_POINT, Found, Search, Trace

_MOST_PATIENCE = 2000  # steps of the iteration before the second-order method takes over
_LEAST_PATIENCE = 40
_FAINT = 1e-4  # the weight of an outcome that the path may have kept only to stay inside its cone
AIM = 0.25  # of the allowed gap, for a path; the rest is for the proof's margins


class Request(NamedTuple):
    """How to search. The engine, and the outcomes for each guess, are chosen if not given."""

    search: Search
    seed: int
    label: str = ""
    engine: Engine | None = None
    outcomes: int | None = None


def best_measurement(
    space: Space,
    search: Search,
    seed: int,
    tolerance: float,
    name: str,
    engine: Engine | None = None,
) -> Found:
    """The arrays `vectors` and `guesses` alone, for a caller who needs no certificate."""
    request = Request(search, seed, name, engine)
    arrays, trace = best_with_certificate(space, precision_of(space, tolerance), request)
    return Found({key: arrays[key] for key in ("vectors", "guesses")}, trace)


def best_with_certificate(space: GameSpace, precision: Precision, request: Request) -> Found:
    """The arrays `vectors`, `guesses` and `dual`, found block by block."""
    with threads_of(space):
        if isinstance(space, Space):
            return _best_in_block(space, _gap_of_whole(space, precision), request)
        found = _best_in_each_block(space, precision, request)
    arrays = assembled([own.arrays for own in found])
    arrays["dual"] = block_diagonal([own.arrays["dual"] for own in found])
    return Found(arrays, joined_traces([own.trace for own in found if own.trace]))


def joined_traces(traces: list[Trace]) -> Trace | None:
    """One record of several searches."""
    if not traces:
        return None
    methods = dict.fromkeys(name for trace in traces for name in trace.optimiser.split(" + "))
    history = np.concatenate([trace.history for trace in traces])
    restarts = max(trace.restarts for trace in traces)
    converged = all(trace.converged for trace in traces)
    accelerator = traces[0].accelerator
    return Trace(" + ".join(methods), len(history), restarts, converged, accelerator, history)


def _gap_of_whole(
    block: Space, precision: Precision, elsewhere: tuple[float, float] = (0, 0), share: float = 1
) -> Callable[[float], float]:
    """A block's share of the allowed gap, by its cost. Other blocks add a cost and a rate."""
    most = float(block.key_weights() @ block.payoff.max(axis=1))
    other_cost, other_rate = elsewhere
    return lambda cost: share * precision.allowed_gap(other_cost + cost, other_rate + most - cost)


def _best_in_each_block(space: GameSpace, precision: Precision, request: Request) -> list[Found]:
    """The small blocks go first: their cost tells how exact the large ones must be."""
    resolutions = np.array([precision_of(block, 1).resolution for block in space.blocks])
    shares = (resolutions / resolutions.sum() + 1 / len(resolutions)) / 2
    regrets = space.payoff.max(axis=1, keepdims=True) - space.payoff
    cost, rate = 0.0, 0.0
    found: list[Found] = []
    for block, share in zip(space.blocks[::-1], shares[::-1], strict=True):
        allowed_gap = _gap_of_whole(block, precision, (cost, rate), share)
        blind_costs = block.key_weights() @ regrets
        is_faint = blind_costs.min() <= AIM * allowed_gap(0)
        is_last_chance = block is space.blocks[0] and not any(own.trace for own in found)
        if is_faint and not is_last_chance:  # a result needs one search on record
            arrays = blind_measurement(block.dim, int(blind_costs.argmin()))
            found.append(Found(arrays | {"dual": block.mixture(space.payoff.max(axis=1))}))
            continue
        found.append(_best_in_block(block, allowed_gap, request))
        value = float(found[-1].arrays["dual"].trace().real)
        cost += max(block.key_weights() @ space.payoff.max(axis=1) - value, 0)
        rate += value
    return found[::-1]


def _best_in_block(block: Space, allowed_gap: Callable[[float], float], request: Request) -> Found:
    search = options_for(block, request.search, request.outcomes)
    budget = search.steps or 1
    patience = budget
    if search.optimiser == FIXED_POINT:
        patience = _patience(block, request.outcomes) or budget
    search = replace(search, steps=min(patience, budget))
    arrays, trace = first_order_search(block, search, allowed_gap, *request[1:])
    assert trace is not None
    arrays["dual"] = gain_operator(block, **arrays)
    if trace.converged or budget <= patience:
        return Found(arrays, trace)
    path = Path(allowed_gap, request.seed, min(budget - patience, MOST_STEPS))
    return _finished(block, Found(arrays, trace), path)


def _patience(block: Space, outcomes: int | None) -> int | None:
    """How many steps the iteration gets; None if the path is out of reach."""
    seconds = path_seconds(block)
    if seconds == np.inf:
        return None
    steps = seconds / step_seconds(block, outcomes) / 2
    return int(min(max(steps, _LEAST_PATIENCE), _MOST_PATIENCE))


def _finished(block: Space, first: Found, path: Path) -> Found:
    """The path's measurement and certificate, unless it was cut short before it did better."""
    best_payoffs = block.payoff.max(axis=1)
    regrets = best_payoffs[:, None] - block.payoff
    allowed_gap = path.allowed_gap
    solved = least_cost(block, regrets, path._replace(allowed_gap=lambda c: AIM * allowed_gap(c)))
    assert first.trace is not None
    # The iteration's history counts from what the worst guess earns.
    gains = block.key_weights() @ regrets.max(axis=1) - solved.trace.history
    trace = joined_traces([first.trace, solved.trace._replace(history=gains)])
    assert trace is not None
    history = np.maximum.accumulate(trace.history)
    trace = trace._replace(converged=solved.trace.converged, history=history)

    arrays = completed_outcomes(solved.vectors[0], solved.guesses[0])
    cost = mean_of(block, regrets, **arrays)
    if not solved.trace.converged:
        vectors, guesses = first.arrays["vectors"], first.arrays["guesses"]
        if mean_of(block, regrets, vectors, guesses) + allowed_gap(cost) < cost:
            return Found(first.arrays, trace)
    fewer = principal_outcomes(arrays["vectors"].reshape(-1, block.dim, block.dim), _FAINT)
    fewer["guesses"] = solved.guesses[0][:: block.dim][fewer["guesses"]]
    if mean_of(block, regrets, **fewer) <= cost + AIM * allowed_gap(cost):
        arrays = fewer
    return Found(arrays | {"dual": block.mixture(best_payoffs) - solved.duals[0]}, trace)
