"""Circuits that differ only in their angles, held as one list of gates and a table."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from qsig_attack.circuits.gates import to_gates


class Gate(NamedTuple):
    """A plain gate without its angle."""

    name: str
    wires: tuple[int, ...]
    rotates: bool


class Template(NamedTuple):
    """`angles` has a row for each circuit, and a column for each gate that rotates."""

    gates: tuple[Gate, ...]
    measured: tuple[int, ...]
    angles: np.ndarray

    @property
    def rows(self) -> int:
        """How many circuits there are."""
        return len(self.angles)

    @property
    def width(self) -> int:
        """The wires of each circuit."""
        return 1 + max(*self.measured, 0, *(wire for gate in self.gates for wire in gate.wires))

    def take(self, rows: Any) -> "Template":
        """Some of the circuits."""
        return self._replace(angles=self.angles[rows])

    def tapes(self) -> Iterator[Any]:
        """Each circuit on its own, ending in `qml.probs`."""
        for row in self.angles:
            angles = iter(row.tolist())
            with qml.QueuingManager.stop_recording():
                gates = [
                    getattr(qml, name)(*[next(angles)] if rotates else [], wires=wires)
                    for name, wires, rotates in self.gates
                ]
                reading = qml.probs(wires=self.measured)
            yield qml.tape.QuantumScript(gates, [reading])


def templates_of(circuits: list[Any]) -> tuple[list[Template], np.ndarray]:
    """The circuits as plain gates, grouped by shape, and where each row stood among them."""
    tables: dict[Any, list[np.ndarray]] = defaultdict(list)
    places: dict[Any, list[int]] = defaultdict(list)
    start = 0
    for circuit in circuits:
        rows, plain = circuit.batch_size or 1, to_gates(circuit).operations
        gates = tuple(Gate(gate.name, tuple(gate.wires), bool(gate.data)) for gate in plain)
        columns = [np.broadcast_to(gate.data[0], rows) for gate in plain if gate.data]
        shape = gates, tuple(circuit.measurements[0].wires)
        tables[shape].append(np.array(columns, dtype=float).reshape(len(columns), rows).T)
        places[shape] += range(start, start + rows)
        start += rows
    templates = [Template(steps, read, np.vstack(rows)) for (steps, read), rows in tables.items()]
    return templates, np.concatenate(list(places.values()))


def as_integers(bits: Any, wires: int) -> np.ndarray:
    """Rows of bits as integers, first wire highest."""
    places = 1 << np.arange(wires, dtype=np.int32)[::-1]
    return np.reshape(bits, (-1, wires)).astype(np.int32) @ places
