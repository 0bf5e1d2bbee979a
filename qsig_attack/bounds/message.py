"""Chances for a whole message, from the rates at single positions."""

from qsig_attack.bounds.tails import log_at_least, log_at_most
from qsig_attack.scheme.parameters import RealScheme, Settings


def honest_failure_rate(scheme: RealScheme, honest_error: float) -> float:
    """1 − (1 − α)(1 − η), where noise spoils a share η of the positions that would pass."""
    return scheme.alpha + honest_error * (1 - scheme.alpha)


def log_honest_failure(scheme: RealScheme, settings: Settings, honest_error: float = 0.0) -> float:
    """log Pr[an honest signature misses 1-ACC]."""
    rate = honest_failure_rate(scheme, honest_error)
    return log_at_least([(settings.length, rate)], settings.z_acc + 1)


def log_message_forgery(
    scheme: RealScheme, settings: Settings, distance: int, pass_rate: float
) -> float:
    """log Pr[Bin(D, 1 − r) + Bin(N − D, α) < z_rej]: a forgery at distance D escapes REJ.

    With r an attained rate this is an attack. With r the ceiling it bounds every forger.
    The optimum gives no bound, since choosing positions after measuring is post-selection.
    """
    groups = [(distance, 1 - pass_rate), (settings.length - distance, scheme.alpha)]
    return log_at_most(groups, settings.z_rej - 1)
