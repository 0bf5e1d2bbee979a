import json
import math
from pathlib import Path

import brute
import numpy as np
import pennylane as qml
import pytest
from helpers import ROOT, run, run_json

import qsig_attack as qs
from qsig_attack.calibration.estimate import Counts, estimated_ranges

QUBIT = {"scheme": "gottesman-chuang", "copies": 2}


def sampled(rng, effects, shots):
    """What the probes would read on tests of the state |0⟩."""
    basis = np.eye(len(effects[0]))

    def passes(states):
        chances = 1 - np.einsum("...i,kij,...j->k...", states.conj(), effects, states).real
        return rng.binomial(shots, chances.clip(0, 1))

    turned = (basis[0] + np.multiply.outer([[1, -1], [1j, -1j]], basis[1:])) / math.sqrt(2)
    return Counts(
        passes(basis[0]), shots, passes(basis[1:]), passes(turned.transpose(2, 0, 1, 3)), shots
    )


@pytest.mark.parametrize("dim", [2, 4])
def test_the_ranges_hold_the_worst_key(dim):
    rng, misses, tilts = np.random.default_rng(0), 0, []
    for _ in range(150):
        effects = np.array(
            [brute.random_effect(rng, dim, (0, 0.03), (0, 0.05), 0.08) for _ in "abcd"]
        )
        found = estimated_ranges(sampled(rng, effects, 5000))
        values, vectors = np.linalg.eigh(effects)
        tilt = np.arccos(abs(vectors[:, 0, 0]).clip(0, 1)).max()
        truth = values[:, 0].max(), 1 - values[:, 1].min(), tilt
        misses += (np.array(truth) > (found.false_fail[1], found.false_pass[1], found.tilt)).any()
        tilts.append(found.tilt - tilt)
    assert misses <= 3 and np.mean(tilts) < 0.07


def flawed(*gates):
    """default.mixed, with these gates where the key changes hands."""

    @qml.transform
    def insert(tape):
        steps = [own for g in tape.operations for own in (gates if g.name == "Barrier" else [g])]
        return [tape.copy(operations=steps)], lambda results: results[0]

    class Flawed(qml.devices.DefaultMixed):
        def preprocess(self, execution_config=None):
            program, config = super().preprocess(execution_config)
            return qml.CompilePipeline(insert) + program, config

    return Flawed(wires=2, seed=0)


def test_a_turned_and_a_damped_qubit():
    turned = qs.calibrate(
        "gottesman-chuang", device=flawed(qml.RX(0.2, 0)), hardware=qs.Hardware(6)
    )
    assert 0.1 < turned.device_ranges.tilt < 0.13
    damped = qs.calibrate("gottesman-chuang", device=flawed(qml.AmplitudeDamping(0.06, 0)))
    assert 1 - damped.replay.rate < 0.04 < 0.06 < damped.honest_error < 0.075
    assert 0.06 < damped.device_ranges.false_pass[1] < 0.075
    assert (damped.keys_tried, damped.tried_every_key) == (8, False)


def test_a_complex_error_on_skorics_keys_shows_as_tilt():
    options = {"shots": 60_000, "hardware": qs.Hardware(trials=2)}
    clean = qs.calibrate(qs.Scheme(4, 4, 1), **options).device_ranges
    turned = qs.calibrate(
        qs.Scheme(4, 4, 1), device=flawed(qml.RZ(0.3, 0)), **options
    ).device_ranges
    # Each vouched state has a third of its weight on one side of the first wire.
    angle = math.acos(abs(2 / 3 + np.exp(0.3j) / 3))
    assert clean.tilt < 0.02 and angle < turned.tilt < angle + 0.04


def test_a_plan_holds_every_calibration_at_its_size(capsys):
    found = [
        qs.calibrate(**QUBIT, device=flawed(gate), hardware=qs.Hardware(8))
        for gate in (qml.BitFlip(0.01, 0), qml.RY(0.02, 0))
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
