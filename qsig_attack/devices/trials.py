"""Measuring how often signatures pass, over random keys of any scheme."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qsig_attack.devices.runner import Runner
from qsig_attack.errors import NoCircuitError

_LEAST_TRIALS_A_STRATUM = 3


def _is_all_zeros(outcomes: np.ndarray) -> np.ndarray:
    return outcomes == 0


class Round(NamedTuple):
    """A batch of trials, ready for the verifier.

    circuits: a row for each trial that is kept, in order.
    kept: false for each trial whose outcome was inconclusive to the forger.
    luck: for each trial, how much likelier its guess is to pass than the mean of all the guesses
        made on its key. Any score will do in place of the true rate: its luck is 0 on average.
    stand_in: the kept trials' passes for their shots, where the verifier has no circuit.
    passes: which outcomes pass, from a row of them for each trial that is kept.
    """

    circuits: list[Any]
    kept: np.ndarray | bool = True
    luck: np.ndarray | float = 0.0
    stand_in: Callable[[np.ndarray], np.ndarray] | None = None
    passes: Callable[[np.ndarray], np.ndarray] = _is_all_zeros


class Trials(NamedTuple):
    """For each trial: the verifier's passes and shots, its key's stratum, and `Round`'s fields."""

    passes: np.ndarray
    shots: np.ndarray
    strata: np.ndarray
    kept: np.ndarray
    luck: np.ndarray


def shots_a_trial(runner: Runner, wires: int) -> int:
    """The most shots that the verifier gets in one trial."""
    return max(-(-runner.shots // runner.trials(wires)), runner.least_shots)


def usable_strata(runner: Runner, wires: int, kinds: int) -> int:
    """How many strata to have for `kinds` equally likely kinds of key: all of them, or just one."""
    return kinds if kinds * _LEAST_TRIALS_A_STRATUM <= runner.trials(wires) else 1


def run_trials(
    runner: Runner,
    wires: int,
    play: Callable[[np.ndarray], Round],
    strata: int = 1,
    attack_shots: int = 1,
) -> Trials:
    """Share the runner's shots among trials, in one job for each batch where the device allows.

    `play` gets the stratum of each trial in a batch, draws a random key from each, and runs any
    attack. `wires` and `attack_shots` are the most that one of its circuits takes.
    """
    count, most = runner.trials(wires), shots_a_trial(runner, wires)
    shots = runner.shots // count + (np.arange(count) < runner.shots % count)
    trials = Trials(
        passes=np.zeros(count, dtype=int),
        shots=np.maximum(shots, runner.least_shots),  # what must be paid for is used
        strata=np.arange(count) % strata,
        kept=np.ones(count, dtype=bool),
        luck=np.zeros(count),
    )
    for part in runner.batches(count, wires, max(most, attack_shots)):
        played = play(trials.strata[part])
        trials.kept[part] = played.kept
        trials.luck[part] = played.luck
        kept = trials.kept[part]
        kept_shots = trials.shots[part][kept]
        if played.stand_in:
            trials.passes[part][kept] = played.stand_in(kept_shots)
        else:
            passed = played.passes(runner.sample_each(played.circuits, most))
            is_counted = np.arange(most) < kept_shots[:, None]
            trials.passes[part][kept] = (passed & is_counted).sum(axis=1)
    if not trials.kept.any():
        raise NoCircuitError(f"the forger gave up in all {count} trials; raise --trials")
    return trials
