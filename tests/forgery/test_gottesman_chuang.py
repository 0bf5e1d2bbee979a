import pytest
from helpers import run, run_json

import qsig_attack as qs

SCHEME = "gottesman-chuang"


@pytest.mark.parametrize(
    ("keys", "dim", "copies"), [("uniform", 2, 2), ("ring", 2, 3), ("fingerprint", 4, 1)]
)
def test_the_search_and_its_circuits_meet_the_closed_form(keys, dim, copies):
    sizes = {"keys": keys, "dim": dim, "copies": copies}
    result, optimum = qs.forge(SCHEME, **sizes), qs.bounds(SCHEME, **sizes).optimum
    assert optimum - 1e-7 <= result.rate <= optimum + 1e-12 <= result.upper_bound + 2e-12
    assert result.upper_bound <= optimum + 1e-7
    assert result.replay.rate == pytest.approx(result.rate, abs=1e-9)
    assert qs.check(result.save("saved")).valid


def test_the_keys_of_any_game_are_forged_through_that_game():
    result = qs.forge(SCHEME, keys="bb84", copies=2)
    assert result.rate == pytest.approx(qs.solve("bb84", copies=2).rate, abs=1e-7)
    assert result.blind < result.rate <= result.optimum <= result.ceiling + 1e-9
    assert result.replay.rate == pytest.approx(result.rate, abs=1e-9)
    assert qs.check(result.save("saved")).valid


@pytest.mark.parametrize("keys", ["bb84", "ring"])
def test_a_forger_of_any_keys_may_give_up(keys):
    result = qs.forge(SCHEME, keys=keys, copies=3, keep=0.5)
    assert qs.forge(SCHEME, keys=keys, copies=3).rate < result.rate <= result.ceiling + 1e-9
    assert result.upper_bound - 1e-6 < result.rate <= result.upper_bound
    assert result.curve[-1].rate == pytest.approx(result.ceiling, abs=1e-6)
    assert qs.check(result.save("saved")).valid


def test_the_true_gap_of_a_qubit_key_is_far_above_the_papers(capsys):
    saved = run_json(capsys, f"bounds --scheme {SCHEME} -T 30")
    assert 1 - saved["ceiling"] == pytest.approx(1 / 32)
    assert 1 - saved["claimed"] == pytest.approx(2**-30)


def test_a_calibration_finds_the_noise_of_its_device():
    assert qs.calibrate(SCHEME, dim=4, shots=2000).replay.rate == 1
    noisy = qs.calibrate(
        SCHEME, device="default.mixed", hardware=qs.Hardware(noise=0.02, trials=50), shots=5000
    )
    assert 0.01 < 1 - noisy.replay.rate < noisy.honest_error < 0.1


def test_a_sweep_runs_both_schemes():
    grid = {"scheme": ["skoric", SCHEME], "copies": [1, 2]}
    result = qs.sweep({"command": "bounds", "dim": 8, "symbols": 4, "grid": grid})
    optima = {round(row.fields["optimum"], 4) for row in result.rows}
    assert optima == {0.5895, 0.6754, round(2 / 9, 4), 0.3} and qs.check(result.folder).valid


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"forge --scheme {SCHEME} -d 64 -T 9", "bounds has the exact rates"),
        (f"bounds --scheme {SCHEME} --keys ring -d 4 -T 2", "leave out --dim"),
        (f"forge --scheme {SCHEME}", "needs copies"),
        ("bounds --scheme gottesman -T 2", SCHEME),
    ],
)
def test_what_cannot_be_done_is_refused_with_a_remedy(capsys, line, cause):
    status, _, err = run(capsys, line)
    assert status == 2 and cause in err
