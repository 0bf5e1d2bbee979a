"""On IBM's path, a calibration and a signature meet the same compiled verifier."""

from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qsig_attack as qs
from qsig_attack.circuits.gates import record
from qsig_attack.circuits.real_state import queue
from qsig_attack.circuits.state_keys import preparation, projection
from qsig_attack.devices.runner import Runner


def verifiers(ibm):
    """What follows the last barrier of each circuit that has a two-qubit gate there."""
    found = set()
    for circuit in (pub.circuit for job in ibm.jobs for pub in job):
        names = [step.name for step in circuit.data]
        last = circuit.data[len(names) - names[::-1].index("barrier") :]
        steps = tuple(
            (step.name, *(circuit.find_bit(bit).index for bit in (*step.qubits, *step.clbits)))
            for step in last
        )
        if "cx" in (step[0] for step in steps):
            found.add(steps)
    return found


@pytest.mark.parametrize("layout", [{}, {"initial_layout": [0, 2, 4]}])
def test_whatever_the_probe_the_batch_size_or_the_shots(ibm, layout):
    ibm.blank = True
    for shots, batch_size in [(10, 1), (60_000, None)]:
        hardware = qs.Hardware(trials=2, batch_size=batch_size, device_options=layout)
        found = qs.calibrate(qs.Scheme(8, 4, 2), device=ibm.DEVICE, shots=shots, hardware=hardware)
    (steps,) = verifiers(ibm)
    assert set(found.qubits) >= {step[1] for step in steps}


def test_a_signature_meets_it_too(ibm):
    ibm.blank = True
    Path("note").write_text("a")
    options = {"scheme": "gottesman-chuang", "copies": 8, "device": ibm.DEVICE, "seed": 0}
    signed = qs.simulate("note", max_qubits=2, eps_c=0.1, eps_f=0.1, eps_r=0.1, **options)
    qs.calibrate(dim=signed.key.d, shots=100, hardware=qs.Hardware(trials=2), **options)
    assert signed.key.d == 4 and len(verifiers(ibm)) == 1


@pytest.mark.parametrize("level", [0, 3])
def test_a_key_that_needs_routing_still_arrives_on_the_verifiers_qubits(ibm, level):
    held, tested = np.random.default_rng(level).normal(size=(2, 8, 2)) @ [1, 1j]
    held, tested = held / np.linalg.norm(held), tested / np.linalg.norm(tested)

    def gates():
        queue(preparation(held))
        qml.Barrier(range(3))
        queue(projection(tested))

    circuit = record(gates, range(3))
    options = {"initial_layout": [0, 7, 3], "optimization_level": level}
    runner = Runner(ibm.DEVICE, hardware=qs.Hardware(device_options=options), repeats_verifier=True)
    (counts,) = runner.counts([circuit], 40_000)
    assert counts / 40_000 == pytest.approx(Runner().probabilities(circuit), abs=0.01)


def test_twirled_shots_are_in_doubt():
    device = qml.device("qiskit.remote", 1, FakeManilaV2(), twirling={"enable_measure": True})
    cost = qs.dry_run(qs.calibrate, "gottesman-chuang", device=device, shots=100)
    assert "not raw shots" in " ".join(cost.shown_notes())


def test_a_games_qubits_follow_no_seed_and_its_layout_gives_them_again(ibm):
    def prepare(key, wires):
        for wire in wires:
            qml.RY(key * (wire + 1), wire)
        for pair in [[], [(0, 1)], [(0, 2), (2, 1)], [(1, 0), (0, 2)]][key]:
            qml.CNOT(pair)

    def sent(seed, **device_options):
        ibm.jobs.clear()
        hardware = qs.Hardware(device_options=device_options)
        options = {"device": ibm.DEVICE, "shots": 20, "seed": seed, "hardware": hardware}
        return qs.calibrate("gottesman-chuang", keys=game, **options).layout, verifiers(ibm)

    ibm.blank = True
    game = qs.Game(range(4), prepare, qml.adjoint(prepare), 3)
    qubits, gates = sent(0)
    assert [sent(seed) for seed in (1, 2)] == [(qubits, gates)] * 2
    assert sent(3, initial_layout=qubits) == (qubits, gates)
