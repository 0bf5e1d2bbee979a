import itertools
import math

import brute
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known import CHOOSERS

import qsig_attack as qs
from qsig_attack import Scheme
from qsig_attack.bounds.certificate import Certificate, is_feasible
from qsig_attack.bounds.load_bound import LoadCertificate, best_load_bound, log_load_bound
from qsig_attack.bounds.message import log_message_forgery
from qsig_attack.bounds.symbol import best_certificate
from qsig_attack.model.parameters import Settings
from qsig_attack.schemes.skoric import Skoric


def test_the_figure_at_the_papers_size_again_with_mpmath():
    result = qs.bounds(Scheme(2**20, 16, 100))
    assert result.log10_forgery_attack < result.log10_forgery_bound <= -47.6
    assert result.forgery_proof == "load"
    sizes = result.settings.N, result.distance, result.settings.z_rej
    with mpmath.workdps(50):
        exact = mpmath.log10(brute.load_bound(2**20, 16, 100, *sizes, result.load_certificate))
    assert exact <= result.log10_forgery_bound < exact + 1e-6


def two_position_forger(point, distance, z_rej):
    """Her best chance of escape. She measures both positions jointly, and then picks `distance`."""
    payoffs, mean = brute.payoff_operators(*point)
    alpha, guessed = 1 / point[1], [(payoff, mean - payoff) for payoff in payoffs]
    untouched = [((1 - alpha) * mean, alpha * mean)]
    choices = (
        [(guessed, guessed)] if distance == 2 else [(guessed, untouched), (untouched, guessed)]
    )
    escaping = [pair for pair in itertools.product((0, 1), repeat=2) if sum(pair) < z_rej]
    return brute.best_measurement(
        [
            sum(np.kron(first[i], second[j]) for i, j in escaping)
            for choice in choices
            for first, second in itertools.product(*choice)
        ]
    )


@pytest.mark.parametrize("point", [(4, 4, 1), (4, 4, 3), (4, 2, 1), (8, 4, 1), (6, 3, 1)])
@pytest.mark.parametrize(("distance", "z_rej"), [(1, 1), (1, 2), (2, 1), (2, 2)])
def test_no_semidefinite_program_for_two_positions_exceeds_it(point, distance, z_rej):
    scheme, settings = Scheme(*point), Settings(2, 0, z_rej)
    best = math.log(two_position_forger(point, distance, z_rej))
    fixed = log_message_forgery(Skoric.of(scheme), settings, distance, qs.optimum_rate(scheme))
    assert (
        fixed - 1e-6
        <= best
        <= Skoric.of(scheme).forgery_bound(settings, distance).log_probability + 1e-6
    )
    for keep in (1, 0.5, 0.25, 0.1):
        certificate = LoadCertificate(best_certificate(scheme, keep), 0)
        assert best <= log_load_bound(scheme, settings, distance, certificate) + 1e-6


@given(st.sampled_from(list(CHOOSERS)), st.integers(2, 20_000), st.floats(0.8, 1.05))
def test_no_forger_who_chooses_exceeds_it(chooser, distance, height):
    """She picks one of each two positions, or the symbols signed at one half of them."""
    scheme, rate = Scheme(*chooser[1]), CHOOSERS[chooser]
    z_rej = max(round(height * distance * (1 - rate + scheme.alpha)), 1)
    settings = Settings(2 * distance, 0, z_rej)
    attained = log_message_forgery(Skoric.of(scheme), settings, distance, rate)
    assert attained <= best_load_bound(scheme, settings, distance)[0]


def test_the_lower_envelope_of_several_lines_is_refused_as_a_certificate():
    scheme = Scheme(8, 4, 1)
    payoff, loads = np.array(brute.payoff_matrix(8, 2, 1).tolist(), dtype=float), np.arange(2)
    lines = [
        np.linalg.eigvalsh(payoff - slope * np.diag(loads))[-1] + slope * loads + 1e-9
        for slope in np.r_[0, np.geomspace(1e-3, 1e4, 50)]
    ]
    assert all(is_feasible(scheme, Certificate(0.0, line)) for line in lines)
    envelope = np.min(lines, axis=0)
    assert envelope @ [0.75, 0.25] == pytest.approx(0.439, abs=1e-3)
    assert qs.optimum_rate(scheme) == pytest.approx(0.590, abs=1e-3)
    assert not is_feasible(scheme, Certificate(0.0, envelope))


def test_the_ceiling_is_used_where_it_proves_more():
    scheme, settings = Scheme(8, 4, 1), Settings(400, 0, 95)
    proved = Skoric.of(scheme).forgery_bound(settings, 40)
    assert proved.proof == "ceiling"
    assert proved.log_probability < best_load_bound(scheme, settings, 40)[0]
