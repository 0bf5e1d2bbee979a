import json
from pathlib import Path

import brute
import numpy as np
import pytest
from helpers import python, run, run_json
from scipy import special

import qsig_attack as qs
from qsig_attack.model.code import SimplexCode
from qsig_attack.results import storage

SCHEME = {"scheme": "gottesman-chuang", "copies": 2}
MINE = "--scheme gottesman-chuang --keys mine.py -T 2"
FIVE_LINES = """import numpy as np, pennylane as qml, qsig_attack as qs
open("ran", "a").write("x")
game = qs.Game(np.arange(5) * 2 * np.pi / 5, qml.RY, qml.adjoint(qml.RY))
"""


@pytest.fixture(autouse=True)
def files(in_scratch_folder):
    for name, text in [("mine.py", FIVE_LINES), ("note", "hi\n"), ("other", "ho\n")]:
        Path(name).write_text(text)


def coherent(photons, cutoff=14):
    amplitudes, counts = photons**0.5 * 1j ** np.arange(4), np.arange(cutoff)
    states = amplitudes[:, None] ** counts / np.sqrt(special.factorial(counts))
    states /= np.linalg.norm(states, axis=1, keepdims=True)
    return qs.Game.from_states(states, abs(states.conj() @ states.T) ** 2)


def test_coherent_states_get_a_key_whose_certificate_is_checked():
    result = qs.plan(256, keys=coherent(0.25), **SCHEME)
    key = result.certified_gottesman_chuang
    assert key.N <= 7700 and (key.z_rej, key.forgery_proof) == (31, "give-up")
    assert key.qubits_at_best < key.qubits and qs.check(result.save("saved")).valid
    document = json.loads(Path("saved/result.json").read_text())
    del document["checksum"]
    for edit, arrays in [({}, {"dual": 0.9 * result.arrays["dual"]}), ({"z_rej": 40}, {})]:
        edited = document | {"certified_gottesman_chuang": key.model_dump(mode="json") | edit}
        arrays = result.arrays | arrays
        storage.write(Path("saved/result.json"), storage.sealed(edited, arrays), arrays)
        assert any("log10_forgery" in problem for problem in qs.check("saved").problems)


def test_a_plan_from_arrays_and_its_check_need_no_jax():
    np.savez("game.npz", states=coherent(0.25).arrays[0], payoff=coherent(0.25).arrays[1])
    code = """
import sys, qsig_attack as qs
plan = qs.plan(8, copies=2, scheme="gottesman-chuang", keys="game.npz", tilt=0.01)
print(qs.check(plan.save("plan")).valid, *{"jax", "pennylane"} & set(sys.modules))
"""
    assert python(code).split() == ["True"]


def test_where_no_key_is_safe_the_error_blames_the_states():
    with pytest.raises(qs.InputError, match=r"too close to a true signature.*fewer photons"):
        qs.plan(1, keys=coherent(12, 64), **SCHEME)


def test_one_bit_is_repeated():
    key = qs.plan(1, max_qubits=1, **SCHEME).certified_gottesman_chuang
    assert (key.code, key.distance) == ("repetition", key.N)
    escapes = [brute.binomial_tail(n, 0.25, key.z_rej - 1, -1) for n in (key.N, key.N - 1)]
    assert escapes[0] <= 1e-12 < escapes[1]
    errors = dict.fromkeys(("eps_c", "eps_f", "eps_r"), 1e-4)
    assert qs.plan(1, keys="bb84", **errors, **SCHEME).certified_gottesman_chuang.N <= 452


@pytest.mark.parametrize("scheme", ["skoric", "gottesman-chuang"])
def test_a_short_message_is_signed_with_the_simplex_code(scheme):
    key = qs.make_keys(1, copies=2, scheme=scheme, seed=0)
    assert isinstance(key.parameters.code, SimplexCode)
    alice, bob, signature = key.hand_out(), key.hand_out(), key.sign(b"a")
    assert (qs.verify(alice, b"a", signature), qs.verify(bob, b"", signature)) == ("1-ACC", "REJ")


def test_every_command_takes_a_file_that_no_check_runs(capsys):
    key = "--length 12 --z-acc 1 --z-rej 7 --defence shuffle"
    lines = {
        "bounds": "",
        "forge": "",
        "repudiate": f"{key} --adversary different",
        "calibrate": "--device FakeManilaV2",
        "plan": "--message-bits 25",
        "simulate": "note --forge other --cheat --seed 0",
    }
    saved = {n: run_json(capsys, f"{n} {own} {MINE} --out {n}") for n, own in lines.items()}
    Path("ran").unlink()
    assert [run(capsys, f"check {name}")[0] for name in lines] == [0] * len(lines)
    status, _, err = run(capsys, "plan --message-bits 8 -T 2 --calibration calibrate")
    assert status == 2 and "--keys" in err and not Path("ran").exists()

    best = 0.5 + 0.5**1.5
    assert saved["bounds"]["optimum"] == pytest.approx(best, abs=1e-6)
    assert saved["forge"]["rate"] == pytest.approx(best, abs=1e-6)
    assert saved["repudiate"]["rate"] == pytest.approx(
        float(brute.shuffled_repudiation(12, 1, 7, 2))
    )
    assert saved["calibrate"]["tried_every_key"] and saved["calibrate"]["keys_tried"] == 5
    signed = saved["simulate"]
    assert signed["key"]["N"] == saved["plan"]["certified_gottesman_chuang"]["N"]
    assert signed["honest"]["1-ACC"] == signed["tampered"]["REJ"] == signed["forged"]["REJ"] == 2
    assert 0 in (signed["repudiated"]["1-ACC"], signed["repudiated"]["REJ"])
    status, _, err = run(
        capsys, "plan --message-bits 8 -T 2 --keys six-state --calibration calibrate"
    )
    assert status == 2 and "its own keys alone" in err


@pytest.mark.parametrize("keys", ["bb84", "arrays", "blunt arrays", "coherent"])
def test_circuits_have_the_games_pay_off(keys):
    """A forger with many copies names each key, so only the verifier's design limits her."""
    kets = np.array([[1, 0], [0, 1], [0.6, 0.8], [0.6, 0.8j]])
    overlaps = abs(kets.conj() @ kets.T) ** 2
    game = {
        "bb84": "bb84",
        "arrays": qs.Game.from_states(kets, overlaps),
        "blunt arrays": qs.Game.from_states(kets, 0.3 + 0.699 * overlaps),
        "coherent": coherent(0.1, 4),
    }[keys]
    errors = dict.fromkeys(("eps_c", "eps_f", "eps_r"), 1e-3)
    result = qs.simulate(
        "note", forge="other", leaked_copies=5000, cheat=True, keys=game, seed=0, **SCHEME, **errors
    )
    assert result.honest["1-ACC"] == result.tampered["REJ"] == result.forged["1-ACC"] == 2


def test_a_signer_meets_the_errors_that_a_test_has_by_design():
    sizes = {"length": 4, "z_acc": 0, "z_rej": 2, "adversary": "different"}
    result = qs.repudiate(keys="bb84", **sizes, **SCHEME)
    assert result.rate == pytest.approx(result.replay.rate) == 11 / 16
    assert qs.check(result.save("saved")).valid


def test_a_sweep_takes_a_game():
    config = {"command": ["bounds", "plan"], "keys": ["mine.py", "ring"], "message_bits": 8}
    for resumed in (0, 4):
        result = qs.sweep(config | SCHEME, out="sweep")
        assert (result.points, result.failed, result.resumed) == (4, 0, resumed)
    assert qs.check("sweep").valid


def test_a_plan_refuses_mixed_keys_behind_swap_tests_and_a_file_with_more_copies():
    kets = np.array([[np.cos(turn), np.sin(turn)] for turn in np.arange(6) * np.pi / 6])
    mixed = 0.9 * np.einsum("ki,kj->kij", kets, kets) + 0.05 * np.eye(2)
    game = qs.Game.from_states(mixed, 0.9 * (kets @ kets.T) ** 2 + 0.05)
    with pytest.raises(qs.InputError, match="would fail the swap tests"):
        qs.plan(8, keys=game, defence="swap-test", **SCHEME)
    np.savez("many.npz", states=kets, payoff=(kets @ kets.T) ** 2, copies=50)
    with pytest.raises(qs.InputError, match="holds 50 copies"):
        qs.plan(8, keys="many.npz", **SCHEME)
