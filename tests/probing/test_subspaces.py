"""Calibrations of tests that pass a whole subspace."""

import brute
import numpy as np
import pytest
from faulty import Faulty, random_device, true_errors

import qsig_attack as qs
from qsig_attack.circuits.gates import to_gates
from qsig_attack.model.randomness import Randomness
from qsig_attack.probing.probes import ProbedKey
from qsig_attack.schemes.choice import chosen_scheme

heavy = pytest.mark.heavy


def calibrated(dim, symbols, device, keys=2):
    """The reported ranges, and the worst true errors among the keys that were tried."""
    scheme = chosen_scheme(qs.Scheme(dim, symbols, 2), verifier="sifting")
    found = qs.calibrate(scheme, device=device, shots=200_000, hardware=qs.Hardware(trials=keys))
    passing, errors = np.flatnonzero(qs.sifting_passes(dim, symbols)), []
    for test in scheme.verifier.calibration_tests(keys, Randomness(1))[0]:
        gates = to_gates(ProbedKey(scheme.verifier, test).after([])).operations
        inside = np.vstack([test.state, np.eye(dim)[test.state == 0]])
        errors.append(true_errors(device.pass_effect(gates, scheme.wires, passing), inside))
    ranges = found.device_ranges
    return np.array([ranges.false_fail[1], ranges.false_pass[1], ranges.tilt]), np.max(errors, 0)


@pytest.mark.parametrize(
    ("dim", "symbols", "seed"),
    [
        (4, 2, 0),
        *(pytest.param(4, symbols, seed, marks=heavy) for symbols in (2, 4) for seed in (1, 2, 3)),
        *(pytest.param(8, symbols, seed, marks=heavy) for symbols in (2, 4) for seed in (4, 5)),
    ],
)
def test_random_faults_lie_within_the_ranges(dim, symbols, seed):
    device = random_device(np.random.default_rng(seed), 0.03, 0.002)
    reported, truth = calibrated(dim, symbols, device)
    assert (truth <= reported).all() and (reported < 0.4).all()


@heavy
def test_a_fault_that_only_the_hidden_block_shows_is_found():
    """A flag read as 0 fails the states in the hidden block, and never the vouched state."""
    reported, truth = calibrated(4, 2, Faulty(misread=(0, 0.05)))
    assert 0.04 < truth[0] <= reported[0]


@heavy
def test_a_plan_takes_the_calibrated_verifier_and_no_other():
    found = qs.calibrate(dim=16, symbols=4, copies=2, verifier="sifting")
    assert found.ideal == found.replay.rate == 1
    planned = qs.plan(8, copies=2, calibration=found)
    assert planned.inputs["verifier"] == "sifting" and qs.check(planned.save("saved")).valid
    with pytest.raises(qs.InputError, match="calibrated with --verifier sifting"):
        qs.plan(8, copies=2, calibration=found, verifier="paper")
    paper = qs.calibrate(dim=16, symbols=4, copies=2)
    assert qs.plan(8, copies=2, calibration=paper).sifting is None
    for options in [{"calibration": paper, "verifier": "sifting"}, {"calibration": [paper, found]}]:
        with pytest.raises(qs.InputError, match="holds for its own test alone"):
            qs.make_keys(1, copies=2, **options)


@heavy
def test_a_game_whose_tests_pass_planes_is_calibrated():
    keys = brute.blocks(4)[:8]
    states = np.array([brute.fingerprint(key) for key in keys])
    vouched = np.array([brute.vouched(key, 3, 4) for key in keys[::2]])
    game = qs.Game.from_states(states, 0.25 + (states @ vouched.T) ** 2)
    ranges = qs.calibrate("gottesman-chuang", keys=game).device_ranges
    assert max(ranges.false_fail[1], ranges.false_pass[1], ranges.tilt) < 0.05
