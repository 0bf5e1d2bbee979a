"""A bound on forging a whole message from any game: docs/proofs.md, "The give-up bound".

`value` is V(level): the most that one key is worth to a forger who may instead answer
"inconclusive", and be paid `level` for that. A mismatch multiplies her score by a `weight` λ <= 1.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from qsig_attack.bounds.bisection import positive_root
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.parameters import Settings

_LEAST_WEIGHT = 1e-300  # stands for λ = 0, which is best where no mismatch is allowed
_LEAST_RATE = 1e-9  # a device's response has an infinite derivative at 0
_SUM_ROUNDING = 1e-7  # covers the roundings in adding up the terms
_KEY_ROUNDING = 1e-15  # covers a few roundings in each key's factor, relative to its size


class Choice(NamedTuple):
    """One form of the bound: the keys among which the forger picks those that she forges.

    sent: keys that count only if the verifier detected them.
    detected: keys that all count.
    log_ways: the logarithm of how many of her choices are left to a union bound.
    """

    sent: int
    detected: int
    log_ways: float

    def mean_keys(self, ranges: DeviceRanges, distance: int) -> float:
        """How many keys count on average, and at least the D that she must forge."""
        return max(ranges.detection * self.sent + self.detected, distance)


def choices(length: int, distance: int, message_bits: int | None) -> Iterator[Choice]:
    """The three forms of the bound. Two of them need the length of the message."""
    yield Choice(2 * length, 0, 0.0)
    if message_bits is not None:
        yield Choice(length, 0, message_bits * math.log(2))  # for each signed message
        yield Choice(0, distance, 2 * message_bits * math.log(2))  # and for each forged one


def log_give_up_bound(
    level: float,
    value: float,
    settings: Settings,
    distance: int,
    ranges: DeviceRanges,
    message_bits: int | None,
) -> float:
    """log Pr[a forgery escapes REJ], rounded up: the least of the forms that apply."""
    allowed = settings.z_rej - 1
    if allowed >= distance:
        return 0.0
    forms = choices(settings.length, distance, message_bits)
    return min(0.0, *(_log_form(form, level, value, allowed, distance, ranges) for form in forms))


def _log_form(
    choice: Choice, level: float, value: float, allowed: int, distance: int, ranges: DeviceRanges
) -> float:
    """One form of the bound, for a verifier who lets `allowed` mismatches through."""
    keys = choice.mean_keys(ranges, distance)
    mean_rate = level + (value - level) * keys / distance
    level, value = _on_real_devices(level, value, mean_rate, ranges)
    if value >= 1:
        return 0.0
    weight = _best_weight(level, value, keys, distance, allowed)
    log_level = _log_factor(level, weight)
    log_value = _log_factor(value, weight)
    charge = log_value - log_level  # for each key among which she may pick
    log_bound = choice.log_ways + distance * log_level - allowed * math.log(weight)
    log_bound += choice.detected * charge + choice.sent * ranges.log_per_sent_state(charge)
    rounding = _KEY_ROUNDING * (keys * (1 - log_value) + (keys - distance) * (1 - log_level))
    return log_bound + _SUM_ROUNDING + rounding


def _on_real_devices(
    level: float, value: float, mean_rate: float, ranges: DeviceRanges
) -> tuple[float, float]:
    """The level and the value, through the tangent of `most_passing` at her mean pass rate.

    That function is concave, so no device passes more than any of its tangents says.
    """
    rate = min(max(mean_rate, _LEAST_RATE), 1.0)
    height = ranges.most_passing(rate)
    slope = ranges.least_failure_slope(1 - rate)
    return max(height + slope * (level - rate), 0.0), max(height + slope * (value - rate), 0.0)


def _log_factor(pass_rate: float, weight: float) -> float:
    """log φ(r), where φ(r) = r + (1 − r)·λ."""
    return math.log(pass_rate + (1 - pass_rate) * weight)


def _best_weight(level: float, value: float, keys: float, picked: int, failures: int) -> float:
    """The λ that minimises λ^−failures·φ(level)^(picked − keys)·φ(value)^keys."""
    square = (1 - level) * (1 - value) * (picked - failures)
    linear = (picked - keys - failures) * (1 - level) * value
    linear += (keys - failures) * (1 - value) * level
    weight = positive_root(square, linear, failures * level * value)
    return min(max(weight, _LEAST_WEIGHT), 1.0)
