"""From counts of passes to device ranges: docs/proofs.md, "What a calibration shows"."""

import math
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from qsig_attack.bounds.intervals import CONFIDENCE, binomial_interval
from qsig_attack.calibration.result import Symptom
from qsig_attack.model.device_ranges import MAX_TILT, DeviceRanges
from qsig_attack.probing.probes import Budget, DirectCounts, ProbedKey, ProductCounts
from qsig_attack.probing.reference import SURE, TURN_CIRCUITS, ProbeErrors
from qsig_attack.probing.tomography import Estimate, error_bound

# The probes' errors average out only to first order, so past these they prove nothing.
_MOST_PROBE_TURN = 0.2  # radians
_MOST_PROBE_NOISE = 0.25
# Noise that flips a lone qubit with probability q spoils an entangled state with up to twice that.
_ENTANGLED_LOSS = 2
_CLEAR_SCATTER = 2.0  # times the variance of the shots alone


class Measured(NamedTuple):
    """The ranges, unless the data allow none, and what the data showed beyond their model."""

    ranges: DeviceRanges | None
    symptoms: list[Symptom]


def direct_ranges(keys: list[ProbedKey], counts: list[DirectCounts]) -> list[DeviceRanges]:
    """Each key's false-reject and false-accept rates. These probes say nothing of the tilt."""
    risk = _risk(len(keys))
    found = []
    for key, count in zip(keys, counts, strict=True):
        # The sum over a subspace's basis is at least the rate of any one state in it.
        fails = len(key.inside) * binomial_interval(count.failures, count.inside_shots, risk)[1]
        passes = len(key.outside) * binomial_interval(count.passes, count.outside_shots, risk)[1]
        found.append(DeviceRanges((0.0, min(fails, 1.0)), (0.0, min(passes, 1.0)), MAX_TILT))
    return found


def measured_ranges(
    keys: list[ProbedKey], direct: list[DeviceRanges], products: ProductCounts
) -> Measured:
    """Ranges that hold the test of every key that was tried, with the confidence CONFIDENCE."""
    errors = products.errors
    sure_turn = errors.turn - SURE * math.sqrt(errors.turn_variance)
    sure_noise = errors.noise - SURE * errors.noise_deviation
    if sure_turn > _MOST_PROBE_TURN or sure_noise > _MOST_PROBE_NOISE:
        return Measured(None, [Symptom.FAULTY_PROBES])

    means = products.rates.mean(axis=1)
    shots = products.shots * products.rates.shape[1]
    variances = _shot_variances(means, shots)
    excess = _excess_scatter(keys, products, variances)
    variances *= max(excess, 1.0)

    symptoms = set()
    if excess > _CLEAR_SCATTER or sure_turn > 0:
        symptoms.add(Symptom.COHERENT_ERRORS)
    if errors.loses_barrier:
        symptoms.add(Symptom.CANCELLED_GATES)
    found = []
    for key, ranges, rates, variance in zip(keys, direct, means, variances, strict=True):
        inversion = key.inversion
        spectrum = inversion.coupling_spectrum(variance)
        coupling = inversion.coupling(rates)
        tilted = _with_tilt(ranges, coupling, spectrum, errors, len(keys))
        failures = inversion.inside_failures(rates, variance)
        passes = inversion.outside_passes(rates, variance)
        checked = _cross_checked(tilted, failures, passes, errors, len(key.inside))
        if checked != tilted:
            symptoms.add(Symptom.CANCELLED_GATES)
        found.append(_with_tilt(checked, coupling, spectrum, errors, len(keys)))
    return Measured(reduce(DeviceRanges.joined, found), sorted(symptoms))


def with_true_signatures(
    measured: Measured, ideal: float, interval: tuple[float, float]
) -> Measured:
    """Widened to hold this pass rate of true signatures, as the device prepares them."""
    if measured.ranges is None:
        return measured
    ranges, (lowest, highest) = measured.ranges, interval
    symptoms = list(measured.symptoms)
    is_worse = 1 - highest > ranges.most_failure(1 - ideal)
    if is_worse and Symptom.WORSE_SIGNATURES not in symptoms:
        symptoms.append(Symptom.WORSE_SIGNATURES)
    false_fail = max(ranges.false_fail[1], 1 - lowest / ideal)
    return Measured(replace(ranges, false_fail=(0.0, false_fail)), symptoms)


class PerfectDevice:
    """The ranges that a device without any fault can expect, which are all sampling error."""

    def __init__(self, key: ProbedKey) -> None:
        self._key = key
        rates = key.inversion.ideal_rates
        self._one_shot_spectrum = key.inversion.coupling_spectrum(rates * (1 - rates))

    def ranges(self, budget: Budget) -> DeviceRanges:
        """With these shots."""
        shots = budget.direct_shots * len(self._key.outside)
        keys = [self._key] * budget.keys
        direct = direct_ranges(keys, [DirectCounts(0, shots, 0, shots)] * budget.keys)[0]
        spectrum = self._one_shot_spectrum / (budget.rounds * budget.product_shots)
        wires = budget.dim.bit_length() - 1
        variance = 1 / (4 * TURN_CIRCUITS * budget.product_shots)
        errors = ProbeErrors(wires * math.sqrt(3 * variance), wires * variance, 0.0, 0.0)
        # The worst of the keys errs by about what one exceeds with the probability 1/keys.
        coupling = error_bound(spectrum, 1 / max(budget.keys, 2))
        return _with_tilt(direct, coupling, spectrum, errors, budget.keys)


def _with_tilt(
    ranges: DeviceRanges, coupling: float, spectrum: np.ndarray, errors: ProbeErrors, keys: int
) -> DeviceRanges:
    """Davis and Kahan's tan 2θ theorem, with the sampling error and the probes' own errors."""
    contrast = 1 - ranges.false_fail[1] - ranges.false_pass[1]
    if contrast <= 0:
        return replace(ranges, tilt=MAX_TILT)
    risk = _risk(keys)
    turn_error = math.sqrt(-2 * math.log(risk) * errors.turn_variance)
    sampling_error = math.hypot(error_bound(spectrum, risk), turn_error)
    tilt = math.atan2(2 * (coupling + sampling_error), contrast) / 2
    return replace(ranges, tilt=min(tilt + errors.turn + errors.noise, MAX_TILT))


def _cross_checked(
    ranges: DeviceRanges, failures: Estimate, passes: Estimate, errors: ProbeErrors, rank: int
) -> DeviceRanges:
    """The product states measure both rates again. Where they show more, theirs count."""
    noise = errors.noise + errors.bare_flips + SURE * errors.noise_deviation
    explained = rank * (_ENTANGLED_LOSS * noise + math.sin(ranges.tilt) ** 2)

    def widened(most: float, again: Estimate) -> tuple[float, float]:
        margin = SURE * again.deviation
        is_contradicted = again.value - margin > most + explained
        return 0.0, min(again.value + margin, 1.0) if is_contradicted else most

    return replace(
        ranges,
        false_fail=widened(ranges.false_fail[1], failures),
        false_pass=widened(ranges.false_pass[1], passes),
    )


def _shot_variances(means: np.ndarray, shots: int) -> np.ndarray:
    """Of each mean rate. One more pass and one more failure keep a rate of 0 from looking exact."""
    rates = (means * shots + 1) / (shots + 2)
    return rates * (1 - rates) / shots


def _excess_scatter(keys: list[ProbedKey], products: ProductCounts, variances: np.ndarray) -> float:
    """How much more the rounds differ than their shots explain, as a ratio of variances.

    The paths' coherent errors show here, and so do drift and shots that are not independent.
    """
    rounds = products.rates.shape[1]
    seen = expected = 0.0
    for key, rates, variance in zip(keys, products.rates, variances, strict=True):
        seen += key.inversion.coupling_scatter(rates - rates.mean(axis=0))
        expected += rounds * (rounds - 1) * key.inversion.coupling_variance(variance)
    return seen / expected


def _risk(keys: int) -> float:
    """The probability that one of a key's three estimates may be wrong."""
    return (1 - CONFIDENCE) / (3 * keys)
