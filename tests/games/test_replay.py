from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from helpers import run, run_json
from sample_games import random_states

import qsig_attack as qs
from qsig_attack import Game, Hardware


def prepare(key, wires):
    qml.RY(key, wires)
    qml.RZ(key / 2, wires)


def leak(key, wires):
    prepare(key, wires)
    qml.AmplitudeDamping(0.3, wires)


def noisy_game(copies=2):
    keys, priors = [0.0, 1.0, 2.0, 4.0], [0.4, 0.3, 0.2, 0.1]
    verify = qml.adjoint(prepare)
    return Game(keys, prepare, verify, copies=copies, priors=priors, guesses=keys[:3], leak=leak)


@pytest.mark.parametrize("device", [None, "lightning.qubit"])
def test_circuits_with_channels_replay_exactly(device):
    found = qs.solve(noisy_game(), device=device)
    assert (found.replay.device, found.replay.shots) == (device or "default.qubit", None)
    assert found.replay.rate == pytest.approx(found.rate, abs=1e-10)


def test_arrays_replay_on_request_even_if_they_are_no_qubits():
    rng = np.random.default_rng(0)
    game = Game.from_states(random_states(rng, 4, 3, 3), rng.uniform(size=(4, 3)))
    assert qs.solve(game).replay is None
    found = qs.solve(game, device="default.qubit")
    assert found.replay.rate == pytest.approx(found.rate, abs=1e-10)
    assert "pay-off table" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("name", "device"),
    [
        ("bb84", "default.qubit"),
        ("trine", "qiskit.aer"),
        pytest.param("bb84", "default.mixed", marks=pytest.mark.heavy),
        pytest.param("bb84", "qiskit.aer", marks=pytest.mark.heavy),
        pytest.param("bb84", "cirq.simulator", marks=pytest.mark.heavy),
    ],
)
def test_a_sampled_replay_covers_the_rate(name, device):
    found = qs.solve(name, device=device, shots=8000, hardware=Hardware(trials=300))
    low, high = found.replay.interval
    assert (found.replay.device, found.replay.shots) == (device, 8000)
    assert found.blind < low < found.rate < high


@pytest.mark.heavy
def test_a_noisy_backend_runs_the_attack_and_does_no_better():
    found = qs.solve("ring", device="FakeManilaV2", shots=4000, hardware=Hardware(trials=400))
    assert found.blind < found.replay.interval[0] < found.rate


@pytest.mark.parametrize(("name", "wires"), [("ring", 2), ("bb84", 2), ("six-state", 3)])
def test_a_qubit_is_measured_on_few_wires_however_many_guesses_are_best(name, wires):
    found = qs.solve(name)
    assert len(found.circuits()["attack"].wires) <= wires
    assert found.replay.rate == pytest.approx(found.rate, abs=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_the_smaller_circuit_of_an_unfinished_search_has_that_searchs_rate(seed):
    rng = np.random.default_rng(seed)
    game = Game.from_states(random_states(rng, 9, 2, 3), rng.uniform(size=(9, 12)))
    found = qs.solve(game, device="default.qubit", search=qs.Search(steps=2))
    assert (
        len(found.arrays["vectors"])
        > 16
        >= 2 ** len(found.circuits()["attack"].measurements[0].wires)
    )
    assert not found.optimal and found.replay.rate == pytest.approx(found.rate, abs=1e-10)


def test_a_circuit_too_wide_is_left_out_with_the_reason():
    found = qs.solve("trine", copies=1000, device="default.qubit")
    assert found.optimal and found.replay is None and "1,000 wires" in " ".join(found.notes)


def test_the_circuits_can_be_counted_drawn_and_exported(capsys):
    assert run_json(capsys, "solve bb84 --shots 1000 --dry-run")["shots"] >= 1000
    status, out, _ = run(capsys, "solve bb84 --draw --qasm circuits")
    assert status == 0 and "attack:" in out and "verifier:" in out
    assert Path("circuits/attack.qasm").read_text().startswith("OPENQASM 2.0")
