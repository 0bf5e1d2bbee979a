"""Gottesman-Chuang's circuits: any pure state as a key, and the projection that verifies it.

Every function takes a batch, and its gates do not depend on the values. A qubit needs no CNOT.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pennylane as qml

from qsig_attack.circuits.gates import MAX_DIAGONAL_WIRES
from qsig_attack.circuits.multiplexer import multiplexed
from qsig_attack.errors import NoCircuitError


def require_qubits(dim: int) -> None:
    """Refuse keys that are no circuit."""
    if dim.bit_count() != 1 or dim > 2**MAX_DIAGONAL_WIRES:
        raise NoCircuitError(
            f"circuits need d to be a power of two up to 2^{MAX_DIAGONAL_WIRES}, and d = {dim}"
        )


@qml.QueuingManager.stop_recording()
def preparation(states: np.ndarray) -> list[Any]:
    """The gates that turn |0…0⟩ into each state, up to a phase."""
    return list(_rotations(states))


@qml.QueuingManager.stop_recording()
def projection(states: np.ndarray) -> list[Any]:
    """The gates after which reading all zeros is the projection onto each state."""
    return [gate.adjoint() for gate in preparation(states)[::-1]]


def project(state: np.ndarray, wires: list[int]) -> None:
    """Apply the gates of `projection` to these wires."""
    for gate in projection(state):
        gate.map_wires(dict(enumerate(wires))).queue()


def flagged_circuit(fails: np.ndarray, revealed: np.ndarray) -> Any:
    """Verify each revealed state on itself, or on an orthogonal one where `fails[i]` is set."""
    circuit = verification_circuit(revealed, revealed)
    return circuit.copy(operations=[qml.RY(np.pi * fails, max(circuit.wires)), *circuit.operations])


def verification_circuit(held: np.ndarray, revealed: np.ndarray) -> Any:
    """Prepare the state that a verifier holds, and verify the state of a revealed key on it."""
    return circuit_on(held, projection(revealed))


@qml.QueuingManager.stop_recording()
def circuit_on(states: np.ndarray, gates: list[Any]) -> Any:
    """Prepare each state, hand it over, apply the gates, and read every wire."""
    wires = range(states.shape[-1].bit_length() - 1)
    steps = [*preparation(states), qml.Barrier(wires), *gates]
    return qml.tape.QuantumScript(steps, [qml.probs(wires=wires)])


def _rotations(states: np.ndarray) -> Iterator[Any]:
    """Each wire in turn splits the weight, and then the phase, of the branches before it."""
    weights = abs(states) ** 2
    phases = np.angle(states)
    for wire in range(states.shape[-1].bit_length() - 1):
        halves = (*states.shape[:-1], 2**wire, 2, -1)
        norms = np.sqrt(weights.reshape(halves).sum(-1))
        mean_phases = phases.reshape(halves).mean(-1)
        wires = range(wire + 1)
        yield from multiplexed(qml.RY, 2 * np.arctan2(norms[..., 1], norms[..., 0]), wires)
        yield from multiplexed(qml.RZ, mean_phases[..., 1] - mean_phases[..., 0], wires)
