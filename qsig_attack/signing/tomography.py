"""Guessing a Gottesman-Chuang key from readings of its copies, one at a time.

The settings are all wires in Z, and then each wire in X and in Y, as far as the copies go. The
keys only prepare the copies: the forger sees the readings alone.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pennylane as qml

from qsig_attack.circuits.state_keys import preparation
from qsig_attack.devices.runner import Runner
from qsig_attack.games.tables import Tables
from qsig_attack.model.packed_bits import from_bits
from qsig_attack.schemes.gottesman_chuang import KeyFamily


def nearest_keys(family: KeyFamily, keys: np.ndarray, copies: int, runner: Runner) -> np.ndarray:
    """For each key, one that lies close to an estimate of its state."""
    seen = _seen(
        keys, lambda rows: [preparation(family.states(rows))], family.wires, copies, runner
    )
    return family.nearest(_estimates(seen))


def likeliest_guesses(
    tables: Tables,
    prepare: Callable[[int], list[Any]],
    keys: np.ndarray,
    copies: int,
    runner: Runner,
) -> np.ndarray:
    """For each key, the number of the guess that is likeliest to pass, given the outcomes.

    The bits of a key spell its row in `tables`, and `prepare(row)` gives the gates of one copy.
    """
    factors, payoff, priors = tables.factors, tables.payoff, tables.priors
    factors = np.pad(factors, [(0, 0), (0, 0), (0, 2**tables.qubits - factors.shape[2])])

    def prepared(rows: np.ndarray) -> list[list[Any]]:
        return [prepare(key) for key in from_bits(rows, rows.shape[1])[:, 0].tolist()]

    seen = _seen(keys, prepared, tables.qubits, copies, runner)
    log_odds = np.log(priors + 1e-300)
    for setting in range(seen.shape[1]):
        turned = factors
        for gate in _turn(setting):
            halves = factors.reshape(*factors.shape[:2], 2 ** gate.wires[0], 2, -1)
            turned = (gate.matrix() @ halves).reshape(factors.shape)
        # The floor keeps one noisy reading from ruling the true key out.
        log_odds = log_odds + seen[:, setting] @ np.log((abs(turned) ** 2).sum(axis=1) + 1e-3).T
    belief = np.exp(log_odds - log_odds.max(axis=1, keepdims=True))
    return (belief @ payoff).argmax(axis=1)


def _seen(
    keys: np.ndarray,
    prepared: Callable[[np.ndarray], list[list[Any]]],
    wires: int,
    copies: int,
    runner: Runner,
) -> np.ndarray:
    """How often each reading came up, by key and setting."""
    count, read = min(2 * wires + 1, copies), range(wires)

    def build(rows: np.ndarray) -> list[Any]:
        made = prepared(rows)
        return [
            qml.tape.QuantumScript([*own, qml.Barrier(read), *_turn(setting)], [qml.probs(read)])
            for setting in range(count)
            for own in made
        ]

    readings = runner.sample_rows(keys, build, copies // count)
    seen = np.zeros((len(keys), 2 * wires + 1, 2**wires))
    np.add.at(seen, (np.arange(len(keys))[:, None, None], np.arange(count)[:, None], readings), 1)
    return seen


def _turn(setting: int) -> list[Any]:
    wire, is_y = divmod(setting - 1, 2)
    if not setting:
        return []
    return [qml.RX(np.pi / 2, wire) if is_y else qml.RY(-np.pi / 2, wire)]


def _estimates(seen: np.ndarray) -> np.ndarray:
    """Weights from Z. Each index gets its phase from the one without its highest bit."""
    dim, wires = seen.shape[2], seen.shape[1] // 2
    phases = np.zeros((len(seen), dim))
    for bit in range(wires):
        low, high = slice(2**bit), slice(2**bit, 2 ** (bit + 1))
        x, y = (seen[:, 2 * (wires - 1 - bit) + axis] for axis in (1, 2))
        phases[:, high] = phases[:, low] + np.arctan2(
            y[:, low] - y[:, high], x[:, low] - x[:, high]
        )
    # One more reading, spread evenly, keeps a few copies from ruling an index out.
    return np.sqrt(seen[:, 0] + 1 / dim) * np.exp(1j * phases)
