"""PennyLane's gates for a matrix, checked against that matrix."""

from typing import Any

import numpy as np
import pennylane as qml

from qsig_attack.circuits.physical import require_unitary


def checked_decomposition(step: Any) -> list[Any]:
    """Near a matrix with repeated eigenvalues, PennyLane may return the gates of another one.

    Such a matrix is the product of two that are nothing special, and is given as those.
    """
    parts = step.decomposition()
    product = qml.tape.QuantumScript(parts)
    if not parts or not step.wires.contains_wires(product.wires):
        return parts
    wanted, found = (
        np.asarray(qml.math.unwrap([qml.matrix(gates, wire_order=step.wires)])[0])
        for gates in (step, product)
    )
    rounding = require_unitary(qml.QubitUnitary(wanted, step.wires))
    phase = np.exp(1j * np.angle(np.vdot(wanted, found)))
    if abs(found - phase * wanted).max() <= 1e-11 + 100 * rounding:
        return parts
    ordinary, _ = np.linalg.qr(np.random.default_rng(0).normal(size=(*wanted.shape, 2)) @ [1, 1j])
    return [qml.QubitUnitary(half, step.wires) for half in (ordinary, wanted @ ordinary.conj().T)]
