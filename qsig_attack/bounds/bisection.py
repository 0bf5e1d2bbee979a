"""Where a monotone test turns true, and where a quadratic vanishes."""

import math
from collections.abc import Callable


def first_true(
    holds: Callable[[int], object], low: int, high: int, guess: int | None = None
) -> int:
    """The least n in [low, high] for which a monotone test holds, or high + 1.

    It bisects, after stepping outward from `guess` if there is one.
    """
    below, above = low - 1, high + 1
    bisecting = high + 1  # a step so long that it always leaves the bracket
    if guess is None:
        probe, step = high, bisecting
    else:
        probe, step = min(max(guess, low), high), 1
    while below + 1 < above:
        if holds(probe):
            above, probe = probe, probe - step
        else:
            below, probe = probe, probe + step
        step *= 4
        if not below < probe < above:
            probe, step = (below + above) // 2, bisecting
    return above


def positive_root(square: float, linear: float, constant: float) -> float:
    """The x >= 0 with square·x² + linear·x = constant, by the formula that does not cancel.

    >>> positive_root(1, 1, 6)
    2.0
    """
    root = math.sqrt(linear**2 + 4 * square * constant)
    if linear > 0:
        return 2 * constant / (root + linear)
    return (root - linear) / (2 * square)
