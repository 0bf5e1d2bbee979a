import itertools
import math

import brute
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qsig_attack.bounds.repudiation import patterns
from qsig_attack.bounds.repudiation.same_state import log_split
from qsig_attack.bounds.repudiation.unlike_devices import least_unlike_rejection, log_unlike_bound
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.parameters import Settings

SPANS = st.tuples(st.floats(0, 0.15), st.floats(0, 0.15)).map(sorted).map(tuple)
RANGES = st.builds(DeviceRanges, SPANS, SPANS, st.sampled_from([0, 0.02, 0.1, 0.3, 0.9, 1.5]))
# With a larger tilt the bound is 1, which another test holds it to.
BOUNDED = st.builds(DeviceRanges, SPANS, SPANS, st.sampled_from([0, 0.02, 0.1, 0.2, 0.3]))
SEEDS = st.integers(0, 2**32)


@settings(max_examples=60)
@given(BOUNDED, st.sampled_from([(2, 2), (2, 3), (2, 4), (3, 2), (4, 2)]), SEEDS)
def test_never_below_the_best_entangled_signer(ranges, sizes, seed):
    (dim, length), rng = sizes, np.random.default_rng(seed)
    devices = [
        [
            brute.random_effect(rng, dim, ranges.false_fail, ranges.false_pass, ranges.tilt)
            for _ in range(length)
        ]
        for _ in "AB"
    ]
    for z_acc, gap in itertools.product(range(length // 2), repeat=2):
        z_rej = length - gap
        pair = math.exp(log_unlike_bound(Settings(length, z_acc, z_rej), 2, ranges)) / 2
        # The bound covers both orders of the pair and stops at 1, so a half says nothing.
        if pair < 0.5 or z_acc == gap == 0:
            assert brute.best_shuffled_split(*devices, z_acc, z_rej) <= pair < 0.5


@pytest.mark.parametrize("tilt", [0, 0.05, 0.1])
def test_the_extreme_devices_attain_it_when_every_position_must_split(tilt):
    ranges = DeviceRanges((0.01, 0.05), (0.02, 0.08), tilt)
    devices = [[device.effect()] * 4 for device in ranges.extremes]
    best = brute.best_shuffled_split(*devices, 0, 4)
    assert math.exp(log_unlike_bound(Settings(4, 0, 4), 2, ranges)) == pytest.approx(2 * best)


@pytest.mark.parametrize("tilt", [math.pi / 4, 0.9, 1.4, math.pi / 2])
def test_a_tilt_past_a_quarter_of_pi_proves_nothing(tilt):
    ranges = DeviceRanges(tilt=tilt)
    assert log_unlike_bound(Settings(1000, 10, 900), 2, ranges) == 0
    assert ranges.least_failure(0.4) == 0 and ranges.most_failure(0.6) == 1


@pytest.mark.parametrize(
    ("sizes", "ranges", "log10_pair"),
    [
        ((452_121, 29_582, 32_338), DeviceRanges((0.005, 0.01)), -1.43),
        ((452_121, 29_582, 32_338), DeviceRanges(), -22.65 - math.log10(9900)),
        ((2598, 75, 171), DeviceRanges((0, 0.0133)), -3.66),
    ],
)
def test_known_values(sizes, ranges, log10_pair):
    pair = log_unlike_bound(Settings(*sizes), 2, ranges) - math.log(2)
    assert pair / math.log(10) == pytest.approx(log10_pair, abs=0.005)


@settings(max_examples=15)
@given(SPANS, SPANS, st.sampled_from([0, 0.01, 0.05]), st.integers(3, 9), st.floats(0, 0.3))
def test_the_quick_threshold_is_the_least_that_holds(fails, passes, tilt, decades, share):
    ranges, length, allowed = DeviceRanges(fails, passes, tilt), 10**decades, math.log(1e-9)
    z_acc = int(length * (fails[0] + share))
    z_rej = least_unlike_rejection(length, z_acc, 5, ranges, allowed)
    holds, lower = (log_unlike_bound(Settings(length, z_acc, z_rej - k), 5, ranges) for k in (0, 1))
    assert holds <= allowed < lower + 0.01


@given(RANGES, st.integers(2, 4), SEEDS)
def test_every_device_fails_a_state_within_the_two_ends(ranges, dim, seed):
    rng = np.random.default_rng(seed)
    effect = brute.random_effect(rng, dim, ranges.false_fail, ranges.false_pass, ranges.tilt)
    states = rng.normal(size=(200, dim, 2)) @ [1, 1j] * rng.uniform(size=(200, dim)) ** 3
    for state in states / np.linalg.norm(states, axis=1, keepdims=True):
        ideal, real = 1 - abs(state[0]) ** 2, (state.conj() @ effect @ state).real
        assert ranges.least_failure(ideal) - 1e-7 <= real <= ranges.most_failure(ideal) + 1e-7


@given(RANGES, st.floats(0.01, 0.99))
def test_a_tangent_lies_below_the_least_failure(ranges, touch):
    height, slope = ranges.least_failure(touch), ranges.least_failure_slope(touch)
    for ideal in [*np.linspace(0, 1, 41), touch - 1e-4, touch + 1e-4]:
        assert height + slope * (ideal - touch) <= ranges.least_failure(ideal) + 1e-12


@pytest.mark.parametrize("noise", [0, 1e-4, 0.02])
def test_a_long_keys_exact_rate_against_the_whole_table(noise):
    laws = np.array([[[1 - noise, noise], [0, 0]], [[0, 0.5], [0.5 - noise, noise]]])
    counts, sizes = np.array([30, 270]), Settings(300, 110, 160)
    table = patterns.disagreement(zip(laws, counts, strict=True), sizes)
    rate = patterns.log_two_verifier_repudiation(laws, counts, sizes)
    assert rate.exact and math.exp(rate.value) == pytest.approx(table, rel=1e-9)


def test_independent_verifiers_of_two_kinds():
    kinds = [(2, 0.3, 1e-3), (3, 0.02, 0.4)]
    none = [
        math.prod((1 - accept * a - reject * r) ** count for count, accept, reject in kinds)
        for a, r in [(1, 0), (0, 1), (1, 1)]
    ]
    found = log_split([(count, math.log(a), math.log(r)) for count, a, r in kinds])
    assert math.exp(found) == pytest.approx(1 - none[0] - none[1] + none[2])
