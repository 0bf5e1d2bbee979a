"""Devices that return the wrong number of shots, have limits of their own, or fail midway."""

import logging
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from helpers import run
from hypothesis import given
from hypothesis import strategies as st
from stand_ins import Awkward, covers

import qsig_attack as qs
from qsig_attack import Hardware, Scheme
from qsig_attack.circuits.gates import record
from qsig_attack.devices.packing import packed
from qsig_attack.devices.runner import Runner
from qsig_attack.devices.service import Limits
from qsig_attack.devices.templates import Gate, Template

SMALL = Scheme(4, 4, 1)


def spelling(numbers):
    """A batch whose rows read these numbers for certain."""
    bits = np.array(numbers)[:, None] >> np.arange(3)[::-1] & 1
    return record(lambda: [qml.RY(np.pi * bits[:, wire], wire) for wire in range(3)], range(3))


def shots_of(device):
    return [[circuit.shots.total_shots for circuit in job] for job in device.jobs]


@pytest.mark.parametrize("share", [0.3, 0.99, 1.0, 2.5])
@pytest.mark.parametrize("shots", [1, 3, 50])
def test_each_row_gets_its_own_readings_whatever_number_comes_back(share, shots):
    other_shape = record(lambda: qml.X(1), [1, 0])
    circuits = [spelling([5, 1]), other_shape, spelling([6, 3, 7])]
    runner = Runner(Awkward(share), hardware=Hardware(batch_size=4))
    assert runner.sample_each(circuits, shots).tolist() == [[k] * shots for k in (5, 1, 2, 6, 3, 7)]


@pytest.mark.usefixtures("without_probes")
def test_only_the_missing_shots_are_bought_again():
    device = Awkward(share=1.0, first_share=0.9)
    result = qs.calibrate(SMALL, device=device, shots=500, hardware=Hardware(trials=5))
    assert shots_of(device) == [[100] * 5, [20]] and result.replay.shots == 500
    assert "too few shots" in " ".join(result.notes)


@pytest.mark.parametrize(("share", "shots", "jobs"), [(0, 100, 1), (0, 1, 8), (0.01, 1000, 6 * 9)])
def test_a_device_that_returns_next_to_nothing_is_given_up_on_until_the_next_run(
    share, shots, jobs
):
    def sample():
        hardware = Hardware(batch_size=1, checkpoint="jobs")
        return Runner(device, hardware=hardware).sample(spelling([1] * 9), shots)

    device = Awkward(share)
    with pytest.raises(qs.DeviceError, match="too few shots"):
        sample()
    assert len(device.jobs) == jobs
    device.share = 1.0
    assert (sample() == 1).all() and len(device.jobs) == jobs + 9


def test_an_empty_job_that_the_second_release_kept_is_sent_again():
    def sample():
        return Runner(device, hardware=Hardware(checkpoint="jobs")).sample(spelling([5, 2]), 1)

    device = Awkward(share=1.0)
    sample()
    np.savez(next(Path("jobs").glob("*.npz")), readings=np.zeros(0, dtype=np.int32), ends=[0, 0])
    assert sample().tolist() == [[5], [2]] and shots_of(device) == [[1, 1]] * 2


@pytest.mark.parametrize("junk", [np.full((5, 3), -1), np.zeros((5, 6)), np.full(15, 0.5)])
def test_what_is_not_a_reading_is_refused(junk):
    device = Awkward()
    device.execute = lambda circuits, *_, **__: (junk,) * len(circuits)
    with pytest.raises(qs.DeviceError):
        Runner(device).sample(spelling([1]), 5)


@pytest.mark.parametrize("failure", [OSError, KeyboardInterrupt])
def test_wherever_a_run_breaks_off_it_ends_alike_and_pays_no_more(failure):
    def forge(device, folder):
        hardware = Hardware(trials=4, batch_size=3, checkpoint=folder)
        return qs.forge(SMALL, method="per-copy", device=device, shots=200, hardware=hardware)

    expected = forge(unbroken := Awkward(), "unbroken")
    assert covers(expected.replay, expected.rate) and len(unbroken.jobs) == 8
    for job in range(8):
        device = Awkward(fails_at=job, failure=failure)
        with pytest.raises(qs.DeviceError if failure is OSError else failure):
            forge(device, str(job))
        assert forge(device, str(job)).replay == expected.replay
        assert shots_of(device) == shots_of(unbroken)


@pytest.mark.parametrize(
    ("plugin", "most"), [("aqt.sim", 2000), ("pennylane_aqt.Simulator", 2000), ("ionq.qpu", 5000)]
)
@pytest.mark.usefixtures("without_probes")
def test_a_service_gets_no_more_shots_at_once_than_it_takes(plugin, most):
    device = Awkward(share=1.0)
    device.short_name = plugin
    result = qs.calibrate(SMALL, device=device, shots=24_000, hardware=Hardware(trials=2))
    (sent,) = shots_of(device)
    assert max(sent) <= most and sum(sent) == result.replay.shots == 24_000


@given(
    rows=st.lists(st.integers(1, 9), min_size=1, max_size=3),
    shots=st.integers(1, 3000),
    limits=st.builds(
        Limits,
        least_shots=st.integers(1, 100),
        most_shots=st.integers(100, 500),
        circuits=st.integers(1, 12),
        least_total_shots=st.integers(1, 100),
        total_shots=st.integers(500, 4000),
        gates=st.integers(3, 30),
    ),
)
def test_jobs_keep_to_every_limit_and_leave_no_circuit_short(rows, shots, limits):
    numbers = np.split(np.arange(sum(rows), dtype=float)[:, None], np.cumsum(rows)[:-1])
    templates = [Template((Gate("RY", (0,), True),) * 3, (0,), own) for own in numbers]
    wanted, got = np.arange(sum(rows)) % 4 != 1, np.zeros(sum(rows))
    for load in packed(templates, wanted, shots, limits):
        count = len(load.owners)
        assert np.vstack([t.angles for t in load.templates]).ravel().tolist() == load.owners
        assert limits.least_shots <= load.shots <= limits.most_shots
        assert limits.least_total_shots <= count * load.shots <= limits.total_shots
        assert count <= limits.circuits and 3 * count <= limits.gates
        np.add.at(got, load.owners, load.shots)
    assert (got[wanted] >= shots).all() and not got[~wanted].any()


def test_the_barrier_warning_comes_before_the_first_job_and_in_the_dry_run(caplog):
    options = {"shots": 20, "hardware": Hardware(trials=2)}
    with caplog.at_level(logging.WARNING), pytest.raises(qs.DeviceError):
        qs.calibrate(SMALL, device=Awkward(fails_at=0), **options)
    assert "may drop" in caplog.text
    real = qs.calibrate(SMALL, device=Awkward(share=1.0), **options)
    dry = qs.dry_run(qs.calibrate, SMALL, device=Awkward(), **options).notes
    heading, *foreseen = dry[-len(real.notes) - 1 :]
    assert foreseen == list(real.notes) and "A real run would add" in heading


def test_a_device_option_may_be_a_dict(capsys, monkeypatch):
    seen = []
    monkeypatch.setattr(qml, "device", lambda _, **options: seen.append(options) or Awkward())
    line = "calibrate -d 4 -S 4 --trials 2 --device qiskit.basicsim --device-option"
    assert run(capsys, [*line.split(), 'compilation={"opt": 0}'])[0] == 0
    assert seen[0]["compilation"] == {"opt": 0}
    status, _, err = run(capsys, [*line.split(), "compilation={opt: 0}"])
    assert status == 2 and "JSON" in err


def test_jobs_of_the_first_release_are_left_alone_and_named():
    Path("jobs").mkdir()
    np.save(old := Path("jobs", "ab" * 16 + ".npy"), np.zeros(3))
    hardware = Hardware(trials=2, checkpoint="jobs")
    result = qs.calibrate(SMALL, device=Awkward(), shots=20, hardware=hardware)
    assert old.exists() and "release 0.1.0" in " ".join(result.notes)
