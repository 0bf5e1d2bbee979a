"""IBM's machines and their fake twins, through Qiskit's sampler.

pennylane-qiskit makes a blocking job of each circuit, so only its options and compiler are used.
"""

from typing import Any

import numpy as np
import pennylane as qml
import qiskit_ibm_runtime as runtime
from qiskit.providers import BackendV2
from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.accounts.exceptions import AccountsError
from qiskit_ibm_runtime.exceptions import RuntimeJobNotFound

from qsig_attack.devices.doubts import DeviceDoubt
from qsig_attack.devices.dry_run_counts import Ledger
from qsig_attack.devices.failures import Failures
from qsig_attack.devices.hardware import IBM_PLUGIN, Hardware
from qsig_attack.devices.ibm_compiler import IbmCompiler, qubits_of
from qsig_attack.devices.service import Job, Service, Submitted, mixed_seed
from qsig_attack.devices.templates import Template, as_integers
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks

_ACCOUNT_OPTIONS = ("token", "instance", "channel", "region", "url", "name", "filename")
_SECONDS_A_JOB, _USUAL_DELAY = 2.0, 250e-6


class IbmService(Service):
    """A job holds each shape of circuit once, with a table of angles for IBM to bind."""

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
        self._compiler = IbmCompiler(self._device, failures)
        with failures.of_options(TypeError, ValueError):
            twirling = self._sampler(0).options.twirling
        # A twirled job shares a few random circuits among all its shots.
        if twirling.enable_gates or twirling.enable_measure:
            self.doubts = frozenset({DeviceDoubt.MITIGATION})

    def settings(self) -> Any:
        device = self._device
        return self._backend, device.compile_backend, device._transpile_args, device._kwargs

    def added_settings(self, job: Job) -> tuple[str, ...]:
        return ("one verifier",) if self.repeats_verifier else ()

    def submit(self, job: Job) -> Submitted:
        bound = [self._bound(template) for template in job.templates]
        sent = self._sampler(job.seed).run(bound, shots=job.shots)
        return Submitted(sent, None if self.is_local else sent.job_id())

    def collect(self, job: Job, handle: Any) -> list[np.ndarray]:
        outcomes = []
        for template, result in zip(job.templates, handle.result(), strict=True):
            (register,) = result.data.values()
            bits = register.to_bool_array(order="little")
            outcomes += list(as_integers(bits, len(template.measured)).reshape(template.rows, -1))
        return outcomes

    def qubits(self, job: Job) -> set[int]:
        return set().union(*(qubits_of(self._bound(template)[0]) for template in job.templates))

    def place_verifier(self, template: Template) -> list[int]:
        return self._compiler.verifier_qubits(template)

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
        remedy = "save an account with Qiskit, as docs/services.md shows"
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
        """The compiled circuit, and its table of angles."""
        if self.repeats_verifier:
            return self._compiler.repeatable(template)
        return self._compiler.shortest(template)

    def _seconds_a_shot(self, circuit: Any) -> float:
        """The circuit, and the pause in which the qubits return to 0."""
        target = self._backend.target
        is_timed = any(step and step.duration for step in target["measure"].values())
        delay = getattr(self._backend, "default_rep_delay", None) or _USUAL_DELAY
        return delay + (circuit.estimate_duration(target) if is_timed else 0.0)


def _fake_backend(name: str) -> Any:
    fakes = {
        known: kind
        for known, kind in vars(fake_provider).items()
        if isinstance(kind, type) and issubclass(kind, BackendV2)
    }
    if name not in fakes:
        raise InputError(f"unknown backend {name[:60]!r}; try {checks.nearest(name, fakes)}")
    return fakes[name]()
