"""Repudiation behind a secret shuffle, for every signer: docs/proofs.md, "The shuffle"."""

import math

import numpy as np
from scipy import special

from qsig_attack.bounds.bisection import first_true
from qsig_attack.bounds.tails import log_at_least, log_at_most, log_binomial_law
from qsig_attack.model.parameters import Settings


def log_shuffle_bound(settings: Settings, copies: int, mismatch: float = 0.0) -> float:
    """log[T(T − 1)·Pr[Bin(2c + g, ½) <= c]], rounded up: the slack c and the gap g are below.

    It needs devices that are alike. `mismatch` serves to check what 0.2.0 stored: it is the chance
    that noise of its own strikes a position at one verifier.

    >>> round(log_shuffle_bound(Settings(452_121, 29_582, 32_338), 100) / math.log(10), 2)
    -24.08
    """
    if copies < 2:
        return -math.inf
    slack = min(settings.z_acc, settings.length - settings.z_rej)
    gap = settings.z_rej - settings.z_acc
    if mismatch:
        pair = _log_noisy_pair(settings.length, slack, gap, min(2 * mismatch, 1))
    else:
        pair = _log_pair(slack, gap)
    rounding = 1e-12 + 1e-14 * (2 * slack + gap)
    return min(math.log(copies * (copies - 1)) + pair + rounding, 0.0)


def _log_pair(slack: int, gap: int) -> float:
    """One given verifier accepts and another rejects."""
    return log_at_most([(2 * slack + gap, 0.5)], slack)


def _log_noisy_pair(length: int, slack: int, gap: int, strike: float) -> float:
    """The same, where each position that noise strikes closes the gap by one."""
    if strike >= 1:
        return 0.0

    def falls_after(struck: int) -> bool:
        odds = math.log((length - struck) / (struck + 1) * strike / (1 - strike))
        return odds + _log_pair(slack, gap - struck - 1) <= _log_pair(slack, gap - struck)

    # The terms are log-concave, and have fallen by e^-50 at this distance from their peak.
    peak = first_true(falls_after, 0, gap - 2, int(length * strike))
    reach = int(12 * math.sqrt(peak)) + 50
    struck = np.arange(max(peak - reach, 0), min(peak + reach, gap))
    # With one toss fewer, the pair also splits where that toss would have been one too many.
    gains = log_binomial_law(2 * slack + gap - struck[1:], 0.5, slack) - math.log(2)
    pairs = np.logaddexp.accumulate(np.r_[_log_pair(slack, gap - int(struck[0])), gains])
    still_open = special.logsumexp(log_binomial_law(length, strike, struck) + pairs)
    closed = log_at_least([(length, strike)], gap)
    return float(np.logaddexp(still_open, closed)) + 1e-12 + 4e-15 * length * math.log(length + 1)
