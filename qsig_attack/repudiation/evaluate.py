"""A repudiation's exact rate from its arrays alone, in float64 and without JAX."""

import math
from typing import Any, NamedTuple

import numpy as np

from qsig_attack.bounds.repudiation import exchange, patterns, same_state, swap_tested
from qsig_attack.bounds.repudiation.shuffle import log_shuffle_bound
from qsig_attack.bounds.repudiation.unlike_devices import log_unlike_bound
from qsig_attack.bounds.tails import Group, log_or_minus_inf
from qsig_attack.defences.exchange import EXCHANGE
from qsig_attack.errors import InputError
from qsig_attack.model.guard import Guard
from qsig_attack.model.noise import Noise
from qsig_attack.repudiation import states
from qsig_attack.repudiation.attacks.request import Family, Stage
from qsig_attack.repudiation.strategies import (
    AimedPairs,
    AimedProduct,
    CountClasses,
    DickePattern,
    FlagState,
    OrderedPattern,
    ProductRates,
    ProductStates,
    Strategy,
    WholeState,
)

_NORM_ROUNDING = 1e-12
_MOST_LISTED_FLAGS = 20  # pass/fail qubits, whose every value is listed
_LEAST_SHOWN_AMPLITUDE = 5e-5  # a smaller one would be printed as 0.0000


class Evaluation(NamedTuple):
    """log Pr[every test passes and the verifiers disagree], and the state in words."""

    log_rate: float
    state: str
    exact: bool = True
    caught: float = 0.0


def evaluate(stage: Stage, strategy: Strategy) -> Evaluation:
    """A strategy's rate; raises if it is no state of N positions.

    One that is not aimed at a difference meets the cleanest device at every verifier.
    """
    if stage.scheme.copies < 2:
        return Evaluation(-math.inf, "none: one verifier cannot disagree with itself")
    if stage.guard == Guard.EXCHANGE:
        return _at_one_source(stage, strategy)
    if not stage.ranges.cleanest.is_ideal and _needs_ideal_devices(stage, strategy):
        return Evaluation(-math.inf, "one whose rate is known only without noise", exact=False)
    match strategy:
        case AimedProduct():
            return _aimed_product(stage, strategy)
        case AimedPairs():
            return _aimed_pairs(stage, strategy)
        case OrderedPattern(pattern):
            return _ordered(stage, pattern)
        case DickePattern(pattern):
            state = f"a superposition of which copies fail, {_pattern_in_words(stage, pattern)}"
            rate = patterns.log_pattern_repudiation(pattern, stage.settings)
            return Evaluation(rate.value, state, rate.exact)
    return _one_state_for_all(stage, strategy)


def _needs_ideal_devices(stage: Stage, strategy: Strategy) -> bool:
    """Whether the strategy's formula takes each copy to pass or fail with certainty."""
    if isinstance(strategy, OrderedPattern | CountClasses):
        return stage.mixes_copies
    return isinstance(strategy, DickePattern | FlagState)


def _one_state_for_all(stage: Stage, strategy: Strategy) -> Evaluation:
    """The rate of a strategy that gives every verifier a copy of one state."""
    scheme = stage.scheme
    length = stage.settings.length
    match strategy:
        case FlagState(flags):
            return _guarded_flags(stage, flags)
        case WholeState(whole):
            _require(length <= _MOST_LISTED_FLAGS and _are_unit(whole, (scheme.dim**length,)))
            distribution = states.count_distribution(scheme, whole, length)
            state = "a free joint state of all positions"
            return _by_counts(stage, np.arange(length + 1), distribution, state)
        case CountClasses(counts, amplitudes):
            _require(_are_unit(amplitudes, np.unique(counts).shape))
            _require(0 <= counts.min() <= counts.max() <= length)
            state = " + ".join(
                f"{amplitude:.4f}·|{count:,} fail⟩"
                for count, amplitude in zip(counts, amplitudes, strict=True)
                if amplitude > _LEAST_SHOWN_AMPLITUDE
            )
            return _by_counts(stage, counts, abs(amplitudes) ** 2, state)
        case ProductStates(each):
            _require(_are_unit(each, (length, scheme.dim)))
            return _product(stage, np.ones(length, dtype=int), states.failure_rates(scheme, each))
        case ProductRates(sizes, rates):
            _require(_is_partition(sizes, length) and ((rates >= 0) & (rates <= 1)).all())
            return _product(stage, sizes, rates)
    raise InputError("not a state: its arrays are missing")


def log_proved(stage: Stage, family: Family, noise: Noise) -> float:
    """The proved bound. Behind the shuffle it is for every signer, and else for this family."""
    settings = stage.settings
    copies = stage.scheme.copies
    strikes = noise.strikes
    ranges = stage.scheme.verifier.aimable_ranges(noise.ranges(stage.scheme.wires))
    if stage.guard == Guard.EXCHANGE and copies > 1:
        return min(math.log(copies) + EXCHANGE.log_repudiation(settings, copies, ranges), 0.0)
    if copies > 1 and not ranges.are_alike:
        is_symmetric = stage.mixes_copies or family in (Family.PRODUCT, Family.SYMMETRIC)
        return log_unlike_bound(settings, copies, ranges) if is_symmetric else 0.0
    if stage.guard == Guard.SHUFFLE or copies < 2:
        return log_shuffle_bound(settings, copies, strikes)
    if family is Family.PRODUCT and not strikes:
        return same_state.log_product_bound(settings, copies)
    if stage.mixes_copies or family is Family.SYMMETRIC:
        return swap_tested.log_swap_tested_bound(settings, copies, strikes)
    return same_state.log_any_state_bound(copies) if family is Family.SAME else 0.0


def _guarded_flags(stage: Stage, flags: np.ndarray) -> Evaluation:
    """A state of pass/fail qubits, whose copies are shuffled or swap-tested at each position."""
    copies = stage.scheme.copies
    length = stage.settings.length
    _require(_are_unit(flags, (2**length,)) and length * copies <= _MOST_LISTED_FLAGS)
    is_shuffled = stage.guard == Guard.SHUFFLE
    probabilities = states.guarded_probabilities(flags, states.symmetriser(copies), is_shuffled)
    split = float(probabilities @ states.disagreeing(stage.settings, copies))
    state = "a free joint state of one pass/fail qubit for each position"
    return Evaluation(log_or_minus_inf(split), state, caught=max(0.0, 1 - probabilities.sum()))


def _product(stage: Stage, sizes: np.ndarray, rates: np.ndarray) -> Evaluation:
    """A product state, of which an ideal verifier fails `sizes[k]` positions at `rates[k]`."""
    groups = _groups(sizes, stage.ranges.cleanest.failure_rate(rates))
    log_rate = same_state.log_product_repudiation(groups, stage.settings, stage.scheme.copies)
    low = f"{rates.min():.4f}"
    high = f"{rates.max():.4f}"
    shown = low if low == high else f"{low} to {high}"
    return Evaluation(log_rate, f"a product state; positions fail at {shown}")


def _groups(sizes: np.ndarray, rates: Any) -> list[Group]:
    return list(zip(sizes.tolist(), rates.tolist(), strict=True))


def _by_counts(
    stage: Stage, counts: np.ndarray, probabilities: np.ndarray, state: str
) -> Evaluation:
    """A state that is known by the distribution of an ideal verifier's mismatch count."""
    settings = stage.settings
    copies = stage.scheme.copies
    if stage.guard == Guard.SHUFFLE:
        _require(len(counts) == 2 and counts[0] == 0)
        rate = patterns.log_shuffled_classes(int(counts[1]), probabilities[1], settings, copies)
        return Evaluation(rate.value, state, rate.exact)
    device = stage.ranges.cleanest
    log_rate = same_state.log_count_repudiation(counts, probabilities, settings, copies, device)
    return Evaluation(log_rate, state)


def _aimed_product(stage: Stage, strategy: AimedProduct) -> Evaluation:
    """One product state against the two extreme devices. No guard alters its rate."""
    aims = strategy.aims
    counts = strategy.counts
    _require(counts.ndim == 1 and _is_partition(counts, stage.settings.length))
    _require(aims.shape == counts.shape and aims.dtype == float and np.isfinite(aims).all())
    lenient, strict = (
        device.failure_rate(np.sin(aims - device.tilt) ** 2) for device in stage.ranges.extremes
    )
    strict_verifiers = stage.scheme.copies // 2
    halves = [(stage.scheme.copies - strict_verifiers, lenient), (strict_verifiers, strict)]
    kinds = [
        (verifiers, *same_state.log_verdicts(_groups(counts, rates), stage.settings))
        for verifiers, rates in halves
    ]
    state = _aimed_in_words("the same product state for all", counts @ lenient, counts @ strict)
    return Evaluation(same_state.log_split(kinds), state)


def _aimed_pairs(stage: Stage, strategy: AimedPairs) -> Evaluation:
    """Symmetric states of two verifiers against the extreme devices. No guard alters their rate."""
    counts = strategy.counts
    _require(stage.scheme.copies == 2)
    joint = _joint_results(stage, strategy.pairs, counts)
    rate = patterns.log_two_verifier_repudiation(joint.clip(0), counts, stage.settings)
    lenient = joint[:, 1].sum(axis=1)
    strict = joint[:, :, 1].sum(axis=1)
    state = _aimed_in_words("joint states of both", counts @ lenient, counts @ strict)
    return Evaluation(rate.value, state, rate.exact)


def _joint_results(stage: Stage, pairs: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The two extreme devices' joint results on each pair; raises unless those are symmetric."""
    _require(counts.ndim == 1 and _is_partition(counts, stage.settings.length))
    _require(_are_unit(pairs, (len(counts), 4)))
    _require(pairs.dtype == float and (pairs[:, 1] == pairs[:, 2]).all())
    return np.einsum("ki,abij,kj->kab", pairs, states.joint_effects(*stage.ranges.extremes), pairs)


def _aimed_in_words(state: str, lenient_mean: float, strict_mean: float) -> str:
    means = f"{lenient_mean:,.1f} and {strict_mean:,.1f}"
    return f"{state} verifiers; the two most different devices fail {means} positions on average"


def _at_one_source(stage: Stage, strategy: Strategy) -> Evaluation:
    """Her states go to one verifier's T parts. Every other source gets states that pass."""
    copies = stage.scheme.copies
    devices = stage.ranges.extremes
    match strategy:
        case OrderedPattern(pattern):
            state = f"failing parts for one source, {_pattern_in_words(stage, pattern)}"
            rate = exchange.log_pattern_at_one_source(pattern, stage.settings, devices)
            return Evaluation(rate.value, state, rate.exact)
        case AimedProduct(aims, counts):
            _require(aims.shape == counts.shape and aims.dtype == float)
            one_part = np.column_stack([np.cos(aims), np.sin(aims)])
            pairs = np.einsum("ki,kj->kij", one_part, one_part).reshape(-1, 4)
            state = "one product state for all parts of one source"
        case AimedPairs(pairs, counts):
            _require(copies == 2)
            state = "joint states of the two parts of one source"
        case _:
            raise InputError("not a state of a signer who aims at one source")
    joint = _joint_results(stage, pairs, counts).clip(0)
    rate = exchange.log_split_at_one_source(joint, counts, stage.settings, copies, devices)
    return Evaluation(rate.value, state, rate.exact)


def _ordered(stage: Stage, pattern: np.ndarray) -> Evaluation:
    """A pattern whose failing copies go to the first verifiers.

    A swap test passes as often as a random order of the tested states leaves them as they are.
    """
    settings = stage.settings
    copies = stage.scheme.copies
    state = f"the first verifiers get the failing copies, {_pattern_in_words(stage, pattern)}"
    log_passed = 0.0
    if stage.mixes_copies:
        rate = patterns.log_pattern_repudiation(pattern, settings)
        if stage.guard == Guard.POSITION_TEST:
            failing = np.flatnonzero(pattern)
            log_passed = -sum(pattern[k] * math.log(math.comb(copies, k)) for k in failing)
        return Evaluation(rate.value + log_passed, state, rate.exact, -math.expm1(log_passed))
    # Verifier u, counted from 1, fails the positions at which at least u copies fail.
    by_verifier = np.cumsum(pattern[::-1])[::-1][1:]
    counts, alike = np.unique(by_verifier, return_counts=True)
    if stage.guard == Guard.KEY_TEST:
        log_passed = sum(map(math.lgamma, alike + 1)) - math.lgamma(copies + 1)
    kinds = []
    for count, verifiers in zip(counts.tolist(), alike.tolist(), strict=True):
        groups = same_state.planted_groups(count, settings, stage.ranges.cleanest)
        kinds.append((verifiers, *same_state.log_verdicts(groups, settings)))
    log_rate = log_passed + same_state.log_split(kinds)
    return Evaluation(log_rate, state, caught=-math.expm1(log_passed))


def _pattern_in_words(stage: Stage, pattern: np.ndarray) -> str:
    copies = stage.scheme.copies
    _require(pattern.shape == (copies + 1,) and _is_partition(pattern, stage.settings.length))
    kinds = (f"{pattern[k]:,} where {k} of {copies} fail" for k in np.flatnonzero(pattern))
    return f"by positions: {', '.join(kinds)}"


def _is_partition(counts: np.ndarray, length: int) -> bool:
    return counts.dtype.kind == "i" and counts.min() >= 0 and counts.sum() == length


def _are_unit(vectors: np.ndarray, shape: tuple[int, ...]) -> bool:
    if vectors.shape != shape:
        return False
    return abs(np.linalg.norm(vectors, axis=-1) - 1).max() < _NORM_ROUNDING


def _require(holds: object) -> None:
    if not holds:
        raise InputError("not a state: the arrays have the wrong size or norm")
