"""The fingerprint public key."""

from typing import Any

import pennylane as qml

from qsig_attack.circuits.bits import as_signs, known_signs
from qsig_attack.circuits.real_state import queue, real_state_gates
from qsig_attack.circuits.signs import Signs, checked_wires
from qsig_attack.errors import InputError


class _Fingerprint(qml.StatePrep):
    """Simulators load it directly when it comes first; elsewhere it is Hadamards and signs."""

    @staticmethod
    def compute_decomposition(state: Any, wires: Any, **_: Any) -> list[Any]:
        return [*map(qml.Hadamard, wires), Signs(state * 2 ** (len(wires) / 2), wires)]

    def label(self, decimals: Any = None, base_label: Any = None, cache: Any = None) -> str:
        return base_label or "Key"


def fingerprint_key(bits: Any, wires: Any, *, lean: bool = False) -> None:
    """Prepare Σ_j (−1)^bits[j] |j⟩/√d on wires that hold |0⟩.

    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     fingerprint_key([0, 1, 1, 0], wires=[0, 1])
    ...     return qml.state()
    >>> circuit().real
    array([ 0.5, -0.5, -0.5,  0.5])

    Args:
        bits: The key's d bits. A 2-D array is a batch of keys.
        wires: log₂d wires.
        lean: Prepare the same state from few CNOTs, for hardware. It takes whole bits, not traced.

    Returns:
        Nothing: the gates are applied to the circuit that is being recorded.
    """
    wires = checked_wires(wires)
    signs = as_signs(bits)
    dim = 2 ** len(wires)
    if signs.shape[-1] != dim:
        raise InputError(f"a key has {signs.shape[-1]} bits; give {dim} for {len(wires)} wires")
    if lean:
        queue(real_state_gates(known_signs(signs), wires))
    else:
        _Fingerprint(signs * dim**-0.5, wires=wires)
