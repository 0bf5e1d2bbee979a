"""From a game's measurement to its record of a run through circuits."""

from typing import TYPE_CHECKING, Any

import numpy as np

from qsig_attack.devices.setup import DeviceSetup, measured_rate
from qsig_attack.errors import NoCircuitError
from qsig_attack.games.game import Game
from qsig_attack.games.space import GameSpace, Space, basis_in_copies, smallest_space
from qsig_attack.games.spin_blocks import count_on_qubits, outcomes_on_qubits
from qsig_attack.model.isometries import MAX_MEASURED_WIRES
from qsig_attack.results.notes import NoReplay
from qsig_attack.results.records import Replay
from qsig_attack.results.storage import Arrays

if TYPE_CHECKING:
    from qsig_attack.games.circuit import Play

_MAX_EXACT_CIRCUITS = 1024


def game_circuits(game: Game, space: GameSpace, arrays: Arrays) -> dict[str, Any]:
    """A measurement's circuits by name."""
    return _play(game, space, arrays).examples()


def replay_game(
    game: Game, space: GameSpace, arrays: Arrays, setup: DeviceSetup, seed: int
) -> tuple[Replay | None, list[str]]:
    """Run a measurement as circuits: the record or None, and notes. Arrays run on request."""
    if (arrays["guesses"] == space.payoff.shape[1]).all():
        return None, [NoReplay("her outcome is always inconclusive")]
    if not (game.steps or _is_asked(setup)):
        return None, [NoReplay("these states are arrays; name a --device to run them as circuits")]
    from qsig_attack.games.circuit import exact_replay, game_trials

    try:
        play = _play(game, space, arrays)
        runner = setup.runner()
        for circuit in play.examples().values():
            runner.require(circuit)
        circuits = len(space.priors) * (len(np.unique(arrays["guesses"])) if game.steps else 1)
        if runner.is_exact and circuits <= _MAX_EXACT_CIRCUITS:
            record = Replay(device=runner.target.name, rate=exact_replay(play, runner))
        else:
            record = measured_rate(runner, game_trials(play, runner, seed))
    except NoCircuitError as error:
        return None, [NoReplay(error)]
    if game.steps:
        return record, []
    return record, ["Only the forger ran as a circuit; each verdict came from the pay-off table."]


def _play(game: Game, space: GameSpace, arrays: Arrays) -> "Play":
    """A measurement's circuits. One on spin blocks is first spelt out on the qubits."""
    from qsig_attack.games.circuit import Play

    vectors, guesses = arrays["vectors"], arrays["guesses"]
    if isinstance(space, Space):
        return Play(game, space, vectors, guesses)
    wires = (count_on_qubits(space, vectors) - 1).bit_length()
    if wires > MAX_MEASURED_WIRES:
        raise NoCircuitError(
            f"the circuit would measure {wires:,} wires jointly, past the limit of "
            f"{MAX_MEASURED_WIRES}"
        )
    vectors, guesses = outcomes_on_qubits(space, vectors, guesses)
    span = smallest_space(game.tables)
    return Play(game, span, vectors @ basis_in_copies(span, game.tables).T, guesses)


def _is_asked(setup: DeviceSetup) -> bool:
    """Whether the user has said anything about a device."""
    return setup.is_named or any(setup.inputs()[name] for name in ("shots", "trials", "noise"))
