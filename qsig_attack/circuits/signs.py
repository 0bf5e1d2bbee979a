"""A diagonal gate that takes O(d) memory on both simulators, also when inverted or controlled."""

from functools import cache
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices.qubit import apply_operation
from pennylane_lightning.lightning_base._serialize import QuantumScriptSerializer
from scipy import sparse

from qsig_attack.circuits.multiplexer import multiplexed
from qsig_attack.errors import InputError, TooLargeError

MAX_WIRES = 20
_MAX_DENSE_WIRES = 12
_SMALL_WIRES = 6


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
    """`qml.DiagonalQubitUnitary` without its d × d matrix, unless that is small.

    It keeps the stock gate's name, so every device treats it as that gate. lightning.qubit then
    finds only a sparse matrix to apply, and default.qubit takes the rule registered below.
    """

    has_sparse_matrix = True

    def __init__(self, diagonal: Any, wires: Any) -> None:
        super().__init__(diagonal, wires=wires)
        self._name = "DiagonalQubitUnitary"

    @property
    def has_matrix(self) -> bool:
        return len(self.wires) <= _SMALL_WIRES

    @staticmethod
    def compute_sparse_matrix(diagonal: Any, format: str = "csr") -> Any:
        starts = _row_starts(len(diagonal))
        matrix = _SparseOnly((np.asarray(diagonal, dtype=complex), starts[:-1], starts))
        return matrix.asformat(format)

    @staticmethod
    def compute_decomposition(diagonal: Any, wires: Any) -> list[Any]:
        # The angles of small integers would come out in half precision.
        phases = qml.math.angle(diagonal * (1.0 + 0j))
        wires = list(wires)
        gates: list[Any] = []
        for count in range(len(wires), 0, -1):
            even = phases[..., ::2]
            odd = phases[..., 1::2]
            gates += multiplexed(qml.RZ, odd - even, wires[:count])
            phases = (even + odd) / 2
        return [*gates, qml.GlobalPhase(-phases[..., 0], wires=wires[0])]

    def _controlled(self, control: Any, value: bool = True) -> "Signs":
        halves = [qml.math.ones_like(self.data[0]), self.data[0]]
        diagonal = qml.math.concatenate(halves if value else halves[::-1], axis=-1)
        return Signs(diagonal, [control, *self.wires])

    def adjoint(self) -> "Signs":
        return Signs(qml.math.conj(self.data[0]), self.wires)

    def label(self, decimals: Any = None, base_label: Any = None, cache: Any = None) -> str:
        return base_label or "Signs"


@cache
def _row_starts(size: int) -> np.ndarray:
    return np.arange(size + 1, dtype=np.int64)


@apply_operation.register(Signs)
def _multiply(gate: Signs, state: Any, is_state_batched: bool = False, *_: Any, **__: Any) -> Any:
    """default.qubit's rule for the gate: an elementwise product, broadcast over other wires."""
    axes = gate.wires.tolist()
    wire_count = qml.math.ndim(state) - is_state_batched
    factor = qml.math.reshape(gate.data[0], (-1, *[2] * len(axes)))
    factor = qml.math.transpose(factor, (0, *(1 + int(axis) for axis in np.argsort(axes))))
    shape = [2 if axis in axes else 1 for axis in range(wire_count)]
    factor = qml.math.reshape(factor, shape if gate.batch_size is None else (-1, *shape))
    if qml.math.get_interface(state) == "torch":
        factor = qml.math.convert_like(factor, state)
    elif qml.math.get_interface(factor) == "torch":
        state = qml.math.convert_like(state, factor)
    # With a traced factor on the left, a NumPy state is taken into JAX and not the reverse.
    return factor * state


def _folded(gate: Any) -> Signs | None:
    """Signs under any inverses and controls are signs again. Any other gate gives None."""
    if isinstance(gate, Signs):
        return gate
    if not isinstance(gate, qml.ops.Adjoint | qml.ops.Controlled):
        return None
    signs = _folded(gate.base)
    if signs is None:
        return None
    with qml.QueuingManager.stop_recording():
        if isinstance(gate, qml.ops.Adjoint):
            return signs.adjoint()
        for control, value in zip(gate.control_wires, gate.control_values, strict=True):
            signs = signs._controlled(control, value)
    return signs


def _fold_within(wrapper: type) -> None:
    """Have default.qubit apply signs inside this wrapper as plain signs.

    It would else apply a sparse matrix, which takes no batch and has no gradient.
    """
    stock_rule = apply_operation.dispatch(wrapper)

    @apply_operation.register(wrapper)
    def rule(gate: Any, *arguments: Any, **options: Any) -> Any:
        signs = _folded(gate)
        if signs is None:
            return stock_rule(gate, *arguments, **options)
        return _multiply(signs, *arguments, **options)


def _mend_lightnings_adjoint_method() -> None:
    """Hand lightning's adjoint method our signs as a `QubitUnitary`, which it counts rightly.

    At a diagonal gate it loses count of the parameters, and then differentiates by the wrong ones.
    The serializer is private and has no hook, so pyproject.toml bounds lightning's version.
    """
    stock = QuantumScriptSerializer.serialize_ops

    @qml.QueuingManager.stop_recording()
    def serialize_ops(serializer: Any, tape: Any, *arguments: Any, **options: Any) -> Any:
        if not any(isinstance(gate, Signs) for gate in tape.operations):
            return stock(serializer, tape, *arguments, **options)
        gates = [
            qml.QubitUnitary(qml.matrix(gate), gate.wires) if isinstance(gate, Signs) else gate
            for gate in tape.operations
        ]
        return stock(serializer, tape.copy(operations=gates), *arguments, **options)

    QuantumScriptSerializer.serialize_ops = serialize_ops


_mend_lightnings_adjoint_method()
_fold_within(qml.ops.Adjoint)
_fold_within(qml.ops.Controlled)


def checked_wires(wires: Any) -> Any:
    """The wires of one key state."""
    wires = qml.wires.Wires(wires)
    if not wires:
        raise InputError("a key has no wires; give at least one")
    if len(wires) > MAX_WIRES:
        raise TooLargeError(
            f"a key on {len(wires)} wires is past the limit; use at most {MAX_WIRES}"
        )
    return wires
