"""The adaptive chosen-message forger, without a search: docs/proofs.md has her section.

She steers a position by measuring its copies first, and then having the symbol signed whose block
suits her best.
"""

import math
from functools import lru_cache

import numpy as np

from qsig_attack.bounds.symbol import optimum_rate
from qsig_attack.bounds.tails import log_at_most
from qsig_attack.model.block_loads import load_mixture, ranked_distribution, weight_distribution
from qsig_attack.model.device_ranges import IDEAL, DeviceRanges
from qsig_attack.model.parameters import RealScheme, Settings
from qsig_attack.model.response import PROJECTION, Response
from qsig_attack.model.weights import Bands, payoff_bands

_UNLUCKY_CODES = 1e-3  # the share of codes that may let her steer fewer positions than we count
_ROUNDS = 16
_NOT_ZERO = 1e-150  # added to an amplitude that divides
# The shares that a round tries: 0, and then evenly spaced in their log-odds.
_SHARES = np.append(0, 1 / (1 + np.exp(np.linspace(8, -8, 65))))[:, None]


def log_steered_forgery(
    scheme: RealScheme,
    settings: Settings,
    distance: int,
    message_symbols: float,
    ranges: DeviceRanges = IDEAL,
    response: Response = PROJECTION,
) -> float:
    """log Pr[she escapes REJ]. The changed positions that she cannot steer have the optimum."""
    steered = steered_positions(message_symbols, scheme.symbols, distance)
    optimum = optimum_rate(scheme)
    if_steered = max(steered_rate(scheme), optimum) if steered else optimum
    failing = [
        (steered, 1 - response.pass_rate(if_steered)),
        (distance - steered, 1 - response.pass_rate(optimum)),
        (settings.length - distance, response.failure_floor(scheme.alpha)),
    ]
    groups = [(size, ranges.least_failure(rate)) for size, rate in failing]
    return log_at_most(groups, settings.z_rej - 1)


def steered_positions(message_symbols: float, symbols: float, distance: int) -> int:
    """How many of the D changed positions take whatever symbols she likes, for the right message.

    j positions are free unless a parity check lies within them, which has a probability of at
    most 2·S^(j − K). A message that ends inside a symbol leaves that position only partly free.

    >>> steered_positions(1000, 16, 200), steered_positions(64, 16, 200)
    (200, 61)
    """
    free = math.floor(message_symbols - math.log(2 / _UNLUCKY_CODES, symbols))
    whole = distance - 1 if message_symbols % 1 else distance
    return max(min(free, whole), 0)


@lru_cache(maxsize=4096)
def steered_rate(scheme: RealScheme) -> float:
    """A pass rate that she attains at a position whose signed symbol she picks after measuring.

    She starts by picking blindly. Each round mixes in, with the share that gains most, the ranking
    of the Hamming weights along which her rate rises fastest (the Frank-Wolfe method).

    >>> round(steered_rate(RealScheme(dim=64, symbols=4, copies=1)), 5)
    0.4269
    """
    bands = payoff_bands(scheme)
    distribution = weight_distribution(scheme)
    weights = load_mixture(scheme).loads
    main = bands.main[weights] - bands.main[weights[0]]
    first = bands.first[weights[:-1]]
    second = bands.second[weights[:-2]]
    for _ in range(_ROUNDS):
        step = ranked_distribution(scheme, _gradient(bands, distribution)) - distribution
        x = np.sqrt(distribution[weights] + _SHARES * step[weights])  # a row for each share
        off_diagonal = (x[:, :-1] * x[:, 1:]) @ first + (x[:, :-2] * x[:, 2:]) @ second
        rates = x**2 @ main + 2 * off_diagonal
        distribution = distribution + _SHARES[rates.argmax()] * step
    return bands.quadratic_form(np.sqrt(distribution))


def _gradient(bands: Bands, distribution: np.ndarray) -> np.ndarray:
    """The gradient of her rate in the distribution P, less a constant: (Mx)_w/x_w at x = √P."""
    x = np.sqrt(distribution) + _NOT_ZERO
    gradient = bands.main - bands.main[0]
    for offset, band in [(1, bands.first), (2, bands.second)]:
        gradient[:-offset] += band * x[offset:] / x[:-offset]
        gradient[offset:] += band * x[:-offset] / x[offset:]
    return gradient
