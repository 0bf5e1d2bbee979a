"""The verifier's projector, and the opening step that it shares with every forger."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pennylane as qml

from qsig_attack.circuits.signs import Signs, as_signs, checked_wires
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks


def verifier(revealed: Any, symbol: int, wires: Any) -> None:
    """Turn the state that a signature vouches for into |0…0⟩: reading all zeros is a pass.

    `revealed` holds the key's ℓ bits outside the block of `symbol`; a 2-D array is a batch.

    >>> from qsig_attack import fingerprint_key, reveal
    >>> bits = np.array([0, 1, 1, 0, 1, 1, 0, 0])
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     fingerprint_key(bits, range(3))
    ...     verifier(reveal(bits, symbol=2, symbols=4), 2, range(3))
    ...     return qml.probs(wires=range(3))
    >>> round(float(circuit()[0]), 12)
    0.75
    """
    for wire in open_key(revealed, symbol, wires)[1:]:
        qml.Hadamard(wire)


def open_key(revealed: Any, symbol: int, wires: Any) -> list[Any]:
    """Undo the revealed signs and gather the known blocks into one.

    A true key becomes √(ℓ/d)·|0⟩|+…+⟩ + Σ_j a_j |1⟩|j⟩/√d on the wires returned: a flag, and the
    log₂m low wires. The other wires end in |0⟩.
    """
    wires, signs = checked_wires(wires), as_signs(revealed)
    dim = 2 ** len(wires)
    hidden = dim - signs.shape[-1]
    if not 0 < hidden < dim or dim % hidden:
        raise InputError(
            f"{signs.shape[-1]} revealed bits do not fit {len(wires)} wires; "
            f"give d − d/S of them, with d = {dim}"
        )
    symbol = checks.whole("symbol", symbol, 0, dim // hidden - 1)
    start, untouched = symbol * hidden, np.ones((*signs.shape[:-1], hidden), dtype=np.int8)
    parts = [signs[..., :start], qml.math.convert_like(untouched, signs), signs[..., start:]]
    Signs(qml.math.conj(qml.math.concatenate(parts, axis=-1)), wires)
    top = (dim // hidden).bit_length() - 1
    _gather(symbol, wires.tolist()[:top])
    return wires.tolist()[top - 1 :]


def _gather(symbol: int, wires: Sequence[Any]) -> None:
    """Send |symbol⟩ to |0…01⟩ and the even sum of the others to |0…00⟩, with two CNOTs a wire."""
    for place, wire in enumerate(reversed(wires)):
        if (symbol ^ 1) >> place & 1:
            qml.PauliX(wire)
    flag = wires[-1]
    for place, wire in enumerate(reversed(wires[:-1]), start=1):
        blocks = 2**place
        # Where `wire` is 1, every block below is known, so the flag is turned back to 0.
        turn = math.acos(blocks**-0.5)
        qml.RY(turn, flag)
        qml.CNOT([wire, flag])
        qml.RY(-turn, flag)
        # The flag alone now tells known from hidden, so `wire` can be cleared.
        turn = math.atan(math.sqrt(1 - 1 / blocks))
        qml.RY(turn, wire)
        qml.CNOT([flag, wire])
        qml.RY(turn - math.pi, wire)
