"""Forging a Gottesman-Chuang key by measuring its copies one at a time, and naming a close key."""

from typing import Any

import numpy as np
import pennylane as qml

from qsig_attack.circuits.state_keys import circuit_on
from qsig_attack.devices.repeats import sample_rows
from qsig_attack.devices.runner import Runner
from qsig_attack.schemes.gottesman_chuang import KeyFamily


def setting_count(family: KeyFamily, copies: int) -> int:
    """All wires in Z, and then each wire in X and in Y, as far as the copies go."""
    return min(2 * family.wires + 1, copies)


def guess_keys(family: KeyFamily, keys: np.ndarray, copies: int, runner: Runner) -> np.ndarray:
    """A guess for each key. `keys` only prepares the copies; she sees the readings alone."""
    count = setting_count(family, copies)

    def build(rows: np.ndarray) -> list[Any]:
        states = family.states(rows)
        return [circuit_on(states, _turn(setting)) for setting in range(count)]

    readings = sample_rows(runner, keys, build, copies // count)
    seen = np.zeros((len(keys), 2 * family.wires + 1, family.dim))
    np.add.at(seen, (np.arange(len(keys))[:, None, None], np.arange(count)[:, None], readings), 1)
    return family.nearest(_estimates(seen))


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
