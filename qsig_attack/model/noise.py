"""All that a user says of the verifiers' devices, as one value."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.inputs.numbers import parse_angle, parse_loss, parse_range, parse_real
from qsig_attack.model.device_ranges import IDEAL, MAX_TILT, RANGE_NAMES, DeviceRanges, Span

MAX_FALSE_FAIL = 0.49
DEVICES_ALIKE = "devices_alike"  # among the inputs of a result that AlikeNoise is for


@dataclass(frozen=True)
class Noise:
    """The options of these names, checked. `measured` holds the devices that were calibrated."""

    honest_error: float = 0.0
    qubit_error: float = 0.0
    mismatch: float = 0.0
    false_fail: Span | None = None
    false_pass: Span | None = None
    tilt: float = 0.0
    measured: DeviceRanges | None = None
    loss: float = 0.0

    def __post_init__(self) -> None:
        for field, read in _READERS.items():
            value = getattr(self, field)
            if value is not None:
                object.__setattr__(self, field, read(field.replace("_", "-"), value))
        if self.honest_error and self.false_fail is not None:
            raise InputError("--honest-error h means --false-fail 0..h; give only one of the two")

    @classmethod
    def stored(cls, inputs: dict[str, Any]) -> "Noise":
        """The noise that a result's `inputs` record."""
        values = {field.name: inputs.get(field.name, field.default) for field in fields(cls)}
        if values["measured"] is not None:
            values["measured"] = DeviceRanges.stored(values["measured"])
        kind = AlikeNoise if inputs.get(DEVICES_ALIKE) else Noise
        return kind(**values)

    def __str__(self) -> str:
        ranges = replace(self, qubit_error=0.0).ranges(1)
        parts = []
        if self.false_fail or ranges.false_pass[1] or ranges.tilt:
            parts.append(str(ranges))
        elif self.honest_error:
            parts.append(f"up to {100 * self.honest_error:g}% a position")
        if self.qubit_error:
            parts.append(f"up to {100 * self.qubit_error:g}% a qubit")
        if self.loss:
            parts.append(f"loss {loss_in_words(self.loss)}")
        return ", ".join(parts) or "none"

    def usable_ranges(self, wires: int) -> DeviceRanges:
        """The devices that this allows; raises if one of them is no test at all."""
        ranges = self.ranges(wires)
        if not ranges.tells_states_apart:
            raise InputError(
                f"with {ranges}, a device may pass a wrong state as often as the right one; "
                + self.remedy(advice for advice, _ in self.narrowed())
            )
        return ranges

    def inputs(self) -> dict[str, Any]:
        """What a result records."""
        recorded: dict[str, Any] = {}
        for name in _READERS:
            value = getattr(self, name)
            recorded[name] = list(value) if isinstance(value, tuple) else value
        recorded["measured"] = self.measured.as_json() if self.measured else None
        return recorded

    def ranges(self, wires: int) -> DeviceRanges:
        """The devices that this allows, for a key state of so many qubits."""
        false_fail = self.false_fail or (0.0, self.honest_error)
        ranges = DeviceRanges(false_fail, self.false_pass or IDEAL.false_pass, self.tilt)
        if self.measured:
            ranges = ranges.joined(self.measured)
        ranges = self._with_qubit_errors(ranges, wires).struck(self.mismatch)
        return replace(ranges, loss=self.loss)

    def _with_qubit_errors(self, ranges: DeviceRanges, wires: int) -> DeviceRanges:
        """The ranges if an error on any qubit may turn a pass, true or false, into a failure."""
        least_fail, most_fail = ranges.false_fail
        least_pass, most_pass = ranges.false_pass
        most_fail = _any_of(most_fail, *[self.qubit_error] * wires)
        least_pass *= (1 - self.qubit_error) ** wires
        return DeviceRanges((least_fail, most_fail), (least_pass, most_pass), ranges.tilt)

    def attacked_ranges(self, wires: int) -> DeviceRanges:
        """The devices on which an attack's rate is worked out."""
        return self.ranges(wires)

    @property
    def strikes(self) -> float:
        """The probability of noise at one verifier alone that `ranges` leaves out."""
        return 0.0

    def narrowed(self) -> Iterator[tuple[str, "Noise"]]:
        """For each source of noise, the advice to narrow it, and the noise without it."""
        for name in _READERS:
            if getattr(self, name) not in (None, 0, (0, 0)):
                without = replace(self, **{name: getattr(NO_NOISE, name)})
                yield f"lower --{name.replace('_', '-')}", without
        for name in RANGE_NAMES:
            ideal = getattr(IDEAL, name)
            if self.measured and getattr(self.measured, name) != ideal:
                advice = f"lower the calibrated {name.replace('_', ' ')}"
                yield advice, replace(self, measured=replace(self.measured, **{name: ideal}))

    def remedy(self, advice: Iterable[str]) -> str:
        """Some of the advice of `narrowed`, in one line."""
        remedy = " or ".join(advice)
        if self.measured:
            remedy += ", with better qubits or more --shots"
        return remedy


class AlikeNoise(Noise):
    """What the options meant up to 0.2.0, by which its stored results are checked.

    All devices were alike, but for strikes at the rate `mismatch`, and never helped a forger.
    """

    def ranges(self, wires: int) -> DeviceRanges:
        false_fail = _any_of(self.honest_error, self.mismatch, *[self.qubit_error] * wires)
        return DeviceRanges((false_fail, false_fail))

    def attacked_ranges(self, wires: int) -> DeviceRanges:
        return IDEAL

    @property
    def strikes(self) -> float:
        return self.mismatch


def loss_in_words(loss: float) -> str:
    """A loss in per cent and in decibels.

    >>> loss_in_words(0.9)
    '90% (10 dB)'
    """
    percent_left = float(f"{100 * (1 - loss):.3g}")  # three digits of this tell 99.9 from 99.99
    decibels = -10 * math.log10(1 - loss)
    return f"{100 - percent_left:.12g}% ({decibels:.3g} dB)"


def _any_of(*probabilities: float) -> float:
    """The probability of at least one of independent events. One event's comes back unrounded."""
    possible = [probability for probability in probabilities if probability]
    if len(possible) < 2 or max(possible) >= 1:
        return max(probabilities)
    return -math.expm1(sum(math.log1p(-probability) for probability in probabilities))


def _probability(name: str, value: Any) -> float:
    probability = parse_real(name, value)
    if probability >= 1:
        limit = "a probability is below 1"
        if name in ("false-fail", "honest-error"):
            limit += f", and a key can be planned only up to {MAX_FALSE_FAIL}"
        raise InputError(
            f"{name} is {probability:g}, which means {probability:.0%} of the time; {limit}. "
            f"If you meant per cent, write {probability:g}%"
        )
    return checks.probability(name, probability, zero=True)


def _span(name: str, value: Any) -> Span:
    low, high = parse_range(name, value)
    return _probability(name, low), _probability(name, high)


def _angle(name: str, value: Any) -> float:
    angle = parse_angle(name, value)
    if not 0 <= angle <= MAX_TILT:
        raise InputError(f"{name} is {value}; give an angle from 0 to π/2 radians, or to 90deg")
    return angle


_READERS = {
    "honest_error": _probability,
    "qubit_error": _probability,
    "mismatch": _probability,
    "false_fail": _span,
    "false_pass": _span,
    "tilt": _angle,
    "loss": parse_loss,
}
NO_NOISE = Noise()
