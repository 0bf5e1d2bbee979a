import math

import brute
import numpy as np
import pytest
from helpers import run_json
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import qsig_attack as qs
from qsig_attack.bounds.repudiation.patterns import log_two_verifier_repudiation
from qsig_attack.model.parameters import Settings
from qsig_attack.repudiation.attacks.request import ADVERSARIES

PAPER = {"length": 452_121, "z_acc": 29_582, "z_rej": 32_338}
NOTE = {"length": 2598, "z_acc": 75, "z_rej": 171}
QUBITS = {"scheme": "gottesman-chuang", "copies": 2, "defence": "shuffle"}
NOISY = {"false_fail": (0.01, 0.05), "false_pass": (0.02, 0.1), "tilt": 0.1}


@pytest.mark.parametrize(
    ("key", "ranges", "log10_rate"),
    [
        (PAPER, {"false_fail": 0.01}, 0),
        (PAPER, {"false_fail": "0.5%..1%"}, -3.01),
        (PAPER, {"tilt": 0.005}, -2.17),
        (NOTE, {"false_fail": 0.0133}, -4.99),
    ],
)
def test_she_breaks_keys_that_were_planned_for_identical_devices(key, ranges, log10_rate):
    result = qs.repudiate(**QUBITS, **key, **ranges)
    assert result.rate_is_exact
    assert log10_rate - 0.005 <= result.log10_rate <= result.log10_upper_bound
    assert qs.check(result.save("saved")).valid


def test_her_circuits_on_default_mixed_give_her_rate_which_no_entanglement_beats(capsys):
    line = "repudiate -d 4 -S 2 -T 2 --defence shuffle --length 3 --z-acc 0 --z-rej 3"
    saved = run_json(capsys, f"{line} --false-fail 1%..5% --false-pass 2%..10% --tilt 0.1")
    assert saved["device_ranges"] == {"false_fail": [0.01, 0.05], "false_pass": [0.02, 0.1]} | {
        "tilt": 0.1
    }
    assert saved["replay"]["device"] == "default.mixed"
    assert saved["replay"]["rate"] == pytest.approx(saved["rate"], rel=1e-9)
    assert 10 ** saved["log10_upper_bound"] / 2 <= saved["rate"] * (1 + 1e-6)


@pytest.mark.parametrize(("adversary", "copies"), [("entangled", 2), ("different", 3)])
def test_with_no_defence_she_still_wins_on_noisy_devices(adversary, copies):
    sizes = {"length": 4, "z_acc": 1, "z_rej": 3}
    result = qs.repudiate(qs.Scheme(2, 2, copies), adversary=adversary, shots=400, **sizes, **NOISY)
    assert result.rate > 0.45 and result.log10_upper_bound == 0
    assert result.replay.interval[0] < result.rate < result.replay.interval[1]


def test_mismatch_is_a_range_of_both_errors():
    one, other = (
        qs.repudiate(**QUBITS, **NOTE, **noise)
        for noise in ({"mismatch": 0.01}, {"false_fail": 0.01, "false_pass": 0.01})
    )
    assert (one.rate, one.log10_upper_bound) == (other.rate, other.log10_upper_bound)


def forgery_on(effect, key, copies):
    """The best forger's guess misses by a Beta law, and she aims it at the device's best state."""
    fails, *others = np.linalg.eigvalsh(effect)
    contrast, angle = others[0] - fails, math.acos(abs(np.linalg.eigh(effect)[1][0, 0]))
    misses = np.arcsin(stats.beta(key.d - 1, copies + 1).ppf(np.arange(0.5, 4000) / 4000) ** 0.5)
    rate = fails + contrast * np.mean(np.sin((misses - angle).clip(0)) ** 2)
    changed, kept = (key.distance, rate), (key.N - key.distance, max(fails, 1e-300))
    return brute.two_binomials_at_most(changed, kept, key.z_rej - 1)


@settings(max_examples=4)
@given(
    st.floats(0, 0.02),
    st.floats(0, 0.05),
    st.sampled_from([0, 0.01, 0.03]),
    st.integers(2, 3),
    st.sampled_from(["shuffle", "swap-test"]),
    st.integers(0, 2**32),
)
def test_no_adversary_exceeds_a_plans_errors_on_devices_in_its_ranges(
    fails, passes, tilt, copies, defence, seed
):
    rng, errors = np.random.default_rng(seed), {"eps_c": 1e-3, "eps_f": 1e-3, "eps_r": 1e-3}
    ranges = {"false_fail": (fails / 4, fails + 1e-3), "false_pass": (0, passes), "tilt": tilt}
    common = {"scheme": "gottesman-chuang", "copies": copies, "defence": defence}
    key = qs.plan(200, **common, **ranges, **errors).certified_gottesman_chuang
    sizes = {"length": key.N, "z_acc": key.z_acc, "z_rej": key.z_rej}
    drawn = [brute.random_effect(rng, 2, *ranges.values()) for _ in "AB"]
    for effect in drawn:
        assert brute.binomial_tail(key.N, effect[0, 0].real, key.z_acc + 1, 1) <= 1e-3
        assert forgery_on(effect, key, copies) <= 1e-3
    for adversary in ADVERSARIES:
        attack = qs.repudiate(adversary=adversary, dim=key.d, **common, **sizes, **ranges)
        assert 0 < attack.rate <= 1e-3 and attack.log10_upper_bound <= -3
        if "pairs" in (arrays := attack.arrays):
            results = [[np.eye(2) - effect, effect] for effect in drawn]
            joint = np.array([[np.kron(a, b) for b in results[1]] for a in results[0]])
            laws = np.einsum("ki,abij,kj->kab", arrays["pairs"], joint, arrays["pairs"]).real
            rate = log_two_verifier_repudiation(laws, arrays["counts"], Settings(**sizes))
            assert rate.value <= math.log(1e-3)
