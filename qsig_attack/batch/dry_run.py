"""What a study would send to its device, found without sending anything."""

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

from qsig_attack.devices.dry_run_counts import counting
from qsig_attack.errors import NoCircuitError
from qsig_attack.results.notes import NoReplay, Note, NoteKind
from qsig_attack.results.records import Result, counted

_FREE_PLAN_SECONDS = 600


class DryRunResult(Result):
    """What is still to be sent, and the most wires, depth and two-qubit gates of any circuit.

    The routed counts and `device_seconds` are known for IBM's backends, and `shot_dollars` for
    Braket's machines. Elsewhere they are None.
    """

    command: str = "dry-run"
    jobs: int
    jobs_in_checkpoint: int
    circuits: int
    shots: int
    wires: int
    depth: int
    two_qubit_gates: int
    routed_depth: int | None
    routed_two_qubit_gates: int | None
    device_seconds: float | None
    shot_dollars: float | None

    def answer(self) -> str:
        if not self.jobs:
            return "Nothing was sent, and nothing is left to send: the checkpoint has every job."
        counts = f"{counted(self.circuits, 'circuit')} in {counted(self.jobs, 'job')}"
        return f"Nothing was sent: a real run would send {counts} to {self.inputs['device']}."

    def summary(self) -> Iterator[tuple[str, object]]:
        jobs = f"{self.jobs:,}"
        if self.jobs_in_checkpoint:
            jobs += f", and {self.jobs_in_checkpoint:,} that the checkpoint has"
        yield "jobs", jobs
        for name in ("circuits", "shots", "wires"):
            yield name, f"{getattr(self, name):,}"
        for label, plain, routed in [
            ("depth", self.depth, self.routed_depth),
            ("two-qubit gates", self.two_qubit_gates, self.routed_two_qubit_gates),
        ]:
            routing = " before routing" if routed is None else f", and {routed:,} after routing"
            yield label, f"{plain:,}{routing}"
        if self.device_seconds is not None:
            yield "device time", f"about {math.ceil(self.device_seconds):,} s, without the queue"
        if self.shot_dollars is not None:
            yield "price", f"${self.shot_dollars:,.2f} for the shots, and a fee for each job"


def dry_run(study: Callable[..., Result], *arguments: Any, **options: Any) -> DryRunResult:
    """Count what a command would send to its device, and send nothing.

    Args:
        study: A function that takes a `device`, such as `forge`.
        *arguments: Its arguments.
        **options: Its keywords, `device` among them.

    Returns:
        The jobs, circuits, shots and gates, with the time or price where the service tells it.
    """
    with counting() as ledger:
        result = study(*arguments, **options)
    if not ledger.jobs + ledger.jobs_in_checkpoint:
        causes = [f"{note.cause}." for note in result.notes if isinstance(note, NoReplay)]
        cause = causes[0] if causes else "no circuit runs here"
        raise NoCircuitError(f"nothing would be sent: {cause}")
    notes = ["Wires, depth and two-qubit gates are the most in any one circuit."]
    if result.inputs.get("keep", 1) < 1:
        notes.append("These are upper limits: an inconclusive trial is not verified.")
    if (ledger.device_seconds or 0) > _FREE_PLAN_SECONDS:
        text = f"This is past the {_FREE_PLAN_SECONDS} s in 28 days of IBM's free plan."
        notes.append(Note(text, NoteKind.WARNING))
    notes += _notes_of_real_run(result)
    return DryRunResult(inputs=result.inputs, seed=result.seed, notes=notes, **asdict(ledger))


def _notes_of_real_run(result: Result) -> list[Note]:
    """The result's notes. They speak of the run as done, so all but warnings become details."""
    if not result.notes:
        return []
    notes = [note if note.kind is NoteKind.WARNING else Note(note) for note in result.notes]
    has_warning = any(note.kind is NoteKind.WARNING for note in notes)
    lead = "Nothing has run on the device. A real run would add these notes:"
    return [Note(lead, NoteKind.WARNING if has_warning else NoteKind.DETAIL), *notes]
