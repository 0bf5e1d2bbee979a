"""A repudiation's exact rate from its arrays alone, in float64 and without JAX."""

import math
from typing import NamedTuple

import numpy as np

from qsig_attack.bounds.repudiation import exchange, patterns, same_state, swap_tested
from qsig_attack.bounds.repudiation.shuffle import log_shuffle_bound
from qsig_attack.bounds.repudiation.unlike_devices import log_unlike_bound
from qsig_attack.defences.exchange import EXCHANGE
from qsig_attack.errors import InputError
from qsig_attack.model.guard import Guard
from qsig_attack.model.noise import Noise
from qsig_attack.repudiation import states
from qsig_attack.repudiation.attacks.request import Family, Stage
from qsig_attack.repudiation.strategies import (
    AimedPairs,
    AimedProduct,
    DickePattern,
    FlagState,
    OrderedPattern,
    ProductRates,
    ProductStates,
    Strategy,
    TallyClasses,
    WholeState,
)


class Evaluation(NamedTuple):
    """The log chance that every test passes and the verifiers disagree, and what the state is."""

    log_rate: float
    state: str
    exact: bool = True
    caught: float = 0.0


def evaluate(stage: Stage, strategy: Strategy) -> Evaluation:
    """Raises if the strategy is no state of N positions.

    One that is not aimed at a difference meets the cleanest device at every verifier.
    """
    scheme, settings, device = stage.scheme, stage.settings, stage.ranges.cleanest
    copies, length = scheme.copies, settings.length
    if copies < 2:
        return Evaluation(-math.inf, "none: one verifier cannot disagree with itself")
    if stage.guard == Guard.EXCHANGE:
        return _at_one_source(stage, strategy)
    is_mixed = stage.mixes_copies and isinstance(strategy, OrderedPattern | TallyClasses)
    if any(device) and (is_mixed or isinstance(strategy, DickePattern | FlagState)):
        return Evaluation(-math.inf, "one whose rate is known only without noise", exact=False)
    match strategy:
        case AimedProduct() | AimedPairs():
            return _aimed(stage, strategy)
        case OrderedPattern(pattern):
            return _ordered(stage, pattern)
        case DickePattern(pattern):
            state = f"a superposition of which copies fail, {_pattern_in_words(stage, pattern)}"
            rate = patterns.log_pattern_repudiation(pattern, settings)
            return Evaluation(rate.value, state, rate.exact)
        case FlagState(flags):
            _require(_are_unit(flags, (2**length,)) and length * copies <= 20)
            projector = states.symmetriser(copies)
            chances = states.guarded_chances(flags, projector, stage.guard == Guard.SHUFFLE)
            split = float(chances @ states.disagreeing(settings, copies))
            state = "a free joint state of one pass/fail qubit for each position"
            log_split = math.log(split) if split else -math.inf
            return Evaluation(log_split, state, caught=max(0.0, 1 - chances.sum()))
        case WholeState(whole):
            _require(length <= 20 and _are_unit(whole, (scheme.dim**length,)))
            chances, state = states.tally_chances(scheme, whole, length), "a free joint state"
            return _by_tallies(stage, np.arange(length + 1), chances, f"{state} of all positions")
        case TallyClasses(tallies, amplitudes):
            _require(_are_unit(amplitudes, np.unique(tallies).shape))
            _require(0 <= tallies.min() <= tallies.max() <= length)
            pairs = zip(tallies, amplitudes, strict=True)
            state = " + ".join(f"{a:.4f}·|{z:,} fail⟩" for z, a in pairs if a > 5e-5)
            return _by_tallies(stage, tallies, abs(amplitudes) ** 2, state)
        case ProductStates(each):
            _require(_are_unit(each, (length, scheme.dim)))
            return _product(stage, np.ones(length, dtype=int), states.failure_rates(scheme, each))
        case ProductRates(sizes, rates):
            _require(_is_partition(sizes, length) and ((rates >= 0) & (rates <= 1)).all())
            return _product(stage, sizes, rates)
    raise InputError("not a state: its arrays are missing")


def log_proved(stage: Stage, family: Family, noise: Noise) -> float:
    """The proved bound. Behind the shuffle it is for every signer, and else for this family."""
    settings, copies, strikes = stage.settings, stage.scheme.copies, noise.strikes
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


def _product(stage: Stage, sizes: np.ndarray, rates: np.ndarray) -> Evaluation:
    real = map(stage.ranges.cleanest.failure_rate, rates.tolist())
    groups = list(zip(sizes.tolist(), real, strict=True))
    low, high = f"{rates.min():.4f}", f"{rates.max():.4f}"
    state = f"a product state; positions fail at {low if low == high else f'{low} to {high}'}"
    log_rate = same_state.log_product_repudiation(groups, stage.settings, stage.scheme.copies)
    return Evaluation(log_rate, state)


def _by_tallies(stage: Stage, tallies: np.ndarray, chances: np.ndarray, state: str) -> Evaluation:
    sizes = stage.settings, stage.scheme.copies
    if stage.guard == Guard.SHUFFLE:
        _require(len(tallies) == 2 and tallies[0] == 0)
        rate = patterns.log_shuffled_classes(int(tallies[1]), chances[1], *sizes)
        return Evaluation(rate.value, state, rate.exact)
    device = stage.ranges.cleanest
    return Evaluation(same_state.log_count_repudiation(tallies, chances, *sizes, device), state)


def _aimed(stage: Stage, strategy: AimedProduct | AimedPairs) -> Evaluation:
    """Her states are their own shuffle and pass every swap test, so no guard alters the rate."""
    settings, copies, devices = stage.settings, stage.scheme.copies, stage.ranges.extremes
    counts = strategy.counts
    _require(counts.ndim == 1 and _is_partition(counts, settings.length))
    if isinstance(strategy, AimedPairs):
        pairs = strategy.pairs
        _require(copies == 2 and _are_unit(pairs, (len(counts), 4)))
        _require(pairs.dtype == float and (pairs[:, 1] == pairs[:, 2]).all())
        laws = np.einsum("ki,abij,kj->kab", pairs, states.joint_effects(*devices), pairs)
        value, exact = patterns.log_two_verifier_repudiation(laws.clip(0), counts, settings)
        rates, state = [laws[:, 1].sum(axis=1), laws[:, :, 1].sum(axis=1)], "joint states of both"
    else:
        aims, exact, state = strategy.aims, True, "the same product state for all"
        _require(aims.shape == counts.shape and aims.dtype == float and np.isfinite(aims).all())
        rates = [own.failure_rate(np.sin(aims - own.tilt) ** 2) for own in devices]
        groups = (list(zip(counts.tolist(), own.tolist(), strict=True)) for own in rates)
        halves = zip((copies - copies // 2, copies // 2), groups, strict=True)
        value = same_state.log_split(
            [(count, *same_state.log_verdicts(own, settings)) for count, own in halves]
        )
    means = " and ".join(f"{counts @ own:,.1f}" for own in rates)
    text = f"{state} verifiers; the two most different devices fail {means} positions on average"
    return Evaluation(value, text, exact)


def _at_one_source(stage: Stage, strategy: Strategy) -> Evaluation:
    """Her states go to one verifier's T parts. Every other source gets states that pass."""
    settings, copies, devices = stage.settings, stage.scheme.copies, stage.ranges.extremes
    match strategy:
        case OrderedPattern(pattern):
            state = f"failing parts for one source, {_pattern_in_words(stage, pattern)}"
            rate = exchange.log_pattern_at_one_source(pattern, settings, devices)
            return Evaluation(rate.value, state, rate.exact)
        case AimedProduct(aims, counts):
            _require(aims.shape == counts.shape and aims.dtype == float)
            one_part = np.column_stack([np.cos(aims), np.sin(aims)])
            pairs = np.einsum("ki,kj->kij", one_part, one_part).reshape(-1, 4)
            state = "one product state for all parts of one source"
        case AimedPairs(pairs, counts):
            _require(copies == 2 and pairs.dtype == float and (pairs[:, 1] == pairs[:, 2]).all())
            state = "joint states of the two parts of one source"
        case _:
            raise InputError("not a state of a signer who aims at one source")
    _require(counts.ndim == 1 and _is_partition(counts, settings.length))
    _require(_are_unit(pairs, (len(counts), 4)))
    joint = np.einsum("ki,abij,kj->kab", pairs, states.joint_effects(*devices), pairs).clip(0)
    rate = exchange.log_split_at_one_source(joint, counts, settings, copies, devices)
    return Evaluation(rate.value, state, rate.exact)


def _ordered(stage: Stage, pattern: np.ndarray) -> Evaluation:
    """A test passes as often as a random order of the tested states leaves them as they are."""
    settings, copies, survival = stage.settings, stage.scheme.copies, 0.0
    state = f"the first verifiers get the failing copies, {_pattern_in_words(stage, pattern)}"
    if stage.mixes_copies:
        rate = patterns.log_pattern_repudiation(pattern, settings)
        if stage.guard == Guard.POSITION_TEST:
            survival = -sum(
                pattern[k] * math.log(math.comb(copies, k)) for k in np.flatnonzero(pattern)
            )
        return Evaluation(rate.value + survival, state, rate.exact, -math.expm1(survival))
    tallies, alike = np.unique(np.cumsum(pattern[::-1])[-2::-1], return_counts=True)
    if stage.guard == Guard.KEY_TEST:
        survival = sum(map(math.lgamma, alike + 1)) - math.lgamma(copies + 1)
    groups = (
        same_state.planted_groups(z, settings, stage.ranges.cleanest) for z in tallies.tolist()
    )
    kinds = [
        (count, *same_state.log_verdicts(own, settings))
        for own, count in zip(groups, alike.tolist(), strict=True)
    ]
    return Evaluation(survival + same_state.log_split(kinds), state, caught=-math.expm1(survival))


def _pattern_in_words(stage: Stage, pattern: np.ndarray) -> str:
    copies = stage.scheme.copies
    _require(pattern.shape == (copies + 1,) and _is_partition(pattern, stage.settings.length))
    kinds = (f"{pattern[k]:,} where {k} of {copies} fail" for k in np.flatnonzero(pattern))
    return f"by positions: {', '.join(kinds)}"


def _is_partition(counts: np.ndarray, length: int) -> bool:
    return counts.dtype.kind == "i" and counts.min() >= 0 and counts.sum() == length


def _are_unit(vectors: np.ndarray, shape: tuple[int, ...]) -> bool:
    return vectors.shape == shape and abs(np.linalg.norm(vectors, axis=-1) - 1).max() < 1e-12


def _require(holds: object) -> None:
    if not holds:
        raise InputError("not a state: the arrays have the wrong size or norm")
