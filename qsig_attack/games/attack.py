"""Search, evaluation and replay of one game, for any command whose result holds such an attack."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from qsig_attack.devices.setup import DeviceSetup
from qsig_attack.games.game import Game
from qsig_attack.games.judge import MORE_STEPS, Judgement, judge
from qsig_attack.games.keep import KeepSearch, judge_keeping, with_certificates
from qsig_attack.games.precision import precision_of
from qsig_attack.games.replay import game_circuits, replay_game
from qsig_attack.games.search.best import Request, best_with_certificate
from qsig_attack.games.search.interior_point import INTERIOR_POINT, MOST_STEPS
from qsig_attack.games.space import GameSpace
from qsig_attack.games.spin_blocks import reduced_space
from qsig_attack.games.unambiguous import best_unambiguous, judge_unambiguous
from qsig_attack.optimiser.options import Search, Trace, asks_for_optax
from qsig_attack.results.keep_curve import CurvePoint
from qsig_attack.results.records import Replay, SearchRecord, search_parts
from qsig_attack.results.storage import Arrays

CurveSource = Callable[[], tuple[list[CurvePoint], list[Arrays]]]  # a curve, and its certificates


class GameAttack(NamedTuple):
    """`rate` is attained, `upper_bound` and `ceiling` are proved, as `arrays` show."""

    rate: float
    upper_bound: float
    ceiling: float
    is_optimal: bool
    space: GameSpace
    arrays: Arrays
    notes: list[str]
    search: SearchRecord | None
    replay: Replay | None
    circuit_source: Callable[[], dict[str, Any]]
    keep: float
    keep_bound: float | None
    curve_source: CurveSource | None
    curve: list[CurvePoint] | None = None


def attack_game(
    game: Game,
    search: Search,
    seed: int,
    setup: DeviceSetup,
    tolerance: float,
    label: str,
    exact_ceiling: float | None = None,
    keep: float | None = 1.0,
    *,
    with_curve: bool = True,
) -> GameAttack:
    """The best measurement from a random start. `label` names the progress bar.

    An `exact_ceiling` takes the place of the game's own, which rounding can leave too high.
    She goes on in a share `keep` of the cases, or with None whenever she is sure to pass.
    Unless `with_curve`, the rates at other shares are left to `curve_source`.
    """
    space, request = reduced_space(game.tables), Request(search, seed, label)
    curve_source = None
    if keep is None:
        found = best_unambiguous(space, search, seed, tolerance)
    elif keep < 1:
        keep_search = KeepSearch(space, request)
        found = keep_search.best_at(keep, tolerance)
        curve_source = partial(keep_search.curve, found.arrays, tolerance)
    else:
        found = best_with_certificate(space, precision_of(space, tolerance), request)
    judged = judged_at(space, keep, found.arrays)
    trace = found.trace
    shortfall = judged.shortfall(tolerance, _remedy(search, trace))
    if shortfall and trace and not asks_for_optax(search):
        trace = trace._replace(converged=False)  # these searches aim at the proof
    record, history, _ = search_parts(trace)
    replay, replay_notes = replay_game(game, space, found.arrays, setup, seed)
    loose = judged.notes if exact_ceiling is None else []
    curve, certificates = curve_source() if curve_source and with_curve else (None, [])
    return GameAttack(
        rate=judged.rate,
        upper_bound=judged.upper_bound,
        ceiling=judged.ceiling if exact_ceiling is None else exact_ceiling,
        is_optimal=not shortfall,
        space=space,
        arrays=with_certificates(judged.arrays, certificates) | history,
        notes=[*shortfall, *game.tables.rounding_notes(), *loose, *replay_notes, *setup.notes()],
        search=record,
        replay=replay,
        circuit_source=partial(game_circuits, game, space, found.arrays),
        keep=judged.keep,
        keep_bound=judged.keep_bound,
        curve_source=curve_source,
        curve=curve,
    )


def judged_at(space: GameSpace, keep: float | None, arrays: Arrays) -> Judgement:
    """The figures for what `attack_game` found with this `keep`."""
    if keep is None:
        return judge_unambiguous(space, arrays)
    return judge_keeping(space, keep, arrays) if keep < 1 else judge(space, arrays)


def _remedy(search: Search, trace: Trace | None) -> str:
    """What could close a gap that this search has left."""
    if trace is None or trace.converged:
        if asks_for_optax(search):
            return "leaving out --optimiser may close the gap"
        return "the search met its aim, and the proof's margin for rounding widened the gap"
    if INTERIOR_POINT not in trace.optimiser:
        return MORE_STEPS
    if search.steps and trace.steps >= search.steps:
        is_path_alone = trace.optimiser == INTERIOR_POINT
        if search.steps < MOST_STEPS or not is_path_alone:
            return MORE_STEPS
    return "the search can go no further from this start, but another --seed may close the gap"
