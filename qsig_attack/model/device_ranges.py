"""How far a verifier's channel and device may be from the ideal test: docs/planning.md."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qsig_attack.errors import InputError

Span = tuple[float, float]
RANGE_NAMES = ("false_fail", "false_pass", "tilt")
MAX_TILT = math.pi / 2
_MOST_STORED_TILT = 2.0  # above π/2, since a file may hold that rounded up
MAX_PROBED_WIRES = 6  # a calibration tries a whole basis of states for each key


class Device(NamedTuple):
    """One verifier's test, on the plane of the state that passes, |0⟩, and one that fails, |1⟩."""

    false_fail: float = 0.0
    false_pass: float = 0.0
    tilt: float = 0.0

    @property
    def is_ideal(self) -> bool:
        """Whether it never errs."""
        return not (self.false_fail or self.false_pass or self.tilt)

    @property
    def contrast(self) -> float:
        """How much more often it fails its worst state than its best one."""
        return 1 - self.false_pass - self.false_fail

    def failure_rate(self, ideal: Any) -> Any:
        """How often it fails a state that the ideal test fails at the rate `ideal`, untilted."""
        return self.false_fail + self.contrast * ideal

    def effect(self) -> np.ndarray:
        """The matrix F for which a state ρ fails with probability tr(Fρ)."""
        worst = np.array([-math.sin(self.tilt), math.cos(self.tilt)])
        return self.false_fail * np.eye(2) + self.contrast * np.outer(worst, worst)


@dataclass(frozen=True)
class DeviceRanges:
    """Every test that a deployment allows. It may differ between verifiers, positions and keys.

    false_fail: the false-reject rate, at which the test fails the state that it passes best.
    false_pass: the false-accept rate, at which it passes a state orthogonal to that one.
    tilt: the most misalignment, in radians, of that best state from the signature's.
    loss: the share of states that are never detected. The other three are for those that are.
    """

    false_fail: Span = (0.0, 0.0)
    false_pass: Span = (0.0, 0.0)
    tilt: float = 0.0
    loss: float = 0.0

    @classmethod
    def stored(cls, saved: dict[str, Any]) -> "DeviceRanges":
        """The ranges that `as_json` stored."""
        fails = _stored_span(saved["false_fail"], most=1)
        passes = _stored_span(saved["false_pass"], most=1)
        _, tilt = _stored_span((0, saved["tilt"]), most=_MOST_STORED_TILT)
        return cls(fails, passes, tilt)

    def as_json(self) -> dict[str, Any]:
        """The ranges as a result stores them. The loss is among its inputs."""
        return {name: np.array(getattr(self, name)).tolist() for name in RANGE_NAMES}

    def __str__(self) -> str:
        tilt = f"up to {self.tilt:.3g} radians" if self.tilt else "0"
        fails = _in_words(self.false_fail)
        passes = _in_words(self.false_pass)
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
        lenient = Device(self.false_fail[0], self.false_pass[1], -tilt)
        strict = Device(self.false_fail[1], self.false_pass[0], tilt)
        return lenient, strict

    def halves(self, copies: int) -> tuple[Device, ...]:
        """A device for each verifier: the lenient extreme for the first half, then the strict."""
        lenient, strict = self.extremes
        return tuple(lenient if 2 * verifier < copies else strict for verifier in range(copies))

    def most_failure(self, ideal: float) -> float:
        """The most that a device fails a state which the ideal test fails at the rate `ideal`."""
        _, strict = self.extremes
        return strict.failure_rate(_turned(ideal, self.tilt))

    def honest_failure(self, flaw: float) -> float:
        """The most that a true signature fails at a position. A lost state is no mismatch."""
        return self.detection * self.most_failure(flaw)

    def log_per_sent_state(self, log_factor: float) -> float:
        """log(1 − η + η·q) from log q: the mean factor, if only a detected state brings q."""
        if not self.loss:
            return log_factor
        return math.log1p(self.detection * math.expm1(log_factor))

    def least_failure(self, ideal: float) -> float:
        """The least that a device fails a state which the ideal test fails at the rate `ideal`.

        It is convex and rising. No false reject is relied on to fail a forger.
        """
        return (1 - self.false_pass[1]) * _turned(ideal, -self.tilt)

    def most_passing(self, ideal: float) -> float:
        """The most that a device passes a state which the ideal test passes at the rate `ideal`."""
        if not self.tilt and not self.false_pass[1]:
            return ideal
        return 1 - self.least_failure(1 - ideal)

    def least_failure_slope(self, ideal: float) -> float:
        """The derivative of `least_failure`, for a rate below 1."""
        if not self.tilt:
            return 1 - self.false_pass[1]
        angle = math.asin(math.sqrt(max(ideal, 0)))
        if angle <= self.tilt:
            return 0.0
        return (1 - self.false_pass[1]) * math.sin(2 * (angle - self.tilt)) / math.sin(2 * angle)

    def rival_failure(self, rate: float) -> float:
        """The most that one verifier fails a state which another fails at `rate`."""
        lenient, strict = self.extremes
        ideal = (rate - lenient.false_fail) / lenient.contrast
        return strict.failure_rate(_turned(min(ideal, 1), 2 * strict.tilt))

    def struck(self, probability: float) -> "DeviceRanges":
        """These ranges, with further noise that gives any result with up to this probability."""

        def widened(low: float, high: float) -> Span:
            return low * (1 - probability), high + probability * (1 - high)

        return DeviceRanges(widened(*self.false_fail), widened(*self.false_pass), self.tilt)

    def after(self, test: Device) -> "DeviceRanges":
        """The ranges of these devices around a test that has errors by its own design."""
        if test.is_ideal:
            return self
        lenient, strict = self.extremes
        fails = lenient.failure_rate(test.false_fail), strict.failure_rate(test.false_fail)
        worst = 1 - test.false_pass
        passes = 1 - strict.failure_rate(worst), 1 - lenient.failure_rate(worst)
        return DeviceRanges(fails, passes, self.tilt)

    def joined(self, other: "DeviceRanges") -> "DeviceRanges":
        """The narrowest ranges that hold the devices of both."""
        fails = _hull(self.false_fail, other.false_fail)
        passes = _hull(self.false_pass, other.false_pass)
        return DeviceRanges(fails, passes, max(self.tilt, other.tilt))

    @property
    def _spans(self) -> tuple[Span, Span]:
        return self.false_fail, self.false_pass


IDEAL = DeviceRanges()


def _stored_span(ends: Any, most: float) -> Span:
    low, high = map(float, ends)
    if not 0 <= low <= high <= most:
        raise InputError("the stored device ranges are no probabilities; run the command again")
    return low, high


def _hull(one: Span, other: Span) -> Span:
    return min(one[0], other[0]), max(one[1], other[1])


def _turned(probability: float, angle: float) -> float:
    """sin²(x + angle) from the probability sin²x, with the sum kept between 0 and π/2."""
    if not angle:
        return probability
    total = math.asin(math.sqrt(min(max(probability, 0), 1))) + angle
    return math.sin(min(max(total, 0), math.pi / 2)) ** 2


def _in_words(span: Span) -> str:
    low, high = span
    if not high:
        return "0"
    if low == high:
        return f"exactly {_percent(high)}"
    return f"{_percent(low)} to {_percent(high)}"


def _percent(probability: float) -> str:
    return f"{100 * probability:.3g}%" if probability else "0"
