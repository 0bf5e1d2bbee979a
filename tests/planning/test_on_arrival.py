"""Plans with no distributor, no quantum memory, and loss."""

import itertools
import math

import numpy as np
import pytest
from helpers import run, run_json
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import qsig_attack as qs
from qsig_attack.bounds.give_up_bound import log_give_up_bound
from qsig_attack.model.code import CodeKind
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.parameters import Settings
from qsig_attack.model.randomness import Randomness
from qsig_attack.planning.check import problems
from qsig_attack.planning.codes import Codes
from qsig_attack.schemes.skoric import Skoric

ON_ARRIVAL = {"copies": 2, "verifier": "on-arrival"}
ONE_BIT = ON_ARRIVAL | {"eps_c": 1e-4, "eps_f": 1e-4, "eps_r": 1e-4}
PHASES = np.arange(4) * np.pi / 2


def link(transmission, dark):
    interference = 1 - 0.93 * np.cos(PHASES[:, None] - PHASES)
    payoff = (1 - dark) * np.exp(-transmission * 0.5 * interference / 2)
    return qs.Game.from_coherent_states(0.5**0.5 * np.exp(1j * PHASES), payoff)


@pytest.mark.parametrize(
    ("bits", "options", "qubits"),
    [
        ("8KiB", {"copies": 2, "verifier": "sifting", "defence": "exchange"}, 266_600),
        ("8KiB", {"copies": 5, "verifier": "sifting", "defence": "exchange"}, 819_455),
        ("8KiB", ON_ARRIVAL, 312_920),
        (256, ON_ARRIVAL | {"false_fail": 0.01}, 59_568),
        (256, ON_ARRIVAL | {"false_fail": 0.01, "loss": "90%"}, 750_078),
    ],
)
def test_skorics_keys_have_the_sizes_of_an_independent_search(bits, options, qubits):
    planned = qs.plan(bits, **options)
    key = planned.certified
    assert 0.97 * qubits < key.qubits <= qubits and qs.check(planned.save("saved")).valid
    assert key.parts == options["copies"] and key.qubits == key.parts * key.N * key.state_qubits


@pytest.mark.parametrize(("false_fail", "longest"), [(0, 526), (0.01, 1656)])
def test_bb84_meets_its_three_errors_by_plain_binomial_tails(false_fail, longest):
    key = qs.plan(1, keys="bb84", false_fail=false_fail, **ONE_BIT).certified_gottesman_chuang
    forger = (1 - math.cos(math.pi / 4)) / 4
    assert 2 * stats.binom.sf(key.z_acc, key.N, false_fail) <= 1e-4
    assert stats.binom.cdf(key.z_rej - 1, key.N, forger) <= 1e-4
    assert stats.binom.cdf(key.z_rej - 1, key.N - 2, forger) > 1e-4 and longest >= key.N
    assert 4 * stats.binom.cdf(key.z_acc, key.z_acc + key.z_rej, 0.5) <= 1e-4


def test_a_measured_table_is_planned_however_rare_its_clicks():
    near, far = (qs.plan(1, keys=link(0.004 / n, 3e-6 / n), **ONE_BIT) for n in (1, 1e5))
    assert 0.97 * 2_567_860 < near.certified_gottesman_chuang.N <= 2_567_860
    length = far.certified_gottesman_chuang.N
    assert length == pytest.approx(1e5 * near.certified_gottesman_chuang.N, rel=0.01)
    assert length > 2**35 and qs.check(far.save("far")).valid
    assert near.certified is None  # Škorić's keys on an ideal link are no rival
    assert "NOT SAFE" not in str(near) and "too few clicks" in str(near)


@pytest.mark.parametrize("keys", ["six-state", "trine"])
def test_a_table_that_no_measurement_on_arrival_has_is_warned_of(keys):
    assert "NOT SAFE" in str(qs.plan(1, keys=keys, **ONE_BIT))
    with pytest.warns(UserWarning, match="NOT SAFE"):
        qs.make_keys(1, scheme="gottesman-chuang", keys=keys, **ONE_BIT)


def test_loss_is_a_share_or_decibels_and_a_key_with_few_detections_is_discarded(capsys):
    line = "plan --message-bits 8 -T 3 --verifier on-arrival -d 64 -S 4 --false-fail 1% --loss"
    share, decibels = (run_json(capsys, f"{line} {loss}") for loss in ("99%", "20dB"))
    key = share["certified"]
    assert key["N"] == decibels["certified"]["N"] and share["inputs"]["loss"] == 0.99
    assert (share["defence"], share["inputs"]["verifier"]) == ("exchange", "on-arrival")
    discards = 3 * stats.binom.cdf(key["least_detections"] - 1, 3 * key["N"], 0.01)
    mismatches = 3 * stats.binom.sf(key["z_acc"], key["N"], 0.01 * 0.01)
    assert 10 ** key["log10_honest_failure"] == pytest.approx(discards + mismatches, rel=1e-6)
    assert 1e-11 < discards < discards + mismatches <= 1e-9 and key["distance"] < 0.01 * key["N"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--loss 50%", "stored states"),
        ("--loss 50% --defence exchange --verifier sifting", "stored states"),
        ("--verifier on-arrival --defence shuffle", "false records"),
        ("--verifier on-arrival --defence none", "false records"),
        ("--verifier on-arrival --keys bb84 --tilt 0.01", "measure the table"),
        ("--verifier on-arrival --scheme gottesman-chuang", "cannot test these"),
        ("--verifier on-arrival --loss 10", "10dB or 90%"),
        ("--verifier on-arrival --loss 100%", "every state"),
        ("--verifier on-arrival --loss=-3dB", "minus"),
        ("--verifier on-arrival --loss 101dB", "limit of 100dB"),
    ],
)
def test_what_no_proof_covers_is_refused(capsys, options, cause):
    status, _, err = run(capsys, f"plan --message-bits 8 -T 2 {options}")
    assert status == 2 and cause in " ".join(err.split())


def turned_mismatch_rate(state, signs, hidden, tilt):
    """The mean over the shifts, if the device turns the state as far from a mismatch as it may."""
    dim, rates = len(state), []
    for shift in range(1, dim):
        mismatch = np.zeros((dim, dim))
        for first in range(hidden, dim):
            if (second := first ^ shift) > first:
                wrong = np.zeros(dim)
                wrong[[first, second]] = signs[first], -signs[second]
                mismatch += np.outer(wrong, wrong) / 2
        failing, passing = mismatch @ state, state - mismatch @ state
        sine, cosine = np.linalg.norm(failing), np.linalg.norm(passing)
        turned = passing / cosine
        if sine > math.sin(tilt):
            away = sine * passing / cosine - cosine * failing / sine
            turned = math.cos(tilt) * state + math.sin(tilt) * away
        rates.append(turned @ mismatch @ turned)
    return np.mean(rates)


@pytest.mark.parametrize("seed", range(5))
def test_crosstalk_helps_a_forger_more_than_a_flip_and_no_more_than_the_bound(seed):
    key, guess = np.random.default_rng(seed).choice([-1.0, 1.0], (2, 32))
    ideal, turned = (turned_mismatch_rate(key / 32**0.5, guess, 8, tilt) for tilt in (0, 0.1))
    flips = DeviceRanges(false_pass=(0, math.sin(0.1) ** 2))
    assert DeviceRanges(tilt=0.1).least_failure(ideal) <= turned < flips.least_failure(ideal)


def test_a_plan_with_a_tilt_withstands_a_blind_forger_whom_crosstalk_helps():
    planned = qs.plan(256, dim=32, symbols=4, tilt=0.1, **ON_ARRIVAL)
    key = planned.certified
    pairs = np.random.default_rng(0).choice([-1.0, 1.0], (20, 2, 32))
    rate = np.mean([turned_mismatch_rate(sent / 32**0.5, guess, 8, 0.1) for sent, guess in pairs])
    assert stats.binom.cdf(key.z_rej - 1, key.distance, rate) <= 10**key.log10_forgery
    assert 2 * stats.binom.sf(key.z_acc, key.N, math.sin(0.1) ** 2) <= 1e-9
    assert qs.check(planned.save("saved")).valid and "give --tilt" not in " ".join(planned.notes)
    assert "give --tilt" in " ".join(qs.plan(256, dim=32, symbols=4, **ON_ARRIVAL).notes)


def test_the_answer_calls_no_key_safe_whose_table_needs_a_quantum_memory():
    states = np.array([[1, 0], [0, 1], [1, 1], [1, -1]]) / np.sqrt([[1], [1], [2], [2]])
    waiting = qs.Game.from_states(states, payoff=abs(states @ states.T) ** 2)
    assert qs.plan(1, keys=waiting, **ONE_BIT).answer().startswith("NOT SAFE")
    answer = qs.plan(1, keys="bb84", **ONE_BIT).answer()
    assert answer.startswith("The smallest key that is safe") and "1,888 states" in answer


def test_a_stored_plan_does_not_hold_for_more_loss():
    saved = qs.plan(8, dim=64, symbols=4, loss=0.5, **ON_ARRIVAL).to_dict()
    assert not list(problems(saved, {}))
    assert list(problems(saved | {"inputs": saved["inputs"] | {"loss": 0.55}}, {}))


def least_kept_distance(kind, codes, rng):
    """Of one random code and one set of losses, over all pairs of messages."""
    randomness = Randomness(int(rng.integers(2**31)))
    code = kind.drawn(codes.message_bits, codes.symbols, codes.length, randomness)
    messages = itertools.product([0, 1], repeat=codes.message_bits)
    words = np.array([code.encode(np.array(bits, dtype=np.uint8)) for bits in messages])
    detected = rng.random((codes.length, codes.states)) < codes.detection
    counts = detected[np.arange(codes.length), words % codes.states]
    kept = ((words[:, None] != words) & counts).sum(axis=2)
    return kept[~np.eye(len(words), dtype=bool)].min()


@pytest.mark.parametrize("kind", [CodeKind.RANDOM, CodeKind.SIMPLEX])
@pytest.mark.parametrize(("symbols", "states"), [(4, 1), (2, 1), (2, 2)])
def test_the_bound_on_a_bad_code_holds_under_loss(kind, symbols, states):
    codes, rng = Codes(3, symbols, 40, 0.5, states), np.random.default_rng(0)
    distances = np.array([least_kept_distance(kind, codes, rng) for _ in range(600)])
    checked = 0
    for distance in range(1, 15):
        bound = min(math.exp(codes.log_bad(kind, distance)), 1)
        bad = int((distances < distance).sum())
        assert stats.binom.sf(bad - 1, len(distances), bound) > 1e-3
        checked += bad > 0 and bound < 1
    assert checked


def test_two_keys_for_each_position_do_need_their_further_factor():
    codes, rng = Codes(4, 2, 45, 0.5, 2), np.random.default_rng(0)
    distances = np.array([least_kept_distance(CodeKind.SIMPLEX, codes, rng) for _ in range(400)])
    for_one_key = math.exp(Codes(4, 2, 45, 0.5).log_bad(CodeKind.SIMPLEX, 6))
    assert (distances < 6).mean() > 2 * for_one_key


@given(st.floats(0.05, 0.95), st.integers(3, 40))
def test_a_bound_under_loss_is_above_the_mean_of_the_best_lossless_ones(loss, z_rej):
    settings, distance = Settings(4000, 0, z_rej), round(1200 * (1 - loss)) + z_rej
    scheme = Skoric(256, 8, 20).with_verifier("on-arrival")
    detected = np.arange(distance, 4001)
    detected = detected[abs(detected - 4000 * (1 - loss)) < 60][::20]
    weights = stats.binom.logpmf(detected, 4000, 1 - loss)

    def give_up(length, ranges):
        return log_give_up_bound(0.9, 0.903, Settings(length, 0, z_rej), distance, ranges, None)

    lossy = scheme.forgery_bound(settings, distance, DeviceRanges(loss=loss))
    assert lossy.log_probability >= scheme.log_forgery_attack(settings, distance, 0)
    for length, weight in zip(detected.tolist(), weights, strict=True):
        assert give_up(4000, DeviceRanges(loss=loss)) >= weight + give_up(length, DeviceRanges())


@pytest.mark.parametrize("copies", [1, 2, 50])
def test_larger_states_are_no_easier_to_forge_on_arrival_as_the_planner_assumes(copies):
    for size_list in Skoric.candidate_sizes(None, copies)[:6]:
        sizes = [scheme.with_verifier("on-arrival") for scheme in size_list[1:20]]
        rates = [scheme.optimum for scheme in sizes]
        assert rates == sorted(rates, reverse=True) and sizes[-1].blind <= rates[-1]
