"""Getting enough outcomes of each circuit from a service, and paying for none of them twice."""

import logging
import uuid
from typing import Any

import numpy as np

from qsig_attack.circuits.gates import depth_and_two_qubit_gates
from qsig_attack.devices.checkpoint import Checkpoint
from qsig_attack.devices.doubts import DeviceDoubt
from qsig_attack.devices.dry_run_counts import Ledger
from qsig_attack.devices.failures import JobFailedError
from qsig_attack.devices.hardware import Hardware
from qsig_attack.devices.packing import packed
from qsig_attack.devices.service import Job
from qsig_attack.devices.target import Target
from qsig_attack.devices.templates import Template, templates_of
from qsig_attack.errors import DeviceError
from qsig_attack.results.notes import Note, NoteKind

_MOST_ROUNDS = 6
_MOST_SHOTS_IN_VAIN = 8  # a device that loses shots may return none of fewer, and yet work
_LOG = logging.getLogger("qsig_attack")


class Dispatcher:
    """Sends plain gates in jobs. With a ledger it goes the same way, and only counts them."""

    def __init__(
        self, target: Target, hardware: Hardware, seed: int | None, ledger: Ledger | None
    ) -> None:
        self._target = target
        self._service = target.service
        self._ledger = ledger
        limits = self._service.limits
        circuits = min(hardware.batch_size or limits.circuits, limits.circuits)
        self._limits = limits._replace(circuits=circuits)
        self._seeds = np.random.default_rng(None if seed is None else [seed, 1])
        self._is_seeded = seed is not None
        # Under a name of its own, no run finds the jobs of a device that cannot be told apart.
        self._identity = target.identity or (uuid.uuid4().hex,)
        self._checkpoint = Checkpoint(hardware.checkpoint)
        self._has_folder = hardware.checkpoint is not None
        self._why_unknown = (
            f"{target.name} cannot be told from a device with other settings; name it with plain "
            "options, or give its object a checkpoint_label, as docs/services.md shows"
        )
        self._pending: str | None = None
        self._has_sent = self._passed_over = False
        self._sent = self._recovered = self._top_ups = self._shots_in_vain = 0
        self._counted: set[Any] = set()
        self._qubits: set[int] | None = set()

    def outcomes(self, circuits: list[Any], shots: int) -> list[np.ndarray]:
        """At least `shots` outcomes for each row of the circuits, in the device's own order."""
        try:
            templates, places = templates_of(circuits)
            gathered = self._gather(templates, shots)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(self._how_to_resume()) from None
        return [gathered[row] for row in np.argsort(places)]

    def qubits(self) -> list[int] | None:
        """The physical qubits of all jobs so far, or None unless each job's are known."""
        return sorted(self._qubits) if self._qubits else None

    def cautions(self) -> list[str]:
        """What a user should know before anything is sent."""
        name = self._target.name
        doubts = self._service.doubts
        if not self._service.repeats_verifier:
            doubts -= {DeviceDoubt.REWIRING}  # an attack's replay is valid on any qubits
        warnings = [*(doubt.explained(name) for doubt in sorted(doubts)), *self._service.cautions]
        cautions: list[str] = [Note(text, NoteKind.WARNING) for text in warnings]
        if self._limits.least_shots > 1:
            cautions.append(
                f"{name} takes at least {self._limits.least_shots:,} shots of each circuit, so a "
                "circuit that needs fewer still costs that many."
            )
        if self._target.identity is None:
            if self._has_folder or not self._service.is_local:
                cautions.append(f"No checkpoint is reused, since {self._why_unknown}.")
        elif not (self._is_seeded or self._service.is_local):
            cautions.append("Without --seed, a run that breaks off cannot use its jobs again.")
        if self._passed_over:
            cautions.append(
                "The checkpoint holds these circuits from a device whose settings may differ, as "
                "release 0.2.0 did not note them all. Those jobs are left as they are and not used."
            )
        if outdated := self._checkpoint.outdated:
            cautions.append(
                f"The checkpoint holds {outdated:,} jobs of release 0.1.0. They are left as they "
                "are and not used, since the circuits have changed."
            )
        return cautions

    def notes(self) -> list[str]:
        """What a reader should know about the run."""
        counts = {
            "{:,} jobs were read from the checkpoint, not run.": self._checkpoint.reused,
            "{:,} jobs that an earlier run had sent were picked up.": self._recovered,
            "The device returned too few shots, and {:,} more jobs made them up.": self._top_ups,
        }
        return [text.format(count) for text, count in counts.items() if count] + self.cautions()

    def _gather(self, templates: list[Template], shots: int) -> list[np.ndarray]:
        missing = np.full(sum(template.rows for template in templates), shots)
        pieces: list[list[np.ndarray]] = [[] for _ in missing]
        rounds = paid_rounds = 0
        while paid_rounds < _MOST_ROUNDS:
            # A device that fell short will do so again, so each round asks with more to spare.
            spare = 2 ** min(rounds, _MOST_ROUNDS - 1)
            sent_before = self._sent
            asked = min(int(missing.max()) * spare, shots + spare - 1)
            for load in packed(templates, missing > 0, asked, self._limits):
                job = Job(load.templates, load.shots, int(self._seeds.integers(2**31)))
                if rounds:
                    self._top_ups += 1
                for owner, outcomes in zip(load.owners, self._run(job), strict=True):
                    pieces[owner].append(outcomes)
                    missing[owner] -= len(outcomes)
            if missing.max() <= 0:
                return list(map(np.concatenate, pieces))
            rounds += 1
            if self._sent > sent_before:  # a round from the checkpoint cost nothing
                paid_rounds += 1
        raise DeviceError(
            f"{self._target.name} returned too few shots {_MOST_ROUNDS} times over; "
            + self._how_to_resume()
        )

    def _run(self, job: Job) -> list[np.ndarray]:
        name = Checkpoint.name(job, (*self._identity, *self._service.added_settings(job)))
        outcomes = self._checkpoint.load(name)
        if outcomes is None and (former := self._target.former_identity):
            former_name = Checkpoint.name(job, former)
            self._passed_over |= former_name != name and self._checkpoint.holds(former_name)
        if self._ledger is not None:
            with self._target.failures.of_device(lambda: "nothing was sent, so check the device"):
                is_paid = outcomes is not None or self._recover(name) is not None
                self._count(self._ledger, job, is_paid=is_paid)
                self._note_qubits(
                    self._checkpoint.qubits(name) if is_paid else self._service.qubits(job)
                )
            return outcomes or [np.zeros(job.shots, dtype=np.int32)] * job.circuits
        if outcomes is None:
            self._announce()
            with self._target.failures.of_device(self._how_to_resume):
                outcomes = self._fetch(job, name)
        self._note_qubits(self._checkpoint.qubits(name))
        return outcomes

    def _fetch(self, job: Job, name: str) -> list[np.ndarray]:
        """Only a job that gave outcomes counts as finished."""
        self._sent += 1
        try:
            outcomes = self._service.collect(job, self._handle(job, name))
        except JobFailedError as failure:
            if any(map(len, failure.outcomes)):
                self._checkpoint.save(name, failure.outcomes)
            raise
        self._pending = None
        if any(map(len, outcomes)):
            self._checkpoint.save(name, outcomes)
            self._shots_in_vain = 0
            return outcomes
        self._checkpoint.drop_ticket(name)
        self._shots_in_vain += job.shots
        if self._shots_in_vain >= _MOST_SHOTS_IN_VAIN:
            raise JobFailedError("too few shots came back: none at all")
        return outcomes

    def _note_qubits(self, qubits: set[int] | None) -> None:
        self._qubits = None if qubits is None or self._qubits is None else self._qubits | qubits

    def _handle(self, job: Job, name: str) -> Any:
        self._pending = self._checkpoint.ticket(name)
        if (handle := self._recover(name)) is not None:
            self._recovered += 1
            return handle
        self._pending = None
        if (qubits := self._service.qubits(job)) is not None:
            self._checkpoint.save_qubits(name, qubits)
        handle, self._pending = self._service.submit(job)
        if self._pending:
            self._checkpoint.save_ticket(name, self._pending)
        return handle

    def _recover(self, name: str) -> Any:
        ticket = self._checkpoint.ticket(name)
        return self._service.recover(ticket) if ticket else None

    def _announce(self) -> None:
        """Before the first job that may cost something, so that no way of dying loses it."""
        if self._has_sent or self._service.is_local:
            return
        self._has_sent = True
        for caution in self.cautions():
            _LOG.warning(caution)
        if self._checkpoint.folder is None and self._target.identity:
            _LOG.warning(
                "If this breaks off, resume with --checkpoint %s", self._checkpoint.flush()
            )

    def _how_to_resume(self) -> str:
        """What is kept of a run that broke off, and how to go on."""
        kept = []
        if self._checkpoint.finished:
            kept.append(f"{self._checkpoint.finished} finished jobs")
        if self._pending:
            kept.append(f"the ticket of job {self._pending}")
        if not kept or self._ledger is not None:
            return "no job had finished, so check the device and run again"
        folder = self._checkpoint.flush()
        if self._target.identity is None:
            return f"the jobs are in {folder}, but cannot be resumed, since {self._why_unknown}"
        if not self._is_seeded:
            return f"the jobs are in {folder}, but only a run with --seed can be resumed"
        verb = "are" if self._checkpoint.finished else "is"
        return (
            f"{' and '.join(kept)} {verb} kept, so run again with the same seed and "
            f"--checkpoint {folder}"
        )

    def _count(self, ledger: Ledger, job: Job, *, is_paid: bool) -> None:
        for template in job.templates:
            if template.gates not in self._counted:
                self._counted.add(template.gates)
                depth, two_qubit_gates = depth_and_two_qubit_gates(next(template.tapes()))
                ledger.reach(wires=template.width, depth=depth, two_qubit_gates=two_qubit_gates)
        if is_paid:
            ledger.add(jobs_in_checkpoint=1)
            return
        ledger.add(jobs=1, circuits=job.circuits, shots=job.circuits * job.shots)
        self._service.rehearse(job, ledger)
