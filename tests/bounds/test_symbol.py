import itertools
from functools import reduce

import brute
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known import ONE_SYMBOL, POST_SELECTED
from scipy import linalg

from qsig_attack import RealScheme, Scheme, blind_rate, ceiling_rate, keep_curve, optimum_rate
from qsig_attack.bounds import paper
from qsig_attack.bounds.certificate import Certificate, certified_rate, is_feasible
from qsig_attack.bounds.message import log_message_forgery
from qsig_attack.bounds.symbol import best_certificate
from qsig_attack.model.parameters import Settings
from qsig_attack.schemes.skoric import Skoric

schemes = st.builds(
    lambda hidden, symbols, copies: Scheme(hidden * symbols, symbols, copies),
    st.integers(1, 12) | st.integers(1, 10**7),
    st.integers(2, 5) | st.integers(2, 1000),
    st.integers(1, 60),
)
keeps = st.floats(1e-30, 1) | st.floats(0.01, 1)


@pytest.mark.parametrize("point", ONE_SYMBOL)
def test_known_values(point):
    scheme = Scheme(*point)
    rates = [blind_rate(scheme), optimum_rate(scheme), ceiling_rate(scheme), paper.p1(scheme)]
    assert rates == pytest.approx(ONE_SYMBOL[point], abs=1e-10)


@pytest.mark.parametrize("point", POST_SELECTED)
def test_known_post_selected_values(point):
    assert optimum_rate(Scheme(*point), 0.25) == pytest.approx(POST_SELECTED[point], abs=1e-7)


@pytest.mark.parametrize("keep", [1, 0.6, 0.1])
@pytest.mark.parametrize("point", [(4, 2, 1), (8, 4, 2), (8, 2, 2), (9, 3, 3), (16, 4, 1)])
def test_against_the_semidefinite_program(point, keep):
    assert optimum_rate(Scheme(*point), keep) == pytest.approx(
        brute.semidefinite_optimum(*point, keep), abs=1e-7
    )


@given(schemes, keeps)
def test_the_rates_are_ordered(scheme, keep):
    rates = [
        blind_rate(scheme),
        optimum_rate(scheme),
        optimum_rate(scheme, keep),
        ceiling_rate(scheme),
    ]
    assert np.diff([*rates, 1 - scheme.alpha]).min() >= -1e-14


@given(schemes, keeps)
def test_certificates_hold_and_have_no_room_to_spare(scheme, keep):
    level, multipliers = certificate = best_certificate(scheme, keep)
    assert is_feasible(scheme, certificate)
    assert not is_feasible(scheme, Certificate(level * (1 - 1e-9), multipliers * (1 - 1e-9)))


@pytest.mark.parametrize("keep", [1, 0.25])
def test_a_certificate_in_fifty_digits(keep):
    dim, hidden, copies = 2**20, 2**16, 12
    certificate = best_certificate(Scheme(dim, 16, copies), keep)
    with mpmath.workdps(50):
        step, payoff = mpmath.zeros(copies + 2), mpmath.zeros(copies + 2, copies + 1)
        for w in range(copies + 1):
            step[w, w], step[w + 1, w], step[w, w + 1] = dim - hidden, hidden - w, w + 1
            payoff[w, w], payoff[w + 1, w] = dim - 2 * hidden, mpmath.sqrt((w + 1) * (hidden - w))
            if w:
                payoff[w - 1, w] = payoff[w, w - 1]
        law = ((step / dim) ** copies)[:, 0]
        level, multipliers = mpmath.mpf(certificate.level), certificate.multipliers.tolist()
        slack = mpmath.diag([level + mu for mu in multipliers]) - payoff.T * payoff / (
            (dim - hidden) * dim
        )
        assert min(mpmath.eigsy(slack, eigvals_only=True)) > 0
        exact = level + sum(mu * law[w] for w, mu in enumerate(multipliers)) / keep
    assert 0 < certified_rate(Scheme(dim, 16, copies), certificate, keep) - exact < 1e-12


def test_the_curve_rises_from_the_optimum_to_the_ceiling():
    scheme = Scheme(1024, 8, 4)
    rates = [point.rate for point in keep_curve(scheme)]
    assert (rates[0], rates[-1]) == (optimum_rate(scheme), ceiling_rate(scheme))
    assert rates == sorted(rates)
    assert rates[-2] == pytest.approx(rates[-1], abs=1e-9)


def test_real_alpha_lies_between_its_neighbours():
    low, middle, high = (ceiling_rate(RealScheme(3e5, symbols, 100)) for symbols in (12, 12.5, 13))
    assert low < middle < high


@pytest.mark.parametrize(
    ("distance", "length", "z_rej"), [(1, 1, 1), (2, 3, 2), (3, 3, 2), (3, 5, 3)]
)
@pytest.mark.parametrize("point", [(8, 4, 1), (9, 3, 2)])
def test_the_whole_message_bound_is_the_pass_operators_top_eigenvalue(
    point, distance, length, z_rej
):
    payoffs, mean = brute.payoff_operators(*point)
    whiten = linalg.inv(linalg.sqrtm(mean))
    passing = [whiten @ payoffs[guess % len(payoffs)] @ whiten for guess in range(distance)]
    operator = 0
    for fails in itertools.product((0, 1), repeat=distance):
        factors = [np.eye(len(mean)) - p if f else p for p, f in zip(passing, fails, strict=True)]
        others = brute.binomial_tail(length - distance, 1 / point[1], z_rej - 1 - sum(fails), -1)
        operator = operator + float(others) * reduce(np.kron, factors)
    scheme = Scheme(*point)
    bound = log_message_forgery(
        Skoric.of(scheme), Settings(length, 0, z_rej), distance, ceiling_rate(scheme)
    )
    assert np.linalg.eigvalsh(operator)[-1] == pytest.approx(np.exp(bound), abs=1e-10)
