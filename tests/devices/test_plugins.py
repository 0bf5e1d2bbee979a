import re
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from helpers import run
from qiskit import qasm2, transpile
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from stand_ins import Awkward

import qsig_attack as qs
from qsig_attack import Hardware, Scheme
from qsig_attack.circuits.gates import record
from qsig_attack.devices.runner import Runner

SCHEME = Scheme(8, 4, 3)
SECRET = "hunter2"


class Remote(qml.devices.Device):
    """Like a plugin: its own wire labels, plain gates and samples only, and a job that may fail."""

    checkpoint_label = "the only one"

    def __init__(self, fails_at=None):
        super().__init__(wires=list("abcdef"))
        self.fails_at, self.jobs = fails_at, []

    def preprocess_transforms(self, execution_config=None):
        return qml.CompilePipeline()

    def execute(self, circuits, execution_config=None):
        if len(self.jobs) == self.fails_at:
            raise RuntimeError(f"bad login with {SECRET}")
        self.jobs.append(circuits)
        return qml.execute(
            circuits, qml.device("default.qubit", wires=self.wires, seed=len(self.jobs))
        )


def covers(replay, rate):
    return replay.interval[0] <= rate <= replay.interval[1]


@pytest.mark.heavy
def test_a_forgery_on_aer_covers_the_exact_rate():
    result = qs.forge(
        SCHEME, method="per-copy", device="qiskit.aer", shots=2000, hardware=Hardware(trials=40)
    )
    assert (result.replay.device, result.replay.shots) == ("qiskit.aer", 2000)
    assert covers(result.replay, result.rate) and not covers(result.replay, result.blind)


def test_a_forgery_on_a_fake_backend_is_worse_than_the_exact_one():
    result = qs.forge(SCHEME, device="FakeManilaV2", shots=2000, hardware=Hardware(trials=12))
    assert result.method == "per-copy"
    assert 1 / 8 < result.replay.rate < result.rate


@pytest.mark.heavy
def test_a_measured_failure_rate_feeds_the_planner():
    ideal = qs.calibrate(SCHEME, shots=100_000)
    noisy = qs.calibrate(
        SCHEME, device="default.mixed", shots=20_000, hardware=Hardware(trials=10, noise=0.002)
    )
    assert covers(ideal.replay, 0.75) and ideal.honest_error < 0.02 < noisy.honest_error < 0.2
    sizes = [
        qs.plan(256, copies=3, honest_error=r.honest_error).certified.qubits for r in (ideal, noisy)
    ]
    assert sizes[0] < sizes[1]


def test_the_barrier_reaches_qiskits_compiler_and_keeps_the_keys_gates():
    compiled = []
    device = qml.device("qiskit.remote", wires=3, backend=FakeManilaV2(), optimization_level=3)
    compile_circuits = device.compile_circuits
    device.compile_circuits = lambda c: compiled.extend(compile_circuits(c)) or compiled[-len(c) :]
    qs.forge(SCHEME, device=device, shots=100, hardware=Hardware(trials=2))
    for circuit in compiled:
        names = [step.name for step in circuit.data]
        assert "cx" in names[: names.index("barrier")] and "cx" in names[names.index("barrier") :]
    assert len(compiled) >= 2


def test_a_device_object_gets_plain_gates_in_batches_and_the_dry_run_counts_them():
    options = {"method": "per-copy", "shots": 400, "hardware": Hardware(trials=20, batch_size=8)}
    cost = qs.dry_run(qs.forge, SCHEME, device=(idle := Remote()), **options)
    result = qs.forge(SCHEME, device=(device := Remote()), **options)
    sent = [circuit for job in device.jobs for circuit in job]
    assert not idle.jobs and max(map(len, device.jobs)) == 8
    assert (
        (cost.circuits, cost.shots)
        == (len(sent), sum(c.shots.total_shots for c in sent))
        == (40, 400 + 3 * 400)
    )
    assert cost.two_qubit_gates == max(sum(g.name == "CNOT" for g in c.operations) for c in sent)
    assert {g.name for c in sent for g in c.operations} <= {
        "Hadamard",
        "PauliX",
        "RY",
        "RZ",
        "CNOT",
        "Barrier",
    }
    assert covers(result.replay, result.rate) and "may drop" in " ".join(result.notes)


@pytest.mark.heavy
def test_a_joint_measurement_and_a_repudiation_run_on_a_plugin():
    result = qs.forge(
        Scheme(8, 4, 1),
        method="covariant",
        device=Remote(),
        shots=2000,
        hardware=Hardware(trials=60),
    )
    assert covers(result.replay, result.rate) and not covers(result.replay, result.blind)
    toy = {"length": 2, "z_acc": 0, "z_rej": 2, "adversary": "symmetric", "swap_test": "position"}
    result = qs.repudiate(Scheme(4, 4, 2), device=Remote(), shots=2000, **toy)
    assert covers(result.replay, 0.5)


def test_a_failed_job_keeps_the_finished_ones_and_hides_the_credential():
    def forge(device, checkpoint=None):
        hardware = Hardware(trials=20, batch_size=8, checkpoint=checkpoint)
        return qs.forge(SCHEME, method="per-copy", device=device, shots=400, hardware=hardware)

    with pytest.raises(qs.DeviceError, match="4 finished jobs are kept") as failure:
        forge(Remote(fails_at=4))
    assert SECRET not in str(failure.value) and failure.value.__cause__ is None
    assert SECRET in str(failure.value.original)
    result = forge(second := Remote(), re.search(r"--checkpoint (\S+)", str(failure.value))[1])
    assert len(second.jobs) == 2 and "4 jobs were read" in " ".join(result.notes)


def test_credentials_reach_neither_a_result_nor_an_error(capsys, monkeypatch):
    make, fails = qml.device, False

    def device(name, token=None, **options):
        if fails:
            raise ValueError(f"account {token} is over quota")
        assert token == SECRET
        return make(name, **options)

    monkeypatch.setattr(qml, "device", device)
    line = f"calibrate -d 4 -S 2 --device default.mixed --trials 2 --device-option token={SECRET}"
    status, out, err = run(capsys, f"{line} --json --out saved")
    files = [path.read_bytes() for path in Path("saved").rglob("*.*")]
    assert status == 0 and SECRET not in out + err and not any(SECRET.encode() in f for f in files)
    fails = True
    status, out, err = run(capsys, line)
    assert status == 3 and "over quota" in err and SECRET not in err and err.count("\n") == 1


def test_a_device_that_is_too_small_gives_no_replay_and_says_so():
    result = qs.forge(Scheme(64, 4, 1), method="per-copy", device="FakeManilaV2")
    assert result.replay is None and "needs 6 wires" in " ".join(result.notes)


def test_exported_qasm_gives_the_same_probabilities_in_qiskit():
    circuits = [
        *qs.forge(Scheme(32, 8, 1), method="per-copy", shots=10).circuits().values(),
        qs.forge(Scheme(8, 4, 1), method="covariant").circuits()["attack"],
    ]
    for circuit in circuits:
        loaded = qasm2.loads(qs.to_qasm(circuit))
        read = [
            loaded.find_bit(step.qubits[0]).index for step in loaded.data if step.name == "measure"
        ]
        assert "barrier" in transpile(loaded, optimization_level=3).count_ops()
        chances = Statevector(loaded.remove_final_measurements(inplace=False)).probabilities(
            read[::-1]
        )
        (expected,) = qml.execute([circuit], qml.device("default.qubit"))
        np.testing.assert_allclose(chances, expected, atol=1e-10)


@pytest.mark.parametrize("as_object", [False, True])
def test_default_mixed_misreads_as_its_readout_prob_says(as_object):
    options = {"readout_prob": 0.1}
    device = qml.device("default.mixed", wires=2, seed=1, **options)
    runner = (
        Runner(device)
        if as_object
        else Runner("default.mixed", None, Hardware(device_options=options))
    )
    (counts,) = runner.counts([record(lambda: qml.X(0), [0, 1])], 40_000)
    assert counts[0] / 40_000 == pytest.approx([0.09, 0.01, 0.81, 0.09], abs=0.01)
    assert device.readout_err == 0.1


def test_aqts_endless_wait_is_warned_of():
    kind = type("Simulator", (Awkward,), {"__module__": "pennylane_aqt.simulator"})
    assert "waits for ever" in " ".join(Runner(kind()).notes())
