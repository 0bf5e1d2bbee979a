"""Noise as gates on spare wires that are never read, so that it runs on any device."""

from typing import Any

import numpy as np
import pennylane as qml
from scipy import linalg

from qsig_attack.games.tables import checked_tables


def completed(isometry: np.ndarray) -> np.ndarray:
    """A unitary whose first columns are these."""
    return np.hstack([isometry, linalg.null_space(isometry.conj().T)])


def without_channels(gates: list[Any], first_spare: int) -> list[Any]:
    """The gates, with each channel as a unitary on its wires and on new ones (Stinespring)."""
    plain = []
    for gate in gates:
        if isinstance(gate, qml.QubitDensityMatrix):  # its wires are fresh
            (state,) = purified(checked_tables(gate.data[0][None], None, None, 1).factors[0])
            extra = len(state.wires) - len(gate.wires)
            spare = range(first_spare, first_spare := first_spare + extra)
            gate = qml.StatePrep(state.data[0], [*gate.wires, *spare])
        elif isinstance(gate, qml.operation.Channel):
            kraus = np.array(gate.kraus_matrices(), dtype=complex)
            spare = range(first_spare, first_spare := first_spare + (len(kraus) - 1).bit_length())
            kraus = np.pad(kraus, [(0, 2 ** len(spare) - len(kraus)), (0, 0), (0, 0)])
            gate = qml.QubitUnitary(completed(np.vstack(list(kraus))), [*spare, *gate.wires])
        plain.append(gate)
    return plain


def purified(factor: np.ndarray) -> list[Any]:
    """Gates that leave the first wires in the state Σ|f⟩⟨f|, over the rows f of `factor`."""
    rows = np.pad(factor, [(0, 2 ** (len(factor) - 1).bit_length() - len(factor)), (0, 0)])
    return [qml.StatePrep(rows.T.ravel(), range(rows.size.bit_length() - 1))]
