"""A bound on forging a whole message from any game: docs/proofs.md, "The give-up bound".

`value` is V(level): the most that one key is worth to a forger who may give up for `level`.
"""

import math
from collections.abc import Iterator

from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.parameters import Settings

_LEAST_WEIGHT = 1e-300


def choices(length: int, distance: int, message_bits: int | None) -> Iterator[tuple[int, float]]:
    """The keys that she picks from, and the log of how many ways are left to sum over."""
    yield 2 * length, 0.0
    if message_bits is not None:
        yield length, message_bits * math.log(2)  # for each signed message
        yield distance, 2 * message_bits * math.log(2)  # and for each forged one


def log_give_up_bound(
    level: float,
    value: float,
    settings: Settings,
    distance: int,
    ranges: DeviceRanges,
    message_bits: int | None,
) -> float:
    """log Pr[a forgery escapes REJ], rounded up. `message_bits` may be unknown."""
    bounds = [0.0]
    for keys, log_ways in choices(settings.length, distance, message_bits):
        # A real device passes at most the tangent of `most_passing`, here at her mean rate.
        rate = min(max(level + (value - level) * keys / distance, 1e-9), 1.0)
        height, slope = ranges.most_passing(rate), ranges.least_failure_slope(1 - rate)
        low, high = (max(height + slope * (own - rate), 0.0) for own in (level, value))
        if high < 1 and settings.z_rej <= distance:
            bounds.append(log_ways + _log_chernoff(low, high, keys, distance, settings.z_rej - 1))
    return min(bounds)


def _log_chernoff(level: float, value: float, keys: int, picked: int, failures: int) -> float:
    """log[λ^−failures·φ(level)^(D − M)·φ(value)^M] at the best λ, the root of a quadratic."""
    square = (1 - level) * (1 - value) * (picked - failures)
    linear = (picked - keys - failures) * (1 - level) * value
    linear += (keys - failures) * (1 - value) * level
    constant = failures * level * value
    root = math.sqrt(linear**2 + 4 * square * constant)
    weight = 2 * constant / (root + linear) if linear > 0 else (root - linear) / (2 * square)
    weight = min(max(weight, _LEAST_WEIGHT), 1.0)
    low, high = (math.log(own + (1 - own) * weight) for own in (level, value))
    rounding = 1e-7 + 1e-15 * (keys * (1 - high) + (keys - picked) * (1 - low))
    return keys * high - (keys - picked) * low - failures * math.log(weight) + rounding
