"""Confidence intervals for sampled rates."""

import math

import numpy as np
from scipy import special

CONFIDENCE = 0.99
_TAIL = (1 - CONFIDENCE) / 2
# The prior deviation of the control variate's coefficient, which is 1 on a perfect device.
_COEFFICIENT_DEVIATION = 0.25


def binomial_interval(successes: float, shots: int, tail: float = _TAIL) -> tuple[float, float]:
    """The Clopper-Pearson interval, for independent shots. `tail` is the risk at each end."""
    failures = shots - successes
    low = special.betaincinv(successes, failures + 1, tail) if successes > 0 else 0.0
    high = special.betaincinv(successes + 1, failures, 1 - tail) if failures > 0 else 1.0
    return float(low), float(high)


def trial_estimate(
    passes: np.ndarray, shots: np.ndarray, strata: np.ndarray, kept: np.ndarray, luck: np.ndarray
) -> tuple[float, tuple[float, float]]:
    """The pass rate and its interval, from trials that each have their own key and guess.

    The strata are equally likely, and trials that are not `kept` count for nothing. `luck` is a
    control variate: its mean is 0, so subtracting a multiple lowers the variance and adds no bias.

    Shots of one trial are not independent, so Student's interval over the trials counts.
    It is widened to the binomial one, which still holds when every trial gives the same.
    """
    shares = passes / shots
    shares[kept] -= _luck_coefficients(luck[kept], shares[kept], shots.mean()) * luck[kept]
    weights = kept * shots / np.bincount(strata, shots)[strata]
    weights /= weights.sum()
    rate = float(np.clip(weights @ shares, 0, 1))
    if kept.sum() < 2:
        return rate, (0.0, 1.0)
    used_shots = int(shots[kept].sum())
    low, high = binomial_interval(rate * used_shots, used_shots)
    are_shots_independent = shots.max() == 1 and np.ptp(np.bincount(strata)) == 0
    if not are_shots_independent:
        half_width = _student_half_width(weights * (shares - rate), strata, kept.sum())
        low = max(0.0, min(low, rate - half_width))
        high = min(1.0, max(high, rate + half_width))
    return rate, (low, high)


def _student_half_width(errors: np.ndarray, strata: np.ndarray, kept_trials: int) -> float:
    """Half of Student's interval for a stratified mean, from each trial's weighted error."""
    sizes = np.bincount(strata)
    centred = errors - (np.bincount(strata, errors) / sizes)[strata]
    variance = np.bincount(strata, centred**2) @ (sizes / (sizes - 1))
    degrees_of_freedom = min(len(errors) - len(sizes), kept_trials - 1)
    return float(special.stdtrit(degrees_of_freedom, 1 - _TAIL) * math.sqrt(variance))


def _luck_coefficients(luck: np.ndarray, shares: np.ndarray, shots: float) -> np.ndarray:
    """How much of its luck shows in a trial: all without noise, and less with it.

    Each trial's coefficient is fitted to the other trials alone, or it would bias the rate.
    It stays near 1 where their luck varies too little to stand out from the noise of `shots`.
    """
    count = max(len(luck) - 1, 1)

    def sum_of_others(values: np.ndarray) -> np.ndarray:
        return values.sum() - values

    covariance = sum_of_others(luck * shares) - sum_of_others(luck) * sum_of_others(shares) / count
    variance = sum_of_others(luck**2) - sum_of_others(luck) ** 2 / count
    prior = 1 / (4 * shots * _COEFFICIENT_DEVIATION**2)  # a share's variance is at most 1/(4·shots)
    return np.clip((covariance + prior) / (variance + prior), 0, 1)
