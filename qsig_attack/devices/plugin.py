"""Any PennyLane device, through `qml.execute`."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from typing import Any

import numpy as np
import pennylane as qml

from qsig_attack.devices.doubts import DeviceDoubt
from qsig_attack.devices.dry_run_counts import Ledger
from qsig_attack.devices.failures import Failures
from qsig_attack.devices.hardware import CIRQ_SIMULATORS, QISKIT_SIMULATORS, Hardware, is_simulated
from qsig_attack.devices.identity import OpaqueError
from qsig_attack.devices.service import MOST_SHOTS, Job, Limits, Service, Submitted, mixed_seed
from qsig_attack.devices.templates import as_integers

_MAX_MIXED_WIRES = 10
_MOST_SHOTS = {"aqt": 2000, "ionq": 5000}  # these plugins do not tell their service's limit
_USUAL_CIRCUITS = 64
_ENDLESS_WAITS = {"aqt": "AQT's plugin", "ionq": "A subclass of IonQ's plugin"}


class PluginService(Service):
    """`given` is a device object; without one, a device is made from `plugin` for each job."""

    def __init__(self, plugin: str, given: Any, hardware: Hardware, failures: Failures) -> None:
        self._plugin, self._given, self._hardware = plugin, given, hardware
        self._failures = failures
        self.is_local = is_simulated(plugin)
        family = _family(plugin, given)
        if not self.is_local:
            self.doubts = frozenset({DeviceDoubt.BARRIER, DeviceDoubt.REWIRING})
        elif plugin in QISKIT_SIMULATORS and _has_wiring(given, hardware):
            self.doubts = frozenset({DeviceDoubt.REWIRING})
        if family == "ionq":  # IonQ debiases unless it is told not to
            self.doubts |= {DeviceDoubt.MITIGATION}
        if family in _ENDLESS_WAITS:
            self.cautions = (
                f"{_ENDLESS_WAITS[family]} waits for ever for a job that was cancelled. If a job "
                "is, stop this run with Ctrl-C; a checkpoint keeps the jobs that have finished.",
            )
        # Were such a plugin given many circuits, its failure would lose those already paid for.
        alone = not self.is_local and _makes_a_job_of_each_circuit(plugin, given)
        self.limits = Limits(
            most_shots=_MOST_SHOTS.get(family, MOST_SHOTS),
            circuits=1 if alone else hardware.batch_size or _USUAL_CIRCUITS,
        )
        widths = [_MAX_MIXED_WIRES] if plugin == "default.mixed" else []
        if given is not None and given.wires is not None:
            widths.append(len(given.wires))
        self.wires = min(widths, default=None)

    def settings(self) -> Any:
        device = unwrapped(self._given)
        if self._plugin in QISKIT_SIMULATORS:
            return device.backend, device.compile_backend, device.transpile_args, device.run_args
        if self._plugin == "default.mixed" and device._prng_key is None:
            return device.readout_err, device._rng.bit_generator.seed_seq.entropy
        raise OpaqueError(type(device).__name__)

    def submit(self, job: Job) -> Submitted:
        """PennyLane waits for a job to end, so none is ever pending."""
        tapes = [tape for template in job.templates for tape in template.tapes()]
        with self.device(job.width, job.seed) as device:
            read = self._way_to_read(device, tapes[0], job.shots)
            return Submitted(self._execute(device, [sampling(t, job.shots, read) for t in tapes]))

    def collect(self, job: Job, handle: Any) -> list[np.ndarray]:
        widths = [len(t.measured) for t in job.templates for _ in range(t.rows)]
        return [_outcomes(result, wires) for result, wires in zip(handle, widths, strict=True)]

    def rehearse(self, job: Job, ledger: Ledger) -> None:
        with self.device(job.width, job.seed) as device:
            for template in job.templates:
                self._way_to_read(device, next(template.tapes()), job.shots)

    def execute(self, circuits: list[Any], wires: int, seed: int) -> Any:
        """Run circuits as they are, whose wires are 0, ..., `wires` − 1."""
        with self.device(wires, seed) as device:
            return self._execute(device, circuits)

    @contextmanager
    def device(self, wires: int, seed: int) -> Iterator[Any]:
        """The device, seeded for one job."""
        # A Qiskit simulator starts from its seed again in every job.
        arguments = getattr(self._given, "run_args", {})
        users_seed = arguments.get("seed_simulator")
        if users_seed is not None:
            arguments["seed_simulator"] = mixed_seed(seed, users_seed)
        # Many plugins draw from NumPy's global generator, which is the caller's.
        callers = np.random.get_state(legacy=False)
        np.random.seed(seed)
        try:
            yield self._make(wires, seed) if self._given is None else self._given
        finally:
            np.random.set_state(callers)
            if users_seed is not None:
                arguments["seed_simulator"] = users_seed

    def fitted(self, circuit: Any, device: Any) -> Any:
        """The circuit on the device's own wire labels, and with any noise."""
        labels = dict(enumerate(device.wires or ()))
        if any(wire != label for wire, label in labels.items()):
            (circuit,), _ = qml.map_wires(circuit, labels)
        misread = getattr(device, "readout_err", None)
        if not (self._hardware.noise or misread):
            return circuit
        gates = []
        for gate in circuit.operations:
            gates.append(gate)
            if self._hardware.noise and gate.name != "Barrier":
                gates += [qml.DepolarizingChannel(self._hardware.noise, w) for w in gate.wires]
        if misread:
            gates += [qml.BitFlip(misread, wire) for wire in circuit.measurements[0].wires]
        return circuit.copy(operations=gates)

    def _execute(self, device: Any, circuits: list[Any]) -> Any:
        fitted = [self.fitted(circuit, device) for circuit in circuits]
        if getattr(device, "readout_err", None) is not None:
            # default.mixed raises on its own readout_prob, so `fitted` has added the flips.
            device = copy.copy(device)
            device.readout_err = None
        return qml.execute(fitted, device, diff_method=None, cache=False)

    def _way_to_read(self, device: Any, tape: Any, shots: int) -> Any:
        """Samples are quicker, but some devices give only counts. Asking sends nothing."""
        accept = device.preprocess()[0]
        try:
            accept([self.fitted(sampling(tape, shots, qml.sample), device)])
        except qml.exceptions.DeviceError:
            accept([self.fitted(sampling(tape, shots, qml.counts), device)])
            return qml.counts
        return qml.sample

    def _make(self, wires: int, seed: int) -> Any:
        options = dict(self._hardware.device_options)
        if self._plugin.startswith(("default.", "lightning.qubit")):
            options["seed"] = mixed_seed(seed, options.get("seed"))
        elif self._plugin in QISKIT_SIMULATORS:
            options["seed_simulator"] = mixed_seed(seed, options.get("seed_simulator"))
        with self._failures.of_options(TypeError):
            device = qml.device(self._plugin, wires=wires, **options)
        inner = unwrapped(device)
        if self._plugin in CIRQ_SIMULATORS and "simulator" not in options:
            inner._simulator = type(inner._simulator)(seed=seed)  # the plugin takes no seed
        elif self._plugin == "qiskit.aer" and inner.compile_backend is None:
            # Aer would else rebuild its list of gates some 150 times for each circuit.
            inner.compile_backend = type(inner.backend)(target=inner.backend.target)
        return device


def unwrapped(device: Any) -> Any:
    """The plugin's own object, which `qml.device` puts behind a facade if it is of the old kind."""
    return device.target_device if isinstance(device, qml.devices.LegacyDeviceFacade) else device


def sampling(circuit: Any, shots: int, read: Any = qml.sample) -> Any:
    """The circuit with shots of the wires that it reads."""
    return circuit.copy(measurements=[read(wires=circuit.measurements[0].wires)], shots=shots)


def _family(plugin: str, given: Any) -> str:
    """Whose plugin this is, such as "aqt". A subclass may have any name, so its bases tell."""
    for kind in type(unwrapped(given)).__mro__:
        package = kind.__module__.partition(".")[0]
        if package.startswith("pennylane_"):
            return package.removeprefix("pennylane_")
    return plugin.removeprefix("pennylane_").partition(".")[0]


def _has_wiring(given: Any, hardware: Hardware) -> bool:
    """Whether a Qiskit simulator models a machine, onto which it lays out each circuit anew."""
    if given is None:
        options = hardware.device_options
        backends = options.get("backend"), options.get("compile_backend")
    else:
        device = unwrapped(given)
        options, backends = device.transpile_args, (device.backend, device.compile_backend)
    is_wired = any(getattr(backend, "coupling_map", None) for backend in backends)
    return bool(is_wired or options.get("coupling_map")) and not options.get("initial_layout")


def _makes_a_job_of_each_circuit(plugin: str, given: Any) -> bool:
    """Whether the device has only PennyLane's own loop over a batch."""
    if given is None:
        kind = metadata.entry_points(group="pennylane.plugins")[plugin].load()
    else:
        kind = type(unwrapped(given))
    loops = qml.devices.QubitDevice.batch_execute, qml.devices.LegacyDevice.batch_execute
    return getattr(kind, "batch_execute", None) in loops


def _outcomes(result: Any, wires: int) -> np.ndarray:
    while isinstance(result, tuple) and len(result) == 1:
        (result,) = result
    if isinstance(result, dict):
        outcomes = np.array([int(bits, 2) for bits in result], dtype=np.int32)
        return np.repeat(outcomes, np.array(list(result.values()), dtype=int))
    bits = np.asarray(result)
    if not np.isin(bits, (0, 1)).all() or (bits.ndim > 1 and bits.shape[-1] != wires):
        raise ValueError(f"it returned something other than rows of {wires} bits")
    return as_integers(bits, wires)
