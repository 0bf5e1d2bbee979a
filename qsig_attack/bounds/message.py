"""Chances for a whole message of either scheme, from the rates at single positions."""

from typing import NamedTuple

from qsig_attack.bounds import symbol
from qsig_attack.bounds.load_bound import LoadCertificate, best_load_bound
from qsig_attack.bounds.tails import Group, log_at_least, log_at_most, mean_tally
from qsig_attack.model.device_ranges import IDEAL, DeviceRanges
from qsig_attack.model.parameters import RealScheme, Settings
from qsig_attack.schemes.gottesman_chuang import GottesmanChuang

EitherScheme = RealScheme | GottesmanChuang


class ForgeryBound(NamedTuple):
    """A bound on every forger. Without a certificate it is the tail at the ceiling."""

    log_chance: float
    certificate: LoadCertificate | None = None

    @property
    def proof(self) -> str:
        """Which of the two proofs gave it."""
        return "load" if self.certificate else "ceiling"


def optimum_rate(scheme: EitherScheme) -> float:
    """The best pass rate at one forged position that is fixed beforehand."""
    return scheme.optimum if isinstance(scheme, GottesmanChuang) else symbol.optimum_rate(scheme)


def ceiling_rate(scheme: EitherScheme) -> float:
    """The pass rate at one forged position that no outcome exceeds, however rare."""
    return scheme.ceiling if isinstance(scheme, GottesmanChuang) else symbol.ceiling_rate(scheme)


def honest_failure_rate(scheme: EitherScheme, ranges: DeviceRanges = IDEAL) -> float:
    """The most that a device fails a true signature at a position."""
    return ranges.most_failure(scheme.flaw if isinstance(scheme, GottesmanChuang) else scheme.alpha)


def log_honest_failure(
    scheme: EitherScheme, settings: Settings, ranges: DeviceRanges = IDEAL
) -> float:
    """log Pr[an honest signature misses 1-ACC]."""
    rate = honest_failure_rate(scheme, ranges)
    return log_at_least([(settings.length, rate)], settings.z_acc + 1)


def forged_groups(
    scheme: EitherScheme, length: int, distance: int, pass_rate: float, ranges: DeviceRanges
) -> list[Group]:
    """The D changed positions and the others, as they fail on the device that suits her best."""
    rates = map(ranges.least_failure, (1 - pass_rate, scheme.alpha))
    return list(zip((distance, length - distance), rates, strict=True))


def log_message_forgery(
    scheme: EitherScheme,
    settings: Settings,
    distance: int,
    pass_rate: float,
    ranges: DeviceRanges = IDEAL,
) -> float:
    """log Pr[Bin(D, 1 − r) + Bin(N − D, α) < z_rej]: a forgery at distance D escapes REJ.

    With r an attained rate this is an attack. With r the ceiling it bounds every forger.
    The optimum gives no bound, since choosing positions after measuring is post-selection.
    """
    groups = forged_groups(scheme, settings.length, distance, pass_rate, ranges)
    return log_at_most(groups, settings.z_rej - 1)


def forgery_bound(
    scheme: EitherScheme, settings: Settings, distance: int, ranges: DeviceRanges = IDEAL
) -> ForgeryBound:
    """The smaller of the ceiling's tail and, for Škorić's scheme, the load bound."""
    load = ForgeryBound(0.0)
    if not isinstance(scheme, GottesmanChuang):
        load = ForgeryBound(*best_load_bound(scheme, settings, distance, ranges))
    groups = forged_groups(scheme, settings.length, distance, ceiling_rate(scheme), ranges)
    if mean_tally(groups) + 2 < settings.z_rej and load.log_chance < -1:
        return load  # the ceiling's tail is above ½, and slow to sum
    ceiling = ForgeryBound(log_at_most(groups, settings.z_rej - 1))
    return load if load.log_chance < ceiling.log_chance else ceiling
