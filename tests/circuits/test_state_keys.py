import numpy as np
import pennylane as qml
import pytest

from qsig_attack.circuits.state_keys import verification_circuit
from qsig_attack.devices.runner import Runner


@pytest.mark.parametrize("dim", [2, 4, 16])
def test_a_key_passes_with_its_squared_overlap(dim):
    states = np.random.default_rng(dim).normal(size=(2, 5, dim, 2)) @ [1, 1j]
    states[0, 0, 1:] = 0
    held, revealed = states / np.linalg.norm(states, axis=-1, keepdims=True)
    circuit = verification_circuit(held, revealed)
    (chances,) = qml.execute([circuit], qml.device("default.qubit"))
    assert chances[:, 0] == pytest.approx(abs((held * revealed.conj()).sum(axis=1)) ** 2)
    assert any(gate.name == "CNOT" for gate in circuit.operations) == (dim > 2)


def test_equal_rows_share_a_circuit_but_not_its_shots():
    rows = np.random.default_rng(0).choice(3, (600, 1), p=[0.1, 0.2, 0.7]) == np.arange(3)
    sent = []

    def build(own):
        sent.append(len(own))
        angles = own @ [0, np.pi, np.pi / 2]
        return [qml.tape.QuantumScript([qml.RY(angles, 0)], [qml.probs(wires=[0])])]

    readings = Runner("default.qubit", seed=0).sample_rows(rows, build, 2)[:, 0]
    assert sum(sent) <= 6 and not readings[rows[:, 0]].any() and readings[rows[:, 1]].all()
    coins = readings[rows[:, 2]]
    assert 0.4 < coins.mean() < 0.6 and 0.4 < np.mean(coins[1:] == coins[:-1]) < 0.6
