"""From a game's measurement to its record of a run through circuits."""

from typing import Any

import numpy as np

from qsig_attack.devices.setup import DeviceSetup, measured_rate
from qsig_attack.errors import NoCircuitError
from qsig_attack.games.game import Game
from qsig_attack.games.space import Space
from qsig_attack.results.notes import NoReplay
from qsig_attack.results.records import Replay
from qsig_attack.results.storage import Arrays

_MAX_EXACT_CIRCUITS = 1024


def game_circuits(game: Game, space: Space, arrays: Arrays) -> dict[str, Any]:
    """A measurement's circuits by name."""
    from qsig_attack.games.circuit import Play

    return Play(game, space, arrays["vectors"], arrays["guesses"]).examples()


def replay_game(
    game: Game, space: Space, arrays: Arrays, setup: DeviceSetup, seed: int
) -> tuple[Replay | None, list[str]]:
    """The record, if there is one, and notes. A game from arrays runs only on request."""
    if (arrays["guesses"] == space.payoff.shape[1]).all():
        return None, [NoReplay("she always gives up")]
    if not (game.steps or _is_asked(setup)):
        return None, [NoReplay("these states are arrays; name a --device to run them as circuits")]
    from qsig_attack.games.circuit import Play, exact_replay, game_trials

    try:
        play, runner = Play(game, space, arrays["vectors"], arrays["guesses"]), setup.runner()
        for circuit in play.examples().values():
            runner.require(circuit)
        circuits = len(space.priors) * (len(np.unique(arrays["guesses"])) if game.steps else 1)
        if runner.is_exact and circuits <= _MAX_EXACT_CIRCUITS:
            record = Replay(device=runner.target.name, rate=exact_replay(play, runner))
        else:
            record = measured_rate(runner, game_trials(play, runner, seed))
    except NoCircuitError as error:
        return None, [NoReplay(error)]
    by_table = "The replay ran the forger's circuit, and took each verdict from the pay-off table."
    return record, [] if game.steps else [by_table]


def _is_asked(setup: DeviceSetup) -> bool:
    """Whether the user has said anything about a device."""
    return setup.is_named or any(setup.inputs()[name] for name in ("shots", "trials", "noise"))
