"""The load bound on forging a whole message: docs/proofs.md, "The load bound".

The ceiling grants the forger her luckiest outcome at every position. Here she pays for it.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from scipy import special

from qsig_attack.bounds.bisection import first_true
from qsig_attack.bounds.certificate import Certificate, certified_rate
from qsig_attack.bounds.symbol import best_certificate
from qsig_attack.bounds.tails import log_at_most
from qsig_attack.model.device_ranges import IDEAL, DeviceRanges
from qsig_attack.model.parameters import RealScheme, Settings
from qsig_attack.model.response import PROJECTION, Response

# Certificates come from a fixed grid of keep rates, so that the planner can use them again.
_STEPS_IN_A_DOUBLING = 3
_LEVEL_STEP = 1e-7  # far finer than that grid
_TAIL_ROUNDING = 1e-7  # covers the error in the logarithm of a binomial tail
_POSITION_ROUNDING = 1e-14  # covers a few roundings in each position's factor
_LEAST_FACTOR = 1e-20  # stands for e^−t = 0, which is best where no mismatch is allowed


class LoadCertificate(NamedTuple):
    """One symbol's certificate, and the tally k at which the other positions' tail is touched."""

    symbol: Certificate
    tangent: int


def tangents(settings: Settings, distance: int, response: Response = PROJECTION) -> range:
    """The mismatch counts at which the proof can touch the unchanged positions' tail."""
    if response.set_aside:  # they never fail
        return range(1)
    return range(min(settings.z_rej - 1, settings.length - distance))


def log_load_bound(
    scheme: RealScheme,
    settings: Settings,
    distance: int,
    certificate: LoadCertificate,
    ranges: DeviceRanges = IDEAL,
    response: Response = PROJECTION,
) -> float:
    """What a feasible certificate proves of log Pr[a forgery escapes REJ], rounded up."""
    terms = _Terms.of(scheme, settings, distance, certificate.symbol, ranges, response)
    if response.set_aside:
        return terms.log_bound_without_floor()
    return terms.log_bound(certificate.tangent) if terms.floor else 0.0


def best_load_bound(
    scheme: RealScheme,
    settings: Settings,
    distance: int,
    ranges: DeviceRanges = IDEAL,
    response: Response = PROJECTION,
) -> tuple[float, LoadCertificate | None]:
    """The least bound found, and its certificate if the proof applies."""
    allowed = tangents(settings, distance, response)
    if not allowed or not (response.set_aside or ranges.least_failure(scheme.alpha)):
        return 0.0, None
    # She picks D of the N·S blocks, much as if she went on in that share of the cases.
    blocks = ranges.detection * settings.length * scheme.symbols
    step = _STEPS_IN_A_DOUBLING * math.log2(min(distance / blocks, 1 / scheme.symbols))
    found = []
    for neighbour in (math.floor(step), math.floor(step) + 1):
        symbol = best_certificate(scheme, 2 ** (neighbour / _STEPS_IN_A_DOUBLING), _LEVEL_STEP)
        terms = _Terms.of(scheme, settings, distance, symbol, ranges, response)
        if response.set_aside:
            found.append((terms.log_bound_without_floor(), LoadCertificate(symbol, 0)))
            continue
        guess = first_true(partial(terms.is_past_best, terms.rough_slope), 0, allowed[-1])
        tangent = first_true(partial(terms.is_past_best, terms.slope), 0, allowed[-1], guess)
        for tally in {max(tangent - 1, 0), min(tangent, allowed[-1])}:
            found.append((terms.log_bound(tally), LoadCertificate(symbol, tally)))
    return min(found, key=lambda pair: pair[0])


class _Terms(NamedTuple):
    """The bound's ingredients, as probabilities at the verifier and on the worst device.

    floor: how often an unchanged position fails.
    level: the certificate's λ.
    loaded: λ plus the mean charge L on a position's S blocks.
    """

    settings: Settings
    distance: int
    floor: float
    level: float
    loaded: float
    ranges: DeviceRanges

    @classmethod
    def of(
        cls,
        scheme: RealScheme,
        settings: Settings,
        distance: int,
        symbol: Certificate,
        ranges: DeviceRanges,
        response: Response,
    ) -> "_Terms":
        """On real devices, each rate goes through the tangent at λ of the most that they pass."""
        charge = certified_rate(scheme, symbol, keep=scheme.alpha) - symbol.level
        ideal_level = response.pass_bound(symbol.level)
        level = ranges.most_passing(ideal_level)
        loaded = level + ranges.least_failure_slope(1 - ideal_level) * response.contrast * charge
        floor = ranges.least_failure(response.failure_floor(scheme.alpha))
        return cls(settings, distance, floor, level, loaded, ranges)

    def log_bound(self, tangent: int) -> float:
        height, slope = self._line(tangent)
        return self._chernoff(height + slope * (self.settings.z_rej - 1 - tangent), slope)

    def log_bound_without_floor(self) -> float:
        """Where the unchanged positions never fail, any slope t serves, and this takes the best.

        With x = e^−t, the derivative of the bound is zero at the positive root of a quadratic.
        """
        allowed, distance = self.settings.z_rej - 1, self.distance
        length = max(self.ranges.detection * self.settings.length, distance)
        if self.loaded >= 1 or allowed >= distance:
            return 0.0
        odds, loaded_odds = (1 - self.level) / self.level, (1 - self.loaded) / self.loaded
        square = odds * loaded_odds * (distance - allowed)
        linear = (distance - length - allowed) * odds + (length - allowed) * loaded_odds
        root = math.sqrt(linear**2 + 4 * square * allowed)
        x = 2 * allowed / (linear + root) if linear > 0 else (root - linear) / (2 * square)
        slope = -math.log(min(max(x, _LEAST_FACTOR), 1))
        return self._chernoff(slope * allowed, slope)

    def _chernoff(self, line: float, slope: float) -> float:
        """`line` + D·log φ(λ) + N·log[φ(λ + L)/φ(λ)], where φ(r) = r + (1 − r)·e^−slope."""
        length, weight = self.settings.length, -math.expm1(-slope)
        free = math.log1p(-weight * (1 - self.level))
        charge = math.log1p(weight * (self.loaded - self.level) / math.exp(free))
        total = line + self.distance * free + length * self.ranges.log_per_sent_state(charge)
        rounding = _TAIL_ROUNDING + _POSITION_ROUNDING * length * self.ranges.detection
        return min(total + rounding, 0.0)

    def is_past_best(self, slope: Callable[[int], float], tangent: int) -> bool:
        """Whether the changed positions, tilted by this slope, fail often enough to reach z_rej."""
        odds = math.exp(-slope(tangent))

        def tilted(rate: float) -> float:
            return (1 - rate) * odds / (rate + (1 - rate) * odds)

        spared = self.settings.length * (tilted(self.level) - tilted(self.loaded))
        return tangent + self.distance * tilted(self.level) - spared >= self.settings.z_rej - 1

    def slope(self, tangent: int) -> float:
        return self._line(tangent)[1]

    def rough_slope(self, tangent: int) -> float:
        """From the ratio of neighbouring terms and the normal law. It only guides the search."""
        others, alpha = self.settings.length - self.distance, self.floor
        deviation = math.sqrt(others * alpha * (1 - alpha))
        place = (tangent + 1 - others * alpha) / deviation
        mills = math.sqrt(2 / math.pi) / special.erfcx(-min(place, 20) / math.sqrt(2))
        ratio = math.log((others - tangent) * alpha / ((tangent + 1) * (1 - alpha)))
        return max(ratio, 0) + (mills - max(-place, 0)) / deviation

    def _line(self, tangent: int) -> tuple[float, float]:
        """The chord of log Pr[the other positions fail at most k times], from k to k + 1."""
        others = [(self.settings.length - self.distance, self.floor)]
        height = log_at_most(others, tangent)
        return height, max(log_at_most(others, tangent + 1) - height, 0.0)
