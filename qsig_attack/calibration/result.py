"""What a calibration found, and reading one that was saved."""

import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from qsig_attack.bounds.intervals import CONFIDENCE
from qsig_attack.errors import InputError
from qsig_attack.model.device_ranges import MAX_PROBED_WIRES
from qsig_attack.results import storage
from qsig_attack.results.records import RangesRecord, Replay, Result, counted
from qsig_attack.schemes.choice import scheme_class

MAX_PROBED_DIM = 2**MAX_PROBED_WIRES


class CalibrateResult(Result):
    """A device's three ranges, which hold each of `keys_tried` keys with this `confidence`.

    `honest_error` is the top of the range of false fail. `replay` is the mean pass rate of true
    signatures, and `qubits` are the device's own, if it tells them. Past d = 64 there are no
    ranges, and `honest_error` comes from the mean.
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

    @property
    def place(self) -> str:
        """The device, and which of its qubits."""
        qubits = self.qubits or []
        listed = f" (qubit{'s' * (len(qubits) > 1)} {', '.join(map(str, qubits))})"
        return self.replay.device + listed * bool(qubits)

    def answer(self) -> str:
        if not (ranges := self.device_ranges):
            return f"{self.place} passes {self.replay.rate:.1%} of true signatures' positions."
        fails, passes = self._percents
        return (
            f"{self.place} fails up to {fails} of the right states, passes up to {passes} of the "
            f"wrong ones, and is aimed off by up to {_rounded_up(ranges.tilt)} radians."
        )

    def summary(self) -> Iterator[tuple[str, object]]:
        yield "key", scheme_class(self.inputs["scheme"]).describe(self.inputs)
        if ranges := self.device_ranges:
            tried = counted(self.keys_tried, "key")
            which = f"all {tried}" if self.tried_every_key else f"the {tried} tried"
            fails, passes = self._percents
            tilt = _rounded_up(ranges.tilt)
            yield "as options", f"--false-fail {fails} --false-pass {passes} --tilt {tilt}"
            yield "holds for", f"the worst of {which}, with {self.confidence:.0%} confidence"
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
            return CalibrateResult.model_validate(document | {"arrays": {}})
    except ValidationError:
        pass
    raise InputError(f"{path} was changed after it was saved; run calibrate again")


def _rounded_up(limit: float) -> str:
    unit = 10 ** (math.floor(math.log10(limit)) - 2)
    return f"{math.ceil(limit / unit) * unit:.3g}"
