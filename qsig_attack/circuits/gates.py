"""Circuits as plain gates: for plugins, for counting, and for OpenQASM."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pennylane as qml

from qsig_attack.circuits.physical import require_unitary
from qsig_attack.circuits.queues import separate_threads
from qsig_attack.circuits.readout import readout
from qsig_attack.circuits.real_state import real_state_gates
from qsig_attack.circuits.verifier import PassOrFail
from qsig_attack.errors import InputError, NoCircuitError

_QASM_NAMES = {
    "Hadamard": "h",
    "PauliX": "x",
    "RX": "rx",
    "RY": "ry",
    "RZ": "rz",
    "CNOT": "cx",
    "Barrier": "barrier",
}
# A diagonal or a state takes about 2^n gates, and a dense unitary about 4^n.
MAX_DIAGONAL_WIRES = 12
MAX_UNITARY_WIRES = 6
# A decomposition may miss its matrix by this much, and by a multiple of that one's own defect.
_SYNTHESIS_ROUNDING = 1e-11
_DEFECT_GROWTH = 100


def record(build: Callable[[], object], measured: Iterable[int]) -> Any:
    """The circuit that `build` queues, with the `measured` wires read in that order."""
    separate_threads()
    with qml.queuing.AnnotatedQueue() as queue:
        build()
        qml.probs(wires=list(measured))
    return qml.tape.QuantumScript.from_queue(queue)


def hand_over(wires: Iterable[int]) -> None:
    """Mark where a state changes hands, so that no compiler cancels gates across the gap."""
    qml.Barrier(wires=list(wires))


@qml.QueuingManager.stop_recording()
def to_gates(circuit: Any) -> Any:
    """The circuit in one-qubit gates, CNOTs and barriers. A batch stays a batch.

    Which gates a key, a verifier or a real state becomes does not depend on its values.
    """
    gates: list[Any] = []
    used: set[Any] = set()
    for step in circuit.operations:
        _require_short(step)
        if _is_real_state(step) and used.isdisjoint(step.wires):
            parts = real_state_gates(qml.math.toarray(step.data[0]), step.wires)
        elif isinstance(step, PassOrFail):
            parts = step.lean_gates()
        else:
            parts = [step]
        gates += _plain(parts)
        used.update(step.wires)
    return circuit.copy(operations=gates)


def _is_real_state(step: Any) -> bool:
    if not isinstance(step, qml.StatePrep) or step.is_sparse or qml.math.is_abstract(step.data[0]):
        return False
    return "complex" not in qml.math.get_dtype_name(step.data[0])


def _plain(steps: Iterable[Any]) -> Iterator[Any]:
    for step in steps:
        if step.name in _QASM_NAMES:
            yield step
        elif step.name != "GlobalPhase":
            yield from _plain(_decomposed(step))


def _decomposed(step: Any) -> list[Any]:
    _require_short(step)
    if isinstance(step, qml.ops.MidMeasure | qml.ops.Conditional):
        raise NoCircuitError(
            "the circuit measures before its end, which plain gates cannot do; "
            "apply qml.defer_measurements to it first"
        )
    is_known = not any(map(qml.math.is_abstract, step.data))
    if isinstance(step, qml.QubitUnitary | qml.ControlledQubitUnitary | qml.DiagonalQubitUnitary):
        if is_known:
            require_unitary(step)
        # PennyLane's synthesis takes roots and angles, which go wrong on real and whole numbers.
        step = qml.ops.functions.bind_new_parameters(step, [step.data[0] * (1.0 + 0j)])
    if not step.has_decomposition:
        raise NoCircuitError(
            f"{step.name} cannot be written as plain gates; leave it out, or use unitary gates"
        )
    holds_a_matrix = step.batch_size is None and any(len(np.shape(v)) == 2 for v in step.data)
    is_synthesised = holds_a_matrix and step.has_matrix and 1 < len(step.wires) <= MAX_UNITARY_WIRES
    if is_known and is_synthesised:
        return _checked_decomposition(step)
    return step.decomposition()


def _checked_decomposition(step: Any) -> list[Any]:
    """PennyLane's gates for a matrix, checked against that matrix.

    Near a matrix with repeated eigenvalues, PennyLane may return the gates of another one. Such a
    matrix is the product of two generic ones, and is given as those.
    """
    parts = step.decomposition()
    product = qml.tape.QuantumScript(parts)
    if not parts or not step.wires.contains_wires(product.wires):
        return parts
    wanted = _matrix(step, step.wires)
    found = _matrix(product, step.wires)
    defect = require_unitary(qml.QubitUnitary(wanted, step.wires))
    phase = np.exp(1j * np.angle(np.vdot(wanted, found)))
    if abs(found - phase * wanted).max() <= _SYNTHESIS_ROUNDING + _DEFECT_GROWTH * defect:
        return parts
    gaussian = np.random.default_rng(0).normal(size=(*wanted.shape, 2)) @ [1, 1j]
    generic, _ = np.linalg.qr(gaussian)
    return [qml.QubitUnitary(half, step.wires) for half in (generic, wanted @ generic.conj().T)]


def _matrix(gates: Any, wires: Any) -> np.ndarray:
    return np.asarray(qml.math.unwrap([qml.matrix(gates, wire_order=wires)])[0])


def _require_short(step: Any) -> None:
    is_dense = isinstance(step, qml.QubitUnitary | qml.ControlledQubitUnitary)
    limit = MAX_UNITARY_WIRES if is_dense else MAX_DIAGONAL_WIRES
    # A gate with one angle or one bit for each wire stays short, however wide it is.
    if len(step.wires) > limit and _has_more_numbers_than_wires(step):
        raise NoCircuitError(
            f"a step on {len(step.wires)} wires is too long as plain gates (the limit is "
            f"{limit}); use a smaller size, or lightning.qubit"
        )


def _has_more_numbers_than_wires(step: Any) -> bool:
    most = len(step.wires) * (step.batch_size or 1)
    return any(np.prod(np.shape(values)) > most for values in step.data)


def depth_and_two_qubit_gates(plain: Any) -> tuple[int, int]:
    """The depth and the CNOTs of plain gates, before a device's routing, which can only add."""
    depths: dict[Any, int] = {}  # so far, on each wire
    for gate in plain.operations:
        depth = max((depths.get(wire, 0) for wire in gate.wires), default=0)
        if gate.name != "Barrier":
            depth += 1
        depths.update(dict.fromkeys(gate.wires, depth))
    cnots = sum(gate.name == "CNOT" for gate in plain.operations)
    return max(depths.values(), default=0), cnots


def to_qasm(circuit: Any) -> str:
    """OpenQASM 2 for one PennyLane tape. The k-th measured wire goes to c[k].

    Wire i is q[i]. If any wire has a name, the wires are numbered in the order of their first use.
    An observable is read in its own basis. What OpenQASM 2 cannot say is refused, with the reason.
    PennyLane's own exporter drops barriers, which keep a compiler from cancelling the key.

    Args:
        circuit: A tape, such as one of `result.circuits().values()`.

    Returns:
        The program as text.
    """
    if not isinstance(circuit, qml.tape.QuantumScript):
        raise InputError(
            f"to_qasm got a {type(circuit).__name__}; give one of result.circuits().values(), "
            "or the tape that qml.workflow.construct_tape makes of a QNode"
        )
    if circuit.batch_size is not None:
        raise InputError(
            "OpenQASM holds one circuit, and this is a batch; "
            "split it with qml.transforms.broadcast_expand"
        )
    change_of_basis, measured = readout(circuit)
    plain = to_gates(circuit.copy(operations=[*circuit.operations, *change_of_basis]))
    wires = circuit.wires + plain.wires  # a decomposition may add work wires
    if not wires:
        raise InputError("the circuit has no wires; apply a gate, or name the wires to measure")
    numbered = all(isinstance(wire, int | np.integer) and wire >= 0 for wire in wires)
    places = {wire: int(wire) if numbered else place for place, wire in enumerate(wires)}

    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{max(places.values()) + 1}];"]
    if measured:
        lines.append(f"creg c[{len(measured)}];")
    for gate in plain.operations:
        angle = f"({_angle(gate):.17e})" if gate.data else ""
        qubits = ",".join(f"q[{places[wire]}]" for wire in gate.wires) or "q"
        lines.append(f"{_QASM_NAMES[gate.name]}{angle} {qubits};")
    lines += [f"measure q[{places[wire]}] -> c[{bit}];" for bit, wire in enumerate(measured)]
    return "\n".join(lines) + "\n"


def _angle(gate: Any) -> float:
    if qml.math.is_abstract(gate.data[0]):
        raise InputError("an angle has no value yet; call to_qasm outside jax.jit")
    angle = complex(qml.math.unwrap(gate.data)[0])
    if angle.imag or not np.isfinite(angle):
        raise InputError(f"a gate's angle is {angle}; give finite, real angles and unitary gates")
    return angle.real
