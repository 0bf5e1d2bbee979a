"""Probabilities for a whole message of any scheme, from the rates at single positions."""

from typing import Protocol

from qsig_attack.bounds.tails import Group, log_at_least, log_at_most
from qsig_attack.model.device_ranges import IDEAL, DeviceRanges
from qsig_attack.model.parameters import Settings


class Position(Protocol):
    """All that these probabilities need of a scheme."""

    @property
    def failure_floor(self) -> float:
        """The least probability that an ideal verifier fails it, whatever is announced."""


def log_honest_failure(flaw: float, settings: Settings, ranges: DeviceRanges = IDEAL) -> float:
    """The log correctness error: log Pr[a true signature misses 1-ACC].

    `flaw` is the probability that an ideal verifier fails one of its positions.
    """
    return log_at_least([(settings.length, ranges.honest_failure(flaw))], settings.z_acc + 1)


def forged_groups(
    scheme: Position, length: int, distance: int, pass_rate: float, ranges: DeviceRanges
) -> list[Group]:
    """The D changed positions and the others, as they fail on the forger's best device."""
    changed = (distance, ranges.least_failure(1 - pass_rate))
    unchanged = (length - distance, ranges.least_failure(scheme.failure_floor))
    return [changed, unchanged]


def log_message_forgery(
    scheme: Position,
    settings: Settings,
    distance: int,
    pass_rate: float,
    ranges: DeviceRanges = IDEAL,
) -> float:
    """log Pr[Bin(D, 1 − r) + Bin(N − D, α) < z_rej]: a forgery at distance D escapes REJ.

    With r an attained rate this is an attack. With r the maximum-confidence bound it bounds every
    forger. The optimum gives no bound, since choosing positions after measuring is post-selection.
    """
    groups = forged_groups(scheme, settings.length, distance, pass_rate, ranges)
    return log_at_most(groups, settings.z_rej - 1)
