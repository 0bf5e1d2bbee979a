"""Free complex states, and what the verifier's circuit reads from them under JAX."""

from typing import Any

import jax
import numpy as np
import pennylane as qml

from qsig_attack.repudiation.attacks.request import Verified


def as_states(free: Any) -> Any:
    """Unit vectors along the last axis, from real and imaginary parts along the first."""
    return (free[0] + 1j * free[1]) / ((free**2).sum(axis=(0, -1)) ** 0.5)[..., None]


def outcome_probabilities(scheme: Verified, states: jax.Array) -> jax.Array:
    """The probability of each measurement outcome when every position of each state is verified."""
    wires = np.arange(states.shape[-1].bit_length() - 1)
    device = qml.device("default.qubit", wires=len(wires), seed=0)

    @qml.qnode(device, interface="jax", diff_method="backprop")
    def circuit(states: jax.Array) -> Any:
        qml.StatePrep(states, wires.tolist())
        for register in wires.reshape(-1, scheme.wires).tolist():
            scheme.verifier.example_test().project(register)
        return qml.probs()

    return circuit(states)
