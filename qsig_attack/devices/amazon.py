"""Amazon Braket. Its plugin makes the device and translates the gates; the tasks are ours."""

from functools import cache
from typing import Any

import numpy as np
import pennylane as qml
from botocore.exceptions import ClientError
from braket.aws import AwsQuantumTask
from braket.circuits import Circuit
from braket.device_schema import DeviceActionType
from braket.program_sets import ProgramSet
from braket.task_result import ProgramSetExecutableFailure
from braket.tasks import ProgramSetQuantumTaskResult

from qsig_attack.devices.doubts import DeviceDoubt
from qsig_attack.devices.dry_run_counts import Ledger
from qsig_attack.devices.failures import Failures, JobFailedError
from qsig_attack.devices.hardware import Hardware
from qsig_attack.devices.plugin import PluginService, sampling
from qsig_attack.devices.service import MOST_SHOTS, Job, Limits, Submitted
from qsig_attack.devices.templates import as_integers


class BraketService(PluginService):
    """A task is one circuit, or a program set of many where the machine takes those."""

    def __init__(self, plugin: str, given: Any, hardware: Hardware, failures: Failures) -> None:
        super().__init__(plugin, given, hardware, failures)
        # Making a device asks AWS for its properties, so it is done once for each width.
        self._device_of = cache(lambda wires: given or self._make(wires, 0))
        self._machine = self._device_of(1)._device
        self.machine = getattr(self._machine, "arn", self._machine.name)
        properties = self._machine.properties
        self.wires = self.wires or properties.paradigm.qubitCount
        # Machines that do not list the barrier refuse a task that has one.
        self._takes_barriers = "barrier" in getattr(properties.paradigm, "nativeGateSet", ())
        if self._takes_barriers:
            self.doubts -= {DeviceDoubt.BARRIER}
        device = self._device_of(1)
        if device._verbatim or device._run_kwargs.get("disable_qubit_rewiring"):
            self.doubts -= {DeviceDoubt.REWIRING}
        if "errormitigation" in repr(device._run_kwargs).lower().replace("_", ""):
            self.doubts |= {DeviceDoubt.MITIGATION}
        least, most = properties.service.shotsRange
        self.limits = Limits(max(least, 1), min(most, MOST_SHOTS), circuits=1)
        sets = properties.action.get(DeviceActionType.OPENQASM_PROGRAM_SET)
        if sets and not self.is_local:
            self.limits = self.limits._replace(
                most_shots=min(self.limits.most_shots, sets.maximumTotalShots),
                circuits=sets.maximumExecutables,
                least_total_shots=sets.minimumTotalShots or 1,
                total_shots=sets.maximumTotalShots,
            )

    def settings(self) -> Any:
        return self._given._noise_model, self._given._verbatim, self._given._run_kwargs

    def submit(self, job: Job) -> Submitted:
        device = self._device_of(job.width)
        circuits = [self._translated(t, job) for each in job.templates for t in each.tapes()]
        if self.is_local:
            return Submitted(_run_seeded(device, circuits[0], job))
        program = circuits[0] if len(circuits) == 1 else ProgramSet(circuits, job.shots)
        task = device._run_task(program, shots=job.shots * len(circuits))
        return Submitted(task, task.id)

    def collect(self, job: Job, handle: Any) -> list[np.ndarray]:
        if (result := handle.result()) is None:
            raise JobFailedError(f"the task gave no result, and its state is {handle.state()}")
        entries = _entries(result)
        measured = [each.measured for each in job.templates for _ in range(each.rows)]
        outcomes = [_outcomes(entry, wires) for entry, wires in zip(entries, measured, strict=True)]
        failures = [entry.failureMetadata for entry in entries if _has_failed(entry)]
        # Sending again at once helps neither in an outage, nor where Braket says that it will not.
        final = [each for each in failures if len(failures) == len(entries) or not each.retryable]
        if final:
            count = f"{len(failures)} of {len(entries)} circuits"
            raise JobFailedError(f"{count} FAILED: {final[0].failureReason}", outcomes)
        return outcomes

    def recover(self, ticket: str) -> Any:
        task = AwsQuantumTask(ticket, aws_session=self._machine.aws_session)
        try:
            return None if _is_lost(task) else task
        except ClientError as error:
            if error.response["Error"]["Code"] == "ResourceNotFoundException":
                return None
            raise

    def rehearse(self, job: Job, ledger: Ledger) -> None:
        for template in job.templates:
            self._translated(next(template.tapes()), job)
        cost = self._machine.properties.service.deviceCost
        if cost and cost.unit == "shot":
            ledger.add(shot_dollars=cost.price * job.circuits * job.shots)

    def _translated(self, tape: Any, job: Job) -> Any:
        device = self._device_of(job.width)
        asked = self.fitted(sampling(tape, job.shots, qml.counts), device)

        def stage(gates: list[Any], *, is_last: bool) -> Any:
            (accepted,), _ = device.preprocess_transforms()([asked.copy(operations=gates)])
            return device.apply(accepted.operations, apply_identities=is_last)

        # The plugin drops barriers, so it gets only what lies between them.
        circuit, start = Circuit(), 0
        for place, gate in enumerate(asked.operations):
            if gate.name == "Barrier" and self._takes_barriers:
                circuit.add_circuit(stage(asked.operations[start:place], is_last=False))
                circuit.barrier(device.wires.indices(gate.wires))
                start = place + 1
        circuit.add_circuit(stage(asked.operations[start:], is_last=True))
        return Circuit().add_verbatim_box(circuit) if device._verbatim else circuit


def _is_lost(task: Any) -> bool:
    """A program set that failed may still hold the outcomes of some of its circuits."""
    if (state := task.state()) != "FAILED":
        return state in ("CANCELLING", "CANCELLED")
    return (result := task.result()) is None or all(map(_has_failed, _entries(result)))


def _entries(result: Any) -> list[Any]:
    is_set = isinstance(result, ProgramSetQuantumTaskResult)
    return [program[0] for program in result] if is_set else [result]


def _has_failed(entry: Any) -> bool:
    return isinstance(entry, ProgramSetExecutableFailure)


def _outcomes(entry: Any, wires: tuple[int, ...]) -> np.ndarray:
    if _has_failed(entry):
        return np.zeros(0, dtype=np.int32)
    read = list(entry.measured_qubits)
    bits = np.reshape(entry.measurements, (-1, len(read)))
    return as_integers(bits[:, [read.index(wire) for wire in wires]], len(wires))


def _run_seeded(device: Any, circuit: Any, job: Job) -> Any:
    """Braket's simulators take no seed, so each simulation is handed a generator."""
    simulator = device._device._delegate
    start = simulator.initialize_simulation

    def start_seeded(**options: Any) -> Any:
        simulation = start(**options)
        simulation._rng_generator = np.random.default_rng(job.seed)
        return simulation

    simulator.initialize_simulation = start_seeded
    try:
        return device._run_task(circuit, shots=job.shots)
    finally:
        del simulator.initialize_simulation
