"""The exact rate of a pattern: docs/proofs.md, "Patterns".

A pattern counts, for k = 0, ..., T, the positions at which a random k of the verifiers fail.
"""

import math
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from qsig_attack.bounds.repudiation.chernoff import chernoff_bound
from qsig_attack.bounds.repudiation.pair_probability import (
    log_joint_moment,
    log_pair_probability,
    log_pattern_moment,
)
from qsig_attack.bounds.tails import (
    log_at_most,
    log_binomial_probability,
    log_complement,
    log_or_minus_inf,
)
from qsig_attack.model.parameters import Settings

MAX_LISTING_COST = 3e7  # operations, up to which the verifiers' joint distribution is listed
_MOST_LISTED_COPIES = 15
_COUNTED_CLASSES = 3  # numbers of spoiled copies, in `log_shuffled_classes`
_LOG_NEGLIGIBLE = -25  # a rate counts as exact if its error is below this share, about 1e-11


class LogRate(NamedTuple):
    """A rate's logarithm, or a lower bound on it where `exact` is false."""

    value: float
    exact: bool


def log_pattern_repudiation(pattern: np.ndarray, settings: Settings) -> LogRate:
    """The probability that some verifier says 1-ACC and another REJ.

    >>> rate = log_pattern_repudiation(np.array([50, 150, 0]), Settings(200, 60, 90))
    >>> round(rate.value / math.log(10), 2)
    -1.75
    """
    copies = len(pattern) - 1
    if copies == 2:
        one_fails = int(pattern[1])
        both_fail = int(pattern[2])
        most = min(settings.z_acc - both_fail, both_fail + one_fails - settings.z_rej)
        return LogRate(math.log(2) + log_at_most([(one_fails, 0.5)], most), exact=True)
    if listing_cost(settings, copies) > MAX_LISTING_COST:
        return log_pattern_lower_bound(pattern, settings)
    parts = [(_one_position(k, copies), int(count)) for k, count in enumerate(pattern) if count]
    return LogRate(log_or_minus_inf(disagreement(parts, settings)), exact=True)


def log_two_verifier_repudiation(
    distributions: np.ndarray, counts: np.ndarray, settings: Settings
) -> LogRate:
    """The probability that one of two verifiers says 1-ACC and the other REJ.

    At `counts[k]` positions their results, 1 for a failure, have the joint `distributions[k]`.
    """
    if listing_cost(settings, 2) <= MAX_LISTING_COST / 10:  # a search asks for this many times
        probability = disagreement(zip(distributions, counts.tolist(), strict=True), settings)
        return LogRate(log_or_minus_inf(probability), exact=True)
    first_accepts, second_accepts = (
        log_pair_probability(partial(log_joint_moment, joint, counts), settings)
        for joint in (distributions, distributions.mT)
    )
    log_rate = min(float(np.logaddexp(first_accepts, second_accepts)), 0.0)
    return LogRate(log_rate, exact=first_accepts > -math.inf)


def log_shuffled_classes(
    spoiled: int, probability: float, settings: Settings, copies: int
) -> LogRate:
    """The rate behind the shuffle, if each copy fails at `spoiled` positions with this probability.

    Only the numbers k of such copies that bring the mean count near the thresholds are summed.
    """
    failing = np.arange(1, copies)
    off_centre = abs(2 * spoiled * failing / copies - settings.z_acc - settings.z_rej)
    terms = []
    exact = len(failing) <= _COUNTED_CLASSES
    for k in failing[np.argsort(off_centre)[:_COUNTED_CLASSES]]:
        pattern = np.zeros(copies + 1, dtype=np.int64)
        pattern[0] = settings.length - spoiled
        pattern[k] = spoiled
        rate = log_pattern_repudiation(pattern, settings)
        terms.append(rate.value + log_binomial_probability(copies, probability, k))
        exact &= rate.exact
    return LogRate(float(np.logaddexp.reduce(terms)), exact)


def listing_cost(settings: Settings, copies: int) -> float:
    """The operations that it takes to list the joint distribution of all mismatch counts."""
    if copies > _MOST_LISTED_COPIES:
        return math.inf
    return settings.length * (2.0 * (settings.length + 1)) ** copies


def disagreement(parts: Iterable[tuple[np.ndarray, int]], settings: Settings) -> float:
    """Pr[a 1-ACC and a REJ], from independent parts of a key as `convolve_parts` takes them."""
    joint = convolve_parts(parts)
    mismatches = np.indices(joint.shape)
    return float(joint[settings.splits(mismatches, axis=0)].sum())


def convolve_parts(parts: Iterable[tuple[np.ndarray, int]]) -> np.ndarray:
    """The joint distribution of the mismatch counts, with an axis for each verifier.

    Each independent part of the key is such a distribution, and how often it occurs.
    """
    distributions = (distribution for distribution, repeats in parts for _ in range(repeats))
    joint = next(distributions)
    for distribution in distributions:
        total = np.zeros(np.add(joint.shape, distribution.shape) - 1)
        for shift in np.argwhere(distribution > 0):
            window = tuple(map(slice, shift, shift + joint.shape))
            total[window] += distribution[tuple(shift)] * joint
        joint = total
    return joint


def log_pattern_lower_bound(pattern: np.ndarray, settings: Settings) -> LogRate:
    """Bonferroni's inequality: the sum over pairs, less a Chernoff bound on the triples."""
    copies = len(pattern) - 1
    # Positions at which all pass or all fail only shift the thresholds, and would cost precision.
    z_acc = settings.z_acc - int(pattern[-1])
    z_rej = settings.z_rej - int(pattern[-1])
    pattern = np.r_[0, pattern[1:-1], 0]
    if z_acc < 0 or z_rej > pattern.sum():
        return LogRate(-math.inf, exact=True)
    settings = Settings(int(pattern.sum()), z_acc, z_rej)
    log_moment = partial(log_pattern_moment, pattern)
    log_pairs = math.log(copies * (copies - 1)) + log_pair_probability(log_moment, settings)
    if log_pairs == -math.inf:
        return LogRate(log_pairs, exact=False)
    two_accept = chernoff_bound(log_moment, settings, accepting=2).log_bound
    two_reject = chernoff_bound(log_moment, settings, rejecting=2).log_bound
    log_triples = math.log(3 * math.comb(copies, 3)) + np.logaddexp(two_accept, two_reject)
    exact = bool(log_triples < log_pairs + _LOG_NEGLIGIBLE)
    return LogRate(log_pairs + log_complement(log_triples - log_pairs), exact)


def _one_position(failing: int, copies: int) -> np.ndarray:
    """The joint distribution of T verifiers' results, if a random `failing` of them fail."""
    return (np.indices((2,) * copies).sum(axis=0) == failing) / math.comb(copies, failing)
