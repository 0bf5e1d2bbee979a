"""The verifiers' devices, from the options that `plan`, `repudiate` and signing share."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypedDict

from qsig_attack.calibration.result import CalibrateResult, read_calibration
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.noise import Noise
from qsig_attack.results.records import counted
from qsig_attack.schemes.choice import chosen_scheme, scheme_inputs

Range = float | str | Sequence[float]
_SIZES = ("scheme", "keys", "dim", "symbols")


class DeviceOptions(TypedDict, total=False):
    """The keywords of `deployment`, for type checkers."""

    honest_error: float
    mismatch: float
    qubit_error: float
    false_fail: Range | None
    false_pass: Range | None
    tilt: float
    calibration: Any


@dataclass(frozen=True)
class Deployment:
    """The noise to allow for, and the calibrations that went into it."""

    noise: Noise
    calibrations: list[CalibrateResult]
    sources: list[str]

    def inputs(self) -> dict[str, Any]:
        """What a result records."""
        return self.noise.inputs() | {"calibration": self.sources or None}

    def sizes(self, **given: Any) -> dict[str, Any]:
        """These of scheme, keys, dim and symbols, with what was calibrated in the gaps."""
        for calibration in self.calibrations:
            for name in given.keys() & _SIZES:
                own, asked = calibration.inputs.get(name), given[name]
                if asked is None or isinstance(asked, checks.Usual):
                    given[name] = own
                elif own is not None and own != (
                    asked.lower() if isinstance(asked, str) else asked
                ):
                    raise InputError(
                        f"{calibration.place} was calibrated with {name} = {own}, and the others "
                        f"or your options have {asked}; a calibration holds for its own keys alone"
                    )
        return given

    def scheme(self, scheme: Any, keys: Any, dim: Any, symbols: Any, copies: Any) -> Any:
        """The scheme that is named or was calibrated, which must be the same."""
        if isinstance(scheme, str):
            sizes = self.sizes(scheme=scheme, keys=keys, dim=dim, symbols=symbols)
            return chosen_scheme(**sizes, copies=copies)
        chosen = chosen_scheme(scheme, keys, dim, symbols, copies)
        self.sizes(**scheme_inputs(chosen))
        return chosen

    def notes(self, ranges: DeviceRanges, copies: int) -> Iterator[str]:
        """What a claim on these devices rests on."""
        if ranges.is_ideal:
            yield "This holds for ideal devices only. Measure yours with calibrate."
        elif ranges.are_alike:
            yield (
                "NOT SAFE on real devices: these ranges make all verifiers' devices exactly alike, "
                "and a signer can aim at any difference. Let them start at 0, or use --calibration."
            )
        elif not (ranges.false_pass[1] and ranges.tilt):
            yield (
                "Real devices have some false pass and some tilt as well, which a signer can aim "
                "at. Measure all three ranges with calibrate, and give --calibration."
            )
        if not ranges.is_ideal:
            yield (
                "The ranges must hold each verifier's channel and device together, for every key. "
                "Assumed: no memory between positions, no lost states, an exact source at the "
                "signer's, and that nothing a device records reaches a cheat before she signs."
            )
        if self.calibrations:
            yield self._coverage(copies)

    def _coverage(self, copies: int) -> str:
        def keys(own: CalibrateResult) -> str:
            is_whole = own.tried_every_key and own.inputs["copies"] == copies
            return "every key" if is_whole else f"a sample of {own.keys_tried} keys"

        listed = "; ".join(f"{own.place}, on {keys(own)}" for own in self.calibrations)
        missing = copies - len(self.calibrations)
        return (
            f"Calibrated, each with {self.calibrations[0].confidence:.0%} confidence: {listed}. "
            "Verify on those very qubits. Drift and untried keys may be worse: give wider ranges "
            "beside --calibration to allow for them."
            + f" For {counted(missing, 'verifier')} there is no calibration."
            * (missing > 0)
        )


def deployment(
    *,
    honest_error: float = 0.0,
    mismatch: float = 0.0,
    qubit_error: float = 0.0,
    false_fail: Range | None = None,
    false_pass: Range | None = None,
    tilt: float = 0.0,
    calibration: Any = None,
) -> Deployment:
    """Read the options.

    Args:
        honest_error: The same as `false_fail=(0, honest_error)`.
        mismatch: Up to this chance, noise at one verifier gives any result at a position.
        qubit_error: Up to this chance, each qubit of a key state makes its position fail.
        false_fail: How often a device may fail the right state: a pair, or a number for 0 to it.
        false_pass: How often it may pass a state orthogonal to that, in the same form.
        tilt: How many radians its test may be aimed off.
        calibration: A result of `calibrate`, or its folder, for each verifier. The ranges are
            widened to hold them all, and the key has the size of state that was calibrated.
    """
    is_many = isinstance(calibration, list | tuple)
    given = list(calibration) if is_many else [] if calibration is None else [calibration]
    found = list(map(read_calibration, given))
    measured = [own.device_ranges.ranges() for own in found if own.device_ranges]
    widest = reduce(DeviceRanges.joined, measured) if measured else None
    spans: Any = false_fail, false_pass
    noise = Noise(honest_error, qubit_error, mismatch, spans[0], spans[1], tilt, widest)
    sources = [
        own.place if isinstance(source, CalibrateResult) else os.fspath(source)
        for source, own in zip(given, found, strict=True)
    ]
    return Deployment(noise, found, sources)
