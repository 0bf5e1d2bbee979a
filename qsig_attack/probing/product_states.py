"""Probes that share no error with a verifier: product states, each prepared along a random path.

A gate and its inverse have the same coherent error, so a probe made by inverting the verifier hides
that error. These probes need no two-qubit gate, and each qubit reaches its state by way of a
uniformly random one. An error that depends on a gate's angle then averages to zero, to first order.
"""

import itertools
from typing import Any

import numpy as np
import pennylane as qml

# Bloch vectors of the fewest states whose pass probabilities determine a qubit's measurement.
TETRAHEDRON = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)


def tetrahedral_states(wires: int) -> np.ndarray:
    """Each of the 4^wires products of corners, as a Bloch vector for each wire."""
    corners = np.array(list(itertools.product(range(4), repeat=wires)))
    return TETRAHEDRON[corners]


def random_paths(targets: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Angles a, b, c, d on the last axis, with RZ(d)·RY(c)·RZ(b)·RY(a)|0⟩ at each Bloch vector."""
    shape = targets.shape[:-1]
    last_z = rng.uniform(-np.pi, np.pi, shape)
    last_y = rng.choice([-1, 1], shape) * np.arccos(rng.uniform(-1, 1, shape))
    # Turn the target back by those two, to the state that the first two must make.
    x, y, z = np.moveaxis(targets, -1, 0)
    x, y = x * np.cos(last_z) + y * np.sin(last_z), y * np.cos(last_z) - x * np.sin(last_z)
    x, z = x * np.cos(last_y) - z * np.sin(last_y), z * np.cos(last_y) + x * np.sin(last_y)
    side = rng.choice([-1, 1], shape)
    first_y = side * np.arccos(z.clip(-1, 1))
    first_z = np.arctan2(side * y, side * x)
    return np.stack([first_y, first_z, last_y, last_z], axis=-1)


def rotations(gate: type, angles: np.ndarray) -> list[Any]:
    """One gate on each wire. `angles` has a row for each circuit and a column for each wire."""
    return [gate(angles[:, wire], wire) for wire in range(angles.shape[1])]


@qml.QueuingManager.stop_recording()
def prepared(paths: np.ndarray) -> list[Any]:
    """The gates of `random_paths`. The barrier keeps a compiler from merging them into one."""
    first_y, first_z, last_y, last_z = np.moveaxis(paths, -1, 0)
    return [
        *rotations(qml.RY, first_y),
        *rotations(qml.RZ, first_z),
        qml.Barrier(range(paths.shape[1])),
        *rotations(qml.RY, last_y),
        *rotations(qml.RZ, last_z),
    ]
