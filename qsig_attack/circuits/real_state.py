"""Real states from few CNOTs: 1, 3, 7 and 16 on two to five wires.

A state is cut in two by its Schmidt decomposition (Plesch and Brukner 2011). Real amplitudes make
each half's basis a rotation, which takes two CNOTs on two wires where a unitary takes three (Vatan
and Williams 2004). Only the angles depend on the state, so a batch of states is one circuit.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import pennylane as qml
from scipy import linalg

from qsig_attack.circuits.multiplexer import multiplexed


@qml.QueuingManager.stop_recording()
def real_state_gates(amplitudes: np.ndarray, wires: Sequence[Any]) -> list[Any]:
    """Gates that take |0…0⟩ to a real state, sign included. They are returned, and not queued.

    A 2-D array is a batch, and the amplitudes need not be normalised.

    >>> gates = real_state_gates(np.arange(16), range(4))
    >>> sum(gate.name == "CNOT" for gate in gates)
    7
    """
    return list(_prepare(np.asarray(amplitudes, dtype=float), list(wires)))


def inverse(gates: list[Any]) -> list[Any]:
    """The gates that undo `gates`, not queued."""
    with qml.QueuingManager.stop_recording():
        return [gate.adjoint() for gate in reversed(gates)]


def queue(gates: list[Any]) -> None:
    """Add gates to the circuit that is being recorded."""
    for gate in gates:
        gate.queue()


def _prepare(state: np.ndarray, wires: list[Any]) -> Iterator[Any]:
    if len(wires) == 1:
        yield qml.RY(2 * np.arctan2(state[..., 1], state[..., 0]), wires[0])
    elif len(wires) <= 4:
        yield from _by_halves(state, wires)
    elif len(wires) == 5:
        yield from _with_a_first_wire(state, wires)
    else:
        pairs = _split(state, -1, 2)
        yield from _prepare(np.linalg.norm(pairs, axis=-1), wires[:-1])
        yield from _branch(pairs[..., 0], pairs[..., 1], wires)


def _by_halves(state: np.ndarray, wires: list[Any]) -> Iterator[Any]:
    """Load the Schmidt weights, copy their index to the other half, and turn each half's basis."""
    size = len(wires) // 2
    left = wires[:-size]
    right = wires[-size:]
    columns, weights, rows = np.linalg.svd(_split(state, -1, 2**size))
    weights[..., 0] *= _make_rotation(columns) * _make_rotation(rows.mT)
    yield from _prepare(weights, right)
    yield from map(qml.CNOT, zip(right, left[-size:], strict=True))
    yield from _rotate(columns, left)
    yield from _rotate(rows.mT, right)


def _with_a_first_wire(state: np.ndarray, wires: list[Any]) -> Iterator[Any]:
    """Five wires from four: the first three span only four states, which two wires can hold.

    The cosine-sine decomposition writes the step from two wires to three as a branch on the
    first wire, and then a rotation of the other two that depends on the first.
    """
    first = wires[0]
    pair = wires[1:3]
    basis, rest = np.linalg.qr(_split(state, 8, 4), mode="complete")
    batched_cosine_sine = np.vectorize(_cosine_sine, signature="(n,n)->(m,m),(m,m),(m),(m,m)")
    upper, lower, angles, before = batched_cosine_sine(basis)
    cosines = np.cos(angles)
    sines = np.sin(angles)
    cosines[..., 0] *= _make_rotation(upper)
    sines[..., 0] *= _make_rotation(lower)
    yield from _prepare((before @ rest[..., :4, :]).reshape(*state.shape[:-1], 16), wires[1:])
    yield from _branch(cosines, sines, [*pair, first])

    yield from _magic(pair)
    for wire, if_zero, if_one in zip(pair, _factors(upper), _factors(lower), strict=True):
        yield qml.Rot(*_euler_angles(if_zero), wires=wire)
        yield qml.CRot(*_euler_angles(if_one @ if_zero.conj().mT), wires=[first, wire])
    yield from inverse(_magic(pair))


def _cosine_sine(basis: np.ndarray) -> tuple[np.ndarray, ...]:
    (upper, lower), angles, (before, _) = linalg.cossin(basis, p=4, q=4, separate=True)
    return upper, lower, angles, before


def _branch(zero: np.ndarray, one: np.ndarray, wires: list[Any]) -> Iterator[Any]:
    """Take the last wire from |0⟩ along zero[j]·|0⟩ + one[j]·|1⟩, where the others read j."""
    # The multiplexer's last CNOT is left out, so the angles of the second half make up for it.
    flipped = np.arange(zero.shape[-1]) >= zero.shape[-1] // 2
    angles = 2 * np.where(flipped, np.arctan2(zero, one), np.arctan2(one, zero))
    return multiplexed(qml.RY, angles, wires, closed=False)


def _rotate(rotation: np.ndarray, wires: list[Any]) -> Iterator[Any]:
    """Gates for a real matrix of determinant 1, on one wire or two."""
    if len(wires) == 1:
        yield from _prepare(rotation[..., 0], wires)
        return
    yield from _magic(wires)
    for wire, factor in zip(wires, _factors(rotation), strict=True):
        yield qml.Rot(*_euler_angles(factor), wires=wire)
    yield from inverse(_magic(wires))


def _magic(wires: Sequence[Any]) -> list[Any]:
    """Gates into the magic basis, in which a rotation of two wires acts on each wire alone."""
    return [
        *(qml.RZ(np.pi / 2, wire) for wire in wires),
        qml.Hadamard(wires[1]),
        qml.CNOT([wires[1], wires[0]]),
    ]


@cache
def _magic_matrix() -> np.ndarray:
    return qml.matrix(qml.tape.QuantumScript(_magic([0, 1])), wire_order=[0, 1])


def _factors(rotation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A and B of determinant 1, such that A ⊗ B is the rotation in the magic basis."""
    product = _magic_matrix() @ rotation @ _magic_matrix().conj().T
    blocks = product.reshape(*product.shape[:-2], 2, 2, 2, 2).swapaxes(-3, -2)
    # Block (i, j) is A[i, j]·B, and one block of A's first row is far from zero.
    left = blocks[..., 0, 0, :, :]
    right = blocks[..., 0, 1, :, :]
    is_left_larger = abs(np.linalg.det(left)) > 0.5
    second = np.where(is_left_larger[..., None, None], left, right)
    second /= np.sqrt(np.linalg.det(second))[..., None, None]
    return np.einsum("...ijkl,...kl->...ij", blocks, second.conj()) / 2, second


def _euler_angles(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The arguments of the `qml.Rot` that equals a matrix of determinant 1, sign included."""
    top = matrix[..., 0, 0]
    bottom = matrix[..., 1, 0]
    polar = 2 * np.arctan2(abs(bottom), abs(top))
    return -np.angle(top) - np.angle(bottom), polar, np.angle(bottom) - np.angle(top)


def _make_rotation(orthogonal: np.ndarray) -> np.ndarray:
    """Mend a reflection in place, by the sign of its first column, and return that sign."""
    sign = np.sign(np.linalg.det(orthogonal))
    orthogonal[..., 0] *= sign[..., None]
    return sign


def _split(state: np.ndarray, *shape: int) -> np.ndarray:
    return state.reshape(*state.shape[:-1], *shape)
