"""Objects from `qml.device`, and what running a device leaves behind in the caller's process."""

import numpy as np
import pennylane as qml
import pytest

from qsig_attack.circuits.gates import record
from qsig_attack.devices.runner import Runner
from qsig_attack.forgery.attacks.variational import evolve, ring_layer
from qsig_attack.optimiser.climb import float64

PLUGINS = [
    "default.qubit",
    "lightning.qubit",
    "default.mixed",
    "qiskit.aer",
    "qiskit.basicsim",
    "cirq.simulator",
    "cirq.mixedsimulator",
]
COIN = record(lambda: (qml.RY(np.pi / 3, 0), qml.Barrier([0, 1]), qml.X(1)), [1, 0])


def global_generator_is_at(seed):
    return np.random.random() == np.random.RandomState(seed).random()


@pytest.mark.parametrize("plugin", PLUGINS)
@pytest.mark.parametrize("wires", [None, 2, ["b", "a", "spare"]], ids=["name", "count", "labels"])
def test_a_plugin_gives_the_right_readings_and_leaves_numpys_generator(plugin, wires):
    np.random.seed(0)
    runner = Runner(plugin if wires is None else qml.device(plugin, wires=wires))
    np.random.seed(1)
    readings = runner.sample(COIN, 2000)
    assert set(readings.flat) == {0b10, 0b11} and global_generator_is_at(1)
    assert (readings & 1).mean() == pytest.approx(0.25, abs=0.05)


def test_an_old_style_object_works_without_its_facade_too():
    bare = qml.device("qiskit.basicsim", wires=2).target_device
    assert set(Runner(bare).sample(COIN, 200).flat) == {0b10, 0b11}


def test_an_unseeded_object_does_not_repeat_its_shots_from_job_to_job():
    runner = Runner(qml.device("cirq.simulator", wires=2))
    assert len({runner.sample(COIN, 400).sum() for _ in range(4)}) > 1


def test_the_variational_circuit_leaves_numpys_generator():
    np.random.seed(1)
    with float64():
        evolve(ring_layer, np.ones((1, 1)), np.eye(2))
    assert global_generator_is_at(1)
