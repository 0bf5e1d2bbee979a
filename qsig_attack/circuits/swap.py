"""The swap test, for two copies or more."""

import math
from collections.abc import Sequence
from typing import Any

import pennylane as qml

from qsig_attack.errors import InputError


def ancilla_count(copies: int) -> int:
    """Ancillas that one test of T copies takes: one for each pair."""
    return math.comb(copies, 2)


def swap_test(registers: Sequence[Sequence[Any]], ancillas: Sequence[Any]) -> None:
    """Project the registers onto their symmetric subspace: all ancillas reading 0 is a pass.

    For two registers this is the usual swap test. Each further register is swapped with one of
    those before it, or with none, in even superposition.

    >>> @qml.qnode(qml.device("default.qubit"))
    ... def orthogonal_states():
    ...     qml.PauliX(1)
    ...     swap_test([[0], [1]], ancillas=[2])
    ...     return qml.probs(wires=2)
    >>> orthogonal_states().round(12)
    array([0.5, 0.5])

    Args:
        registers: The wires of each copy.
        ancillas: Wires that hold |0⟩. Reading all zeros on them is a pass.

    Returns:
        Nothing: the gates are applied to the circuit that is being recorded.
    """
    if len(ancillas) != ancilla_count(len(registers)) or len(set(map(len, registers))) != 1:
        raise InputError(
            f"the swap test's wires do not match; give {len(registers)} registers of one size "
            f"and {ancilla_count(len(registers))} ancillas"
        )
    for newest in range(1, len(registers)):
        controls = ancillas[ancilla_count(newest) : ancilla_count(newest + 1)]
        _one_or_none(controls)
        for control, earlier in zip(controls, registers, strict=False):
            for pair in zip(earlier, registers[newest], strict=True):
                qml.CSWAP([control, *pair])
        qml.adjoint(_one_or_none, lazy=False)(controls)


def _one_or_none(wires: Sequence[Any]) -> None:
    """The even superposition of |0…0⟩ and of every state with a single 1."""
    qml.RY(2 * math.acos((len(wires) + 1) ** -0.5), wires[0])
    for place in range(1, len(wires)):
        qml.CRY(2 * math.acos((len(wires) + 1 - place) ** -0.5), [wires[place - 1], wires[place]])
        qml.CNOT([wires[place], wires[place - 1]])
