"""IonQ's own path, with a stand-in for the web service."""

import numpy as np
import pennylane as qml
import pytest
from stand_ins import IonqCloud, covers

import qsig_attack as qs
from qsig_attack import Hardware, Scheme
from qsig_attack.circuits.gates import record
from qsig_attack.devices.runner import Runner

pytestmark = [pytest.mark.heavy, pytest.mark.usefixtures("without_probes")]
FLIP = record(lambda: qml.X(0), [0, 1])


@pytest.fixture
def ionq(monkeypatch):
    return IonqCloud(monkeypatch)


def calibrate(device="ionq.qpu", study=qs.calibrate, shots=2000, **options):
    hardware = Hardware(trials=4, checkpoint="jobs", device_options=options)
    return study(Scheme(4, 4, 1), device=device, shots=shots, hardware=hardware)


def dry(*scheme, **rest):
    return qs.dry_run(qs.calibrate, *scheme, **rest)


@pytest.mark.parametrize("name", ["ionq.qpu", "ionq.simulator"])
@pytest.mark.parametrize("as_object", [False, True])
def test_a_forgery_covers_the_exact_rate_and_leaves_numpys_generator(ionq, name, as_object):
    device = qml.device(name, wires=["c", "a", "b", "spare"]) if as_object else name
    np.random.seed(1)
    result = qs.forge(Scheme(8, 4, 3), device=device, shots=2400, hardware=Hardware(trials=12))
    assert covers(result.replay, result.rate) and not covers(result.replay, result.blind)
    assert np.random.random() == np.random.RandomState(1).random()


def test_two_machines_do_not_share_a_checkpoint_but_equal_objects_do(ionq):
    def reading(backend, **options):
        device = qml.device("ionq.qpu", wires=2, backend=backend, **options)
        return Runner(device, hardware=Hardware(checkpoint="jobs")).sample(FLIP, 3).tolist()

    assert reading("aria-1") == reading("aria-1", api_key="renewed") == [[0b10] * 3]
    assert reading(ionq.BROKEN) == [[0b00] * 3] and len(ionq.jobs) == 2


def test_debiasing_is_turned_off_without_changing_the_users_object(ionq):
    device = qml.device("ionq.qpu", wires=2, compilation={"opt": 0})
    assert "mitigation" not in " ".join(calibrate(device).notes) and not device.error_mitigation
    off = {"error_mitigation": {"debiasing": False}, "compilation": {"opt": 0}}
    assert ionq.jobs[0]["settings"] == off and ionq.jobs[0]["shots"] == 500


@pytest.mark.parametrize("options", [{"error_mitigation": {"debiasing": True}}, {"sharpen": True}])
def test_mitigation_that_is_asked_for_is_used_with_a_caution(ionq, options):
    for study in (dry, qs.calibrate):
        assert "not raw shots" in " ".join(calibrate(study=study, **options).notes)
    assert ionq.jobs[0]["settings"]["error_mitigation"]["debiasing"] == ("sharpen" not in options)


@pytest.mark.parametrize(("shots", "jobs"), [(1996, 1), (2000, 2)])
def test_jobs_sent_without_the_setting_serve_unless_they_were_debiased(
    ionq, monkeypatch, shots, jobs
):
    with monkeypatch.context() as release:
        release.setattr("qsig_attack.devices.ionq.IonqService.added_settings", lambda *_: ())
        calibrate(shots=shots)
    calibrate(shots=shots)
    assert len(ionq.jobs) == jobs


@pytest.mark.parametrize("state", ["canceled", "failed"])
def test_a_job_that_came_to_nothing_ends_the_wait_and_is_sent_again(ionq, state):
    ionq.trouble[0] = state
    with pytest.raises(qs.DeviceError, match=state):
        calibrate(qml.device("ionq.qpu", wires=2))
    assert ionq.looks == 1 and calibrate(qml.device("ionq.qpu", wires=2), dry).jobs == 1
    assert covers(calibrate(qml.device("ionq.qpu", wires=2)).replay, 0.75) and len(ionq.jobs) == 2


@pytest.mark.parametrize("forgotten", [False, True])
def test_a_pending_job_is_picked_up_unless_it_is_forgotten(ionq, forgotten):
    ionq.trouble[0] = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt, match="job-0"):
        calibrate()
    if forgotten:
        ionq.jobs.clear()
    assert calibrate(study=dry).jobs == forgotten
    assert ("picked up" in " ".join(calibrate().notes)) != forgotten and len(ionq.jobs) == 1


def test_a_circuit_without_gates_is_run(ionq):
    assert Runner("ionq.qpu").sample(record(list, [0]), 2).tolist() == [[0, 0]]


def test_the_plugins_own_dry_run_is_refused(ionq):
    with pytest.raises(qs.InputError, match="--dry-run"):
        calibrate(dry_run=True)


def test_each_job_has_a_noise_seed_of_its_own_that_follows_ours(ionq):
    def seeds(seed, **options):
        options = Hardware(device_options={"noise_model": "aria-1", **options})
        runner = Runner("ionq.simulator", hardware=options, seed=seed)
        runner.sample(FLIP, 3), runner.sample(FLIP, 3)
        return [job["noise"]["seed"] for job in ionq.jobs[-2:]]

    assert seeds(0) == seeds(0)
    assert len({*seeds(0), *seeds(1), *seeds(0, noise_seed=7)}) == 6


def test_a_job_is_not_sent_twice_after_a_time_out(ionq, monkeypatch):
    import requests

    def post(**request):
        ionq.post(**request)
        raise requests.ReadTimeout

    monkeypatch.setattr("requests.post", post)
    with pytest.raises(qs.DeviceError, match="may yet run"):
        calibrate(retry_delay=0)
    assert len(ionq.jobs) == 1


def test_the_doubts_follow_the_options(ionq):
    assert calibrate().doubts == ["barrier", "rewiring"]
    assert calibrate(compilation={"opt": 0}).doubts == ["rewiring"]
    assert calibrate("ionq.simulator", compilation={"opt": 0}).doubts == []


def test_a_subclass_is_warned_of(ionq):
    from pennylane_ionq import QPUDevice

    class Mine(QPUDevice):
        short_name = "mine"

    notes = " ".join(calibrate(Mine(wires=2), dry).shown_notes())
    assert "waits for ever" in notes and "not raw shots" in notes
