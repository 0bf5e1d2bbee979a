"""Search, judgement and replay of one game, for any study whose result holds such an attack."""

from functools import partial
from typing import Any, NamedTuple

from qsig_attack.devices.setup import DeviceSetup
from qsig_attack.games.game import Game
from qsig_attack.games.judge import judge
from qsig_attack.games.replay import game_circuits, replay_game
from qsig_attack.games.search.restarts import best_measurement
from qsig_attack.games.space import Space, smallest_space
from qsig_attack.optimiser.options import Search
from qsig_attack.results.records import search_parts


class Attack(NamedTuple):
    """`fields` are `rate`, `upper_bound`, `ceiling`, and an AttackResult's but for `inputs`."""

    fields: dict[str, Any]
    space: Space
    is_optimal: bool


def attack_game(
    game: Game, search: Search, seed: int, setup: DeviceSetup, tolerance: float, label: str
) -> Attack:
    """The best measurement from a random start. `label` names the progress bar."""
    space = smallest_space(game.tables)
    found = best_measurement(space, search, seed, tolerance, label)
    judged = judge(space, found.arrays)
    shortfall = judged.shortfall(tolerance)
    record, history, _ = search_parts(found.trace)
    replay, replay_notes = replay_game(game, space, found.arrays, setup, seed)
    fields = {
        "seed": seed,
        "notes": [
            *shortfall,
            *game.tables.rounding_notes(),
            *judged.notes,
            *replay_notes,
            *setup.notes(),
        ],
        "arrays": {**judged.arrays, **history},
        "search": record,
        "replay": replay,
        "circuit_source": partial(game_circuits, game, space, found.arrays),
        **judged.figures(),
    }
    return Attack(fields, space, not shortfall)
