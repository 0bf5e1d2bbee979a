"""Circuits as plain gates: for plugins, for counting, and for OpenQASM."""

from collections.abc import Callable, Iterable
from typing import Any

import pennylane as qml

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


def record(build: Callable[[], object], measured: Iterable[int]) -> Any:
    """The circuit that `build` queues, with the `measured` wires read in that order."""
    with qml.queuing.AnnotatedQueue() as queue:
        build()
        qml.probs(wires=list(measured))
    return qml.tape.QuantumScript.from_queue(queue)


def gates_of(function: Callable[..., object], *arguments: Any, wires: list[int]) -> list[Any]:
    """The gates that a user's function applies to `wires`; anything else is refused."""
    steps = (
        []
        if isinstance(function, qml.QNode)
        else qml.tape.make_qscript(function)(*arguments, wires)
    )
    if not len(steps):
        raise InputError(
            "the circuit applies no gate; give a plain function of gates, and not a QNode"
        )
    not_unitary = (
        qml.operation.Channel,
        qml.operation.StatePrepBase,
        qml.ops.MidMeasure,
        qml.Projector,
    )
    if any(isinstance(s, not_unitary) or not isinstance(s, qml.operation.Operator) for s in steps):
        raise InputError(
            "not a measurement of ours: the circuit measures, resets or adds noise; apply only "
            "unitary gates and return nothing, since every wire is read at the end"
        )
    if not {wire for step in steps for wire in step.wires} <= set(wires):
        raise InputError(f"the circuit leaves its {len(wires)} wires; ask for more with `ancillas`")
    return list(steps)


def hand_over(wires: Iterable[int]) -> None:
    """Mark where a state changes hands, so that no compiler cancels gates across the gap."""
    qml.Barrier(wires=list(wires))


def to_gates(circuit: Any) -> Any:
    """The circuit in one-qubit gates, CNOTs and barriers. A batch stays a batch."""
    for gate in circuit.operations:
        limit = MAX_UNITARY_WIRES if isinstance(gate, qml.QubitUnitary) else MAX_DIAGONAL_WIRES
        if gate.num_params and len(gate.wires) > limit:
            raise NoCircuitError(
                f"a step on {len(gate.wires)} wires is too long as plain gates (the limit is "
                f"{limit}); use a smaller size, or lightning.qubit"
            )
    (plain,), _ = qml.transforms.decompose(circuit, gate_set={*_QASM_NAMES, "GlobalPhase"})
    return plain.copy(operations=[g for g in plain.operations if g.name != "GlobalPhase"])


def depth_and_two_qubit_gates(plain: Any) -> tuple[int, int]:
    """Counted before a device's own routing, which can only add to both."""
    reached: dict[Any, int] = {}
    for gate in plain.operations:
        layer = max(reached.get(wire, 0) for wire in gate.wires) + (gate.name != "Barrier")
        reached.update(dict.fromkeys(gate.wires, layer))
    return max(reached.values(), default=0), sum(g.name == "CNOT" for g in plain.operations)


def to_qasm(circuit: Any) -> str:
    """OpenQASM 2 for one circuit. Wire i is q[i], and the k-th measured wire goes to c[k].

    PennyLane's own exporter drops barriers, which keep a compiler from cancelling the key.
    """
    if not isinstance(circuit, qml.tape.QuantumScript):
        raise InputError(
            f"to_qasm got a {type(circuit).__name__}; give one of result.circuits().values()"
        )
    measured = circuit.measurements[0].wires
    lines = ["OPENQASM 2.0;", 'include "qelib1.inc";']
    lines += [f"qreg q[{max(circuit.wires) + 1}];", f"creg c[{len(measured)}];"]
    for gate in to_gates(circuit).operations:
        angle = f"({float(gate.data[0]):.17e})" if gate.data else ""
        lines.append(f"{_QASM_NAMES[gate.name]}{angle} {','.join(f'q[{w}]' for w in gate.wires)};")
    lines += [f"measure q[{wire}] -> c[{place}];" for place, wire in enumerate(measured)]
    return "\n".join(lines) + "\n"
