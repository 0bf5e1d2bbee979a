"""Confidence intervals for sampled rates."""

import math

import numpy as np
from scipy import special

CONFIDENCE = 0.99
_TAIL = (1 - CONFIDENCE) / 2


def binomial_interval(successes: float, shots: int) -> tuple[float, float]:
    """The Clopper-Pearson interval, for independent shots."""
    failures = shots - successes
    low = special.betaincinv(successes, failures + 1, _TAIL) if successes > 0 else 0.0
    high = special.betaincinv(successes + 1, failures, 1 - _TAIL) if failures > 0 else 1.0
    return float(low), float(high)


def trial_interval(passes: np.ndarray, shots: np.ndarray) -> tuple[float, float]:
    """An interval for trials that each have their own key and guess, and several shots.

    Shots of one trial are not independent, so Student's interval over the trials counts.
    It is widened to the binomial one, which still holds when every trial gives the same.
    """
    trials, rate = len(passes), passes.sum() / shots.sum()
    if trials < 2:
        return 0.0, 1.0
    low, high = binomial_interval(passes.sum(), shots.sum())
    if shots.max() == 1:
        return low, high
    error = np.std(passes - rate * shots, ddof=1) * math.sqrt(trials) / shots.sum()
    reach = float(special.stdtrit(trials - 1, 1 - _TAIL) * error)
    return max(0.0, min(low, float(rate) - reach)), min(1.0, max(high, float(rate) + reach))
