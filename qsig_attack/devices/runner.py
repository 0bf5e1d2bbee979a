"""Running batches of circuits on one device, exactly or with shots."""

from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np

from qsig_attack.circuits.gates import MAX_DIAGONAL_WIRES, depth_and_two_qubit_gates, to_gates
from qsig_attack.devices.dispatcher import Dispatcher
from qsig_attack.devices.dry_run_counts import Ledger, active_ledger
from qsig_attack.devices.hardware import DEFAULT_DEVICE, Hardware, checked_shots
from qsig_attack.devices.plugin import PluginService, sampling
from qsig_attack.devices.service import MOST_SHOTS
from qsig_attack.devices.target import Target
from qsig_attack.devices.templates import as_integers, templates_of

_AMPLITUDES_AT_ONCE, _ANGLES_AT_ONCE = 2**20, 2**22
_OUTCOMES_AT_ONCE = 10**7
_SIMULATOR_SHOTS, _PLUGIN_SHOTS = 100_000, 1_000


class Runner:
    """Sends circuits to a device. Each circuit ends in one `qml.probs`, and may be a batch."""

    def __init__(
        self,
        device: Any = DEFAULT_DEVICE,
        shots: int | None = None,
        hardware: Hardware | None = None,
        seed: int | None = 0,
        repeats_verifier: bool = False,
    ) -> None:
        self.hardware = hardware or Hardware()
        self.target = Target(device, self.hardware)
        self.target.service.repeats_verifier = repeats_verifier
        self._shots = checked_shots(shots) or self.target.own_shots
        self.draws = np.random.default_rng(None if seed is None else [seed, 4])
        self._ledger = active_ledger()
        self._dispatcher = Dispatcher(self.target, self.hardware, seed, self._ledger)
        self._counted: set[tuple[Any, ...]] = set()
        self._layout: list[int] = []

    @classmethod
    def local(cls) -> "Runner":
        """Exact and free of charge, so a dry run does not count it."""
        runner = cls()
        runner._ledger = None
        return runner

    @property
    def is_exact(self) -> bool:
        """Whether probabilities can be read off in place of sampling."""
        return self.target.is_simulator and self._shots is None

    @property
    def is_dry(self) -> bool:
        """Whether circuits are only counted, so that the outcomes mean nothing."""
        return self._ledger is not None

    @property
    def shots(self) -> int:
        """The shots that were asked for, or a default that suits the device."""
        return self._shots or (_SIMULATOR_SHOTS if self.target.is_simulator else _PLUGIN_SHOTS)

    def default_to(self, shots: int) -> None:
        """Take these shots in place of the usual default."""
        self._shots = self._shots or shots

    @property
    def least_shots(self) -> int:
        """The shots that a circuit costs, however few are asked for."""
        return self.target.service.limits.least_shots

    def trials(self, wires: int) -> int:
        """How many independent keys share the shots."""
        if self.target.is_simulator:
            affordable = min(max(2**24 >> wires, 16), 1000)
        else:
            affordable = min(max(self.shots // self.least_shots, 10), 100)
        return min(self.hardware.trials or affordable, self.shots)

    def batches(self, count: int, wires: int, shots: int = 1) -> Iterator[slice]:
        """Slices of a list of circuits, each small enough to hold in memory at once."""
        if self.target.is_simulator:
            size = _AMPLITUDES_AT_ONCE // max(2**wires, shots)
        else:  # a job ends with its batch, so these are as large as can be
            angles = 2 ** min(wires, MAX_DIAGONAL_WIRES)
            size = min(_ANGLES_AT_ONCE // angles, self.target.service.limits.total_shots // shots)
        size = max(size, 1)
        return (slice(start, min(start + size, count)) for start in range(0, count, size))

    def notes(self) -> list[str]:
        """What a reader should know about this run."""
        return [] if self.target.is_simulator else self._dispatcher.notes()

    def qubits(self) -> list[int] | None:
        """The physical qubits that held the wires of all circuits so far, if the device says."""
        return self._dispatcher.qubits()

    def layout(self) -> list[int] | None:
        """The qubit on which each of the verifier's wires started, if that is known."""
        is_used = set(self._layout) <= set(self.qubits() or ())  # not so for some resumed jobs
        return self._layout if self._layout and is_used else None

    def place_verifier(self, circuit: Any) -> None:
        """Settle the verifier's qubits by this circuit, so that no random key decides them."""
        self.require(circuit)
        if not self.target.is_simulator:
            (template,), _ = templates_of([circuit])
            self._layout = self.target.service.place_verifier(template)

    def require(self, circuit: Any) -> None:
        """Refuse a circuit that the device cannot run."""
        self.target.require_wires(_width(circuit))
        if not self.target.is_simulator:
            to_gates(circuit)

    def probabilities(self, circuit: Any) -> np.ndarray:
        """Exact probabilities of each outcome: a row for each circuit of the batch."""
        rows, outcomes = circuit.batch_size or 1, 2 ** len(circuit.measurements[0].wires)
        self.target.require_wires(_width(circuit))
        if self._ledger is not None:
            self._count(self._ledger, [circuit], shots=0)
            return np.full((rows, outcomes), 1 / outcomes)
        (probabilities,) = self._simulator.execute([circuit], _width(circuit), 0)
        return np.reshape(probabilities, (rows, outcomes))

    def sample(self, circuit: Any, shots: int) -> np.ndarray:
        """Outcomes as integers, first wire highest: a row of `shots` for each circuit."""
        return self.sample_each([circuit], shots)

    def sample_each(self, circuits: list[Any], shots: int) -> np.ndarray:
        """Sample several circuits in as few jobs as can be, with their rows in order.

        Whatever the device returns, each row has exactly `shots` outcomes in a random order of
        its own. So outcomes may be paired between rows, or split within one.
        """
        if not circuits:
            return np.zeros((0, shots), dtype=np.int32)
        self.target.require_wires(max(map(_width, circuits)))
        if self.target.is_simulator:
            shares = [min(MOST_SHOTS, shots - done) for done in range(0, shots, MOST_SHOTS)]
            outcomes = np.hstack([self._simulate(circuits, share) for share in shares])
            return self.draws.permuted(outcomes, axis=1, out=outcomes)
        rows = self._dispatcher.outcomes(circuits, shots)
        return np.stack([self.draws.permutation(row)[:shots] for row in rows])

    def counts(self, circuits: list[Any], shots: int) -> list[np.ndarray]:
        """For each circuit, how often each row of its batch gave each outcome.

        A simulator draws these from its exact probabilities, so any number of shots is as quick.
        """
        if self.target.is_simulator:
            if self._ledger is not None:
                self._count(self._ledger, circuits, shots)
            return [self._drawn_counts(circuit, shots) for circuit in circuits]
        kinds = [2 ** len(circuit.measurements[0].wires) for circuit in circuits]
        sizes = [circuit.batch_size or 1 for circuit in circuits]
        total = np.zeros((sum(sizes), max(kinds)), dtype=np.int64)
        at_once = max(_OUTCOMES_AT_ONCE // len(total), self.least_shots)
        for done in range(0, shots, at_once):
            for row, outcomes in enumerate(self.sample_each(circuits, min(at_once, shots - done))):
                total[row] += np.bincount(outcomes, minlength=max(kinds))
        by_circuit = np.split(total, np.cumsum(sizes)[:-1])
        return [counts[:, :own] for counts, own in zip(by_circuit, kinds, strict=True)]

    def sample_rows(
        self, rows: np.ndarray, build: Callable[[np.ndarray], list[Any]], shots: int
    ) -> np.ndarray:
        """Outcomes by row of bits, by the times that `build(rows)` runs through them, and by shot.

        Equal rows share a circuit with more shots, so that at most twice the shots are taken.
        """
        _, kinds, counts = np.unique(
            np.packbits(rows, axis=1), axis=0, return_inverse=True, return_counts=True
        )
        share = len(rows) // len(counts)  # how many equal rows one circuit serves
        order = np.argsort(kinds, kind="stable")
        rank = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)  # among equals
        opens_a_circuit = rank % share == 0
        taken = self.sample_each(build(rows[order[opens_a_circuit]]), share * shots)
        taken = taken.reshape(-1, opens_a_circuit.sum(), share, shots)
        circuit_of_row = np.cumsum(opens_a_circuit) - 1
        outcomes = np.empty((len(rows), len(taken), shots), dtype=taken.dtype)
        outcomes[order] = taken[:, circuit_of_row, rank % share].swapaxes(0, 1)
        return outcomes

    @property
    def _simulator(self) -> PluginService:
        return cast(PluginService, self.target.service)

    def _drawn_counts(self, circuit: Any, shots: int) -> np.ndarray:
        self.target.require_wires(_width(circuit))
        (probabilities,) = self._simulator.execute([circuit], _width(circuit), 0)
        rows = np.reshape(probabilities, (circuit.batch_size or 1, -1)).astype(float)
        return self.draws.multinomial(shots, rows / rows.sum(axis=1, keepdims=True))

    def _simulate(self, circuits: list[Any], shots: int) -> np.ndarray:
        if self._ledger is not None:
            self._count(self._ledger, circuits, shots)
            return np.zeros((sum(c.batch_size or 1 for c in circuits), shots), dtype=np.int32)
        results = self._simulator.execute(
            [sampling(circuit, shots) for circuit in circuits],
            max(map(_width, circuits)),
            int(self.draws.integers(2**31)),
        )
        outcomes = [
            as_integers(bits, len(circuit.measurements[0].wires))
            for circuit, bits in zip(circuits, results, strict=True)
        ]
        return np.concatenate(outcomes).reshape(-1, shots)

    def _count(self, ledger: Ledger, circuits: list[Any], shots: int) -> None:
        rows = sum(circuit.batch_size or 1 for circuit in circuits)
        ledger.add(jobs=1, circuits=rows, shots=rows * shots)
        self._simulator.execute([], 1, 0)  # refuses options that the device does not take
        for circuit in circuits:
            shape = tuple((gate.name, gate.wires) for gate in circuit.operations)
            if shape not in self._counted:
                self._counted.add(shape)
                depth, two_qubit_gates = depth_and_two_qubit_gates(to_gates(circuit))
                ledger.reach(wires=_width(circuit), depth=depth, two_qubit_gates=two_qubit_gates)


def _width(circuit: Any) -> int:
    return max(circuit.wires) + 1
