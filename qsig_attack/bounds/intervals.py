"""Confidence intervals for sampled rates."""

import math

import numpy as np
from scipy import special

CONFIDENCE = 0.99
_TAIL = (1 - CONFIDENCE) / 2
_SLOPE_SPREAD = 0.25  # how far below 1 a slope is expected to lie, before any trial is seen


def binomial_interval(successes: float, shots: int, tail: float = _TAIL) -> tuple[float, float]:
    """The Clopper-Pearson interval, for independent shots. Each end fails with chance `tail`."""
    failures = shots - successes
    low = special.betaincinv(successes, failures + 1, tail) if successes > 0 else 0.0
    high = special.betaincinv(successes + 1, failures, 1 - tail) if failures > 0 else 1.0
    return float(low), float(high)


def trial_estimate(
    passes: np.ndarray, shots: np.ndarray, strata: np.ndarray, kept: np.ndarray, luck: np.ndarray
) -> tuple[float, tuple[float, float]]:
    """The pass rate and its interval, from trials that each have their own key and guess.

    The strata are equally likely, and trials that are not `kept` count for nothing. `luck` has
    mean 0, so taking a multiple of it off each trial removes spread and adds no bias.

    Shots of one trial are not independent, so Student's interval over the trials counts.
    It is widened to the binomial one, which still holds when every trial gives the same.
    """
    shares = passes / shots
    shares[kept] -= _slopes(luck[kept], shares[kept], shots.mean()) * luck[kept]
    weights = kept * shots / np.bincount(strata, shots)[strata]
    weights /= weights.sum()
    rate, used = float(np.clip(weights @ shares, 0, 1)), int(shots[kept].sum())
    if kept.sum() < 2:
        return rate, (0.0, 1.0)
    low, high = binomial_interval(rate * used, used)
    sizes = np.bincount(strata)
    if shots.max() == 1 and np.ptp(sizes) == 0:
        return rate, (low, high)
    errors = weights * (shares - rate)
    errors -= (np.bincount(strata, errors) / sizes)[strata]
    variance = np.bincount(strata, errors**2) @ (sizes / (sizes - 1))
    freedom = min(len(shots) - len(sizes), kept.sum() - 1)
    reach = float(special.stdtrit(freedom, 1 - _TAIL) * math.sqrt(variance))
    return rate, (max(0.0, min(low, rate - reach)), min(1.0, max(high, rate + reach)))


def _slopes(luck: np.ndarray, shares: np.ndarray, shots: float) -> np.ndarray:
    """How much of its luck shows in a trial: all without noise, and less with it.

    Each trial's slope is fitted to the other trials alone, since its own would bias the rate.
    It stays near 1 where their luck varies too little to stand out from the noise of `shots`.
    """
    count = max(len(luck) - 1, 1)

    def of_others(values: np.ndarray) -> np.ndarray:
        return values.sum() - values

    joint = of_others(luck * shares) - of_others(luck) * of_others(shares) / count
    spread = of_others(luck**2) - of_others(luck) ** 2 / count
    prior = 1 / (4 * shots * _SLOPE_SPREAD**2)
    return np.clip((joint + prior) / (spread + prior), 0, 1)
