import json
import math
import shutil
from pathlib import Path

import brute
import numpy as np
import pennylane as qml
import pytest
from helpers import ROOT, python, run, run_json

import qsig_attack as qs
from qsig_attack.batch.audit.config import BUILT_IN
from qsig_attack.results import storage

FORMAT_2 = ROOT / "tests/fixtures/format-2"
SMALL = {"copies": 2, "scheme": "gottesman-chuang"}
REAL = {"false_fail": 0.0133, "false_pass": 0.05, "tilt": 0.02}


@pytest.mark.parametrize(
    ("copies", "bits", "ranges", "skoric", "earlier"),
    [
        (100, 65_536, {"honest_error": 0.01}, 832_128, 1_285_680),
        (100, 65_536, {"false_fail": 0.01, "false_pass": 0.01, "tilt": 0.01}, 1_293_275, 1_402_884),
        (2, 24, REAL, 70_532, 6216),
        (2, 24, REAL | {"tilt": 0.115}, None, 24_540),
    ],
)
def test_no_larger_than_a_coarse_search_and_safe(copies, bits, ranges, skoric, earlier):
    result = qs.plan(bits, copies=copies, **ranges)
    assert qs.check(result.save("saved")).valid
    for key, most in [(result.certified, skoric), (result.certified_gottesman_chuang, earlier)]:
        if most is None:
            continue
        fails, passes, tilt = key.device_ranges.model_dump().values()
        split = brute.unlike_bound(key.N, key.z_acc, key.z_rej, copies, fails, passes, tilt)
        assert key.qubits <= most and 10**key.log10_repudiation == pytest.approx(split, rel=1e-5)
        own = 0 if key.keys else math.asin(key.S**-0.5)
        honest = fails[1] + (1 - fails[1]) * math.sin(own + tilt) ** 2
        assert max(split, brute.binomial_tail(key.N, honest, key.z_acc + 1, 1)) <= 1e-9


def test_the_load_bound_on_real_devices_lies_between_an_attack_and_the_ceiling():
    key = qs.plan(24, copies=50, scheme="skoric", **REAL).certified
    scheme = qs.Scheme(key.d, key.S, 50)

    def escapes(rate):
        changed, kept = (
            0.95 * math.sin(math.asin(ideal**0.5) - 0.02) ** 2 for ideal in (1 - rate, 1 / key.S)
        )
        groups = (key.distance, changed), (key.N - key.distance, kept)
        return brute.two_binomials_at_most(*groups, key.z_rej - 1)

    proved = 10**key.log10_forgery - brute.bad_code(24, key.S, key.N, key.distance)
    assert key.forgery_proof == "load"
    assert escapes(qs.optimum_rate(scheme)) < proved < escapes(qs.ceiling_rate(scheme))


def test_ranges_need_no_jax():
    code = "import sys, qsig_attack as qs; qs.plan(8, copies=2, tilt=0.01); print(*sys.modules)"
    assert "jax" not in python(code).split()


@pytest.mark.parametrize(
    "option",
    ["--honest-error 0.01", "--false-fail 1%", "--false-fail 0..0.01", "--false-fail 0%..1e-2"],
)
def test_every_way_to_say_up_to_gives_one_key(capsys, option):
    saved = run_json(capsys, f"plan --message-bits 24 -T 2 --scheme gottesman-chuang {option}")
    assert saved["device_ranges"] == {"false_fail": [0, 0.01], "false_pass": [0, 0], "tilt": 0}
    alike = qs.plan(24, false_fail=(0.01, 0.01), **SMALL)
    assert saved["certified_gottesman_chuang"]["qubits"] > alike.certified_gottesman_chuang.qubits
    assert "NOT SAFE on real devices" in str(alike)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"false_fail": "2%..1%"}, "down to"),
        ({"false_fail": "0.5..1%"}, "two things"),
        ({"false_pass": (0, 0.1, 0.2)}, "LOW..HIGH"),
        ({"false_pass": (-0.1, 0.1)}, "at least 0"),
        ({"false_fail": float("nan")}, "finite"),
        ({"tilt": 5}, "radians"),
        ({"false_fail": 0.01, "honest_error": 0.01}, "only one"),
        ({"false_fail": 0.4, "false_pass": 0.7}, "as often as the right"),
        (REAL | {"tilt": 0.6}, "requirements; lower --tilt$"),
        (REAL | {"false_fail": 0.48}, "requirements; lower --false-fail$"),
        (REAL | {"false_pass": 0.97}, "requirements; lower --false-pass$"),
        (REAL | {"tilt": 0.115, "max_qubits": 1}, "lower --tilt, or relax --max-qubits"),
    ],
)
def test_a_refusal_names_its_cause(options, cause):
    with pytest.raises(qs.InputError, match=cause):
        qs.plan(24, **SMALL, **options)


def test_with_no_defence_repudiation_is_not_called_proved():
    lines = dict(qs.plan(24, defence="none", **SMALL, **REAL).lines())
    assert lines["  repudiation"].startswith("no proof")
    assert "proved" not in " ".join([*lines, *lines.values()])


def test_keys_and_a_simulation_have_the_plans_size():
    Path("note").write_bytes(b"hi!")
    key = qs.plan(25, **SMALL, **REAL).certified_gottesman_chuang
    result = qs.simulate("note", seed=0, **SMALL, **REAL)
    assert (result.key.N, result.device_ranges) == (key.N, key.device_ranges)
    assert qs.make_keys(3, **SMALL, **REAL).parameters.settings.z_rej == key.z_rej
    assert any("no memory from one position" in note for note in result.notes)


def test_a_game_takes_a_tilt_only_if_its_test_is_a_projection():
    def blunt(guess, wires):
        qml.RY(-guess, wires)
        qml.AmplitudeDamping(0.5, wires)

    ring, common = np.arange(4) * np.pi / 2, {"scheme": "gottesman-chuang", "copies": 2}
    own, named = (
        qs.plan(24, keys=keys, **common, **REAL).certified_gottesman_chuang
        for keys in (qs.Game(ring, qml.RY, qml.adjoint(qml.RY)), "ring")
    )
    assert (own.N, own.z_rej) == (named.N, named.z_rej)
    game = qs.Game(ring, qml.RY, blunt)
    flipped = qs.plan(24, keys=game, false_fail=0.002, false_pass=0.05, **common)
    assert qs.check(flipped.save("flipped")).valid
    with pytest.raises(qs.InputError, match="no projections"):
        qs.plan(24, keys=game, tilt=0.001, **common)


def test_the_audits_two_keys_are_the_planners():
    spans = [(0.0133, 0.0133), (0, 0.0133)]
    for point, span in zip(BUILT_IN["points"][-2:], spans, strict=True):
        key = qs.plan(25, max_qubits=1, false_fail=span, **SMALL).certified_gottesman_chuang
        assert (point["length"], point["z_acc"], point["z_rej"]) == (key.N, key.z_acc, key.z_rej)


@pytest.mark.parametrize("name", sorted(path.name for path in FORMAT_2.iterdir()))
def test_what_format_2_stored_holds_with_its_old_meaning(name):
    result = qs.check(FORMAT_2 / name)
    assert result.valid, result.problems
    is_noisy = name.startswith("plan") or name in ("audit", "simulate", "repudiate")
    assert any("exactly alike" in note for note in result.notes) == is_noisy


def test_identical_devices_get_the_key_of_format_2():
    old = json.loads((FORMAT_2 / "plan/result.json").read_text())["certified"]
    new = qs.plan(64, copies=3, false_fail="1%..1%").certified
    assert (new.qubits, new.z_acc, new.z_rej) == (old["qubits"], old["z_acc"], old["z_rej"])


def test_a_sweep_of_format_2_resumes_and_says_which_points_are_old(capsys):
    folder = Path(shutil.copytree(FORMAT_2 / "plan-sweep", "sweep"))
    for file in (folder / "points").glob("*.json"):
        if json.loads(file.read_text())["inputs"]["honest_error"] == 0.02:
            file.unlink()
    for resumed in (2, 3):
        result = qs.sweep(folder / "config.toml", out=folder)
        assert result.resumed == resumed
        assert any("1 point" in note and "exactly alike" in note for note in result.notes)
    spans = [row.fields["device_ranges.false_fail"] for row in result.rows]
    assert spans == [[0, 0], [0.01, 0.01], [0, 0.02]]
    assert run(capsys, ["sweep", folder / "config.toml", "--out", folder])[0] == 0
    assert qs.check(folder).valid


def test_a_sweep_takes_ranges():
    config = {"command": "plan", "message_bits": 8, "false_fail": ["1%..1%", [0, 0.01]], **SMALL}
    for resumed in (0, 2):
        result = qs.sweep(config, out="sweep")
        assert (result.points, result.failed, result.resumed) == (2, 0, resumed)
    assert qs.check("sweep").valid


def test_a_qubit_that_forces_a_failure_lowers_the_least_false_pass():
    noise = {"qubit_error": 0.06, "false_pass": (0.4, 0.4), "max_qubits": 1}
    assert qs.plan(1, **SMALL, **noise).device_ranges.false_pass == pytest.approx((0.376, 0.4))


@pytest.mark.parametrize("edit", ["devices_alike", "most_noise"])
def test_check_sees_through_a_plan_that_was_edited_and_sealed_again(edit):
    saved = qs.plan(24, **SMALL).to_dict()
    del saved["checksum"]
    if edit == "most_noise":
        saved["certified_gottesman_chuang"]["most_noise"] = 0.4
    else:
        saved["inputs"] |= {"devices_alike": True, "tilt": 0.3}
    storage.write(Path("result.json"), storage.sealed(saved, {}), {})
    assert not qs.check("result.json").valid
