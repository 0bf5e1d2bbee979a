"""What a calibration found, and reading one that was saved."""

import math
import os
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from qsig_attack.bounds.intervals import CONFIDENCE
from qsig_attack.devices.doubts import DeviceDoubt
from qsig_attack.errors import InputError
from qsig_attack.model.device_ranges import MAX_PROBED_WIRES, MAX_TILT
from qsig_attack.results import storage
from qsig_attack.results.migration import SHARED_ERRORS, has_shared_errors, migrated
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.records import RangesRecord, Replay, Result, counted
from qsig_attack.schemes.choice import scheme_class, stored_verifier
from qsig_attack.schemes.verifier import PAPER_VERIFIER, keeps_records

MAX_PROBED_DIM = 2**MAX_PROBED_WIRES


class Symptom(StrEnum):
    """What a calibration's own data showed beyond its model."""

    COHERENT_ERRORS = "coherent-errors"
    CANCELLED_GATES = "cancelled-gates"
    WORSE_SIGNATURES = "worse-signatures"
    FAULTY_PROBES = "faulty-probes"

    def explained(self) -> str:
        """The symptom, its likely cause, and what was done about it."""
        return _SYMPTOMS[self]


_SYMPTOMS = {
    Symptom.COHERENT_ERRORS: "Probes that should be alike differ by more than their shots explain, "
    "so the tilt was widened. Likely causes: one-qubit gates with coherent errors, noise that "
    "depends on the state, or drift.",
    Symptom.CANCELLED_GATES: "Gates that undo each other show less noise than other probes imply. "
    "Likely cause: a compiler cancels them across the barrier, so that the ranges are too narrow.",
    Symptom.WORSE_SIGNATURES: "True signatures fail more often than the probes allow, so the "
    "false-reject rate was widened to hold them. Likely causes: errors in preparing a key, keys "
    "that are worse than those tried, or drift between two jobs.",
    Symptom.FAULTY_PROBES: "The probes themselves are too far off to judge a verifier by, so there "
    "are no ranges. Likely cause: large errors in the one-qubit gates or the readout.",
}


class CalibrateResult(Result):
    """A device's three ranges, which hold each of `keys_tried` keys with this `confidence`.

    `honest_error` is the top of the false-reject range, `false_fail`. `replay` is the mean pass
    rate of true signatures, and `qubits` are the device's own, if it tells them. `layout` has the
    verifier's, in the order of his wires. Where there are no ranges, as past d = 64,
    `honest_error` comes from that mean.

    `doubts` name what the service may have done to the circuits, and `symptoms` where the data
    contradicted their model. `shots_for_a_key` is the least `shots` that would give a usable key
    on a perfect device. `circuit_digest` identifies a game's gates.
    """

    command: str = "calibrate"
    ideal: float
    replay: Replay
    honest_error: float
    device_ranges: RangesRecord | None
    confidence: float = CONFIDENCE
    keys_tried: int
    tried_every_key: bool
    qubits: list[int] | None
    layout: list[int] | None = None
    doubts: list[DeviceDoubt] = Field(default_factory=list)
    symptoms: list[Symptom] = Field(default_factory=list)
    shots_for_a_key: int | None = None
    circuit_digest: str | None = None

    @property
    def place(self) -> str:
        """The device, and which of its qubits."""
        if not self.qubits:
            return self.replay.device
        noun = "qubit" if len(self.qubits) == 1 else "qubits"
        return f"{self.replay.device} ({noun} {', '.join(map(str, self.qubits))})"

    def require_no_doubt(self) -> None:
        """Refuse ranges that may be those of other circuits than the verifier's."""
        if self.doubts:
            doubts = " ".join(doubt.explained(self.replay.device) for doubt in self.doubts)
            raise InputError(
                f"the calibration of {self.place} is in doubt. {doubts} Calibrate where that "
                "cannot happen or, if you know that it did not, add --vouch (in a config, "
                "vouch = true)"
            )

    def cautions(self) -> Iterator[Note]:
        """What must be said of everything that is computed from these ranges."""
        texts = [symptom.explained() for symptom in self.symptoms]
        for doubt in self.doubts:
            texts.append(f"{doubt.explained(self.replay.device)} You vouched against that.")
        if has_shared_errors(self.format_version):
            texts.append(SHARED_ERRORS)
        for text in texts:
            yield Note(f"Calibration of {self.place}: {text}", NoteKind.WARNING)

    def answer(self) -> str:
        if keeps_records(stored_verifier(self.inputs)):
            error = f"{_rounded_up(100 * self.honest_error)}%"
            return f"On {self.place}, up to {error} of the records contradict a true signature."
        if not (ranges := self.device_ranges):
            rate = f"{self.replay.rate:.1%} of true signatures' positions"
            return f"{self.place} gets no ranges, and so no key. It passes {rate}."
        fails, passes = self._percents
        answer = (
            f"{self.place} fails up to {fails} of the right states, passes up to {passes} of the "
            f"wrong ones, and is misaligned by up to {_rounded_up(ranges.tilt)} radians."
        )
        if self.doubts:
            answer += " These estimates are IN DOUBT, and plan takes them only with --vouch."
        return answer

    def summary(self) -> Iterator[tuple[str, object]]:
        yield "key", scheme_class(self.inputs["scheme"]).describe(self.inputs)
        if (verifier := stored_verifier(self.inputs)) != PAPER_VERIFIER:
            yield "verifier", f"{verifier}; the ranges hold for no other"
        if ranges := self.device_ranges:
            tried = counted(self.keys_tried, "key")
            which = f"all {tried}" if self.tried_every_key else f"the {tried} tried"
            fails, passes = self._percents
            tilt = _rounded_up(ranges.tilt)
            # Typed as options, the ranges would lose their doubts.
            if not self.doubts and ranges.tilt < MAX_TILT:
                options = f"--false-fail {fails} --false-pass {passes} --tilt {tilt}"
                if verifier != PAPER_VERIFIER:
                    options += f" --verifier {verifier}"
                yield "as options", options
            yield "holds for", f"the worst of {which}, with {self.confidence:.0%} confidence"
        if self.layout:
            yield "to pin it", f"--device-option 'initial_layout={self.layout}'"
        if self.shots_for_a_key:
            yield "a key needs", f"--shots {self.shots_for_a_key:,} or more"
        yield "true signatures", f"pass at {self.replay}; ideally at {self.ideal:.4g}"

    @property
    def _percents(self) -> list[str]:
        spans = vars(self.device_ranges)
        return [f"{_rounded_up(100 * spans[name][1])}%" for name in ("false_fail", "false_pass")]


def read_calibration(source: Any) -> CalibrateResult:
    """A result of `calibrate`, given itself or by its file or folder, if it has ranges."""
    if isinstance(source, str | os.PathLike):
        source = _saved(source)
    if not isinstance(source, CalibrateResult):
        raise InputError(
            f"a calibration is a {type(source).__name__}; give a result of calibrate, or its folder"
        )
    if source.device_ranges is None:
        raise InputError(f"the calibration of {source.place} has no ranges; its notes say why")
    return source


def _saved(source: str | os.PathLike[str]) -> CalibrateResult:
    path = Path(source, storage.RESULT_FILE) if Path(source).is_dir() else Path(source)
    if not path.exists():
        raise InputError(f"there is no {path}; give a folder that calibrate --out has saved")
    document = storage.read_document(path)
    if document.get("command") != "calibrate":
        raise InputError(f"{path} is no calibration; give a folder that calibrate --out has saved")
    if "device_ranges" not in document:
        raise InputError(
            f"{path} is from an earlier release, which measured only a mean; run calibrate again"
        )
    try:
        if storage.is_intact(document):
            return CalibrateResult.model_validate(migrated(document) | {"arrays": {}})
    except ValidationError:
        pass
    raise InputError(f"{path} was changed after it was saved; run calibrate again")


def _rounded_up(limit: float) -> str:
    unit = 10 ** (math.floor(math.log10(limit)) - 2)
    return f"{math.ceil(limit / unit) * unit:.3g}"
