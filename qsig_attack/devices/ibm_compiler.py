"""Plain gates as a circuit for one IBM machine: on which qubits, and in which native gates."""

import copy
import itertools
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.transpiler import Layout, TranspilerError

from qsig_attack.devices.failures import Failures
from qsig_attack.devices.templates import Gate, Template
from qsig_attack.errors import InputError

_QISKIT_NAMES = {"Hadamard": "h", "PauliX": "x", "CNOT": "cx"}  # the rest are only lower case


class IbmCompiler:
    """Compiles with the options of a `qiskit.remote` device."""

    def __init__(self, device: Any, failures: Failures) -> None:
        self._device, self._failures = device, failures
        self._size = device.backend.num_qubits
        self._layout = _checked_layout(device._transpile_args, self._size)
        self._whole = lru_cache(maxsize=64)(self._compile_whole)
        self._staged = lru_cache(maxsize=1024)(self._compile_staged)
        self._chosen: dict[int, list[int]] = {}

    def shortest(self, template: Template) -> tuple[Any, np.ndarray]:
        """The circuit and its table of angles. Those that all rows share are compiled in."""
        varies = (template.angles != template.angles[0]).any(axis=0)
        fixed = tuple(None if v else a for v, a in zip(varies, template.angles[0], strict=True))
        circuit = self._whole(template.gates, template.measured, template.width, fixed)
        return circuit, _in_order(circuit, template.angles[:, varies])

    def repeatable(self, template: Template) -> tuple[Any, np.ndarray]:
        """The circuit and its table, with a verifier always in the same gates on the same qubits.

        No angle is compiled in, and what follows a barrier is compiled without what precedes it.
        """
        circuit = self._staged(template.gates, template.measured, template.width)
        return circuit, _in_order(circuit, template.angles)

    def verifier_qubits(self, template: Template) -> list[int]:
        """Where the verifier's wires start. The first verifier of a width decides for all."""
        verifier = _verifier(template.gates, template.measured, _free_angles())
        return self._fixed_qubits(verifier, verifier.num_qubits)

    def _compile_whole(
        self,
        gates: tuple[Gate, ...],
        measured: tuple[int, ...],
        width: int,
        fixed: tuple[float | None, ...],
    ) -> Any:
        free = _free_angles()
        angles = [next(free) if angle is None else angle for angle in fixed]
        circuit = _circuit(gates, iter(angles), width, measured)
        if self._layout is None and width == 1:
            return self._transpiled(circuit, self._best_qubits(circuit))
        return self._transpiled(circuit, self._users_layout(width))

    def _compile_staged(
        self, gates: tuple[Gate, ...], measured: tuple[int, ...], width: int
    ) -> Any:
        angles = _free_angles()
        preparations = [_circuit(stage, angles, width) for stage in _stages(gates, measured)[:-1]]
        verifier = _verifier(gates, measured, angles)
        qubits = self._fixed_qubits(verifier, width)
        stages = [self._transpiled(verifier, qubits[: verifier.num_qubits])]
        for preparation in reversed(preparations):
            compiled, qubits = self._ending_on(preparation, qubits)
            stages.insert(0, compiled)

        used = sorted(set().union(*map(qubits_of, stages)))
        joined = QuantumCircuit(self._size, len(measured))
        for place, stage in enumerate(stages):
            if place:
                joined.barrier(used)
            joined.compose(stage, range(stage.num_qubits), inplace=True)
        return joined

    def _ending_on(self, stage: Any, qubits: list[int]) -> tuple[Any, list[int]]:
        """The stage compiled to leave its wires on these qubits, and those on which they start.

        Qiskit can fix only where wires start, so it routes the stage backwards.
        """
        if not stage.num_nonlocal_gates():
            return self._transpiled(stage, qubits), qubits
        backwards = self._transpiled(stage.inverse(), qubits)
        in_place = list(range(backwards.num_qubits))
        # Higher levels may turn a swap into a mere relabelling of the qubits.
        options = {"optimization_level": 1, "routing_method": "none"}
        forwards = self._transpiled(backwards.inverse(), in_place, **options)
        return forwards, backwards.layout.final_index_layout() if backwards.layout else qubits

    def _fixed_qubits(self, verifier: Any, width: int) -> list[int]:
        """The verifier's qubits, and after them any that only the preparation needs."""
        if self._layout is not None:
            placed = self._transpiled(QuantumCircuit(width), self._users_layout(width))
            return _starts(placed, width)
        verifiers = self._best_qubits(verifier)
        spare = [qubit for qubit in range(self._size) if qubit not in verifiers]
        if coupling := self._device.backend.coupling_map:
            spare.sort(key=lambda qubit: coupling.distance_matrix[verifiers[0], qubit])
        return verifiers + spare[: width - len(verifiers)]

    def _users_layout(self, width: int) -> Any:
        """A study's circuits differ in width, so each takes the start of the user's list."""
        if not isinstance(self._layout, list):
            return self._layout
        if len(self._layout) < width:
            raise InputError(
                f"a circuit has {width} wires, and initial_layout places {len(self._layout)}; "
                f"list {width} qubits"
            )
        return self._layout[:width]

    def _best_qubits(self, verifier: Any) -> list[int]:
        """Chosen once for each width, since the choice would else follow each circuit's gates."""
        width = verifier.num_qubits
        if width not in self._chosen:
            if not verifier.num_nonlocal_gates():
                verifier = QuantumCircuit(width, width)
                verifier.h(range(width))
                for wire in range(1, width):
                    verifier.cx(wire - 1, wire)
                verifier.measure(range(width), range(width))
            self._chosen[width] = _starts(self._transpiled(verifier, None), width)
        return self._chosen[width]

    def _transpiled(self, circuit: Any, layout: Any, **options: Any) -> Any:
        compiler = copy.copy(self._device)  # a user's object keeps its own options
        given = {"seed_transpiler": 0, **compiler._transpile_args}
        compiler._transpile_args = {**given, "initial_layout": layout, **options}
        with self._failures.of_options(TypeError, ValueError, TranspilerError):
            (compiled,) = compiler.compile_circuits([circuit])
        compiled.global_phase = 0  # a long sum of free angles, of no effect on an outcome
        return compiled


def qubits_of(compiled: Any) -> set[int]:
    """Routing may lead a wire through qubits on which it neither starts nor ends."""
    steps = (step for step in compiled.data if step.name not in ("barrier", "delay"))
    return {compiled.find_bit(qubit).index for step in steps for qubit in step.qubits}


def _stages(gates: tuple[Gate, ...], measured: tuple[int, ...]) -> list[list[Gate]]:
    """The gates between the barriers that cross every measured wire."""
    stages: list[list[Gate]] = [[]]
    for gate in gates:
        if gate.name == "Barrier" and set(measured) <= set(gate.wires):
            stages.append([])
        else:
            stages[-1].append(gate)
    return stages


def _verifier(gates: tuple[Gate, ...], measured: tuple[int, ...], angles: Iterator[Any]) -> Any:
    """The last stage, on only as many wires as it needs."""
    last = _stages(gates, measured)[-1]
    width = 1 + max([*measured, *(wire for gate in last for wire in gate.wires)])
    return _circuit(last, angles, width, measured)


def _circuit(gates: Any, angles: Any, width: int, measured: tuple[int, ...] = ()) -> Any:
    """Each gate that rotates takes the next of the `angles`."""
    circuit = QuantumCircuit(width, len(measured))
    for name, wires, rotates in gates:
        apply = getattr(circuit, _QISKIT_NAMES.get(name, name.lower()))
        if rotates:
            apply(next(angles), *wires)
        else:
            apply(*wires)
    if measured:
        circuit.measure(measured, range(len(measured)))
    return circuit


def _free_angles() -> Iterator[Any]:
    """Named by their columns. Qiskit cannot serialise a vector from which it has dropped some."""
    return (Parameter(f"a{column}") for column in itertools.count())


def _in_order(compiled: Any, angles: np.ndarray) -> np.ndarray:
    """The columns that the compiled circuit still has a use for."""
    return angles[:, [int(free.name.removeprefix("a")) for free in compiled.parameters]]


def _starts(compiled: Any, width: int) -> list[int]:
    """The qubit on which each wire starts. A backend without wiring needs no layout."""
    if compiled.layout is None:
        return list(range(width))
    return compiled.layout.initial_index_layout(filter_ancillas=True)


def _checked_layout(compiler_options: dict[str, Any], qubits: int) -> Any:
    """Numbers of qubits as a list. Qiskit's own kinds of layout are left for Qiskit to check."""
    layout = compiler_options.get("initial_layout")
    if layout is None or isinstance(layout, dict | Layout):
        return layout
    listed = np.atleast_1d(np.asarray(layout, dtype=object)).tolist()
    are_qubits = all(np.issubdtype(type(q), np.integer) and 0 <= q < qubits for q in listed)
    if not are_qubits or len(set(listed)) < len(listed):
        raise InputError(
            f"initial_layout must list different qubits from 0 to {qubits - 1}; write it like [0,1]"
        )
    return [int(qubit) for qubit in listed]
