"""Attacks on a key that the verifiers have exchanged, by adversaries who are among them."""

from typing import NamedTuple

import numpy as np

from qsig_attack.bounds.repudiation.exchange import (
    log_pattern_at_one_source,
    most_forgers,
    most_helpers,
)
from qsig_attack.bounds.tails import log_at_most
from qsig_attack.model.device_ranges import Device
from qsig_attack.model.packed_bits import parts
from qsig_attack.repudiation.strategies import even_pattern
from qsig_attack.signing.keys import Held, Parameters


class SignersPlan(NamedTuple):
    """How many copies of each position she spoils, and her log probability of success."""

    spoiled: np.ndarray
    log_success: float


def forgers_of(victim: int, copies: int) -> list[int]:
    """As many of the other verifiers as may forge together."""
    return [(victim + step) % copies for step in range(1, most_forgers(copies) + 1)]


def with_forgers_bundles(counts: list[list[int]]) -> list[list[int]]:
    """Each verifier as the victim in turn. The forgers have made their own bundles pass."""
    helped = np.array(counts)
    for victim in range(len(counts)):
        helped[victim, forgers_of(victim, len(counts))] = 0
    return helped.tolist()


def log_best_forgery(
    parameters: Parameters, held: Held, differs: np.ndarray, wanted: np.ndarray
) -> float:
    """The optimal measurement's log probability of escape, for these codewords and these losses.

    She knows the losses, and aims at the honest bundle that kept the fewest differing positions.
    """
    scheme, copies = parameters.scheme, parameters.scheme.copies
    kept = np.zeros((copies, copies), dtype=int)
    for rows in parts(parameters.positions, 64 * copies):
        routes = held.routes(rows)
        matters = differs[rows, None] & held.detected(rows, wanted[rows], routes)
        np.add.at(kept, (routes.verifier[matters], routes.bundle[matters]), 1)
    honest = [np.delete(kept[victim], forgers_of(victim, copies)) for victim in range(copies)]
    distance, settings = int(np.min(honest)), parameters.settings
    # Rounded towards failure, since `optimum` may be a bound that is met only to its precision.
    forged = distance, min(1 - scheme.optimum + scheme.precision, 1.0)
    return log_at_most([forged, (settings.length - distance, scheme.flaw)], settings.z_rej - 1)


def aim_at_first_source(parameters: Parameters) -> SignersPlan:
    """Spoil so many of the first verifier's states that his bundles lie between the thresholds."""
    settings, copies = parameters.settings, parameters.scheme.copies
    test, detection = parameters.scheme.verifier.own_errors, 1 - parameters.link.loss
    device = Device(detection * test.false_fail, 1 - detection * (1 - test.false_pass))
    mean = (settings.z_acc + settings.z_rej) / 2
    contrast = 1 - device.false_pass - device.false_fail
    share = (mean / settings.length - device.false_fail) / contrast
    failures = round(min(max(share, 0), 1) * copies * settings.length)
    pattern = even_pattern(failures, settings.length, copies)
    spoiled_parts = np.repeat(np.arange(copies + 1), pattern)
    spoiled = (np.arange(copies)[:, None] < spoiled_parts).astype(int).ravel()
    return SignersPlan(
        spoiled, log_pattern_at_one_source(pattern, settings, (device, device)).value
    )


def with_helpers_bundles(counts: list[list[int]], length: int) -> list[list[int]]:
    """The honest verifiers' counts. The last f help her, and send the second one bad bundles."""
    honest = len(counts) - most_helpers(len(counts))
    helped = np.array(counts)[:honest]
    helped[:, honest:] = 0
    helped[1, honest:] = length
    return helped.tolist()
