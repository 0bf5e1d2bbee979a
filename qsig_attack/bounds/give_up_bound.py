"""A bound on forging a whole message from any game: docs/proofs.md, "The give-up bound".

`value` is V(level): the most that one key is worth to a forger who may instead answer
"inconclusive", and be paid `level` for that.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.parameters import Settings

_LEAST_WEIGHT = 1e-300  # stands for λ = 0, which is best where no mismatch is allowed
_LEAST_RATE = 1e-9  # a device's response has an infinite slope at 0
_SUM_ROUNDING = 1e-7  # covers the roundings in adding up the terms
_KEY_ROUNDING = 1e-15  # covers a few roundings in each key's factor, relative to its size


class Choice(NamedTuple):
    """The keys among which she picks, and the log of how many ways are left to sum over.

    Of the `sent` keys, each counts only if it was detected. The `detected` ones all count.
    """

    sent: int
    detected: int
    log_ways: float

    def mean_keys(self, ranges: DeviceRanges, distance: int) -> float:
        """How many count on average, and at least those that she must forge."""
        return max(ranges.detection * self.sent + self.detected, distance)


def choices(length: int, distance: int, message_bits: int | None) -> Iterator[Choice]:
    """The three forms of the bound."""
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
    """log Pr[a forgery escapes REJ], rounded up. `message_bits` may be unknown."""
    allowed = settings.z_rej - 1
    if allowed >= distance:
        return 0.0
    bounds = [0.0]
    for choice in choices(settings.length, distance, message_bits):
        # A real device passes at most the tangent of `most_passing`, here at her mean rate.
        keys = choice.mean_keys(ranges, distance)
        rate = min(max(level + (value - level) * keys / distance, _LEAST_RATE), 1.0)
        height, slope = ranges.most_passing(rate), ranges.least_failure_slope(1 - rate)
        real_level = max(height + slope * (level - rate), 0.0)
        real_value = max(height + slope * (value - rate), 0.0)
        if real_value >= 1:
            continue
        weight = _best_weight(real_level, real_value, keys, distance, allowed)
        log_level, log_value = _log_factor(real_level, weight), _log_factor(real_value, weight)
        charge = log_value - log_level
        log_bound = choice.log_ways + distance * log_level - allowed * math.log(weight)
        log_bound += choice.detected * charge + choice.sent * ranges.log_per_sent_state(charge)
        rounding = _KEY_ROUNDING * (keys * (1 - log_value) + (keys - distance) * (1 - log_level))
        bounds.append(log_bound + _SUM_ROUNDING + rounding)
    return min(bounds)


def _log_factor(pass_rate: float, weight: float) -> float:
    """log φ(r), where φ(r) = r + (1 − r)·λ."""
    return math.log(pass_rate + (1 - pass_rate) * weight)


def _best_weight(level: float, value: float, keys: float, picked: int, failures: int) -> float:
    """The λ that minimises λ^−failures·φ(level)^(D − M)·φ(value)^M, the root of a quadratic."""
    square = (1 - level) * (1 - value) * (picked - failures)
    linear = (picked - keys - failures) * (1 - level) * value
    linear += (keys - failures) * (1 - value) * level
    constant = failures * level * value
    root = math.sqrt(linear**2 + 4 * square * constant)
    weight = 2 * constant / (root + linear) if linear > 0 else (root - linear) / (2 * square)
    return min(max(weight, _LEAST_WEIGHT), 1.0)
