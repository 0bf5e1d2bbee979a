"""The measurement of the hidden matching problem, by which Škorić's keys are measured on arrival.

It is that of Bar-Yossef, Jayram and Kerenidis (2004), and does not depend on the signature.
"""

from typing import Any

import pennylane as qml

from qsig_attack.circuits.signs import checked_wires
from qsig_attack.inputs import checks


def measure_on_arrival(shift: int, wires: Any) -> None:
    """Turn the basis (|j⟩ ± |j ⊕ shift⟩)/√2 into the computational one. Read all wires afterwards.

    The shift must be secret, uniform on 1, ..., d − 1, and drawn afresh for each state. With the
    outcome it makes the verifier's record, which `record_mismatches` compares with a signature.
    It takes one Hadamard gate and fewer than log₂d CNOTs.

    >>> import numpy as np
    >>> from qsig_attack import fingerprint_key, record_mismatches, reveal
    >>> bits = np.array([0, 1, 1, 0, 1, 1, 0, 0])
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     fingerprint_key(bits, range(3))
    ...     measure_on_arrival(5, range(3))
    ...     return qml.probs(wires=range(3))
    >>> signature = reveal(bits, symbol=2, symbols=4)
    >>> mismatches = record_mismatches(5, np.arange(8), signature, symbol=2, symbols=4)
    >>> round(float(circuit() @ mismatches), 12)
    0.0

    Args:
        shift: Which indices are paired: each j with j ⊕ shift.
        wires: The wires of the key state.

    Returns:
        Nothing: the gates are applied to the circuit that is being recorded.
    """
    wires = checked_wires(wires)
    shift = checks.whole("shift", shift, 1, 2 ** len(wires) - 1)
    bits = f"{shift:0{len(wires)}b}"
    first, *others = (wire for wire, bit in zip(wires, bits, strict=True) if bit == "1")
    for wire in others:
        qml.CNOT([first, wire])
    qml.Hadamard(first)
