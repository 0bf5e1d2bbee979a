"""Which physical qubits a run used, and pinning them."""

from pathlib import Path

import pennylane as qml
import pytest
from helpers import run
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from stand_ins import Awkward

import qsig_attack as qs
from qsig_attack import Hardware
from qsig_attack.circuits.gates import record
from qsig_attack.devices.ibm_compiler import IbmCompiler
from qsig_attack.devices.runner import Runner

FLIP = record(lambda: qml.X(0), [0])
PAIR = record(lambda: qml.CNOT([0, 1]), [0, 1])


def qubits_after(circuits, device, checkpoint=None, **options):
    runner = Runner(device, hardware=Hardware(checkpoint=checkpoint, device_options=options))
    runner.sample_each(circuits, 5)
    return runner.qubits()


def read_at(ibm):
    """The qubits that each circuit measures, as the service sees it."""
    circuits = [pub.circuit for job in ibm.jobs for pub in job]
    return [
        sorted(c.find_bit(step.qubits[0]).index for step in c.data if step.name == "measure")
        for c in circuits
    ]


def test_a_pinned_layout_serves_circuits_of_every_width(ibm):
    assert qubits_after([FLIP, PAIR], ibm.DEVICE, initial_layout=[7, 4, 1]) == [4, 7]
    assert read_at(ibm) == [[7], [4, 7]]


def test_qubits_that_routing_passes_through_count(ibm):
    far = qubits_after([PAIR], ibm.DEVICE, initial_layout=[0, 2], optimization_level=0)
    assert far == [0, 1, 2]


def test_circuits_of_one_wire_share_a_qubit_whatever_their_gates(ibm):
    long = record(lambda: [(qml.RY(0.3, 0), qml.Barrier(0)) for _ in range(60)], [0])
    found = [qubits_after([circuit], ibm.DEVICE) for circuit in (FLIP, long, record(list, [0]))]
    assert found == read_at(ibm) == [found[0]] * 3


def test_a_checkpoint_tells_where_its_jobs_ran_and_not_where_they_would_run_today(ibm, monkeypatch):
    ibm.trouble[0] = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        qubits_after([FLIP], ibm.DEVICE, "jobs")
    (first,) = read_at(ibm)
    monkeypatch.setattr(IbmCompiler, "_best_qubits", lambda *_: [(first[0] + 1) % 16])
    assert [qubits_after([FLIP], ibm.DEVICE, "jobs") for _ in range(2)] == [first, first]
    next(Path("jobs").glob("*.qubits")).unlink()
    assert qubits_after([FLIP], ibm.DEVICE, "jobs") is None and len(ibm.jobs) == 1


def test_a_device_object_is_pinned_by_its_own_layout():
    device = qml.device("qiskit.remote", 2, backend=FakeManilaV2(), initial_layout=[4, 3])
    assert qubits_after([FLIP], device) == [4] and qubits_after([PAIR], device) == [3, 4]


def test_other_devices_do_not_say():
    assert qubits_after([FLIP], "default.qubit") is qubits_after([FLIP], Awkward()) is None


@pytest.mark.parametrize("layout", ["[7]", "7"])
def test_the_command_line_pins_a_qubit(ibm, capsys, layout):
    line = f"calibrate --scheme gottesman-chuang --trials 2 --shots 10 --device {ibm.DEVICE}"
    assert run(capsys, f"{line} --device-option initial_layout={layout}")[0] == 0
    assert {qubit for read in read_at(ibm) for qubit in read} == {7}


@pytest.mark.parametrize("layout", [[0], [1, 1], [0, 16], [-1, 0], "0,1", [0.5, 1], [[0], [1]], []])
def test_a_bad_layout_is_refused_before_any_job(ibm, layout):
    with pytest.raises(qs.InputError, match="initial_layout"):
        qubits_after([PAIR], ibm.DEVICE, initial_layout=layout)
    assert not ibm.jobs
