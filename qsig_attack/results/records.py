"""What every study returns: a typed result that prints as a summary and saves as JSON."""

import math
import platform
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from qsig_attack.bounds.intervals import CONFIDENCE
from qsig_attack.bounds.load_bound import LoadCertificate
from qsig_attack.bounds.tails import LN10
from qsig_attack.errors import NoCircuitError
from qsig_attack.inputs.files import PathLike
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.parameters import Settings
from qsig_attack.optimiser.options import Trace
from qsig_attack.results import display, storage
from qsig_attack.results.notes import Note, NoteKind, as_note

CEILING = "the maximum-confidence bound: it holds under any post-selection"
KINDS_OF_NUMBER = (
    "Attained: an attack of ours reaches it. Proved: no attack of that kind does better. "
    "Claimed: the paper's bound."
)
_SAME_RATE = 1e-6
_WIDTH = 100


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in ("qsig-attack", "pennylane", "jax", "optax", "numpy", "scipy"):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


class Record(BaseModel):
    """Part of a result. It never holds NaN or infinity."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True)


class Thresholds(Record):
    """The codeword's length, and the thresholds on a verifier's mismatch count."""

    N: int
    z_acc: int
    z_rej: int

    @classmethod
    def of(cls, settings: Settings) -> "Thresholds":
        """The record of `settings`."""
        return cls(N=settings.length, z_acc=settings.z_acc, z_rej=settings.z_rej)

    def __str__(self) -> str:
        return f"N = {self.N:,} positions; {thresholds_in_words(self.z_acc, self.z_rej)}"


class LoadCertificateRecord(Record):
    """The load bound's λ, μ and tangent. It stands in the JSON, which so can be checked alone."""

    level: float
    multipliers: list[float] = Field(repr=False)
    tangent: int

    @classmethod
    def of(cls, certificate: LoadCertificate) -> "LoadCertificateRecord":
        """The record of `certificate`."""
        (level, multipliers), tangent = certificate
        return cls(level=level, multipliers=multipliers.tolist(), tangent=tangent)


class RangesRecord(Record):
    """The devices that a figure holds for: see docs/planning.md."""

    false_fail: tuple[float, float]
    false_pass: tuple[float, float]
    tilt: float

    @classmethod
    def of(cls, ranges: DeviceRanges) -> "RangesRecord":
        """The record of `ranges`."""
        return cls(**vars(ranges))

    def ranges(self) -> DeviceRanges:
        """The ranges that this record holds."""
        return DeviceRanges(self.false_fail, self.false_pass, self.tilt)

    def __str__(self) -> str:
        return str(self.ranges())


class SearchRecord(Record):
    """How the optimiser fared. The objective after each step is the array `history`."""

    optimiser: str
    steps: int
    restarts: int
    converged: bool
    accelerator: str

    def __str__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        starts = counted(self.restarts, "random start")
        return (
            f"{state} after {self.steps} steps of {self.optimiser}, {starts}, on {self.accelerator}"
        )


class Replay(Record):
    """A rate as measured through circuits. Without shots it is exact, and has no interval."""

    device: str
    rate: float
    shots: int | None = None
    interval: tuple[float, float] | None = None
    confidence: float | None = None
    trials: int | None = None

    @classmethod
    def sampled(
        cls, device: str, rate: float, shots: int, interval: tuple[float, float], trials: int
    ) -> "Replay":
        """The record of a rate that was sampled, with its confidence interval."""
        return cls(
            device=device,
            rate=rate,
            shots=shots,
            interval=interval,
            confidence=CONFIDENCE,
            trials=trials,
        )

    def __str__(self) -> str:
        if self.interval is None:
            return f"{self.rate:.9g} on {self.device}, from exact probabilities"
        low, high = self.interval
        text = (
            f"{self.rate:.4g} on {self.device}, {CONFIDENCE:.0%} interval {low:.4g} to {high:.4g}, "
            f"{counted(self.shots or 0, 'shot')}"
        )
        if self.trials != self.shots:
            text += f" in {counted(self.trials or 0, 'trial')}"
        return text


class Result(Record):
    """The fields that all results share."""

    command: str
    format_version: int = storage.FORMAT_VERSION
    inputs: dict[str, Any]
    seed: int | None = None
    versions: dict[str, str] = Field(default_factory=_versions)
    notes: list[Annotated[Any, BeforeValidator(as_note)]] = Field(default_factory=list)
    arrays: dict[str, np.ndarray] = Field(default_factory=dict, exclude=True, repr=False)

    @property
    def warnings(self) -> list[str]:
        """The notes that call this result unsafe, or short of what was asked."""
        return [str(note) for note in self.shown_notes() if note.kind is NoteKind.WARNING]

    def answer(self) -> str:
        """What was found, in the plain sentence that opens the printed form."""
        return ""

    def summary(self) -> Iterable[tuple[str, object]]:
        """The few lines below the answer, as label and value."""
        return self.inputs.items()

    def details(self) -> Iterable[tuple[str, object]]:
        """Further lines, which only `explain` shows."""
        return ()

    def explain(self) -> str:
        """The printed form with every detail and every note, as `--explain` shows it."""
        return self._text(explained=True)

    def stored_arrays(self) -> dict[str, np.ndarray]:
        """The arrays that go with `to_dict`."""
        return self.arrays

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints and `save` writes."""
        document = self.model_dump(mode="json") | {"warnings": self.warnings}
        return storage.sealed(document, self.stored_arrays())

    def save(self, folder: PathLike) -> Path:
        """Write result.json, and result.npz if there are arrays. See docs/commands.md."""
        return storage.save_result(folder, self.to_dict(), self.stored_arrays())

    def lines(self, explained: bool = False) -> list[tuple[str, str]]:
        """The summary as text, and if `explained` the details too."""
        lines = [*self.summary(), *(self.details() if explained else ())]
        return [(label, "none" if value is None else str(value)) for label, value in lines]

    def shown_notes(self, explained: bool = False) -> list[Note]:
        """The notes, gravest first. Details are among them only if `explained`."""
        notes = sorted(map(as_note, self.notes), key=lambda note: note.kind.value)
        return [note for note in notes if explained or note.kind is not NoteKind.DETAIL]

    def _text(self, explained: bool) -> str:
        lines = self.lines(explained)
        width = max((len(label) for label, _ in lines), default=0) + 2
        table = [wrapped(f"{label:<{width}}", value) for label, value in lines]
        notes = [wrapped("- ", note) for note in self.shown_notes(explained)]
        parts = [wrapped("", self.answer()), "\n".join(table), "\n".join(notes)]
        return "\n\n".join(filter(None, parts))

    def __eq__(self, other: object) -> bool:
        """Results are equal if they would save the same files."""
        if type(other) is not type(self) or not isinstance(other, Result):
            return NotImplemented
        if self.model_dump(mode="json") != other.model_dump(mode="json"):
            return False
        return self.arrays.keys() == other.arrays.keys() and all(
            np.array_equal(array, other.arrays[name], equal_nan=array.dtype.kind in "fc")
            for name, array in self.arrays.items()
        )

    def __str__(self) -> str:
        return self._text(explained=False)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return display.as_html(self)


class AttackResult(Result):
    """A result that holds an attack."""

    search: SearchRecord | None
    replay: Replay | None
    circuit_source: Callable[[], dict[str, Any]] | None = Field(None, exclude=True, repr=False)

    def circuits(self) -> dict[str, Any]:
        """The attack's circuits by name, as PennyLane tapes: `draw()` them, or see `to_qasm`."""
        if self.circuit_source is None:
            raise NoCircuitError("this result has no circuit; its notes say why")
        return self.circuit_source()

    def run_lines(self, rate: float, blind: float | None = None) -> Iterator[tuple[str, object]]:
        """The summary's last lines: the search, and whether the circuits gave the attained rate."""
        yield "search", self.search
        yield "run as a circuit", self.replay
        if self.replay is None:
            return
        low, high = self.replay.interval or (self.replay.rate, self.replay.rate)
        if not low - _SAME_RATE <= rate <= high + _SAME_RATE:
            side = "below" if high < rate else "above"
            comparison = f"That is {side} the attained rate"
            if blind is not None and low <= blind < rate:
                comparison += ", and no better than a blind guess"
            yield "", f"{comparison}. Noise is the usual cause."


def wrapped(lead: str, text: str) -> str:
    """The text after `lead`, in lines of a readable width."""
    unbroken = "≈\N{NO-BREAK SPACE}"  # keeps the sign with its number
    lines = textwrap.fill(
        text.replace("≈ ", unbroken),
        _WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_on_hyphens=False,
    )
    return lines.replace(unbroken, "≈ ")


def search_parts(
    trace: Trace | None,
) -> tuple[SearchRecord | None, dict[str, np.ndarray], list[str]]:
    """A search's record, its arrays and its notes."""
    if trace is None:
        return None, {}, []
    record = SearchRecord(**{name: getattr(trace, name) for name in SearchRecord.model_fields})
    notes: list[str] = []
    if not trace.converged:
        warning = "The search did not converge, so a better attack may exist; raise --steps."
        notes.append(Note(warning, NoteKind.WARNING))
    return record, {"history": trace.history}, notes


def thresholds_in_words(z_acc: int, z_rej: int) -> str:
    """A verifier's verdict for each mismatch count.

    >>> thresholds_in_words(0, 1)
    'accept with no mismatch, reject from 1'
    """
    if z_acc == 0:
        allowed = "no mismatch"
    else:
        allowed = "up to 1 mismatch" if z_acc == 1 else f"up to {z_acc:,} mismatches"
    rule = f"accept with {allowed}, reject from {z_rej:,}"
    if z_rej > z_acc + 1:
        rule += ". In between, accept the message but do not forward it to another verifier."
    return rule


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "shot"), counted(2000, "shot")
    ('1 shot', '2,000 shots')
    """
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def log10(log: float) -> float | None:
    """A natural logarithm in base ten; None stands for a probability of exactly 0."""
    return None if log == -math.inf else float(log) / LN10


def is_almost_sure(log10_probability: float | None) -> bool:
    """Whether a probability is so close to 1 that it prints as ≈ 1."""
    return log10_probability is not None and -1e-6 < log10_probability <= 0


def magnitude(log10_probability: float | None) -> str:
    """A probability from its logarithm: as a decimal if it is large, and else as a power of ten.

    >>> magnitude(-27.216), magnitude(math.log10(0.75)), magnitude(None), magnitude(-1e-30)
    ('10^-27.22', '0.75', '0', '≈ 1')
    """
    if log10_probability is None:
        return "0"
    if is_almost_sure(log10_probability):
        return "≈ 1"
    if log10_probability <= -1000:
        return f"10^{math.ceil(log10_probability)}"
    if -1 < log10_probability < 3:
        return f"{10**log10_probability:.6g}"
    return f"10^{log10_probability:.2f}"
