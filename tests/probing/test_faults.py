"""Calibrations of devices whose true effects are known."""

import numpy as np
import pennylane as qml
import pytest
from faulty import KINDS, Faulty, random_device, random_noise, true_errors
from hypothesis import given, settings
from hypothesis import strategies as st

import qsig_attack as qs
from qsig_attack.circuits.gates import to_gates
from qsig_attack.model.randomness import Randomness
from qsig_attack.probing.probes import ProbedKey
from qsig_attack.schemes.choice import chosen_scheme

FIVE = qs.Game(np.arange(-2, 3) * 2 * np.pi / 5, qml.RY, qml.adjoint(qml.RY))
SCHEMES = {
    "qubit": chosen_scheme("gottesman-chuang", copies=2),
    "game": chosen_scheme("gottesman-chuang", FIVE, copies=2),
    "skoric": chosen_scheme(qs.Scheme(4, 4, 2)),
    "two qubits": chosen_scheme("gottesman-chuang", dim=4, copies=2),
    "three qubits": chosen_scheme(qs.Scheme(8, 4, 2)),
}


def calibrated(scheme, device, keys=3, shots=100_000):
    """The result, and the worst true errors among the keys that it tried."""
    found = qs.calibrate(scheme, device=device, shots=shots, hardware=qs.Hardware(trials=keys))
    errors = []
    for test in scheme.verifier.calibration_tests(found.keys_tried, Randomness(1))[0]:
        key = ProbedKey(scheme.verifier, test)
        passing = np.flatnonzero(scheme.verifier.passes(np.arange(scheme.dim)))
        effect = device.pass_effect(to_gates(key.after([])).operations, scheme.wires, passing)
        errors.append(true_errors(effect, key.inside))
    return found, np.max(errors, axis=0)


def reported(found):
    ranges = found.device_ranges
    return np.array([ranges.false_fail[1], ranges.false_pass[1], ranges.tilt])


def true_signatures_fail(scheme, device):
    circuits = scheme.verifier.true_signatures(99)(12)
    rows = [row for batch in map(to_gates, circuits) for row in _rows(batch)]
    passes = scheme.verifier.passes(np.arange(scheme.dim))
    return 1 - np.mean([device.probabilities(r.operations, scheme.wires) @ passes for r in rows])


def _rows(batch):
    return qml.transforms.broadcast_expand(batch)[0] if batch.batch_size else [batch]


def holds_a_random_device(name, seed, coherent, incoherent):
    scheme, device = SCHEMES[name], random_device(np.random.default_rng(seed), coherent, incoherent)
    found, truth = calibrated(scheme, device)
    if found.device_ranges is None:
        assert coherent > 0.05 and found.symptoms == ["faulty-probes"]
        return
    assert (truth <= reported(found)).all(), (truth, found.device_ranges)
    allowed = found.device_ranges.ranges().most_failure(scheme.flaw)
    assert 1 - found.replay.rate <= allowed and true_signatures_fail(scheme, device).real <= allowed
    assert not found.doubts
    if not coherent:
        assert "coherent-errors" not in found.symptoms


FAULTS = {
    "seed": st.integers(0, 10**6),
    "coherent": st.sampled_from([0, 0.02, 0.05, 0.1]),
    "incoherent": st.sampled_from([0, 0.002, 0.01]),
}


@settings(max_examples=12)
@given(name=st.sampled_from(["qubit", "game", "skoric"]), **FAULTS)
def test_random_faults_on_every_kind_of_gate_lie_within_the_ranges(name, **faults):
    holds_a_random_device(name, **faults)


@pytest.mark.heavy
@settings(max_examples=150)
@given(name=st.sampled_from(list(SCHEMES)), **FAULTS)
def test_many_more_random_faults_do(name, **faults):
    holds_a_random_device(name, **faults)


@pytest.mark.parametrize("stretch", [0.03, -0.05])
def test_a_gate_that_turns_too_far_does_not_cancel_against_the_probes(stretch):
    found, truth = calibrated(SCHEMES["game"], Faulty(stretch={"RY": stretch}), keys=5)
    tilt = abs(stretch) * 2 * np.pi / 5
    assert truth[2] == pytest.approx(tilt) and tilt < found.device_ranges.tilt < 2 * tilt + 0.03
    assert found.replay.rate == 1 and found.symptoms == ["coherent-errors"]


def test_a_fault_of_the_probes_that_mirrors_the_verifiers_is_seen_too():
    kicks = {"RY": qml.RY.compute_matrix(0.12), "RZ": qml.RY.compute_matrix(-0.12)}
    found, truth = calibrated(SCHEMES["game"], Faulty(kick=kicks))
    assert truth[2] == pytest.approx(0.06) and found.device_ranges.tilt > 0.06


class Pulsed(Faulty):
    """Makes each RY from two quarter turns about x, as IBM's machines do."""

    def _compiled(self, gates):
        for name, on, angle in super()._compiled(gates):
            if name == "RY":
                yield from [("RX", on, np.pi / 2), ("RZ", on, angle + np.pi)]
                yield from [("RX", on, np.pi / 2), ("RZ", on, np.pi)]
            else:
                yield name, on, angle


def test_an_error_in_the_pulses_that_all_gates_are_made_of_is_seen():
    assert calibrated(SCHEMES["game"], Pulsed(), keys=5)[1] == pytest.approx([0] * 3, abs=1e-7)
    found, truth = calibrated(SCHEMES["game"], Pulsed(stretch={"RX": 0.04}), keys=5)
    assert 0.05 < truth[2] < found.device_ranges.tilt < 0.15


def test_an_error_of_the_two_qubit_gate_is_measured_closely():
    device = Faulty(kick={"CNOT": qml.IsingZZ.compute_matrix(0.3)})
    found, truth = calibrated(SCHEMES["skoric"], device, keys=2, shots=1_000_000)
    assert 0.05 < truth[2] < found.device_ranges.tilt < truth[2] + 0.03


def test_a_damped_qubit_is_judged_by_its_worst_key_and_not_by_its_mean():
    damping = qml.AmplitudeDamping.compute_kraus_matrices(0.03)
    scheme = chosen_scheme("gottesman-chuang", copies=1)
    found, truth = calibrated(scheme, Faulty(noise={"RZ": damping}), keys=8)
    assert truth[:2].min() > 0.029 and (truth <= reported(found)).all()
    assert (found.keys_tried, found.tried_every_key) == (8, False)


def test_a_compiler_that_cancels_gates_unannounced_is_noticed():
    noise = dict.fromkeys(KINDS, random_noise(np.random.default_rng(0), 0.01))
    found, _ = calibrated(SCHEMES["qubit"], Faulty(noise=noise, fuses=True))
    assert "cancelled-gates" in found.symptoms and found.doubts == ["barrier"]


def test_keys_that_are_prepared_badly_widen_the_range():
    def prepare(angle, wires):
        qml.RY(angle, wires)
        qml.X(wires)
        qml.X(wires)

    game = qs.Game(np.arange(5), prepare, qml.adjoint(qml.RY))
    device = Faulty(noise={"PauliX": qml.DepolarizingChannel.compute_kraus_matrices(0.03)})
    scheme = chosen_scheme("gottesman-chuang", game, copies=2)
    found, _ = calibrated(scheme, device, shots=5 * 100_000)  # for each key's own preparation
    assert found.symptoms == ["worse-signatures"] and 0.039 < found.honest_error < 0.045


def test_probes_that_are_far_off_give_no_ranges():
    found, _ = calibrated(SCHEMES["qubit"], Faulty(kick={"RZ": qml.RX.compute_matrix(0.8)}))
    assert found.device_ranges is None and "one-qubit gates" in found.shown_notes()[0]


@pytest.mark.parametrize(("name", "gate"), [("two qubits", "CNOT"), ("qubit", "RY")])
@pytest.mark.parametrize("fuses", [False, True])
def test_cancelling_is_noticed_when_one_kind_of_gate_has_a_little_noise(name, gate, fuses):
    noise = {gate: qml.DepolarizingChannel.compute_kraus_matrices(0.005)}
    found, truth = calibrated(SCHEMES[name], Faulty(noise=noise, fuses=fuses), keys=8)
    assert found.doubts == (["barrier"] if fuses else [])
    assert fuses or (truth <= reported(found)).all()


class Warm(Faulty):
    """Each qubit starts in |1⟩ with probability 0.02."""

    def probabilities(self, gates, wires, state=None):
        if state is None:
            state = np.diag(
                [0.02 ** n.bit_count() / 0.98 ** n.bit_count() for n in range(2**wires)]
            )
            state /= state.trace()
        return super().probabilities(gates, wires, state)


def test_qubits_that_start_warm_cast_no_doubt_however_many_the_shots():
    found, truth = calibrated(SCHEMES["skoric"], Warm(), keys=2, shots=4_000_000)
    assert not found.doubts and (truth <= reported(found)).all()


def one_badly_prepared_key(count):
    def prepare(place, wires):
        for _ in range(20 if place == 7 else 0):
            qml.X(wires)
        qml.RY(2 * np.pi * place / count, wires)

    def verify(place, wires):
        qml.RY(-2 * np.pi * (place % 4) / 4 if count > 24 else -2 * np.pi * place / count, wires)

    guesses = {"guesses": range(4)} if count > 24 else {}
    return chosen_scheme(
        "gottesman-chuang", qs.Game(range(count), prepare, verify, **guesses), copies=2
    )


@pytest.mark.parametrize("seed", range(3))
def test_every_key_means_every_keys_own_preparation(seed):
    device = Faulty(noise={"PauliX": qml.DepolarizingChannel.compute_kraus_matrices(0.02)})
    hardware = qs.Hardware(trials=20)
    found = qs.calibrate(one_badly_prepared_key(20), device=device, seed=seed, hardware=hardware)
    worst = (1 - (1 - 4 * 0.02 / 3) ** 20) / 2
    assert found.tried_every_key and worst < found.honest_error < worst + 0.05


def test_every_test_is_not_every_key():
    found = qs.calibrate(one_badly_prepared_key(40), shots=20_000)
    assert found.keys_tried == 4 and not found.tried_every_key


def test_trials_are_used_or_named_in_a_warning():
    options = {"scheme": SCHEMES["two qubits"], "hardware": qs.Hardware(trials=12)}
    assert qs.calibrate(**options).keys_tried == 12
    found = qs.calibrate(**options, shots=16_000)
    assert found.keys_tried == 8 and "Only 8 of the 12 keys" in " ".join(found.warnings)
    with pytest.raises(qs.InputError, match="raise --max-qubits"):
        qs.plan(25, copies=2, calibration=found, max_qubits=1)


def test_a_game_whose_tests_read_fewer_wires_than_the_probes_runs_on_any_device():
    bases = np.linalg.qr(np.random.default_rng(0).normal(size=(8, 4, 4)))[0]
    states = np.vstack([bases[:, :, 0], bases[:, :, 1]])
    payoff = (np.einsum("kd,gdr->kgr", states, bases[:, :, :2]) ** 2).sum(axis=2)
    options = {"keys": qs.Game.from_states(states, payoff), "hardware": qs.Hardware(trials=2)}
    found = qs.calibrate("gottesman-chuang", device="default.mixed", shots=10_000, **options)
    assert found.honest_error < 0.02 and found.device_ranges.tilt < 0.2
