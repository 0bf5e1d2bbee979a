"""IBM's path, from the account to the result, with a stand-in for the web service."""

import re
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
import qiskit_ibm_runtime as runtime
from helpers import run, run_json
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from stand_ins import covers

import qsig_attack as qs
from qsig_attack import Hardware, Scheme, Search

SCHEME = Scheme(8, 4, 3)
FEW = Hardware(trials=12, checkpoint="jobs")
SECRET = "hunter2"


def forge(ibm, study=qs.forge, **options):
    return study(SCHEME, **{"device": ibm.DEVICE, "shots": 240, "hardware": FEW} | options)


def dry_forge(ibm, **options):
    return forge(ibm, lambda *scheme, **rest: qs.dry_run(qs.forge, *scheme, **rest), **options)


def test_a_repudiation_on_a_noisy_fake_backend_is_near_its_exact_rate(capsys):
    result = run_json(
        capsys,
        "repudiate -d 4 -S 4 -T 3 --length 4 --z-acc 1 --z-rej 3 --adversary product "
        "--device FakeManilaV2 --shots 2000",
    )
    # With a fair coin at each position, a verifier accepts or rejects with 5/16 each.
    assert result["rate"] == pytest.approx(1 - 2 * (11 / 16) ** 3 + (6 / 16) ** 3)
    assert result["replay"]["rate"] == pytest.approx(result["rate"], abs=0.04)


def test_a_signature_planned_from_a_fake_backends_calibration_bears_its_noise():
    on = {"scheme": "gottesman-chuang", "device": "FakeManilaV2"}
    error = qs.calibrate(shots=8000, hardware=Hardware(trials=20), **on).honest_error
    Path("note").write_text("hi\n")
    planned, careless = (
        qs.simulate("note", copies=2, max_qubits=1, honest_error=allowed, seed=1, **on)
        for allowed in (error, 0.0)
    )
    assert planned.honest["1-ACC"] == planned.tampered["REJ"] == 2
    # The calibration foretells the signature's failures, and a key that ignores it does not work.
    failed = np.mean(planned.tallies["honest"]) / planned.key.N
    assert error / 3 < failed < error and careless.honest["1-ACC"] < 2


def test_a_default_forgery_is_two_jobs_and_the_dry_run_foresees_them(ibm):
    cost = qs.dry_run(qs.forge, SCHEME, device=ibm.DEVICE)
    assert not ibm.jobs
    result = qs.forge(SCHEME, device=ibm.DEVICE)
    pubs = [pub for job in ibm.jobs for pub in job]
    assert ibm.circuits == [100, 100] and covers(result.replay, result.rate)
    assert (cost.jobs, cost.circuits) == (2, 200)
    assert cost.shots == sum(pub.size * pub.shots for pub in pubs)
    assert cost.routed_two_qubit_gates == max(pub.circuit.count_ops()["cx"] for pub in pubs)
    assert cost.routed_depth == max(pub.circuit.depth() for pub in pubs)
    # IBM's rule of thumb: 2 s for a job, and 0.25 to 0.35 ms for a shot.
    assert 4 + 0.00025 * cost.shots < cost.device_seconds < 4 + 0.00035 * cost.shots


def sent(ibm):
    """The jobs, circuits and shots that reached the service."""
    shots = sum(pub.size * pub.shots for job in ibm.jobs for pub in job)
    return len(ibm.jobs), sum(ibm.circuits), shots


@pytest.mark.parametrize(
    ("line", "most_jobs"),
    [
        pytest.param("solve bb84", 2, marks=pytest.mark.heavy),
        pytest.param("forge --scheme gottesman-chuang -d 2 -T 1", 2, marks=pytest.mark.heavy),
        ("calibrate --scheme gottesman-chuang -d 4", 3),
        ("repudiate -d 4 -S 4 -T 3 --length 4 --z-acc 1 --z-rej 3", 1),
        ("simulate letter --seed 0 --scheme gottesman-chuang --cheat", 3),
        pytest.param("simulate letter --seed 0", 20, marks=pytest.mark.heavy),
        pytest.param("simulate letter --seed 0 --forge other --cheat", 20, marks=pytest.mark.heavy),
    ],
)
def test_every_command_takes_few_jobs_and_the_dry_run_foresees_them(ibm, capsys, line, most_jobs):
    Path("letter").write_bytes(b"pay Bob 100 euro")
    Path("other").write_bytes(b"pay Eve 900 euro")
    ibm.blank = "simulate" in line  # up to thousands of circuits
    cost = run_json(capsys, f"{line} --device {ibm.DEVICE} --dry-run")
    assert not ibm.jobs
    result = run_json(capsys, f"{line} --device {ibm.DEVICE}")
    assert (cost["jobs"], cost["circuits"], cost["shots"]) == sent(ibm)
    assert cost["jobs"] <= most_jobs and set(result["notes"]) <= set(cost["notes"])


@pytest.mark.heavy
def test_the_dry_run_of_a_forger_who_may_give_up_is_an_upper_limit_and_says_so(ibm):
    options = {"method": "covariant", "keep": 0.5, "device": ibm.DEVICE, "hardware": FEW}
    cost = qs.dry_run(qs.forge, Scheme(8, 4, 1), **options)
    replay = qs.forge(Scheme(8, 4, 1), **options).replay
    assert ibm.circuits == [12, replay.trials] and replay.trials < 12
    assert cost.circuits == 24 and "upper limits" in " ".join(cost.notes)


def test_a_calibration_with_too_few_shots_for_the_tilt_is_two_jobs(ibm):
    result = qs.calibrate(SCHEME, device=ibm.DEVICE)
    assert ibm.circuits == [100, 8 * 2 * 7] and covers(result.replay, 0.75)


@pytest.mark.parametrize("train", ["spsa", "parameter-shift"])
def test_a_step_of_training_is_one_job(ibm, train):
    options = {"train": train, "search": Search(steps=3), "device": ibm.DEVICE, "shots": 50}
    qs.forge(Scheme(4, 4, 1), hardware=Hardware(trials=4), **options)
    assert len(ibm.jobs) == 3 + 2  # the replay is the last two


def test_a_fake_backend_and_a_device_object_make_as_few_calls_of_the_sampler(monkeypatch):
    calls, sample = [], runtime.SamplerV2.run
    monkeypatch.setattr(
        runtime.SamplerV2, "run", lambda *a, **k: calls.append(1) or sample(*a, **k)
    )
    for device in ("FakeManilaV2", qml.device("qiskit.remote", 3, backend=FakeManilaV2())):
        calls.clear()
        qs.forge(SCHEME, device=device, shots=60, hardware=Hardware(trials=6))
        assert len(calls) == 2


@pytest.mark.usefixtures("without_probes")
def test_more_shots_than_ibm_gives_at_once_are_shared_out(ibm):
    qs.calibrate(Scheme(4, 4, 1), device=ibm.DEVICE, shots=300_000, hardware=Hardware(trials=2))
    ((pub,),) = ibm.jobs
    assert (pub.size, pub.shots) == (4, 75_000)


@pytest.mark.parametrize("stopped", [0, 1])
@pytest.mark.parametrize(
    ("trouble", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (ConnectionError("reset"), qs.DeviceError)],
)
def test_a_run_that_breaks_off_picks_up_its_pending_job(ibm, stopped, trouble, raised):
    ibm.trouble[stopped] = trouble
    with pytest.raises(raised, match=f"ticket of job job-{stopped}.*--checkpoint jobs"):
        forge(ibm)
    cost = dry_forge(ibm)
    assert (cost.jobs_in_checkpoint, cost.jobs) == (1 + stopped, 1 - stopped)
    resumed = forge(ibm)
    assert len(ibm.jobs) == 2 and "picked up" in " ".join(resumed.notes)
    ibm.jobs.clear()
    assert forge(ibm, hardware=Hardware(trials=12)).replay == resumed.replay


@pytest.mark.usefixtures("without_probes")
def test_ctrl_c_names_a_folder_to_resume_from_although_none_was_given(ibm, capsys):
    line = f"calibrate -d 4 -S 4 --trials 4 --device {ibm.DEVICE}"
    ibm.trouble[0] = KeyboardInterrupt()
    status, _, err = run(capsys, line)
    assert status == 130
    folder = re.findall(r"--checkpoint (\S+)", err)[-1]
    assert run(capsys, f"{line} --checkpoint {folder}")[0] == 0 and len(ibm.jobs) == 1


@pytest.mark.parametrize("state", ["Failed", "Cancelled"])
def test_only_a_job_that_came_to_nothing_is_sent_again(ibm, state):
    ibm.trouble[1] = state
    with pytest.raises(qs.DeviceError):
        forge(ibm)
    cost = dry_forge(ibm)
    assert (cost.jobs_in_checkpoint, cost.jobs) == (1, 1)
    forge(ibm)
    assert len(ibm.jobs) == 3


def test_a_job_that_ibm_has_forgotten_is_sent_again(ibm):
    ibm.trouble[0] = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        forge(ibm)
    ibm.jobs.clear()
    assert dry_forge(ibm).jobs == 2
    assert "picked up" not in " ".join(forge(ibm).notes) and len(ibm.jobs) == 2


def test_damaged_readings_are_fetched_again_and_not_bought_again(ibm):
    first = forge(ibm)
    for path in Path("jobs").glob("*.npz"):
        path.write_bytes(path.read_bytes()[:40])
    assert forge(ibm).replay == first.replay and len(ibm.jobs) == 2


def test_another_seed_does_not_reuse_the_readings(ibm):
    forge(ibm)
    forge(ibm, seed=1)
    assert len(ibm.jobs) == 4


@pytest.mark.usefixtures("without_probes")
def test_the_login_goes_to_the_account_and_other_options_to_the_sampler(ibm, capsys):
    line = f"calibrate -d 4 -S 4 --trials 4 --device {ibm.DEVICE} --out saved --json".split()
    options = ["instance=mine", 'dynamical_decoupling={"enable": true}']
    line += [word for option in options for word in ("--device-option", option)]
    status, out, err = run(capsys, [*line, "--device-option", f"token={SECRET}"])
    assert status == 0 and ibm.logins == [{"token": SECRET, "instance": "mine"}]
    assert ibm.options["dynamical_decoupling"] == {"enable": True}
    files = [path.read_bytes() for path in Path("saved").rglob("*.*")]
    assert SECRET not in out + err and not any(SECRET.encode() in file for file in files)
    assert run(capsys, [*line, "--device-option", "token=renewed"])[0] == 0 and len(ibm.jobs) == 1


@pytest.mark.parametrize("dry", ["", "--dry-run"])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--device qiskit.remote:ibm_nowere", "use one of ibm_nowhere"),
        ("--device FakeProviderForBackendV2", "unknown backend"),
        ("--device FakeManilaV3", "FakeManilaV2"),
        ("--device qiskit.remote:ibm_nowhere --device-option twirl=1", "--device-option"),
        ("--device qiskit.remote:ibm_nowhere --device-option optimization_level=9", "optimization"),
        ("--device FakeManilaV2 -d 64", "needs 6 wires"),
    ],
)
def test_a_refusal_is_one_line_and_comes_before_any_job(ibm, capsys, dry, options, words):
    status, _, err = run(capsys, f"calibrate -d 8 -S 4 {options} {dry}")
    assert (status, err.count("\n")) == (2, 1) and words in err and not ibm.jobs


def test_a_missing_account_says_how_to_save_one():
    hardware = Hardware(device_options={"filename": "accounts.json"})
    Path("accounts.json").write_text("{}")
    with pytest.raises(qs.InputError, match="save an account"):
        qs.dry_run(qs.calibrate, SCHEME, device="qiskit.remote:ibm_nowhere", hardware=hardware)


@pytest.mark.usefixtures("without_probes")
def test_the_dry_run_warns_of_a_run_past_the_free_plan(ibm):
    def warns(shots):
        cost = qs.dry_run(qs.calibrate, SCHEME, device=ibm.DEVICE, shots=shots)
        return "free plan" in " ".join(cost.notes)

    assert warns(3_000_000) and not warns(1_000_000)
