"""From a calibration to a plan."""

import json
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from faulty import Faulty
from helpers import ROOT, run, run_json

import qsig_attack as qs
from qsig_attack.results import storage

QUBIT = {"scheme": "gottesman-chuang", "copies": 2}
FORMAT_3 = ROOT / "tests/fixtures/format-3"
FIVE = np.arange(-2, 3) * 2 * np.pi / 5


def test_a_plan_holds_every_calibration_at_its_size(capsys):
    found = [
        qs.calibrate(**QUBIT, device=device, hardware=qs.Hardware(8))
        for device in (Faulty(misread=(0.01, 0.01)), Faulty(stretch={"RY": 0.015}))
    ]
    for name, own in zip("ab", found, strict=True):
        assert own.tried_every_key and qs.check(own.save(name)).valid
    saved = run_json(
        capsys, "plan --message-bits 25 -T 2 --calibration a --calibration b/result.json"
    )
    key, ranges = saved["certified_gottesman_chuang"], [own.device_ranges for own in found]
    assert (saved["certified"], key["d"]) == (None, 2)
    assert saved["device_ranges"]["false_fail"] == [0, ranges[0].false_fail[1]]
    assert saved["device_ranges"]["tilt"] == ranges[1].tilt
    assert qs.make_keys(3, copies=2, calibration=found).parameters.settings.length == key["N"]
    wider = qs.plan(25, copies=2, calibration=found, false_pass=0.1)
    assert wider.device_ranges.false_pass == (0, 0.1) and qs.check(wider.save("wider")).valid
    sizes = f"--length {key['N']} --z-acc {key['z_acc']} --z-rej {key['z_rej']}"
    attack = run_json(capsys, f"repudiate -T 2 --defence shuffle --calibration a {sizes}")
    assert attack["log10_upper_bound"] < -9
    config = {"command": "plan", "message_bits": 25, "copies": 2, "calibration": ["a", "b"]}
    assert qs.sweep(config, out="sweep").rows[0].fields["certified_gottesman_chuang.N"] == key["N"]

    for options in ({"dim": 4}, {"scheme": "skoric"}, {"keys": "ring"}):
        with pytest.raises(qs.InputError, match="its own keys alone"):
            qs.plan(25, copies=2, calibration="a", **options)
    with pytest.raises(qs.InputError, match=r"lower the calibrated|calibrate at d = 64"):
        qs.plan(25, copies=100, calibration="a")
    edited = json.loads(Path("a/result.json").read_text())
    edited["device_ranges"]["tilt"] = 0
    Path("a/result.json").write_text(json.dumps(edited))
    for source, cause in [
        ("a", "was changed"),
        ("wider", "no calibration"),
        ("nowhere", "there is no"),
        (ROOT / "tests/fixtures/format-2/calibrate", "only a mean"),
    ]:
        status, _, err = run(capsys, ["plan", "--message-bits=8", "-T2", "--calibration", source])
        assert status == 2 and cause in err


def test_a_state_too_wide_to_probe_gives_no_ranges():
    result = qs.calibrate(qs.Scheme(128, 4, 1), shots=200)
    assert result.device_ranges is None and "no safe key" in result.notes[0]
    with pytest.raises(qs.InputError, match="no ranges"):
        qs.plan(8, copies=2, calibration=result)


class Remote(Faulty):
    """A plugin that we know nothing of."""

    name = "remote"


def test_a_calibration_in_doubt_needs_a_vouch_and_its_warning_travels(capsys):
    found = qs.calibrate(**QUBIT, device=Remote())
    assert found.doubts == ["barrier", "rewiring"] and "IN DOUBT" in found.answer()
    assert "as options" not in str(found)
    found.save("remote")
    Path("note").write_text("a")
    sizes = "--length 9000 --z-acc 100 --z-rej 600 --defence shuffle"
    for line in ("plan --message-bits 8", "simulate note --seed 1", f"repudiate {sizes}"):
        line += " -T 2 --calibration remote"
        status, _, err = run(capsys, line)
        assert status == 2 and "barrier" in err and "--vouch" in err
        status, out, _ = run(capsys, f"{line} --vouch")
        assert status == 0 and "barrier" in out and "rewire" in out
    with pytest.raises(qs.InputError, match="in doubt"):
        qs.make_keys(1, copies=2, calibration=found)
    with pytest.warns(UserWarning, match="Calibration of remote"):
        qs.make_keys(1, copies=2, calibration=found, vouch=True)
    assert "no use" in str(qs.plan(8, **QUBIT, vouch=True))


def test_a_plan_opens_by_saying_that_its_ranges_are_estimates():
    planned = qs.plan(8, copies=2, calibration=qs.calibrate(**QUBIT))
    assert "estimates from 8 keys" in planned.answer()
    assert "for each verifier" in dict(planned.lines())["  proved"]


def test_a_games_calibration_is_tied_to_its_gates():
    def in_steps(count, sign):
        return lambda angle, wires: [qml.RY(sign * angle / count, wires) for _ in range(count)]

    def game(preparing, verifying):
        return qs.Game(FIVE, in_steps(preparing, 1), in_steps(verifying, -1))

    found = qs.calibrate(**QUBIT, keys=game(1, 1))
    assert qs.plan(8, copies=2, keys=game(1, 1), calibration=found).certified_gottesman_chuang
    for other in (game(1, 3), game(3, 1)):
        with pytest.raises(qs.InputError, match="other gates"):
            qs.plan(8, copies=2, keys=other, calibration=found)


def test_a_refused_plan_quotes_the_sizes_that_were_given():
    with pytest.raises(qs.InputError, match="at d = 4 and S = 4") as refusal:
        qs.plan(8, copies=2, calibration=FORMAT_3 / "calibrate-skoric", tilt=0.3)
    assert f"{qs.optimum_rate(qs.Scheme(4, 4, 2)):.6f}" in str(refusal.value)


@pytest.mark.parametrize(("name", "keys"), [("calibrate", None), ("calibrate-game", "six-state")])
def test_a_calibration_of_0_3_0_plans_with_a_warning(name, keys):
    planned = qs.plan(25, copies=2, keys=keys, calibration=FORMAT_3 / name)
    assert "Run calibrate again" in " ".join(planned.shown_notes())
    assert "Run calibrate again" in " ".join(qs.check(FORMAT_3 / name).notes)
    if keys is None:
        then = json.loads((FORMAT_3 / "plan-calibrated/result.json").read_text())
        assert then["certified_gottesman_chuang"]["N"] == planned.certified_gottesman_chuang.N
        assert "Run calibrate again" in " ".join(qs.check(FORMAT_3 / "plan-calibrated").notes)


def test_a_calibration_of_0_3_0_that_warned_of_its_barrier_is_in_doubt():
    old = json.loads((FORMAT_3 / "calibrate/result.json").read_text())
    del old["checksum"]
    old["notes"].append("A barrier follows each key, but fusing may drop it.")
    storage.write(Path("old.json"), storage.sealed(old, {}), {})
    with pytest.raises(qs.InputError, match="in doubt"):
        qs.plan(25, copies=2, calibration="old.json")
