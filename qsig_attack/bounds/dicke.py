"""Repudiation with states that are symmetric over the verifiers at each position.

A pattern counts, for k = 0, ..., T, the positions at which a random k of the verifiers fail.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from qsig_attack.bounds.tails import log_at_most, log_complement
from qsig_attack.scheme.parameters import MAX_COPIES, Settings

_MAX_TABLE_WORK = 3e7
_MAX_TILT = 25.0
_FREQUENCIES = 128
_MARGIN = 1e-7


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
    if table_work(settings, copies) <= _MAX_TABLE_WORK:
        laws = ((_one_position(k, copies), int(count)) for k, count in enumerate(pattern) if count)
        chance = disagreement(laws, settings)
        return LogRate(math.log(chance) if chance > 0 else -math.inf, exact=True)
    return log_pattern_lower_bound(pattern, settings)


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
    pattern, z_acc, z_rej = (
        np.r_[0, pattern[1:-1], 0],
        settings.z_acc - certain,
        settings.z_rej - certain,
    )
    if z_acc < 0 or z_rej > pattern.sum():
        return LogRate(-math.inf, exact=True)
    settings = Settings(int(pattern.sum()), z_acc, z_rej)
    pairs = math.log(copies * (copies - 1)) + log_pair_chance(pattern, settings)
    if pairs == -math.inf:
        return LogRate(pairs, exact=False)
    triples = math.log(3 * math.comb(copies, 3)) + np.logaddexp(
        _pattern_chernoff(pattern, settings, 2, 1)[0], _pattern_chernoff(pattern, settings, 1, 2)[0]
    )
    return LogRate(pairs + log_complement(triples - pairs), exact=bool(triples < pairs - 25))


def log_pair_chance(pattern: np.ndarray, settings: Settings) -> float:
    """log Pr[one given verifier says 1-ACC and another REJ], by a tilted Fourier sum.

    Where the sum would need more than its stock of frequencies it returns −inf, a safe floor.
    """
    copies, thresholds = len(pattern) - 1, (settings.z_acc, settings.z_rej)
    _, tilts = _pattern_chernoff(pattern, settings, 1, 1)

    def log_moment(first: np.ndarray | complex, second: np.ndarray | complex) -> np.ndarray:
        at = [tilts[0] + first, tilts[1] + second]
        terms = (int(pattern[k]) * _log_moment(int(k), copies, at) for k in np.flatnonzero(pattern))
        return sum(terms, np.zeros(())) - first * thresholds[0] - second * thresholds[1]

    origin, step = log_moment(0, 0), 0.1 / math.sqrt(settings.length)
    grids, kernels, truncated = [], [], False
    for axis, probe in enumerate([log_moment(1j * step, 0), log_moment(0, 1j * step)]):
        mean = round(float(probe.imag) / step)  # counted from the threshold
        reach = int(12 * math.sqrt(max(-2 * float((probe - origin).real), 0)) / step) + 30
        count = min(reach, _FREQUENCIES)
        grid = 2j * np.pi * np.arange(-count, count + 1) / (2 * reach + 1)
        low, high = mean - reach, mean + reach
        low, high = (low, min(high, 0)) if axis == 0 else (max(low, 0), high)
        if low > high:
            return -math.inf
        grids.append(grid)
        kernels.append(_geometric_sum(-tilts[axis] - grid, low, high) / (2 * reach + 1))
        truncated |= count < reach
    spectrum = np.exp(log_moment(grids[0][:, None], grids[1][None, :]) - origin)
    total = (kernels[0] @ spectrum @ kernels[1]).real
    if total < 1e-9 or (
        truncated and max(abs(spectrum[0]).max(), abs(spectrum[:, 0]).max()) > 1e-18
    ):
        return -math.inf
    return float(origin) - tilts[0] * thresholds[0] - tilts[1] * thresholds[1] + math.log(total)


def log_swap_tested_bound(settings: Settings, copies: int) -> float:
    """A proved bound for any state at all, once every position is swap-tested.

    The tests leave a mixture of patterns, so the best pattern bounds everything: by listing
    them where they are few, and else by a union bound over pairs and a Chernoff bound.
    """
    if copies < 2:
        return -math.inf
    work = table_work(settings, copies)
    if work < _MAX_TABLE_WORK and work * math.comb(settings.length + copies, copies) < 3e7:
        choices = itertools.combinations_with_replacement(range(copies + 1), settings.length)
        patterns = (np.bincount(choice, minlength=copies + 1) for choice in choices)
        best = max(log_pattern_repudiation(pattern, settings).value for pattern in patterns)
    else:
        failing = np.arange(copies + 1)
        pair, _ = _chernoff(
            lambda tilts: settings.length * _log_moment(failing, copies, tilts).max(),
            settings,
            1,
            1,
        )
        best = math.log(copies * (copies - 1)) + pair
    return min(best + _MARGIN, 0.0)


def swap_tested_cat(length: int, copies: int) -> tuple[float, float]:
    """What a test at each position does to (all pass + all fail)/√2.

    Returns the chance of being caught, and the log chance that every test passes in a branch
    where verifiers could disagree. The branch in which k of them hold "all fail" keeps the
    weight C(T, k)^(2−N)/2^T.
    """
    failing = np.arange(1, copies)
    log_ways = -math.log(copies + 1) - special.betaln(failing + 1, copies - failing + 1)
    log_mixed = float(special.logsumexp((2 - length) * log_ways)) - copies * math.log(2)
    return max(0.0, 1 - 2.0 ** (1 - copies) - math.exp(log_mixed)), log_mixed


def _one_position(failing: int, copies: int) -> np.ndarray:
    return (np.indices((2,) * copies).sum(axis=0) == failing) / math.comb(copies, failing)


def _log_moment(failing: np.ndarray | int, copies: int, tilts: list) -> np.ndarray:
    """log E exp(Σ tilt_u·X_u) at one position, where X_u says whether verifier u fails."""
    excess = np.zeros(())
    for outcome in itertools.product((0, 1), repeat=len(tilts)):
        chance, failed = np.ones(()), 0
        for seen, fails in enumerate(outcome):
            left = failing - failed if fails else copies - failing - (seen - failed)
            chance, failed = chance * left / (copies - seen), failed + fails
        excess = excess + chance * np.expm1(sum(t for t, f in zip(tilts, outcome) if f))  # noqa: B905
    # The floor only ever raises a moment, and keeps a vanishing one from giving NaN.
    floored = np.where(abs(1 + excess) < 1e-7, 1e-7 - 1, excess)
    return np.where(failing == copies, sum(tilts), special.log1p(floored))


def _pattern_chernoff(
    pattern: np.ndarray, settings: Settings, accepting: int, rejecting: int
) -> tuple[float, tuple[float, float]]:
    failing, copies = np.flatnonzero(pattern), len(pattern) - 1
    return _chernoff(
        lambda tilts: pattern[failing] @ _log_moment(failing, copies, tilts),
        settings,
        accepting,
        rejecting,
    )


def _chernoff(
    log_moment: Callable[[list], float], settings: Settings, accepting: int, rejecting: int
) -> tuple[float, tuple[float, float]]:
    """A bound on log Pr[these verifiers accept and those reject], and the tilts that give it."""

    def exponent(down: float, up: float) -> float:
        shift = accepting * down * settings.z_acc + rejecting * up * settings.z_rej
        return float(log_moment([down] * accepting + [up] * rejecting)) - shift

    def best_up(down: float) -> float:
        return _least(lambda up: exponent(down, up))

    down = -_least(lambda size: exponent(-size, best_up(-size)))
    up = best_up(down)
    # The two terms of the exponent nearly cancel, and a moment may be as small as 1/T.
    rounding = 16 * np.finfo(float).eps * MAX_COPIES * (up - down) * settings.z_rej
    return exponent(down, up) + rounding, (down, up)


def _least(convex: Callable[[float], float]) -> float:
    """The minimiser in (0, _MAX_TILT), searched in logarithms since tilts span many decades."""
    bounds = (math.log(1e-9), math.log(_MAX_TILT))
    found = optimize.minimize_scalar(
        lambda x: convex(math.exp(x)), bounds=bounds, options={"xatol": 1e-7}
    )
    return math.exp(found.x)


def _geometric_sum(log_ratio: np.ndarray, low: int, high: int) -> np.ndarray:
    """Σ exp(log_ratio·x) for x from low to high, started at its largest term."""
    if log_ratio.real.max() > 0:
        return _geometric_sum(-log_ratio, -high, -low)
    return np.exp(log_ratio * low) * np.expm1(log_ratio * (high - low + 1)) / np.expm1(log_ratio)
