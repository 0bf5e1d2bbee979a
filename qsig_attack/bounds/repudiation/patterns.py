"""The exact rate of a pattern: docs/proofs.md, "Patterns".

A pattern counts, for k = 0, ..., T, the positions at which a random k of the verifiers fail.
"""

import math
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from qsig_attack.bounds.repudiation.chernoff import chernoff_bound
from qsig_attack.bounds.repudiation.pair_chance import (
    log_laws_moment,
    log_pair_chance,
    log_pattern_moment,
)
from qsig_attack.bounds.tails import log_at_most, log_binomial_law, log_complement
from qsig_attack.model.parameters import Settings

MAX_TABLE_WORK = 3e7
_COUNTED = 3


class LogRate(NamedTuple):
    """A rate's logarithm, or a lower bound on it where `exact` is false."""

    value: float
    exact: bool


def log_pattern_repudiation(pattern: np.ndarray, settings: Settings) -> LogRate:
    """The chance that some verifier says 1-ACC and another REJ.

    >>> rate = log_pattern_repudiation(np.array([50, 150, 0]), Settings(200, 60, 90))
    >>> round(rate.value / math.log(10), 2)
    -1.75
    """
    copies = len(pattern) - 1
    if copies == 2:
        split, both = int(pattern[1]), int(pattern[2])
        most = min(settings.z_acc - both, both + split - settings.z_rej)
        return LogRate(math.log(2) + log_at_most([(split, 0.5)], most), exact=True)
    if table_work(settings, copies) <= MAX_TABLE_WORK:
        laws = ((_one_position(k, copies), int(count)) for k, count in enumerate(pattern) if count)
        chance = disagreement(laws, settings)
        return LogRate(math.log(chance) if chance > 0 else -math.inf, exact=True)
    return log_pattern_lower_bound(pattern, settings)


def log_laws_repudiation(laws: np.ndarray, counts: np.ndarray, settings: Settings) -> LogRate:
    """The same for two verifiers, from the joint law of their results at each kind of position."""
    if table_work(settings, 2) <= MAX_TABLE_WORK / 10:
        chance = disagreement(zip(laws, counts.tolist(), strict=True), settings)
        return LogRate(math.log(chance) if chance > 0 else -math.inf, exact=True)
    orders = [
        log_pair_chance(partial(log_laws_moment, own, counts), settings) for own in (laws, laws.mT)
    ]
    return LogRate(min(float(np.logaddexp.reduce(orders)), 0.0), exact=orders[0] > -math.inf)


def log_shuffled_classes(spoiled: int, chance: float, settings: Settings, copies: int) -> LogRate:
    """The rate behind the shuffle if each copy, with this chance, fails at `spoiled` positions.

    Only the numbers k of such copies that bring the mean tally near the thresholds are counted.
    """
    failing = np.arange(1, copies)
    misses = abs(2 * spoiled * failing / copies - settings.z_acc - settings.z_rej)
    terms, exact = [], len(failing) <= _COUNTED
    for k in failing[np.argsort(misses)[:_COUNTED]]:
        pattern = np.zeros(copies + 1, dtype=np.int64)
        pattern[[0, k]] = settings.length - spoiled, spoiled
        rate = log_pattern_repudiation(pattern, settings)
        terms.append(rate.value + log_binomial_law(copies, chance, k))
        exact &= rate.exact
    return LogRate(float(np.logaddexp.reduce(terms)), exact)


def table_work(settings: Settings, copies: int) -> float:
    """Operations that it takes to list every verifier's tally."""
    return settings.length * (2.0 * (settings.length + 1)) ** copies if copies < 16 else math.inf


def disagreement(laws: Iterable[tuple[np.ndarray, int]], settings: Settings) -> float:
    """Pr[a 1-ACC and a REJ], from independent parts: each a joint law of tallies, and a count."""
    joint = add_tallies(laws)
    tallies = np.indices(joint.shape)
    split = (tallies.min(axis=0) <= settings.z_acc) & (tallies.max(axis=0) >= settings.z_rej)
    return float(joint[split].sum())


def add_tallies(laws: Iterable[tuple[np.ndarray, int]]) -> np.ndarray:
    """The joint law of a sum of independent parts, with an axis for each verifier."""
    parts = (law for law, count in laws for _ in range(count))
    joint = next(parts)
    for law in parts:
        total = np.zeros(np.add(joint.shape, law.shape) - 1)
        for shift in np.argwhere(law > 0):
            window = tuple(map(slice, shift, shift + joint.shape))
            total[window] += law[tuple(shift)] * joint
        joint = total
    return joint


def log_pattern_lower_bound(pattern: np.ndarray, settings: Settings) -> LogRate:
    """Bonferroni's inequality: the sum over pairs, less a Chernoff bound on the triples."""
    copies, certain = len(pattern) - 1, int(pattern[-1])
    # Positions at which all pass or all fail only shift the thresholds, and would cost precision.
    pattern = np.r_[0, pattern[1:-1], 0]
    z_acc, z_rej = settings.z_acc - certain, settings.z_rej - certain
    if z_acc < 0 or z_rej > pattern.sum():
        return LogRate(-math.inf, exact=True)
    settings = Settings(int(pattern.sum()), z_acc, z_rej)
    pairs = math.log(copies * (copies - 1)) + log_pair_chance(
        partial(log_pattern_moment, pattern), settings
    )
    if pairs == -math.inf:
        return LogRate(pairs, exact=False)
    bound = partial(chernoff_bound, lambda at: float(log_pattern_moment(pattern, at)), settings)
    triples = math.log(3 * math.comb(copies, 3)) + np.logaddexp(bound(2, 1)[0], bound(1, 2)[0])
    return LogRate(pairs + log_complement(triples - pairs), exact=bool(triples < pairs - 25))


def _one_position(failing: int, copies: int) -> np.ndarray:
    return (np.indices((2,) * copies).sum(axis=0) == failing) / math.comb(copies, failing)
