"""IonQ's own service. Its plugin translates the gates and speaks to the server.

The waiting is ours, since the plugin asks 100 times a second, and for ever if a job is cancelled.
"""

import copy
import time
from typing import Any

import numpy as np
import pennylane as qml
import requests
from pennylane_ionq import api_client

from qsig_attack.devices.doubts import DeviceDoubt
from qsig_attack.devices.dry_run_counts import Ledger
from qsig_attack.devices.failures import Failures, JobFailedError
from qsig_attack.devices.hardware import Hardware
from qsig_attack.devices.plugin import PluginService, sampling
from qsig_attack.devices.service import Job, Submitted, mixed_seed
from qsig_attack.devices.templates import as_integers
from qsig_attack.errors import InputError

_DEBIASED_FROM_SHOTS = 500
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 10.0
_LOST = ("failed", "canceled", "cancelled", "deleted")
_SETTINGS = ("target", "gateset", "compilation", "error_mitigation", "sharpen", "noise_model")


class IonqService(PluginService):
    """Debiasing is turned off unless the user asks for it, since intervals assume raw shots."""

    def __init__(self, plugin: str, given: Any, hardware: Hardware, failures: Failures) -> None:
        super().__init__(plugin, given, hardware, failures)
        self._options = options = (given or self._make(1, 0)).target_device
        if options.dry_run:
            raise InputError("IonQ's dry_run option gives no outcomes; drop it, and use --dry-run")
        self._is_machine = options.target != "simulator"
        asked = options.error_mitigation or {}
        self._turns_debiasing_off = self._is_machine and "debiasing" not in asked
        self.cautions = ()  # those on IonQ's plugin are for subclasses, which do not come here
        holds_barrier = (options.compilation or {}).get("opt") == 0
        applies = {
            DeviceDoubt.BARRIER: not holds_barrier,
            DeviceDoubt.REWIRING: self._is_machine,
            DeviceDoubt.MITIGATION: any(asked.values()) or options.sharpen,
        }
        self.doubts = frozenset(doubt for doubt in applies if applies[doubt])

    def settings(self) -> Any:
        names = (*_SETTINGS, "noise_seed", "num_wires")
        return {name: getattr(self._options, name) for name in names}

    def added_settings(self, job: Job) -> tuple[str, ...]:
        if self._options.noise_model not in (None, "ideal"):
            return ("a noise seed for each job",)
        matters = self._turns_debiasing_off and job.shots >= _DEBIASED_FROM_SHOTS
        return ("no debiasing",) if matters else ()

    def submit(self, job: Job) -> Submitted:
        sent = self._new_job()
        request, client = self._request(job), sent.manager.client
        # The plugin would send it again after a time-out, though the first may have arrived.
        retries, client.max_retries = client.max_retries, 0
        try:
            sent.manager.create(**request)
        except requests.ReadTimeout:
            raise JobFailedError(
                "IonQ did not answer in time and may yet run the job, so look for it there"
            ) from None
        client.max_retries = retries
        return Submitted(sent, sent.id.value)

    def collect(self, job: Job, handle: Any) -> list[np.ndarray]:
        pause = _FIRST_PAUSE
        while not handle.is_complete:
            if _is_lost(handle):
                raise JobFailedError(f"the job's state is {handle.status.value}")
            time.sleep(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)
            handle.reload()
        sharpen = self._options.sharpen
        handle.manager.get(handle.id.value, {} if sharpen is None else {"sharpen": sharpen})
        found = handle.data.value
        shares = [each for each in found.values() if isinstance(each, dict)] or [found]
        measured = [each.measured for each in job.templates for _ in range(each.rows)]
        rng = np.random.default_rng(job.seed)
        return [self._outcomes(*row, job.shots, rng) for row in zip(shares, measured, strict=True)]

    def recover(self, ticket: str) -> Any:
        sent = self._new_job()
        try:
            sent.manager.get(ticket)
        except Exception:  # the plugin has no narrower class
            if sent.manager.http_response_status_code == 404:
                return None
            raise
        return None if _is_lost(sent) else sent

    def rehearse(self, job: Job, ledger: Ledger) -> None:
        self._new_job()  # refuses a missing API key
        self._request(job._replace(templates=[each.take([0]) for each in job.templates]))

    def _new_job(self) -> Any:
        names = ("api_key", "timeout", "max_retries", "retry_delay")
        return api_client.Job(**{name: getattr(self._options, name) for name in names})

    def _request(self, job: Job) -> dict[str, Any]:
        device = self._given or self._make(job.width, job.seed)
        writer = copy.copy(device.target_device)  # a user's object keeps its own options
        if self._turns_debiasing_off:
            writer.error_mitigation = {**(writer.error_mitigation or {}), "debiasing": False}
        if writer.noise_model is not None:
            writer.noise_seed = mixed_seed(job.seed, writer.noise_seed)
        writer.reset(job.circuits)
        for place, tape in enumerate(t for each in job.templates for t in each.tapes()):
            (accepted,), _ = device.preprocess()[0](
                [self.fitted(sampling(tape, job.shots), device)]
            )
            # IonQ fails a circuit that has no gates.
            writer.batch_apply(accepted.operations or [qml.RZ(0.0, device.wires[0])], place)
        return {**writer.job, "shots": job.shots}

    def _outcomes(
        self, shares: dict[str, float], wires: tuple[int, ...], shots: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Only the ideal simulator gives probabilities. Other shares are of shots taken."""
        if not shares:
            return np.zeros(0, dtype=np.int32)
        normalised = np.array(list(shares.values())) / sum(shares.values())
        is_ideal = not self._is_machine and self._options.noise_model in (None, "ideal")
        counts = rng.multinomial(shots, normalised) if is_ideal else np.rint(normalised * shots)
        bits = [[int(state) >> wire & 1 for wire in wires] for state in shares]
        return np.repeat(as_integers(bits, len(wires)), counts.astype(int))


def _is_lost(sent: Any) -> bool:
    return str(sent.status.value).lower() in _LOST
