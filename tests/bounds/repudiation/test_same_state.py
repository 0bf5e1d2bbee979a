import itertools
import math

import brute
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qsig_attack.bounds.repudiation import same_state
from qsig_attack.model.parameters import Settings


@given(st.floats(-2000, -0.7) | st.floats(-30, -0.7), st.floats(-30, -0.7), st.integers(2, 20_000))
def test_the_formula_against_mpmath(log_accept, log_reject, copies):
    with mpmath.workdps(1000):
        exact = mpmath.log(
            brute.repudiation(mpmath.exp(log_accept), mpmath.exp(log_reject), copies)
        )
    for logs in [(log_accept, log_reject), (log_reject, log_accept)]:
        assert same_state.log_repudiation(*logs, copies) == pytest.approx(float(exact), abs=1e-10)


def test_the_formula_where_nothing_lies_between():
    assert math.exp(
        same_state.log_repudiation(math.log(0.999), math.log(0.001), 5)
    ) == pytest.approx(1 - 0.999**5 - 0.001**5)
    assert same_state.log_repudiation(-1, -1, 1) == -math.inf


def best_on_a_grid(length, z_acc, z_rej, copies):
    rates = np.array(list(itertools.combinations_with_replacement(np.linspace(0, 1, 13), length)))
    law = np.ones((len(rates), 1))
    for rate in rates.T[:, :, None]:
        law = np.pad(law * (1 - rate), [(0, 0), (0, 1)]) + np.pad(law * rate, [(0, 0), (1, 0)])
    return brute.repudiation(law[:, : z_acc + 1].sum(1), law[:, z_rej:].sum(1), copies).max()


@pytest.mark.parametrize("copies", [2, 3, 30])
@pytest.mark.parametrize("length", [1, 2, 3, 4, 5, 6])
def test_the_product_bounds_hold_for_unequal_rates_at_toy_sizes(length, copies):
    for z_acc, z_rej in itertools.combinations(range(length + 1), 2):
        settings, best = (
            Settings(length, z_acc, z_rej),
            best_on_a_grid(length, z_acc, z_rej, copies),
        )
        assert best <= math.exp(same_state.log_product_bound(settings, copies)) + 1e-12
        assert best <= math.exp(same_state.log_union_bound(settings, copies)) + 1e-12


@given(st.integers(2, 25), st.floats(0, 1), st.floats(0, 1))
def test_hoeffdings_bound_is_the_best_shifted_binomial(length, place, fraction):
    tally = int(place * (length - 1))
    mean = min(tally + 2 * fraction + 1e-6, length - 1e-6)
    best = max(
        brute.binomial_tail(free, (mean - ones) / free, tally - ones, -1)
        for ones in range(length)
        for free in range(1, length - ones + 1)
        if 0 < mean - ones < free
    )
    assert math.exp(same_state._log_hoeffding(length, tally, mean)) == pytest.approx(float(best))


@pytest.mark.parametrize("settings", [Settings(200, 60, 90), Settings(519_505, 33_889, 46_481)])
def test_both_bounds_are_tight_at_real_sizes(settings):
    attained = same_state.log_equal_rates_repudiation(settings, 2)
    for bound in (same_state.log_product_bound, same_state.log_union_bound):
        assert 0 <= bound(settings, 2) - attained < 0.01
