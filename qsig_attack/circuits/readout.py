"""A tape's measurements as a device makes them: a change of basis, and then wires that are read."""

from collections.abc import Iterator
from typing import Any

import pennylane as qml
from pennylane.measurements import CountsMP, ExpectationMP, ProbabilityMP, SampleMP, VarianceMP

from qsig_attack.errors import InputError

_READ_FROM_BITS = (CountsMP, ExpectationMP, ProbabilityMP, SampleMP, VarianceMP)


@qml.QueuingManager.stop_recording()
def readout(circuit: Any) -> tuple[list[Any], list[Any]]:
    """The gates that follow the circuit's own, and the wires that are then read, in order."""
    gates: list[Any] = []
    bases: dict[Any, list[Any]] = {}
    for measurement in circuit.measurements:
        for wires, change in _bases(measurement, circuit):
            asked = {wire: [gate for gate in change if wire in gate.wires] for wire in wires}
            for wire, basis in asked.items():
                if bases.get(wire, basis) != basis:
                    raise InputError(
                        f"wire {wire!r} is measured in two bases, and one circuit reads one; "
                        "split the tape with qml.transforms.split_non_commuting"
                    )
            gates += [gate for gate in change if gate.wires[0] not in bases]
            bases |= asked
    measured: list[Any] = []
    for measurement in circuit.measurements:
        measured += measurement.wires or _every_wire(circuit)
    return gates, list(dict.fromkeys(measured))


def _bases(measurement: Any, circuit: Any) -> Iterator[tuple[Any, list[Any]]]:
    """Each group of wires that a measurement reads, with the gates that turn its basis."""
    if not isinstance(measurement, _READ_FROM_BITS):
        raise InputError(
            f"{type(measurement).__name__.removesuffix('MP')} is no measurement that a device "
            "reads as bits; use qml.probs, qml.sample, qml.counts, qml.expval or qml.var"
        )
    if measurement.mv is not None:
        raise InputError(
            "the circuit measures before its end; apply qml.defer_measurements to it first"
        )
    if measurement.obs is None:
        yield measurement.wires or _every_wire(circuit), []
        return
    is_read_whole = isinstance(measurement, ProbabilityMP)  # its outcomes are the eigenvectors
    parts = [measurement.obs] if is_read_whole else _parts(measurement.obs)
    for part in parts:
        if not part.has_diagonalizing_gates:
            raise InputError(f"{part.name} names no basis to read in; write it in Pauli operators")
        yield part.wires, part.diagonalizing_gates()


def _parts(observable: Any) -> Iterator[Any]:
    """The operators that sums and products are made of. An identity fits any basis."""
    if isinstance(observable, qml.ops.SProd):
        yield from _parts(observable.base)
    elif isinstance(observable, qml.ops.Sum | qml.ops.Prod):
        for operand in observable.operands:
            yield from _parts(operand)
    elif not isinstance(observable, qml.Identity):
        yield observable


def _every_wire(circuit: Any) -> list[Any]:
    """The circuit's wires, in the order in which default.qubit reads them."""
    standard = circuit.map_to_standard_wires().wires
    return [wire for _, wire in sorted(zip(standard, circuit.wires, strict=True))]
