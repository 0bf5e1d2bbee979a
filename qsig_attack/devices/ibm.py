"""IBM's machines and their fake twins, through Qiskit's sampler.

pennylane-qiskit makes a blocking job of each circuit, so only its options and compiler are used.
"""

import copy
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pennylane as qml
import qiskit_ibm_runtime as runtime
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit.providers import BackendV2
from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit.transpiler import Layout, TranspilerError
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.accounts.exceptions import AccountsError
from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound

from qsig_attack.devices.dry_run_counts import Ledger
from qsig_attack.devices.failures import Failures
from qsig_attack.devices.hardware import IBM_PLUGIN, Hardware
from qsig_attack.devices.service import Job, Service, Submitted, mixed_seed
from qsig_attack.devices.templates import Gate, Template, as_integers
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks

_ACCOUNT_OPTIONS = ("token", "instance", "channel", "region", "url", "name", "filename")
_QISKIT_NAMES = {"Hadamard": "h", "PauliX": "x", "CNOT": "cx"}  # the rest are only lower case
_SECONDS_A_JOB, _USUAL_DELAY = 2.0, 250e-6


class IbmService(Service):
    """A job holds each shape of circuit once, with a table of angles for IBM to bind."""

    keeps_barriers = True

    def __init__(self, backend: str, given: Any, hardware: Hardware, failures: Failures) -> None:
        self._device, self._failures = given, failures
        self._account: Any = getattr(given, "service", None)
        if given is None:
            options = dict(hardware.device_options)
            account = {name: options.pop(name) for name in _ACCOUNT_OPTIONS if name in options}
            found = self._find(backend, account, failures)
            with failures.of_options(TypeError):
                self._device = qml.device(IBM_PLUGIN, wires=1, backend=found, **options)
        self._backend = self._device.backend
        self.wires = self._backend.num_qubits if given is None else len(given.wires)
        self.machine, self.is_local = self._backend.name, self._account is None
        self._layout = _checked_layout(self._device._transpile_args, self._backend.num_qubits)
        self._compiled = lru_cache(maxsize=64)(self._compile)
        with failures.of_options(TypeError, ValueError):
            self._sampler(0)

    def settings(self) -> Any:
        device = self._device
        return self._backend, device.compile_backend, device._transpile_args, device._kwargs

    def submit(self, job: Job) -> Submitted:
        bound = [self._bound(template) for template in job.templates]
        sent = self._sampler(job.seed).run(bound, shots=job.shots)
        return Submitted(sent, None if self.is_local else sent.job_id())

    def collect(self, job: Job, handle: Any) -> list[np.ndarray]:
        readings = []
        for template, result in zip(job.templates, handle.result(), strict=True):
            (register,) = result.data.values()
            bits = register.to_bool_array(order="little")
            readings += list(as_integers(bits, len(template.measured)).reshape(template.rows, -1))
        return readings

    def qubits(self, job: Job) -> set[int]:
        return set().union(*(_qubits_of(self._bound(template)[0]) for template in job.templates))

    def recover(self, ticket: str) -> Any:
        try:
            sent = self._account.job(ticket)
        except RuntimeJobNotFound:
            return None
        return None if sent.status() in ("ERROR", "CANCELLED") else sent

    def rehearse(self, job: Job, ledger: Ledger) -> None:
        ledger.add(device_seconds=_SECONDS_A_JOB)
        for template in job.templates:
            circuit, _ = self._bound(template)
            ledger.reach(
                routed_depth=circuit.depth(), routed_two_qubit_gates=circuit.num_nonlocal_gates()
            )
            ledger.add(device_seconds=template.rows * job.shots * self._seconds_a_shot(circuit))

    def _find(self, backend: str, account: dict[str, Any], failures: Failures) -> Any:
        if backend.startswith("Fake"):
            return _fake_backend(backend)
        remedy = "save an account with Qiskit, as docs/devices.md shows"
        with failures.of_options(AccountsError, remedy=remedy):
            self._account = runtime.QiskitRuntimeService(**account)
        try:
            return self._account.backend(backend)
        except QiskitBackendNotFoundError:
            names = ", ".join(sorted(known.name for known in self._account.backends()))
            raise InputError(
                f"your IBM account has no backend {backend[:60]!r}; "
                + (f"use one of {names}" if names else "check its instance")
            ) from None

    def _sampler(self, seed: int) -> Any:
        sampler = runtime.SamplerV2(mode=self._device.session or self._backend)
        options = dict(self._device._kwargs)
        own_seed = options.pop("seed_simulator", None)
        sampler.options.update(**options)
        if self.is_local:
            simulator = sampler.options.simulator
            simulator.seed_simulator = mixed_seed(seed, own_seed or simulator.seed_simulator)
        return sampler

    def _bound(self, template: Template) -> tuple[Any, np.ndarray]:
        """The compiled circuit and its table. Angles that all rows share are compiled in."""
        varies = (template.angles != template.angles[0]).any(axis=0)
        fixed = tuple(None if v else a for v, a in zip(varies, template.angles[0], strict=True))
        circuit = self._compiled(template.gates, template.measured, template.width, fixed)
        return circuit, template.angles[:, varies][:, [free.index for free in circuit.parameters]]

    def _compile(
        self,
        gates: tuple[Gate, ...],
        measured: tuple[int, ...],
        width: int,
        fixed: tuple[float | None, ...],
    ) -> Any:
        circuit = QuantumCircuit(width, len(measured))
        free = iter(ParameterVector("a", fixed.count(None)))
        angles = (next(free) if angle is None else angle for angle in fixed)
        for name, wires, rotates in gates:
            apply = getattr(circuit, _QISKIT_NAMES.get(name, name.lower()))
            apply(*[next(angles)] if rotates else [], *wires)
        circuit.measure(measured, range(len(measured)))
        compiled = self._transpiled(circuit, self._layout_for(width))
        compiled.global_phase = 0  # a long sum of free angles, of no effect on a reading
        return compiled

    def _transpiled(self, circuit: Any, layout: Any) -> Any:
        compiler = copy.copy(self._device)  # a user's object keeps its own options
        arguments = {"seed_transpiler": 0, **compiler._transpile_args, "initial_layout": layout}
        compiler._transpile_args = arguments
        with self._failures.of_options(TypeError, ValueError, TranspilerError):
            (compiled,) = compiler.compile_circuits([circuit])
        return compiled

    def _layout_for(self, width: int) -> Any:
        """A study's circuits differ in width, so each takes the start of the user's list."""
        if not isinstance(self._layout, list):
            return self._best_qubit if self._layout is None and width == 1 else self._layout
        if len(self._layout) < width:
            raise InputError(
                f"a circuit has {width} wires, and initial_layout places {len(self._layout)}; "
                f"list {width} qubits"
            )
        return self._layout[:width]

    @cached_property
    def _best_qubit(self) -> list[int]:
        """Chosen once, since the compiler's choice would else depend on each circuit's gates."""
        probe = QuantumCircuit(1, 1)
        probe.h(0)
        probe.measure(0, 0)
        return sorted(_qubits_of(self._transpiled(probe, None)))

    def _seconds_a_shot(self, circuit: Any) -> float:
        """The circuit, and the pause in which the qubits return to 0."""
        target = self._backend.target
        is_timed = any(step and step.duration for step in target["measure"].values())
        delay = getattr(self._backend, "default_rep_delay", None) or _USUAL_DELAY
        return delay + (circuit.estimate_duration(target) if is_timed else 0.0)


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


def _qubits_of(compiled: Any) -> set[int]:
    """Routing may lead a wire through qubits on which it neither starts nor ends."""
    steps = (step for step in compiled.data if step.name not in ("barrier", "delay"))
    return {compiled.find_bit(qubit).index for step in steps for qubit in step.qubits}


def _fake_backend(name: str) -> Any:
    fakes = {
        known: kind
        for known, kind in vars(fake_provider).items()
        if isinstance(kind, type) and issubclass(kind, BackendV2)
    }
    if name not in fakes:
        raise InputError(f"unknown backend {name[:60]!r}; try {checks.nearest(name, fakes)}")
    return fakes[name]()
