"""The load bound on forging a whole message: docs/proofs.md, "The load bound".

The maximum-confidence bound grants the forger her luckiest outcome at every position. Here she
pays for it: luck takes a block with a high load, or Hamming weight, and those are rare.
"""

import math
from typing import NamedTuple

from scipy import special

from qsig_attack.bounds.bisection import first_true, positive_root
from qsig_attack.bounds.certificate import Certificate, certified_rate
from qsig_attack.bounds.symbol import best_certificate
from qsig_attack.bounds.tails import log_at_most
from qsig_attack.model.device_ranges import IDEAL, DeviceRanges
from qsig_attack.model.parameters import RealScheme, Settings
from qsig_attack.model.response import PROJECTION, Response

# Certificates come from a fixed grid of post-selection probabilities, so that a plan reuses them.
_STEPS_IN_A_DOUBLING = 3
_LEVEL_PRECISION = 1e-7  # of the search for a certificate; far finer than that grid
_TAIL_ROUNDING = 1e-7  # covers the error in the logarithm of a binomial tail
_POSITION_ROUNDING = 1e-14  # covers a few roundings in each position's factor
_LEAST_FACTOR = 1e-20  # stands for e^−t = 0, which is best where no mismatch is allowed
_MOST_DEVIATIONS = 20  # past which erfcx would soon overflow


class LoadCertificate(NamedTuple):
    """One symbol's certificate, and the count k at which a chord touches the unchanged tail."""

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
    if not terms.floor:  # the tail of the unchanged positions has no chord
        return 0.0
    return terms.log_bound(certificate.tangent)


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
    found = []
    for keep in _nearest_keeps(scheme, settings, distance, ranges):
        symbol = best_certificate(scheme, keep, _LEVEL_PRECISION)
        terms = _Terms.of(scheme, settings, distance, symbol, ranges, response)
        if response.set_aside:
            found.append((terms.log_bound_without_floor(), LoadCertificate(symbol, 0)))
            continue
        for tangent in terms.best_tangents(allowed[-1]):
            found.append((terms.log_bound(tangent), LoadCertificate(symbol, tangent)))
    return min(found, key=lambda bound_and_certificate: bound_and_certificate[0])


def _nearest_keeps(
    scheme: RealScheme, settings: Settings, distance: int, ranges: DeviceRanges
) -> list[float]:
    """The two post-selection probabilities of the grid that are likeliest to prove the least.

    The forger picks D of the N·S blocks, much as if she post-selected with that probability.
    """
    blocks = ranges.detection * settings.length * scheme.symbols
    keep = min(distance / blocks, 1 / scheme.symbols)
    below = math.floor(_STEPS_IN_A_DOUBLING * math.log2(keep))
    return [2 ** (step / _STEPS_IN_A_DOUBLING) for step in (below, below + 1)]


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
        """The bound from the chord that starts at the mismatch count `tangent`."""
        height, slope = self._chord(tangent)
        return self._chernoff(height + slope * (self.settings.z_rej - 1 - tangent), slope)

    def log_bound_without_floor(self) -> float:
        """Where the unchanged positions never fail, any slope t serves, and this takes the best.

        With x = e^−t, the derivative of the bound is zero at the positive root of a quadratic.
        """
        allowed = self.settings.z_rej - 1
        if self.loaded >= 1 or allowed >= self.distance:
            return 0.0
        length = max(self.ranges.detection * self.settings.length, self.distance)
        odds = (1 - self.level) / self.level
        loaded_odds = (1 - self.loaded) / self.loaded
        square = odds * loaded_odds * (self.distance - allowed)
        linear = (self.distance - length - allowed) * odds + (length - allowed) * loaded_odds
        x = positive_root(square, linear, allowed)
        slope = -math.log(min(max(x, _LEAST_FACTOR), 1))
        return self._chernoff(slope * allowed, slope)

    def best_tangents(self, most: int) -> set[int]:
        """The counts on either side of the one that proves the least, from 0 to `most`."""
        guess = first_true(lambda k: self._is_past_best(k, self._rough_slope(k)), 0, most)
        past = first_true(lambda k: self._is_past_best(k, self._chord(k)[1]), 0, most, guess)
        return {max(past - 1, 0), min(past, most)}

    def _chernoff(self, line: float, slope: float) -> float:
        """`line` + D·log φ(λ) + N·log[φ(λ + L)/φ(λ)], where φ(r) = r + (1 − r)·e^−slope."""
        length = self.settings.length
        mismatch_cost = -math.expm1(-slope)
        log_level = math.log1p(-mismatch_cost * (1 - self.level))
        charge = math.log1p(mismatch_cost * (self.loaded - self.level) / math.exp(log_level))
        total = line + self.distance * log_level + length * self.ranges.log_per_sent_state(charge)
        rounding = _TAIL_ROUNDING + _POSITION_ROUNDING * length * self.ranges.detection
        return min(total + rounding, 0.0)

    def _is_past_best(self, tangent: int, slope: float) -> bool:
        """Whether the changed positions, tilted by this slope, fail often enough to reach z_rej."""
        odds = math.exp(-slope)

        def tilted_failure(pass_rate: float) -> float:
            return (1 - pass_rate) * odds / (pass_rate + (1 - pass_rate) * odds)

        failure = tilted_failure(self.level)
        spared = self.settings.length * (failure - tilted_failure(self.loaded))
        return tangent + self.distance * failure - spared >= self.settings.z_rej - 1

    def _rough_slope(self, tangent: int) -> float:
        """A chord's slope, roughly and quickly. It only guides the search.

        It is the log ratio of neighbouring binomial terms, corrected by the normal distribution.
        """
        others = self.settings.length - self.distance
        deviation = math.sqrt(others * self.floor * (1 - self.floor))
        z_score = (tangent + 1 - others * self.floor) / deviation
        scaled_tail = special.erfcx(-min(z_score, _MOST_DEVIATIONS) / math.sqrt(2))
        inverse_mills_ratio = math.sqrt(2 / math.pi) / scaled_tail
        log_ratio = math.log((others - tangent) * self.floor / ((tangent + 1) * (1 - self.floor)))
        return max(log_ratio, 0) + (inverse_mills_ratio - max(-z_score, 0)) / deviation

    def _chord(self, tangent: int) -> tuple[float, float]:
        """The height and slope of log Pr[at most k unchanged positions fail], from k to k + 1."""
        others = [(self.settings.length - self.distance, self.floor)]
        height = log_at_most(others, tangent)
        return height, max(log_at_most(others, tangent + 1) - height, 0.0)
