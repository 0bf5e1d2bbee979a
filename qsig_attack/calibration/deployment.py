"""The verifiers' devices, from the options that `plan`, `repudiate` and signing share."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypedDict

from qsig_attack.calibration.result import CalibrateResult, read_calibration
from qsig_attack.defences.exchange import EXCHANGE
from qsig_attack.defences.interface import Defence, defence_named
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.noise import Noise
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.records import counted
from qsig_attack.schemes.choice import (
    DEFAULT_VERIFIER,
    GivenScheme,
    chosen_scheme,
    scheme_class,
    stored_verifier,
)
from qsig_attack.schemes.interface import SignatureScheme, Sizes
from qsig_attack.schemes.verifier import VERIFIERS, keeps_records

Range = float | str | Sequence[float]


class DeviceOptions(TypedDict, total=False):
    """The keywords of `deployment`, for type checkers."""

    honest_error: float
    mismatch: float
    qubit_error: float
    false_fail: Range | None
    false_pass: Range | None
    tilt: float
    calibration: Any
    vouch: bool
    loss: float | str


@dataclass(frozen=True)
class Deployment:
    """The noise to allow for, and the calibrations that went into it."""

    noise: Noise
    calibrations: list[CalibrateResult]
    sources: list[str]
    vouch: bool = False

    def inputs(self) -> dict[str, Any]:
        """What a result records."""
        return self.noise.inputs() | {
            "calibration": self.sources or None,
            "calibrated_keys": self._keys_tried,
            "vouch": self.vouch,
        }

    @property
    def _keys_tried(self) -> int | None:
        """The fewest keys that any of the calibrations rests on."""
        return min((calibration.keys_tried for calibration in self.calibrations), default=None)

    def sizes(self, name: str | None, sizes: Sizes) -> tuple[Any, Sizes]:
        """A scheme's name and sizes, with what was calibrated in the gaps."""
        for calibration in self.calibrations:
            inputs = calibration.inputs
            name = inputs["scheme"] if name is None or isinstance(name, checks.Usual) else name
            if sizes.keys is None and inputs.get("game_digest"):  # a result never runs a file
                raise InputError(
                    f"{calibration.place} was calibrated on a game; give that game as --keys too"
                )
            open_sizes = (n for n in ("keys", "dim", "symbols") if getattr(sizes, n) is None)
            sizes = sizes._replace(**{n: inputs.get(n) for n in open_sizes})
            self._require_same({"scheme": scheme_class(name).name, **sizes._asdict(), "keys": None})
        return name, sizes

    def verifier(self, name: str) -> str:
        """The verifier that is named or was calibrated, which must be the same."""
        if not isinstance(name, checks.Usual):
            name = checks.choice("verifier", name, VERIFIERS)
        for calibration in self.calibrations:
            calibrated = stored_verifier(calibration.inputs)
            if isinstance(name, checks.Usual):
                name = calibrated
            if name != calibrated:
                raise InputError(
                    f"{calibration.place} was calibrated with --verifier {calibrated}, and the "
                    f"others or your options have {name}; it holds for its own test alone"
                )
        return name

    def defence(self, name: str, verifier: str) -> Defence:
        """The defence that is named, or else the one that this verifier needs."""
        has_records = keeps_records(self.verifier(verifier))
        defence = (
            EXCHANGE if has_records and isinstance(name, checks.Usual) else defence_named(name)
        )
        defence.require_verifier(has_records, self.noise)
        return defence

    def scheme(
        self, scheme: GivenScheme, sizes: Sizes, verifier: str = DEFAULT_VERIFIER
    ) -> SignatureScheme:
        """The scheme that is named or was calibrated, which must be the same."""
        if isinstance(scheme, str):
            scheme, sizes = self.sizes(scheme, sizes)
        chosen = chosen_scheme(scheme, *sizes, verifier=self.verifier(verifier))
        self._require_same(chosen.inputs())
        self._require_same_circuits(chosen)
        chosen.verifier.require_ranges(self.noise.usable_ranges(chosen.wires))
        return chosen

    def candidate_sizes(
        self, offered: list[list[SignatureScheme]], verifier: str = DEFAULT_VERIFIER
    ) -> list[list[SignatureScheme]]:
        """A scheme's candidate sizes with this verifier, if they suit these devices."""
        verifier = self.verifier(verifier)
        size_lists = [
            [scheme.with_verifier(verifier) for scheme in size_list] for size_list in offered
        ]
        size_lists[0][0].verifier.require_keys()
        self._require_same(size_lists[0][0].choice())
        self._require_same_circuits(size_lists[0][0])
        size_lists[0][0].verifier.require_ranges(self.noise.ranges(1))
        return size_lists

    def _require_same(self, asked: dict[str, Any]) -> None:
        for calibration in self.calibrations:
            # A game is known by its digest, whatever its file is called.
            is_game = asked.get("game_digest") and calibration.inputs.get("game_digest")
            for name in ("scheme", "game_digest" if is_game else "keys", "dim", "symbols"):
                calibrated, other = calibration.inputs.get(name), asked.get(name)
                if None not in (calibrated, other) and calibrated != other:
                    raise InputError(
                        f"{calibration.place} was calibrated with {name} = {calibrated}, and the "
                        f"others or your options have {other}; it holds for its own keys alone"
                    )

    def _require_same_circuits(self, scheme: SignatureScheme) -> None:
        """Two games can have the same states and pay-off, and yet other gates and other noise."""
        tied = [calibration for calibration in self.calibrations if calibration.circuit_digest]
        digest = scheme.verifier.circuit_digest() if tied else None
        for calibration in tied:
            if calibration.circuit_digest != digest:
                raise InputError(
                    f"{calibration.place} was calibrated on other gates than this game's, though "
                    "the states are the same; calibrate with this game's own prepare and verify"
                )

    def warnings(self) -> list[Note]:
        """The warnings that the calibrations hand on to whatever is computed from them."""
        notes = [note for calibration in self.calibrations for note in calibration.cautions()]
        if self.vouch and not any(calibration.doubts for calibration in self.calibrations):
            notes.append(Note("--vouch has no use: no calibration is in doubt.", NoteKind.WARNING))
        return list(dict.fromkeys(notes))

    def notes(self, ranges: DeviceRanges, copies: int) -> Iterator[Note]:
        """What a claim on these devices rests on."""
        yield from self.warnings()
        if ranges.is_ideal:
            warning = (
                "This key needs a channel and devices without noise. Measure yours with calibrate "
                "and give --calibration, or give --false-fail, --false-pass and --tilt."
            )
        elif ranges.are_alike:
            warning = (
                "NOT SAFE on real devices: these ranges make all verifiers' devices exactly alike, "
                "and a signer can aim at any difference. Let them start at 0, or use --calibration."
            )
        else:
            warning = (
                "Real devices have both a false-accept rate and some misalignment, which a signer "
                "can aim at. Measure all three ranges with calibrate, and give --calibration."
            )
        if not (ranges.false_pass[1] and ranges.tilt):
            yield Note(warning, NoteKind.WARNING)
        if not ranges.is_ideal:
            yield Note(
                "Every verifier's channel and device must lie within these ranges, and no "
                "adversary may learn his measurement outcomes. Also assumed: an exact source, no "
                "lost states, and no memory from one position to the next.",
                NoteKind.ASSUMPTION,
            )
        if self.calibrations:
            yield Note(self._coverage(copies), NoteKind.ASSUMPTION)
            yield Note(
                "Calibrated: " + "; ".join(result.place for result in self.calibrations) + "."
            )

    def _coverage(self, copies: int) -> str:
        found = self.calibrations
        has_every_key = all(c.tried_every_key and c.inputs["copies"] == copies for c in found)
        if has_every_key:
            keys = "for every key"
        else:
            keys = f"for the {self._keys_tried} keys tried, and a signer may name a worse one"
        text = (
            f"Each calibration holds with {found[0].confidence:.0%} confidence on its own qubits, "
            f"{keys}. It cannot see the channel, drift, a frame that is turned against the "
            "signer's, or gates that err by their place in a circuit: give ranges that include "
            "those beside --calibration."
        )
        if copies > len(found):
            text += f" For {counted(copies - len(found), 'verifier')} there is none."
        return text


def deployment(
    *,
    honest_error: float = 0.0,
    mismatch: float = 0.0,
    qubit_error: float = 0.0,
    false_fail: Range | None = None,
    false_pass: Range | None = None,
    tilt: float = 0.0,
    calibration: Any = None,
    vouch: bool = False,
    loss: float | str = 0.0,
) -> Deployment:
    """Read the options.

    Args:
        honest_error: The same as a false-reject rate from 0 up to this.
        mismatch: Up to this probability, noise at one verifier gives any result at a position.
        qubit_error: Up to this probability, each qubit of a key state makes its position fail.
        false_fail: The false-reject rate: how often a device may fail the right state. Give a range
            such as "0.5%..1%", or one number for 0 up to it. In Python, a pair is a range too.
        false_pass: The false-accept rate: how often a device may pass a state orthogonal to the
            right one, in the same form.
        tilt: The misalignment: how far its test may be aimed off, in radians. A flag or a config
            also takes 1deg.
        calibration: A folder that `calibrate` saved; give one for each verifier. The ranges are
            widened to hold them all, and the key has the size of state that was calibrated. In
            Python, the results themselves will do.
        vouch: Take a calibration that is in doubt. You vouch that its service kept the barrier,
            used the same qubits throughout, and returned raw shots.
        loss: The share of key states that the link loses, as 0.9, "90%" or "10dB". It needs the
            verifier "on-arrival".
    """
    if vouch not in (True, False):
        raise InputError(f"vouch is {vouch!r}; give True or False")
    given = [] if calibration is None else [calibration]
    if isinstance(calibration, list | tuple):
        given = list(calibration)
    found = list(map(read_calibration, given))
    if not vouch:
        for result in found:
            result.require_no_doubt()
    measured = [result.device_ranges.ranges() for result in found if result.device_ranges]
    widest = reduce(DeviceRanges.joined, measured) if measured else None
    unread: Any = false_fail, false_pass, tilt, widest, loss  # Noise reads text and single numbers
    noise = Noise(honest_error, qubit_error, mismatch, *unread)
    sources = [
        result.place if isinstance(source, CalibrateResult) else os.fspath(source)
        for source, result in zip(given, found, strict=True)
    ]
    return Deployment(noise, found, sources, bool(vouch))
