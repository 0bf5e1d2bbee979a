import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from known import STEERING

import qsig_attack as qs
from qsig_attack.bounds.steering import steered_rate
from qsig_attack.forgery.attacks.kinds import SteeringRule
from qsig_attack.forgery.attacks.request import ForgeryRequest
from qsig_attack.forgery.evaluate import evaluate
from qsig_attack.forgery.full_state import full_state_rate
from qsig_attack.forgery.replay import forger_of, replay_forgery
from qsig_attack.model.device_ranges import IDEAL, DeviceRanges
from qsig_attack.model.parameters import Settings
from qsig_attack.model.weights import top_weight
from qsig_attack.schemes.skoric import Skoric


def random_rule(scheme, seed, spread=3):
    scores = spread * np.random.default_rng(seed).uniform(-1, 1, top_weight(scheme) + 1)
    return scheme, ForgeryRequest(0, qs.Search(), choose="symbol"), SteeringRule(scores, None)


@pytest.fixture(scope="module")
def small():
    return qs.forge(qs.Scheme(16, 4, 2), choose="symbol")


def test_the_search_meets_the_bound_and_her_circuits_meet_the_search(small):
    assert small.rate == pytest.approx(STEERING[16, 4, 2][1], abs=5e-5)
    assert small.upper_bound - 1e-8 < small.rate <= small.upper_bound
    assert small.replay.rate == pytest.approx(small.rate, abs=1e-12)
    assert qs.check(small.save("saved")).valid


def test_the_search_beats_the_quick_rule_at_the_papers_size():
    scheme = qs.Scheme(2**20, 16, 100)
    result = qs.forge(scheme, choose="symbol")
    assert STEERING[2**20, 16, 100][0] < steered_rate(scheme) < result.rate < result.upper_bound
    assert result.search.converged and qs.check(result.save("saved")).valid


def test_a_stored_list_without_scores_still_passes_the_check(small):
    arrays = {name: own for name, own in small.arrays.items() if name != "scores"}
    assert qs.check(small.model_copy(update={"arrays": arrays}).save("listed")).valid


@pytest.mark.parametrize(
    "change", [{"scores": np.zeros(3)}, {"scores": np.array([0, 1e9, 0])}, {"scores": np.zeros(4)}]
)
def test_the_check_evaluates_her_scores_again(small, change):
    arrays = {name: own for name, own in small.arrays.items() if name != "rule"} | change
    assert not qs.check(small.model_copy(update={"arrays": arrays}).save("changed")).valid


def test_the_check_sees_a_list_that_is_another_rule(small):
    arrays = small.arrays | {"rule": np.full_like(small.arrays["rule"], 1 / 4)}
    assert not qs.check(small.model_copy(update={"arrays": arrays}).save("changed")).valid


@pytest.mark.parametrize("point", [(4, 4, 3), (8, 2, 1), (4, 2, 2)])
def test_any_rule_runs_as_a_circuit(point):
    from qsig_attack.devices.runner import Runner

    scheme, request, rule = random_rule(Skoric(*point), 1)
    replay = replay_forgery(scheme, forger_of(scheme, rule), Runner.local(), 0, sample=False)
    assert replay.rate == pytest.approx(evaluate(scheme, request, rule).rate, abs=1e-12)


def test_her_circuits_are_sampled_with_shots():
    result = qs.forge(qs.Scheme(4, 4, 2), choose="symbol", shots=3000)
    low, high = result.replay.interval
    assert low < result.rate < high < low + 0.15


def test_without_a_circuit_she_runs_on_the_full_state():
    result = qs.forge(qs.Scheme(6, 3, 2), choose="symbol")
    assert result.replay is None
    assert result.full_state_rate == pytest.approx(result.rate, abs=1e-12)


@pytest.mark.parametrize("point", [(6, 3, 5), (12, 2, 3), (16, 4, 3), (5, 5, 4)])
def test_any_rule_has_its_rate_on_the_full_state(point):
    scheme, request, rule = random_rule(Skoric(*point), 2)
    in_full = full_state_rate(scheme, rule.scores, 0)
    assert in_full == pytest.approx(evaluate(scheme, request, rule).rate, abs=1e-12)


schemes = st.builds(
    lambda hidden, symbols, copies: Skoric(hidden * symbols, symbols, copies),
    st.sampled_from([1, 2, 3, 8, 100, 2**16, 2**30]),
    st.sampled_from([2, 3, 4, 16, 2**10, 2**20]),
    st.integers(1, 150),
)


@given(schemes, st.integers(0, 2**32), st.floats(0, 100))
def test_no_rule_exceeds_the_certificate(scheme, seed, spread):
    judged = evaluate(*random_rule(scheme, seed, spread))
    most = min(judged.upper_bound, judged.ceiling) + 1e-13
    assert judged.rate <= most and judged.optimum - 1e-13 <= steered_rate(scheme) <= most


@given(
    schemes,
    st.integers(10, 10**5),
    st.floats(0.01, 0.9),
    st.floats(0.01, 1),
    st.sampled_from([IDEAL, DeviceRanges((0, 0.01), (0, 0.02), 0.01)]),
)
def test_she_never_exceeds_the_bound_on_a_message(scheme, length, changed, height, ranges):
    distance = math.ceil(changed * length)
    mean = distance * (1 - scheme.optimum) + (length - distance) * scheme.alpha
    assume(mean > 1)
    settings = Settings(length, 0, min(math.ceil(height * mean), length))
    attained = scheme.log_forgery_attack(settings, distance, length, ranges)
    unsteered = scheme.log_forgery_attack(settings, distance, 0, ranges)
    proved = scheme.forgery_bound(settings, distance, ranges).log_probability
    assert unsteered - 1e-7 <= attained <= proved + 1e-7


def test_attack_and_proof_are_close_at_the_papers_main_example():
    result = qs.bounds(qs.Scheme(2**20, 16, 100))
    assert 0 < result.log10_forgery_bound - result.log10_forgery_attack < 0.75


def test_a_plan_leaves_little_to_gain():
    key = qs.plan("8KiB", copies=100, scheme="skoric").certified
    assert 517_595 <= key.qubits_at_best < key.qubits
