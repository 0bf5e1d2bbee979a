"""Repudiation when the verifiers exchange among themselves: docs/proofs.md, "The exchange"."""

import math
from functools import partial

import numpy as np

from qsig_attack.bounds.repudiation import patterns
from qsig_attack.bounds.repudiation.pair_probability import log_joint_moment, log_pair_probability
from qsig_attack.bounds.repudiation.patterns import LogRate
from qsig_attack.bounds.tails import log_at_least, log_at_most, log_or_minus_inf
from qsig_attack.model.device_ranges import Device
from qsig_attack.model.parameters import Settings

_MOST_LISTED_POSITIONS = 90  # up to which the joint distribution of two counts is listed


def most_helpers(copies: int) -> int:
    """f: how many verifiers may help the signer. A verifier rejects on more bad bundles than that.

    >>> [most_helpers(copies) for copies in (2, 3, 4, 5)]
    [0, 1, 1, 2]
    """
    return (copies - 1) // 2


def most_forgers(copies: int) -> int:
    """How many verifiers may forge together. That leaves f + 1 honest sources of bundles."""
    return copies - most_helpers(copies) - 1


def log_pattern_at_one_source(
    pattern: np.ndarray, settings: Settings, devices: tuple[Device, Device]
) -> LogRate:
    """The signer's success if at `pattern[k]` places, k of one source's T parts surely fail.

    `devices` are those of the verifier who is to accept, and of the one who is to reject.
    """
    copies = len(pattern) - 1
    if copies == 2 and all(device.is_ideal for device in devices):
        return patterns.log_pattern_repudiation(pattern, settings)
    spoiled = np.flatnonzero(pattern)
    sound = copies - spoiled
    # The two verifiers get two different parts, drawn at random.
    ways = [[sound * (sound - 1), sound * spoiled], [spoiled * sound, spoiled * (spoiled - 1)]]
    received = np.array(ways) / (copies * (copies - 1))
    first, second = map(_result_by_state, devices)
    distributions = np.einsum("ijk,ia,jb->kab", received, first, second)
    return log_split_at_one_source(distributions, pattern[spoiled], settings, copies, devices)


def log_split_at_one_source(
    distributions: np.ndarray,
    counts: np.ndarray,
    settings: Settings,
    copies: int,
    devices: tuple[Device, Device],
) -> LogRate:
    """A lower bound on her success, from two verifiers' joint results at each kind of place.

    All other sources get states that pass. Her helpers send the verifier who is to reject bundles
    that fail, so she has to name him beforehand. With two verifiers, either may be the one.
    """
    orders = [(distributions, devices)]
    if copies == 2:
        orders.append((distributions.mT, devices[::-1]))
    log_rates = []
    helpers = most_helpers(copies)
    for joint, (accepting, rejecting) in orders:
        passing = [(settings.length, accepting.failure_rate(math.sin(accepting.tilt) ** 2))]
        failing = [(settings.length, rejecting.failure_rate(math.cos(rejecting.tilt) ** 2))]
        log_rate = _log_first_accepts_and_second_rejects(joint, counts, settings)
        log_rate += (copies - 1) * log_at_most(passing, settings.z_acc)
        if helpers:
            log_rate += helpers * log_at_least(failing, settings.z_rej)
        log_rates.append(log_rate)
    return LogRate(float(np.logaddexp.reduce(log_rates)), exact=False)


def _result_by_state(device: Device) -> np.ndarray:
    """Rows for the state that should pass and the one that should fail; columns for the result."""
    fails = device.effect().diagonal()
    return np.column_stack([1 - fails, fails])


def _log_first_accepts_and_second_rejects(
    distributions: np.ndarray, counts: np.ndarray, settings: Settings
) -> float:
    """The log probability that one given verifier accepts a bundle, and another rejects his."""
    if settings.length > _MOST_LISTED_POSITIONS:
        return log_pair_probability(partial(log_joint_moment, distributions, counts), settings)
    joint = patterns.convolve_parts(zip(distributions, counts.tolist(), strict=True))
    return log_or_minus_inf(joint[: settings.z_acc + 1, settings.z_rej :].sum())
