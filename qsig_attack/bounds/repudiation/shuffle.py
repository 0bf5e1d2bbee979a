"""Repudiation after a secret symmetrisation, for every signer: docs/proofs.md, "The shuffle"."""

import math

import numpy as np
from scipy import special

from qsig_attack.bounds.bisection import first_true
from qsig_attack.bounds.tails import log_at_least, log_at_most, log_binomial_probability
from qsig_attack.model.parameters import Settings

# A binomial tail's logarithm is rounded by a little, and by some ulps for each toss of the coin.
_TAIL_ROUNDING = 1e-12
_TOSS_ROUNDING = 1e-14
_TERM_ROUNDING = 4e-15  # times N·log N: four times the error of one binomial term's logarithm
# Terms that are log-concave have fallen by e^-50 this far from their peak.
_DEVIATIONS = 12
_SPARE_COUNTS = 50


def log_shuffle_bound(settings: Settings, copies: int, mismatch: float = 0.0) -> float:
    """log[T(T − 1)·Pr[Bin(2c + g, ½) <= c]], rounded up, for devices that are alike.

    The slack c is min(z_acc, N − z_rej), and the gap g is z_rej − z_acc. `mismatch` serves to check
    what 0.2.0 stored: it is the probability that noise strikes a position at one verifier alone.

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
    rounding = _TAIL_ROUNDING + _TOSS_ROUNDING * (2 * slack + gap)
    return min(math.log(copies * (copies - 1)) + pair + rounding, 0.0)


def _log_pair(slack: int, gap: int) -> float:
    """A bound on log Pr[one given verifier accepts and another rejects]."""
    return log_at_most([(2 * slack + gap, 0.5)], slack)


def _log_noisy_pair(length: int, slack: int, gap: int, strike: float) -> float:
    """One given pair's log bound, if each position that noise strikes closes the gap by one."""
    if strike >= 1:
        return 0.0

    def falls_after(struck: int) -> bool:
        log_ratio = math.log((length - struck) / (struck + 1) * strike / (1 - strike))
        return log_ratio + _log_pair(slack, gap - struck - 1) <= _log_pair(slack, gap - struck)

    peak = first_true(falls_after, 0, gap - 2, int(length * strike))
    width = int(_DEVIATIONS * math.sqrt(peak)) + _SPARE_COUNTS
    struck = np.arange(max(peak - width, 0), min(peak + width, gap))
    # With one toss fewer, the pair also splits where that toss would have been one too many.
    gains = log_binomial_probability(2 * slack + gap - struck[1:], 0.5, slack) - math.log(2)
    pairs = np.logaddexp.accumulate(np.r_[_log_pair(slack, gap - int(struck[0])), gains])
    still_open = special.logsumexp(log_binomial_probability(length, strike, struck) + pairs)
    closed = log_at_least([(length, strike)], gap)
    term_rounding = _TERM_ROUNDING * length * math.log(length + 1)
    return float(np.logaddexp(still_open, closed)) + _TAIL_ROUNDING + term_rounding
