"""Amazon Braket's path, with a stand-in for the web service."""

import pennylane as qml
import pytest
from helpers import run, run_json
from stand_ins import BraketCloud, covers

import qsig_attack as qs
from qsig_attack import Hardware, Scheme
from qsig_attack.circuits.gates import record
from qsig_attack.devices.runner import Runner

pytestmark = [pytest.mark.heavy, pytest.mark.usefixtures("without_probes")]
SCHEME = Scheme(8, 4, 3)
MACHINE = f"--device braket.aws.qubit --device-option device_arn={BraketCloud.ARN}"


@pytest.fixture
def aws(monkeypatch):
    return BraketCloud(monkeypatch)


def on_machine(**hardware):
    options = {"device_arn": BraketCloud.ARN}
    return {"device": "braket.aws.qubit", "hardware": Hardware(device_options=options, **hardware)}


def sent(aws):
    return [(circuits, shots // circuits) for _, circuits, shots in aws.tasks]


@pytest.mark.parametrize(("sets", "tasks"), [(0, 20), (100, 2)])
def test_a_default_forgery_keeps_to_the_least_shots_and_is_priced_beforehand(aws, sets, tasks):
    aws.sets = sets
    cost = qs.dry_run(qs.forge, SCHEME, **on_machine())
    assert not aws.tasks and "at least 100 shots" in " ".join(cost.notes)
    result = qs.forge(SCHEME, **on_machine())
    shots = sum(shots for *_, shots in aws.tasks)
    assert (cost.jobs, cost.shots) == (len(aws.tasks), shots) and cost.jobs == tasks
    assert cost.shot_dollars == pytest.approx(0.03 * shots)
    assert covers(result.replay, result.rate) and not covers(result.replay, result.blind)
    assert "may drop" in " ".join(cost.notes) and set(result.notes) <= set(cost.notes)


@pytest.mark.parametrize("sets", [0, 100])
def test_a_repudiation_keeps_to_the_most_shots_and_survives_rounded_shares(aws, capsys, sets):
    aws.sets = sets
    line = f"repudiate -d 4 -S 4 -T 3 --length 4 --z-acc 1 --z-rej 3 --shots 2345 {MACHINE}"
    result = run_json(capsys, line)
    low, high = result["replay"]["interval"]
    assert low < result["rate"] < high < low + 0.06
    assert max(shots for _, shots in sent(aws)) <= 5000


def test_a_machine_that_takes_barriers_gets_one_between_the_key_and_the_verifier(aws):
    aws.native.append("barrier")
    result = qs.forge(SCHEME, shots=2400, **on_machine(trials=12))
    assert covers(result.replay, result.rate) and not covers(result.replay, result.blind)
    assert "may drop" not in " ".join(result.notes)
    for program, *_ in aws.tasks:
        key, rest = program.source.split("barrier q[0], q[1], q[2];")
        assert "cnot" in key and "cnot" in rest


def test_few_shots_are_raised_to_the_least_and_all_are_used(aws):
    replay = qs.calibrate(SCHEME, shots=30, **on_machine(trials=3)).replay
    assert sent(aws) == [(1, 100)] * 3 and replay.shots == 300


def test_a_circuit_that_fails_in_a_program_set_is_the_only_one_sent_again(aws):
    aws.sets, aws.lost = 100, {(0, 2)}
    result = qs.calibrate(SCHEME, shots=500, **on_machine(trials=5))
    assert [circuits for circuits, _ in sent(aws)] == [5, 1] and covers(result.replay, 0.75)


@pytest.mark.parametrize("sets", [0, 2])
@pytest.mark.parametrize(
    ("trouble", "raised", "extra"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt, 0),
        (ConnectionError(), qs.DeviceError, 0),
        ("CANCELLED", qs.DeviceError, 1),
    ],
)
def test_a_run_that_breaks_off_picks_up_its_pending_task(aws, sets, trouble, raised, extra):
    aws.sets, aws.trouble[1] = sets, trouble
    options = {"shots": 400, **on_machine(trials=4, checkpoint="jobs")}
    with pytest.raises(raised, match="task-1"):
        qs.calibrate(SCHEME, **options)
    assert covers(qs.calibrate(SCHEME, **options).replay, 0.75)
    assert len(aws.tasks) == (2 if sets else 4) + extra


def test_a_failed_task_is_sent_again(aws):
    aws.trouble[0] = "FAILED"
    options = {"shots": 200, **on_machine(trials=2, checkpoint="jobs")}
    with pytest.raises(qs.DeviceError, match="FAILED"):
        qs.calibrate(SCHEME, **options)
    qs.calibrate(SCHEME, **options)
    assert len(aws.tasks) == 3


@pytest.mark.parametrize("dry", ["", "--dry-run"])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--device braket.aws.qubit", "device_arn"),
        (f"{MACHINE} -d 64", "needs 6 wires"),
        (f"{MACHINE} --device-option verbatim=true", "not support verbatim"),
    ],
)
def test_a_refusal_is_one_line_and_comes_before_any_task(aws, capsys, dry, options, words):
    status, _, err = run(capsys, f"calibrate -d 8 -S 4 {options} {dry}")
    assert status in (2, 3) and err.count("\n") == 1 and words in err and not aws.tasks


@pytest.mark.parametrize("name", ["braket.local.qubit", "braket.aws.qubit"])
def test_a_device_object_with_named_wires(aws, name):
    options = {"device_arn": aws.ARN} if "aws" in name else {}
    device = qml.device(name, wires=["c", "a", "b", "spare"], **options)
    result = qs.forge(SCHEME, device=device, shots=1200, hardware=Hardware(trials=12))
    assert covers(result.replay, result.rate) and not covers(result.replay, result.blind)


def dry_calibrate(**options):
    return qs.dry_run(qs.calibrate, SCHEME, **options)


def test_an_outage_costs_one_task_which_is_sent_again_afterwards(aws):
    aws.sets, aws.lost = 2, {(task, place) for task in range(9) for place in range(2)}
    options = {"shots": 400, **on_machine(trials=4, checkpoint="jobs")}
    for runs in (1, 2):
        with pytest.raises(qs.DeviceError, match="2 of 2 circuits FAILED: an ion got away"):
            qs.calibrate(SCHEME, **options)
        assert len(aws.tasks) == runs and dry_calibrate(**options).jobs == 2
    aws.lost = {(task, place) for task, place in aws.lost if task < 2}
    assert covers(qs.calibrate(SCHEME, **options).replay, 0.75) and len(aws.tasks) == 4


def test_a_failure_that_is_not_retryable_stops_the_run_and_keeps_the_other_circuits(aws):
    aws.sets, aws.lost, aws.retryable = 100, {(0, 2)}, False
    options = {"shots": 500, **on_machine(trials=5, checkpoint="jobs")}
    with pytest.raises(qs.DeviceError, match="1 of 5 circuits FAILED"):
        qs.calibrate(SCHEME, **options)
    assert len(aws.tasks) == 1 and covers(qs.calibrate(SCHEME, **options).replay, 0.75)
    assert [circuits for circuits, _ in sent(aws)] == [5, 1]


@pytest.mark.parametrize(("state", "jobs"), [("CANCELLED", 1), ("QUEUED", 0), ("forgotten", 1)])
def test_the_dry_run_asks_what_became_of_a_pending_task(aws, state, jobs):
    aws.sets, aws.trouble[0] = 100, KeyboardInterrupt()
    options = {"shots": 200, **on_machine(trials=2, checkpoint="jobs")}
    with pytest.raises(KeyboardInterrupt):
        qs.calibrate(SCHEME, **options)
    aws.trouble[0] = state
    if state == "forgotten":
        aws.tasks.clear()
    cost = dry_calibrate(**options)
    assert (cost.jobs, cost.jobs_in_checkpoint) == (jobs, 1 - jobs)


@pytest.mark.parametrize("as_object", [False, True])
def test_a_noise_model_is_applied_and_has_its_own_jobs(as_object):
    from braket.circuits import Gate, Noise
    from braket.circuits.noise_model import GateCriteria, NoiseModel

    def flipped(chance):
        model = NoiseModel().add_noise(Noise.BitFlip(chance), GateCriteria(Gate.X))
        device, options = "braket.local.qubit", {"backend": "braket_dm", "noise_model": model}
        if as_object:
            device, options = qml.device(device, wires=1, **options), {}
        runner = Runner(device, hardware=Hardware(checkpoint="jobs", device_options=options))
        share = 1 - runner.sample(record(lambda: qml.X(0), [0]), 4000).mean()
        return share == pytest.approx(chance, abs=0.03), "were read" in " ".join(runner.notes())

    assert [flipped(chance) for chance in (0.1, 0.4, 0.1)] == [(True, False)] * 2 + [(True, True)]


def test_a_calibration_is_in_doubt_unless_rewiring_is_off(aws):
    aws.native.append("barrier")
    assert qs.calibrate(SCHEME, shots=200, **on_machine(trials=2)).doubts == ["rewiring"]
    pinned = {"device_arn": aws.ARN, "disable_qubit_rewiring": True}
    hardware = Hardware(trials=2, device_options=pinned)
    assert not qs.calibrate(SCHEME, shots=200, device="braket.aws.qubit", hardware=hardware).doubts
