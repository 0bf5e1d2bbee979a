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
            if (value := getattr(self, field)) is not None:
                object.__setattr__(self, field, read(field.replace("_", "-"), value))
        if self.honest_error and self.false_fail is not None:
            raise InputError("--honest-error h means --false-fail 0..h; give only one of the two")

    @classmethod
    def stored(cls, inputs: dict[str, Any]) -> "Noise":
        """The inverse of `inputs`."""
        values = {field.name: inputs.get(field.name, field.default) for field in fields(cls)}
        measured = values.pop("measured")
        kind = AlikeNoise if inputs.get(DEVICES_ALIKE) else Noise
        return kind(**values, measured=measured and DeviceRanges.stored(measured))

    def __str__(self) -> str:
        ranges = replace(self, qubit_error=0.0).ranges(1)
        if self.false_fail or ranges.false_pass[1] or ranges.tilt:
            parts = [str(ranges)]
        else:
            parts = [f"up to {100 * self.honest_error:g}% a position"] * bool(self.honest_error)
        parts += [f"up to {100 * self.qubit_error:g}% a qubit"] * bool(self.qubit_error)
        if self.loss:
            parts.append(f"loss {loss_in_words(self.loss)}")
        return ", ".join(parts) or "none"

    def usable_ranges(self, wires: int) -> DeviceRanges:
        """`ranges`, unless they hold a device that is no test at all."""
        if not (ranges := self.ranges(wires)).tells_states_apart:
            raise InputError(
                f"with {ranges}, a device may pass a wrong state as often as the right one; "
                + self.remedy(advice for advice, _ in self.narrowed())
            )
        return ranges

    def inputs(self) -> dict[str, Any]:
        """What a result records."""
        given = {field: getattr(self, field) for field in _READERS}
        return {name: list(v) if isinstance(v, tuple) else v for name, v in given.items()} | {
            "measured": self.measured and self.measured.as_json()
        }

    def ranges(self, wires: int) -> DeviceRanges:
        """The devices that this allows, for a key state of so many qubits."""
        fails = self.false_fail or (0.0, self.honest_error)
        stated = DeviceRanges(fails, self.false_pass or IDEAL.false_pass, self.tilt)
        ranges = stated.joined(self.measured) if self.measured else stated
        (low, high), (least, most) = ranges.false_fail, ranges.false_pass
        fails = low, _any_of(high, *[self.qubit_error] * wires)
        passes = least * (1 - self.qubit_error) ** wires, most  # a forced failure is no pass
        struck = DeviceRanges(fails, passes, ranges.tilt).struck(self.mismatch)
        return replace(struck, loss=self.loss)

    def attacked_ranges(self, wires: int) -> DeviceRanges:
        """The devices on which an attack's rate is worked out."""
        return self.ranges(wires)

    @property
    def strikes(self) -> float:
        """The chance of noise at one verifier alone that `ranges` leaves out."""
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
        how = ", with better qubits or more --shots" * bool(self.measured)
        return " or ".join(advice) + how


class AlikeNoise(Noise):
    """What the options meant up to 0.2.0, by which its stored results are checked.

    All devices were alike, but for strikes with the chance `mismatch`, and never helped a forger.
    """

    def ranges(self, wires: int) -> DeviceRanges:
        chance = _any_of(self.honest_error, self.mismatch, *[self.qubit_error] * wires)
        return DeviceRanges((chance, chance))

    def attacked_ranges(self, wires: int) -> DeviceRanges:
        return IDEAL

    @property
    def strikes(self) -> float:
        return self.mismatch


DEVICES_ALIKE = "devices_alike"  # among the inputs of a result that AlikeNoise is for


def loss_in_words(loss: float) -> str:
    """A loss both ways.

    >>> loss_in_words(0.9)
    '90% (10 dB)'
    """
    return f"{100 - float(f'{100 * (1 - loss):.3g}'):.12g}% ({-10 * math.log10(1 - loss):.3g} dB)"


def _any_of(*chances: float) -> float:
    if sum(map(bool, chances)) < 2 or max(chances) >= 1:
        return max(chances)
    return -math.expm1(sum(math.log1p(-chance) for chance in chances))


def _chance(name: str, value: Any) -> float:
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
    return _chance(name, low), _chance(name, high)


def _angle(name: str, value: Any) -> float:
    if not 0 <= (angle := parse_angle(name, value)) <= MAX_TILT:
        raise InputError(f"{name} is {value}; give an angle from 0 to π/2 radians, or to 90deg")
    return angle


_READERS = {
    "honest_error": _chance,
    "qubit_error": _chance,
    "mismatch": _chance,
    "false_fail": _span,
    "false_pass": _span,
    "tilt": _angle,
    "loss": parse_loss,
}
NO_NOISE = Noise()
