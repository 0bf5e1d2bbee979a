"""How far a verifier's channel and device may be from the ideal test: docs/devices.md."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qsig_attack.errors import InputError

Span = tuple[float, float]
RANGE_NAMES = ("false_fail", "false_pass", "tilt")
MAX_TILT = math.pi / 2
MAX_PROBED_WIRES = 6  # a calibration tries a whole basis of states for each key


class Device(NamedTuple):
    """One verifier's test, on the plane of the state that passes, |0⟩, and one that fails, |1⟩."""

    false_fail: float = 0.0
    false_pass: float = 0.0
    tilt: float = 0.0

    def failure_rate(self, ideal: float) -> float:
        """How often it fails a state that the ideal test fails with this chance, without tilt."""
        return self.false_fail + (1 - self.false_pass - self.false_fail) * ideal

    def effect(self) -> np.ndarray:
        """The matrix F for which a state ρ fails with chance tr(Fρ)."""
        worst = np.array([-math.sin(self.tilt), math.cos(self.tilt)])
        contrast = 1 - self.false_pass - self.false_fail
        return self.false_fail * np.eye(2) + contrast * np.outer(worst, worst)


@dataclass(frozen=True)
class DeviceRanges:
    """Every test that a deployment allows. It may differ between verifiers, positions and keys.

    false_fail: how often the test fails the state that it passes best.
    false_pass: how often it passes a state orthogonal to that one.
    tilt: the most radians between that best state and the one that the signature vouches for.
    loss: the share of states that are never detected. The other three are for those that are.
    """

    false_fail: Span = (0.0, 0.0)
    false_pass: Span = (0.0, 0.0)
    tilt: float = 0.0
    loss: float = 0.0

    @classmethod
    def stored(cls, saved: dict[str, Any]) -> "DeviceRanges":
        """The inverse of `as_json`."""
        fails, passes = (
            (float(low), float(high)) for low, high in (saved["false_fail"], saved["false_pass"])
        )
        if not all(0 <= low <= high <= 1 for low, high in (fails, passes, (0, saved["tilt"] / 2))):
            raise InputError("the stored device ranges are no chances; run the command again")
        return cls(fails, passes, float(saved["tilt"]))

    def as_json(self) -> dict[str, Any]:
        """The ranges as a result stores them. The loss is among its inputs."""
        return {name: np.array(getattr(self, name)).tolist() for name in RANGE_NAMES}

    def __str__(self) -> str:
        tilt = f"up to {self.tilt:.3g} radians" if self.tilt else "0"
        fails, passes = map(_in_words, (self.false_fail, self.false_pass))
        return f"false fail {fails}, false pass {passes}, tilt {tilt}"

    @property
    def are_alike(self) -> bool:
        """Whether every verifier applies the very same test."""
        return not self.tilt and all(low == high for low, high in self._spans)

    @property
    def is_ideal(self) -> bool:
        """Whether no device errs on any state that it detects."""
        return replace(self, loss=0.0) == IDEAL

    @property
    def detection(self) -> float:
        """The probability η that a state is detected."""
        return 1 - self.loss

    @property
    def tells_states_apart(self) -> bool:
        """Whether every device passes its best state more often than the others."""
        return self.false_fail[1] + self.false_pass[1] < 1

    @property
    def cleanest(self) -> Device:
        """The device that errs least."""
        return Device(self.false_fail[0], self.false_pass[0])

    @property
    def extremes(self) -> tuple[Device, Device]:
        """The verifier who fails least, and the one who fails most."""
        tilt = min(self.tilt, math.pi / 4)  # two states are never more than π/2 apart
        (least_fail, most_fail), (least_pass, most_pass) = self._spans
        return Device(least_fail, most_pass, -tilt), Device(most_fail, least_pass, tilt)

    def halves(self, copies: int) -> tuple[Device, ...]:
        """A device for each verifier: the first of `extremes` for half of them."""
        return tuple(self.extremes[2 * seat >= copies] for seat in range(copies))

    def most_failure(self, ideal: float) -> float:
        """The most that a device fails a state which the ideal test fails with this chance."""
        return self.extremes[1].failure_rate(_turned(ideal, self.tilt))

    def honest_failure(self, flaw: float) -> float:
        """The most that a true signature fails at a position. A lost state is no mismatch."""
        return self.detection * self.most_failure(flaw)

    def log_per_sent_state(self, log_factor: float) -> float:
        """log(1 − η + η·q) from log q: the mean factor, if only a detected state brings q."""
        if not self.loss:
            return log_factor
        return math.log1p(self.detection * math.expm1(log_factor))

    def least_failure(self, ideal: float) -> float:
        """The least, which is convex and rising. No noise is relied on to fail a forger."""
        return (1 - self.false_pass[1]) * _turned(ideal, -self.tilt)

    def most_passing(self, ideal: float) -> float:
        """The same, from and as a chance to pass."""
        is_unhelped = not (self.tilt or self.false_pass[1])
        return ideal if is_unhelped else 1 - self.least_failure(1 - ideal)

    def least_failure_slope(self, ideal: float) -> float:
        """The derivative of `least_failure`, for a chance below 1."""
        if not self.tilt:
            return 1 - self.false_pass[1]
        angle = math.asin(math.sqrt(max(ideal, 0)))
        if angle <= self.tilt:
            return 0.0
        return (1 - self.false_pass[1]) * math.sin(2 * (angle - self.tilt)) / math.sin(2 * angle)

    def rival_failure(self, rate: float) -> float:
        """The most that one verifier fails a state which another fails at `rate`."""
        lenient, strict = self.extremes
        ideal = (rate - lenient.false_fail) / (1 - lenient.false_pass - lenient.false_fail)
        return strict.failure_rate(_turned(min(ideal, 1), 2 * strict.tilt))

    def struck(self, chance: float) -> "DeviceRanges":
        """With further noise that gives any result at a position, with up to this chance."""
        fails, passes = (
            (low * (1 - chance), high + chance * (1 - high)) for low, high in self._spans
        )
        return DeviceRanges(fails, passes, self.tilt)

    def after(self, test: Device) -> "DeviceRanges":
        """As they look around a test that has these errors by its own design."""
        if not any(test):
            return self
        devices = [Device(*own[:2]) for own in self.extremes]
        fails = [device.failure_rate(test.false_fail) for device in devices]
        passes = [1 - device.failure_rate(1 - test.false_pass) for device in devices]
        return DeviceRanges((fails[0], fails[1]), (passes[1], passes[0]), self.tilt)

    def joined(self, other: "DeviceRanges") -> "DeviceRanges":
        """The narrowest ranges that hold the devices of both."""
        pairs = zip(self._spans, other._spans, strict=True)
        fails, passes = ((min(one[0], two[0]), max(one[1], two[1])) for one, two in pairs)
        return DeviceRanges(fails, passes, max(self.tilt, other.tilt))

    @property
    def _spans(self) -> tuple[Span, Span]:
        return self.false_fail, self.false_pass


IDEAL = DeviceRanges()


def _turned(chance: float, angle: float) -> float:
    """sin²(x + angle) from sin²x, with the sum kept between 0 and π/2."""
    if not angle:
        return chance
    total = math.asin(math.sqrt(min(max(chance, 0), 1))) + angle
    return math.sin(min(max(total, 0), math.pi / 2)) ** 2


def _in_words(span: Span) -> str:
    low, high = (f"{100 * chance:.3g}%" if chance else "0" for chance in span)
    return f"exactly {high}" if span[0] == span[1] > 0 else f"{low} to {high}" if span[1] else "0"
