import math

import brute
import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qsig_attack.bounds.tails import log_at_least, log_at_most
from qsig_attack.errors import TooLargeError

rates = st.floats(1e-9, 1 - 1e-9)


@given(st.integers(1, 10**6), rates, st.floats(0, 1))
def test_one_binomial_against_mpmath(size, rate, share):
    count = round(share * size)
    step, tail = (1, log_at_least) if count > size * rate else (-1, log_at_most)
    with mpmath.workdps(40):
        exact = float(mpmath.log(brute.binomial_tail(size, rate, count, step)))
    assert tail([(size, rate)], count) == pytest.approx(exact, rel=1e-11, abs=1e-10)


@given(st.integers(1, 300), rates, st.integers(1, 300), rates, st.floats(0, 1))
def test_two_binomials_against_mpmath(first, first_rate, second, second_rate, share):
    groups, tally = [(first, first_rate), (second, second_rate)], round(share * (first + second))
    with mpmath.workdps(40):
        exact = float(mpmath.log(brute.two_binomials_at_most(*groups, tally)))
    assert log_at_most(groups, tally) == pytest.approx(exact, rel=1e-11, abs=1e-11)
    assert math.exp(exact) + math.exp(log_at_least(groups, tally + 1)) == pytest.approx(
        1, abs=1e-11
    )


def test_large_groups_far_below_the_smallest_float():
    with mpmath.workdps(40):
        exact = float(mpmath.log(brute.binomial_tail(10**9, 0.01, 9_800_000, -1)))
    assert exact < -2000
    assert log_at_most([(4 * 10**8, 0.01), (6 * 10**8, 0.01)], 9_800_000) == pytest.approx(
        exact, abs=1e-8
    )


def test_certain_positions_shift_the_tally():
    groups = [(3, 1.0), (5, 0.0), (2, 0.5)]
    assert [math.exp(log_at_most(groups, z)) for z in (2, 3, 4, 5)] == pytest.approx(
        [0, 0.25, 0.75, 1]
    )


def test_a_tally_too_wide_to_sum_is_refused():
    with pytest.raises(TooLargeError):
        log_at_most([(10**15, 0.5), (10**15, 0.4)], 10**14)
