import math
from functools import partial, reduce

import brute
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from qsig_attack.bounds.repudiation import pair_probability, patterns, swap_tested
from qsig_attack.model.parameters import Settings

PASSING = np.array([1.0, 0.0])


def dicke_states(failing, copies):
    states = [np.array([bin(i).count("1") == k for i in range(2**copies)], float) for k in failing]
    state = reduce(np.kron, [s / np.linalg.norm(s) for s in states])
    by_verifier = np.arange(len(failing) * copies).reshape(-1, copies).T.ravel()
    return state.reshape((2,) * len(by_verifier)).transpose(by_verifier)


@pytest.mark.parametrize("test", ["none", "key", "position"])
@pytest.mark.parametrize(
    ("failing", "copies"),
    [((1, 1, 1, 0, 2), 2), ((1, 2, 1, 2), 3), ((0, 1, 3, 2), 3), ((2, 1, 3), 4)],
)
def test_patterns_against_the_state_vector(failing, copies, test):
    length = len(failing)
    rate, caught = brute.disagreement(
        dicke_states(failing, copies), PASSING, copies, length, 1, 3, test
    )
    reduced = patterns.log_pattern_repudiation(
        np.bincount(failing, minlength=copies + 1), Settings(length, 1, 3)
    )
    assert rate > 0 and reduced.exact
    assert math.exp(reduced.value) == pytest.approx(rate, abs=1e-12)
    assert caught == pytest.approx(0, abs=1e-12)


@given(
    st.integers(0, 12), st.integers(8, 20), st.integers(0, 8), st.integers(2, 8), st.integers(4, 12)
)
def test_the_lower_and_upper_bounds_enclose_the_exact_rate(none, one, two, z_acc, gap):
    pattern, length = np.array([none, one, two, 0]), none + one + two
    settings = Settings(length, min(z_acc, length - 1), min(z_acc + gap, length))
    exact = patterns.log_pattern_repudiation(pattern, settings)
    assert exact.exact
    assert patterns.log_pattern_lower_bound(pattern, settings).value <= exact.value + 1e-9
    assert exact.value <= swap_tested.log_swap_tested_bound(settings, 3)


@pytest.mark.parametrize(
    ("copies", "failing", "settings"),
    [(3, 1, Settings(3000, 880, 1130)), (100, 7, Settings(40_000, 2500, 3150))],
)
def test_the_pair_chance_against_a_direct_sum(copies, failing, settings):
    length, total = settings.length, 0.0
    for first in range(settings.z_acc - 150, settings.z_acc + 1):
        shared = np.arange(first + 1)
        others = stats.binom.sf(settings.z_rej - 1 - shared, length - first, failing / (copies - 1))
        second = stats.binom.pmf(shared, first, (failing - 1) / (copies - 1)) @ others
        total += stats.binom.pmf(first, length, failing / copies) * second
    pattern = length * np.eye(copies + 1, dtype=int)[failing]
    moment = partial(pair_probability.log_pattern_moment, pattern)
    assert pair_probability.log_pair_probability(moment, settings) == pytest.approx(
        math.log(total), abs=1e-7
    )
    rate = patterns.log_pattern_repudiation(pattern, settings).value
    assert -0.05 < rate - math.log(copies * (copies - 1) * total) <= 1e-7


@pytest.mark.parametrize(("length", "gap"), [(10**8, 1), (10**9, 30), (10**12, 30)])
def test_rounding_stays_on_the_safe_side_where_nearly_every_position_fails(length, gap):
    settings = Settings(length, length - gap, length)
    exact = patterns.log_pattern_repudiation(np.array([0, gap, length - gap]), settings)
    assert exact.value <= swap_tested.log_swap_tested_bound(settings, 2)
    pattern, settings = np.array([0, 150, 0, length]), Settings(length + 150, length, length + 1)
    assert patterns.log_pattern_lower_bound(pattern, settings).value <= math.log(3 * (2 / 3) ** 150)


@pytest.mark.parametrize("seed", range(5))
def test_no_joint_state_beats_the_swap_tested_bound(seed):
    state = np.random.default_rng(seed).normal(size=2**12) ** 5
    rate, caught = brute.disagreement(
        state / np.linalg.norm(state), PASSING, 3, 4, 0, 4, "position"
    )
    assert (
        rate / (1 - caught) <= math.exp(swap_tested.log_swap_tested_bound(Settings(4, 0, 4), 3)) < 1
    )


@pytest.mark.parametrize(("length", "copies"), [(4, 3), (6, 2), (3, 4)])
def test_the_swap_tested_cat_against_the_state_vector(length, copies):
    cat = np.zeros(2**length)
    cat[[0, -1]] = 0.5**0.5
    arguments = (brute.power(cat, copies), PASSING, copies, length, 1, 2)
    rate, caught = brute.disagreement(*arguments, "position")
    reduced_caught, log_at_most = swap_tested.swap_tested_ghz(length, copies)
    assert reduced_caught == pytest.approx(caught, abs=1e-12)
    assert 0 < rate <= math.exp(log_at_most) + 1e-15
    assert brute.disagreement(*arguments, "key") == pytest.approx(
        (1 - 2 ** (1 - copies), 0), abs=1e-12
    )
