"""A diagonal gate that takes O(d) memory on both simulators."""

from functools import cache
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices.qubit import apply_operation
from scipy import sparse

from qsig_attack.errors import InputError, TooLargeError

MAX_WIRES = 20
_MAX_DENSE_WIRES = 12


class _SparseOnly(sparse.csr_array):
    """Refuses to become the dense matrix that adjoint differentiation and lightning.gpu ask for."""

    def toarray(self, order: Any = None, out: Any = None) -> np.ndarray:
        if self.shape[0] > 2**_MAX_DENSE_WIRES:
            raise TooLargeError(
                f"a key's signs are asked for as a dense matrix, past {_MAX_DENSE_WIRES} wires; "
                "return qml.probs, or set diff_method='parameter-shift', on lightning.qubit"
            )
        return super().toarray(order, out)


class Signs(qml.DiagonalQubitUnitary):
    """`qml.DiagonalQubitUnitary` without its d × d matrix.

    It keeps the stock gate's name, so every device treats it as that gate. lightning.qubit then
    finds only a sparse matrix to apply, and default.qubit takes the rule registered below.
    """

    has_matrix = False
    has_sparse_matrix = True

    def __init__(self, diagonal: Any, wires: Any) -> None:
        super().__init__(diagonal, wires=wires)
        self._name = "DiagonalQubitUnitary"

    @staticmethod
    def compute_sparse_matrix(diagonal: Any, format: str = "csr") -> Any:
        starts = _row_starts(len(diagonal))
        matrix = _SparseOnly((np.asarray(diagonal, dtype=complex), starts[:-1], starts))
        return matrix.asformat(format)

    @staticmethod
    def compute_decomposition(diagonal: Any, wires: Any) -> list[Any]:
        # The angles of small integers would come out in half precision.
        return qml.DiagonalQubitUnitary.compute_decomposition(diagonal * (1.0 + 0j), wires)

    def adjoint(self) -> "Signs":
        return Signs(qml.math.conj(self.data[0]), self.wires)

    def label(self, decimals: Any = None, base_label: Any = None, cache: Any = None) -> str:
        return base_label or "Signs"


@cache
def _row_starts(size: int) -> np.ndarray:
    return np.arange(size + 1, dtype=np.int64)


@apply_operation.register(Signs)
def _multiply(gate: Signs, state: Any, is_state_batched: bool = False, *_: Any, **__: Any) -> Any:
    axes, count = gate.wires.tolist(), qml.math.ndim(state) - is_state_batched
    factor = qml.math.reshape(gate.data[0], (-1, *[2] * len(axes)))
    factor = qml.math.transpose(factor, (0, *(1 + int(axis) for axis in np.argsort(axes))))
    shape = [2 if axis in axes else 1 for axis in range(count)]
    factor = qml.math.reshape(factor, shape if gate.batch_size is None else (-1, *shape))
    # With a traced factor on the left, a NumPy state is taken into JAX and not the reverse.
    return factor * state


def checked_wires(wires: Any) -> Any:
    """The wires of one key state."""
    wires = qml.wires.Wires(wires)
    if len(wires) > MAX_WIRES:
        raise TooLargeError(
            f"a key on {len(wires)} wires is past the limit; use at most {MAX_WIRES}"
        )
    return wires


def as_signs(bits: Any) -> Any:
    """(−1)^bit. Floats give exp(iπ·bit), which is the same on bits and can be differentiated."""
    bits = np.asarray(bits) if isinstance(bits, list | tuple) else bits
    if qml.math.ndim(bits) not in (1, 2):
        raise InputError("bits have the wrong shape; give one row, or a batch of rows")
    is_float = "float" in qml.math.get_dtype_name(bits)
    if isinstance(bits, np.ndarray) and bits.size:
        least, most = bits.min(), bits.max()
        are_signs = least == -1 and (abs(bits) == 1).all()
        in_range = np.isfinite([least, most]).all() if is_float else least >= 0 and most <= 1
        if are_signs or not in_range:
            raise InputError("a key holds values that are not bits; give 0 and 1, not signs")
    return qml.math.exp(1j * np.pi * bits) if is_float else 1 - 2 * bits.astype(np.int8)
