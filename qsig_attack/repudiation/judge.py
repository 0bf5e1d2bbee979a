"""A repudiation's exact rate from its arrays alone, in float64 and without JAX."""

import math
from typing import NamedTuple

import numpy as np

from qsig_attack.bounds.repudiation import patterns, same_state, swap_tested
from qsig_attack.bounds.repudiation.shuffle import log_shuffle_bound
from qsig_attack.bounds.repudiation.unlike_devices import log_unlike_bound
from qsig_attack.errors import InputError
from qsig_attack.model.device_ranges import IDEAL, Device, DeviceRanges
from qsig_attack.model.noise import Noise
from qsig_attack.model.parameters import Settings
from qsig_attack.repudiation import states
from qsig_attack.repudiation.attacks.request import SHUFFLE
from qsig_attack.schemes.interface import SignatureScheme


class Evaluation(NamedTuple):
    """The log chance that every test passes and the verifiers disagree, and what the state is."""

    log_rate: float
    state: str
    exact: bool = True
    caught: float = 0.0


def evaluate(
    scheme: SignatureScheme,
    settings: Settings,
    guard: str,
    arrays: dict[str, np.ndarray],
    ranges: DeviceRanges = IDEAL,
) -> Evaluation:
    """Raises if the arrays are no state of N positions.

    A state that is not aimed at a difference meets the cleanest device at every verifier.
    """
    copies, length, device = scheme.copies, settings.length, ranges.cleanest
    if copies < 2:
        return Evaluation(-math.inf, "none: one verifier cannot disagree with itself")
    if "counts" in arrays:
        return _aimed(arrays, settings, copies, ranges)
    is_mixed = guard in (SHUFFLE, "position") and arrays.keys() & {"ordered", "tallies"}
    if any(device) and (is_mixed or arrays.keys() & {"pattern", "flags"}):
        return Evaluation(-math.inf, "one whose rate is known only without noise", exact=False)
    if name := next((name for name in ("pattern", "ordered") if name in arrays), None):
        pattern = arrays[name]
        _require(pattern.shape == (copies + 1,) and _is_partition(pattern, length))
        kinds = [f"{pattern[k]:,} where {k} of {copies} fail" for k in np.flatnonzero(pattern)]
        if name == "ordered":
            state = f"the first verifiers get the failing copies, by positions: {', '.join(kinds)}"
            return _ordered(pattern, settings, guard, state, device)
        rate = patterns.log_pattern_repudiation(pattern, settings)
        state = f"a superposition of which copies fail, by positions: {', '.join(kinds)}"
        return Evaluation(rate.value, state, rate.exact)
    if "flags" in arrays:
        _require(_are_unit(arrays["flags"], (2**length,)) and length * copies <= 20)
        projector = states.symmetriser(copies)
        chances = states.guarded_chances(arrays["flags"], projector, guard == SHUFFLE)
        split = float(chances @ states.disagreeing(settings, copies))
        state = "a free joint state of one pass/fail qubit for each position"
        return Evaluation(
            math.log(split) if split else -math.inf, state, caught=max(0.0, 1 - chances.sum())
        )
    if "state" in arrays or "tallies" in arrays:
        tallies, chances, state = _tally_law(scheme, length, arrays)
        if guard == SHUFFLE:
            _require(len(tallies) == 2 and tallies[0] == 0)
            rate = patterns.log_shuffled_classes(int(tallies[1]), chances[1], settings, copies)
            return Evaluation(rate.value, state, rate.exact)
        return Evaluation(
            same_state.log_tally_repudiation(tallies, chances, settings, copies, device), state
        )
    if "states" in arrays:
        _require(_are_unit(arrays["states"], (length, scheme.dim)))
        sizes, rates = np.ones(length, dtype=int), states.failure_rates(scheme, arrays["states"])
    else:
        sizes, rates = arrays["sizes"], arrays["rates"]
        _require(_is_partition(sizes, length) and ((rates >= 0) & (rates <= 1)).all())
    groups = list(zip(sizes.tolist(), map(device.failure_rate, rates.tolist()), strict=True))
    low, high = f"{rates.min():.4f}", f"{rates.max():.4f}"
    state = f"a product state; positions fail at {low if low == high else f'{low} to {high}'}"
    return Evaluation(same_state.log_product_repudiation(groups, settings, copies), state)


def log_proved(
    scheme: SignatureScheme, settings: Settings, family: str, guard: str, noise: Noise
) -> float:
    """The proved bound. Behind the shuffle it is for every signer, and else for this family."""
    copies, ranges, mismatch = scheme.copies, noise.ranges(scheme.wires), noise.strikes
    if copies > 1 and not ranges.are_alike:
        is_symmetric = guard in (SHUFFLE, "position") or family in ("product", "symmetric")
        return log_unlike_bound(settings, copies, ranges) if is_symmetric else 0.0
    if guard == SHUFFLE or copies < 2:
        return log_shuffle_bound(settings, copies, mismatch)
    if family == "product" and not mismatch:
        return same_state.log_product_bound(settings, copies)
    if guard == "position" or family == "symmetric":
        return swap_tested.log_swap_tested_bound(settings, copies, mismatch)
    return same_state.log_any_state_bound(copies) if family == "same" else 0.0


def _aimed(
    arrays: dict[str, np.ndarray], settings: Settings, copies: int, ranges: DeviceRanges
) -> Evaluation:
    """Her states are their own shuffle and pass every swap test, so no guard alters the rate."""
    counts, (lenient, strict) = arrays["counts"], ranges.extremes
    _require(counts.ndim == 1 and _is_partition(counts, settings.length))
    if "pairs" in arrays:
        pairs = arrays["pairs"]
        _require(copies == 2 and _are_unit(pairs, (len(counts), 4)))
        _require(pairs.dtype == float and (pairs[:, 1] == pairs[:, 2]).all())
        laws = np.einsum("ki,abij,kj->kab", pairs, states.joint_effects(lenient, strict), pairs)
        value, exact = patterns.log_laws_repudiation(laws.clip(0), counts, settings)
        rates, state = [laws[:, 1].sum(axis=1), laws[:, :, 1].sum(axis=1)], "joint states of both"
    else:
        aims, exact, state = arrays["aims"], True, "the same product state for all"
        _require(aims.shape == counts.shape and aims.dtype == float and np.isfinite(aims).all())
        rates = [own.failure_rate(np.sin(aims - own.tilt) ** 2) for own in (lenient, strict)]
        groups = (list(zip(counts.tolist(), own.tolist(), strict=True)) for own in rates)
        halves = zip((copies - copies // 2, copies // 2), groups, strict=True)
        value = same_state.log_split(
            [(count, *same_state.log_verdicts(own, settings)) for count, own in halves]
        )
    means = " and ".join(f"{counts @ own:,.1f}" for own in rates)
    text = f"{state} verifiers; the two most different devices fail {means} positions on average"
    return Evaluation(value, text, exact)


def _ordered(
    pattern: np.ndarray, settings: Settings, guard: str, state: str, device: Device
) -> Evaluation:
    """A test passes as often as a random order of the tested states leaves them as they are."""
    copies, survival = len(pattern) - 1, 0.0
    if guard in (SHUFFLE, "position"):  # either leaves the failing copies in a random order
        rate = patterns.log_pattern_repudiation(pattern, settings)
        if guard == "position":
            survival = -sum(
                pattern[k] * math.log(math.comb(copies, k)) for k in np.flatnonzero(pattern)
            )
        return Evaluation(rate.value + survival, state, rate.exact, -math.expm1(survival))
    tallies = np.cumsum(pattern[::-1])[-2::-1]
    tallies, alike = np.unique(tallies, return_counts=True)
    if guard == "key":
        survival = sum(map(math.lgamma, alike + 1)) - math.lgamma(copies + 1)
    kinds = [
        (count, *same_state.log_verdicts(same_state.flagged(tally, settings, device), settings))
        for tally, count in zip(tallies.tolist(), alike.tolist(), strict=True)
    ]
    return Evaluation(survival + same_state.log_split(kinds), state, caught=-math.expm1(survival))


def _tally_law(
    scheme: SignatureScheme, length: int, arrays: dict[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray, str]:
    if "state" in arrays:
        _require(length <= 20 and _are_unit(arrays["state"], (scheme.dim**length,)))
        chances = states.tally_chances(scheme, arrays["state"], length)
        return np.arange(length + 1), chances, "a free joint state of all positions"
    tallies, amplitudes = arrays["tallies"], arrays["amplitudes"]
    _require(
        _are_unit(amplitudes, np.unique(tallies).shape)
        and 0 <= tallies.min() <= tallies.max() <= length
    )
    terms = [f"{a:.4f}·|{z:,} fail⟩" for z, a in zip(tallies, amplitudes, strict=True) if a > 5e-5]
    return tallies, abs(amplitudes) ** 2, " + ".join(terms)


def _is_partition(counts: np.ndarray, length: int) -> bool:
    return counts.dtype.kind == "i" and counts.min() >= 0 and counts.sum() == length


def _are_unit(vectors: np.ndarray, shape: tuple[int, ...]) -> bool:
    return vectors.shape == shape and abs(np.linalg.norm(vectors, axis=-1) - 1).max() < 1e-12


def _require(holds: object) -> None:
    if not holds:
        raise InputError("not a state: the arrays have the wrong size or norm")
