"""Guessing a Gottesman-Chuang key from measurements of its copies, one at a time.

The settings are all wires in Z, and then each wire in X and in Y, as far as the copies go. The
keys only prepare the copies: the forger sees the outcomes alone.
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

_NOISE_FLOOR = 1e-3  # keeps one noisy outcome from ruling the true key out


def nearest_keys(family: KeyFamily, keys: np.ndarray, copies: int, runner: Runner) -> np.ndarray:
    """For each key, one that lies close to an estimate of its state."""
    counts = _outcome_counts(
        keys, lambda rows: [preparation(family.states(rows))], family.wires, copies, runner
    )
    return family.nearest(_estimates(counts))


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

    counts = _outcome_counts(keys, prepared, tables.qubits, copies, runner)
    log_odds = np.log(priors + 1e-300)
    for setting in range(counts.shape[1]):
        turned = factors
        for gate in _basis_change(setting):
            halves = factors.reshape(*factors.shape[:2], 2 ** gate.wires[0], 2, -1)
            turned = (gate.matrix() @ halves).reshape(factors.shape)
        likelihoods = (abs(turned) ** 2).sum(axis=1) + _NOISE_FLOOR
        log_odds = log_odds + counts[:, setting] @ np.log(likelihoods).T
    belief = np.exp(log_odds - log_odds.max(axis=1, keepdims=True))
    return (belief @ payoff).argmax(axis=1)


def _outcome_counts(
    keys: np.ndarray,
    prepared: Callable[[np.ndarray], list[list[Any]]],
    wires: int,
    copies: int,
    runner: Runner,
) -> np.ndarray:
    """How often each outcome came up, by key and setting."""
    settings = min(2 * wires + 1, copies)
    read = range(wires)

    def build(rows: np.ndarray) -> list[Any]:
        made = prepared(rows)
        return [
            qml.tape.QuantumScript(
                [*gates, qml.Barrier(read), *_basis_change(setting)], [qml.probs(read)]
            )
            for setting in range(settings)
            for gates in made
        ]

    outcomes = runner.sample_rows(keys, build, copies // settings)
    counts = np.zeros((len(keys), 2 * wires + 1, 2**wires))
    key_axis, setting_axis = np.arange(len(keys))[:, None, None], np.arange(settings)[:, None]
    np.add.at(counts, (key_axis, setting_axis, outcomes), 1)
    return counts


def _basis_change(setting: int) -> list[Any]:
    """None in setting 0, and then into X and into Y for each wire in turn."""
    if not setting:
        return []
    wire, is_y = divmod(setting - 1, 2)
    return [qml.RX(np.pi / 2, wire) if is_y else qml.RY(-np.pi / 2, wire)]


def _estimates(counts: np.ndarray) -> np.ndarray:
    """Weights from Z. Each index gets its phase from the one without its highest bit."""
    dim, wires = counts.shape[2], counts.shape[1] // 2
    phases = np.zeros((len(counts), dim))
    for bit in range(wires):
        low, high = slice(2**bit), slice(2**bit, 2 ** (bit + 1))
        x, y = (counts[:, 2 * (wires - 1 - bit) + axis] for axis in (1, 2))
        phases[:, high] = phases[:, low] + np.arctan2(
            y[:, low] - y[:, high], x[:, low] - x[:, high]
        )
    # One more outcome, spread evenly, keeps a few copies from ruling an index out.
    return np.sqrt(counts[:, 0] + 1 / dim) * np.exp(1j * phases)
