"""A checkpoint serves the device that filled it, and no other."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
import qiskit_ibm_runtime as runtime
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, pauli_error
from qiskit_ibm_runtime.fake_provider import FakeLimaV2, FakeManilaV2
from stand_ins import Awkward

import qsig_attack as qs
from qsig_attack import Hardware
from qsig_attack.circuits.gates import record
from qsig_attack.devices.runner import Runner

FLIP = record(lambda: qml.X(0), [0, 1])


def runner_of(device, **options):
    return Runner(device, hardware=Hardware(checkpoint="jobs", device_options=options))


def is_served(runner):
    runner.sample(FLIP, 200)
    return "were read from the checkpoint" in " ".join(runner.notes())


def flips(chance):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(pauli_error([("X", chance), ("I", 1 - chance)]), "x")
    return model


def remote(backend, **options):
    return qml.device("qiskit.remote", wires=2, backend=backend, **options)


def test_two_layouts_in_one_checkpoint_each_get_their_own_readings():
    def readings(layout, folder):
        device = remote(FakeManilaV2(), initial_layout=layout)
        return Runner(device, hardware=Hardware(checkpoint=folder)).sample(FLIP, 4000)

    first, second = readings([0, 1], "jobs"), readings([2, 3], "jobs")
    assert (second == readings([2, 3], "other")).all()
    # The backend's own figures: qubit 2 misreads a 1 twice as often as qubit 0.
    for taken, qubit in (first, 0), (second, 2):
        misread = FakeManilaV2().properties().qubit_property(qubit)["prob_meas0_prep1"][0]
        assert (taken < 2).mean() == pytest.approx(misread, abs=0.02)


PAIRS = {
    "layout": lambda k: runner_of(remote(FakeManilaV2(), initial_layout=[k, 2])),
    "layout in an array": lambda k: runner_of("FakeManilaV2", initial_layout=np.array([k, 2])),
    "compiler": lambda k: runner_of(remote(FakeManilaV2(), optimization_level=k)),
    "sampler": lambda k: runner_of(remote(FakeManilaV2(), twirling={"enable_gates": bool(k)})),
    "backend's noise": lambda k: runner_of(remote(AerSimulator(noise_model=flips(0.1 + k / 4)))),
    "backend's twin": lambda k: runner_of(
        remote(AerSimulator.from_backend([FakeManilaV2, FakeLimaV2][k]()))
    ),
    "backend's errors": lambda k: runner_of(remote(GenericBackendV2(2, seed=k))),
    "aer object": lambda k: runner_of(qml.device("qiskit.aer", 2, noise_model=flips(0.1 + k / 4))),
    "aer by name": lambda k: runner_of("qiskit.aer", noise_model=flips(0.1 + k / 4)),
    "nested": lambda k: runner_of("FakeManilaV2", simulator={"noise_model": flips(0.1 + k / 4)}),
    "seed": lambda k: runner_of(qml.device("default.mixed", 2, seed=k)),
}


@pytest.mark.parametrize("difference", PAIRS)
@pytest.mark.filterwarnings("ignore:Options .* no effect in local")  # a fake backend cannot twirl
def test_only_an_equal_device_is_served(difference):
    assert [is_served(PAIRS[difference](k)) for k in (0, 1, 0)] == [False, False, True]


@pytest.mark.heavy
def test_a_noisy_backend_is_the_same_device_in_another_process():
    program = """
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from qsig_attack.devices.identity import described
print(described(AerSimulator.from_backend(FakeManilaV2())))
"""
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", program], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    )
    assert hash(first) == hash(second)  # the texts are too long to show


def test_an_object_of_an_ibm_machine_resumes(ibm):
    def machine(layout):
        return remote(runtime.QiskitRuntimeService().backend(ibm.BACKEND), initial_layout=layout)

    served = [is_served(runner_of(machine(layout))) for layout in ([0, 1], [1, 2], [0, 1])]
    assert served == [False, False, True] and len(ibm.jobs) == 2


def test_pennylanes_own_configuration_counts(monkeypatch):
    assert not is_served(runner_of("default.mixed"))
    monkeypatch.setattr(qml.default_config, "_config", {"default": {"mixed": {"seed": 5}}})
    assert [is_served(runner_of("default.mixed")) for _ in range(2)] == [False, True]


def labelled(label):
    device = Awkward(share=1.0)
    device.checkpoint_label = label
    return runner_of(device)


class Subclass(qml.devices.DefaultMixed):
    pass


def noisy_cirq():
    import cirq

    simulator = cirq.DensityMatrixSimulator(noise=cirq.depolarize(0.1))
    return runner_of("cirq.simulator", simulator=simulator)


@pytest.mark.parametrize(
    "make", [lambda: labelled(None), lambda: runner_of(Subclass(2, seed=1)), noisy_cirq]
)
def test_a_device_that_cannot_be_told_apart_is_never_served_and_the_result_says_so(make):
    assert not is_served(make()) and not is_served(again := make())
    assert "checkpoint_label" in " ".join(again.notes())


def test_a_label_vouches_for_an_object():
    assert [is_served(labelled(label)) for label in "aba"] == [False, False, True]


def test_a_failure_promises_no_resuming_that_cannot_be():
    device = Awkward(share=1.0, fails_at=1)
    device.checkpoint_label = None
    with pytest.raises(qs.DeviceError, match="cannot be resumed"):
        qs.forge(qs.Scheme(4, 4, 1), device=device, shots=20, hardware=Hardware(trials=2))


def test_a_checkpoint_of_the_second_release_serves_its_named_devices():
    shutil.copytree(Path(__file__).parents[1] / "fixtures" / "checkpoint-0.2.0", "jobs")
    assert is_served(runner_of("FakeManilaV2", initial_layout=[2, 3], layout_method=None))
    assert is_served(runner_of("default.mixed", seed=5))


def test_an_objects_job_from_the_second_release_is_not_served_and_the_result_says_so():
    shutil.copytree(Path(__file__).parents[1] / "fixtures" / "checkpoint-0.2.0", "jobs")
    runner = runner_of(remote(FakeManilaV2()))  # the job ran with another layout
    assert not is_served(runner) and "may differ" in " ".join(runner.notes())


def test_options_beside_an_object_are_refused():
    with pytest.raises(qs.InputError, match=r"give them to qml\.device"):
        runner_of(remote(FakeManilaV2()), initial_layout=[0, 1])
