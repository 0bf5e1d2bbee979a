import errno
import json
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from helpers import COMMAND, ROOT, run, run_json

import qsig_attack as qs
from qsig_attack.batch.sweep.config import read_points
from qsig_attack.inputs.files import read_toml

GRID = 'command = "bounds"\nS = 4\nT = 2\n[grid]\ndim = {from = 4000, to = 5596, step = 4}\n'
SMALL = {"command": "bounds", "symbols": 4, "copies": [1, 2], "dim": [16, 4096]}


def stored(folder):
    return {path.name: path.read_bytes() for path in Path(folder, "points").glob("[!.]*")}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def started(*words):
    # A test run in the background ignores Ctrl-C, and its children would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(words, **pipes) as process:
        signal.signal(signal.SIGINT, before)
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    (folder / "grid.toml").write_text(GRID)
    qs.sweep(folder / "grid.toml", out=folder)
    return stored(folder)


@pytest.fixture(autouse=True)
def grid():
    Path("grid.toml").write_text(GRID)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_sweep_resumes_to_the_results_of_an_unbroken_one(capsys, unbroken, stop):
    with started(*COMMAND, "sweep", "grid.toml") as process:
        wait_until(lambda: len(stored("results/grid")) >= 20)
        process.send_signal(stop)
        _, err = process.communicate()
    assert (
        process.returncode == {signal.SIGKILL: -9, signal.SIGINT: 130}[stop]
        and "Traceback" not in err
    )
    counts = run_json(capsys, "sweep grid.toml")
    assert 20 <= counts["resumed"] < counts["points"] == 400 and counts["failed"] == 0
    assert stored("results/grid") == unbroken


def test_a_full_disk_leaves_a_folder_that_resumes(capsys, monkeypatch, unbroken):
    writes = iter(range(30))

    def fsync(_):
        if next(writes, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", fsync)
        status, _, err = run(capsys, "sweep grid.toml")
    assert status == 3 and "No space left" in err
    assert qs.sweep("grid.toml").resumed == 29 and stored("results/grid") == unbroken


def test_a_killed_worker_loses_no_point(unbroken):
    from distributed import Client

    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    joining = [*local, "--scheduler-file", "address.json"]
    with ExitStack() as stack:
        stack.enter_context(started(*dask, "scheduler", "--port", "0", *joining))
        wait_until(
            lambda: Path("address.json").exists() and Path("address.json").read_text().endswith("}")
        )
        address = json.loads(Path("address.json").read_text())["address"]
        worker = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"]
        victim, _ = (stack.enter_context(started(*worker)) for _ in range(2))
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        sweep = stack.enter_context(
            started(*COMMAND, "sweep", "grid.toml", "--scheduler", address, "--json")
        )
        wait_until(lambda: len(stored("results/grid")) >= 20)
        victim.kill()
        assert len(stored("results/grid")) < 400
        out, err = sweep.communicate(timeout=200)
    assert sweep.returncode == 0, err
    assert json.loads(out)["failed"] == 0 and stored("results/grid") == unbroken


def test_order_and_workers_change_nothing_for_seeded_points():
    config = {"command": "forge", "method": "covariant", "symbols": 3, "copies": 2}
    qs.sweep(config | {"dim": [30, 60, 90]}, out="here")
    qs.sweep(config | {"dim": [90, 30]}, out="there", jobs=2)
    assert len(stored("there")) == 4 and stored("there").items() <= stored("here").items()
    seeds = {json.loads(path.read_text())["seed"] for path in Path("here/points").glob("*.json")}
    assert len(seeds) == 3 and all(
        qs.check(path).valid for path in Path("there/points").glob("*.json")
    )


def test_a_failing_point_is_recorded_and_the_rest_go_on():
    for resumed in (0, 4):
        result = qs.sweep(SMALL | {"dim": [10, 16, 4096]}, out="out")
        assert (result.points, result.failed, result.resumed) == (6, 2, resumed)
    causes = [
        json.loads(path.read_text())["error"] for path in Path("out/points").glob("*.failed.json")
    ]
    assert len(causes) == 2 and all("does not divide" in cause for cause in causes)


def test_a_damaged_or_misplaced_point_is_found_and_run_again():
    qs.sweep(SMALL, out="out")
    before, (first, second, third, fourth) = stored("out"), sorted(Path("out/points").iterdir())
    first.unlink()
    second.write_text(second.read_text().replace('"honest": 0.75', '"honest": 0.76'))
    shutil.copy(fourth, third)
    blamed = {problem.split(":")[0] for problem in qs.check("out").problems}
    assert blamed == {first.name, second.name, third.name}
    first.write_text("")
    assert qs.sweep(SMALL, out="out").resumed == 1 and stored("out") == before
    assert qs.check("out").valid


def test_other_results_are_never_overwritten():
    qs.sweep(SMALL, out="out")
    single = qs.bounds(qs.Scheme(16, 4, 1))
    single.save("single")
    before = stored("out")
    for attempt in (
        lambda: qs.sweep(SMALL | {"nu": 2}, out="out"),
        lambda: qs.sweep(SMALL, out="single"),
        lambda: single.save("out"),
    ):
        with pytest.raises(qs.InputError, match="name another folder"):
            attempt()
    assert stored("out") == before and qs.check("single").valid


def test_a_stored_sweep_of_format_1_resumes_whole_and_a_newer_one_is_refused():
    shutil.copytree(ROOT / "tests/fixtures/format-1/sweep", "old")
    result = qs.sweep("old/config.toml", out="old")
    assert (result.points, result.resumed) == (4, 4)
    assert {row.point.command for row in result.rows} == {"bounds", "forge", "repudiate", "plan"}
    assert "qubits (proved)" in qs.write_report(result, "old").read_text()
    for path in (next(Path("old/points").glob("*.json")), Path("old/sweep.json")):
        path.write_text(path.read_text().replace('"format_version": 1', '"format_version": 99'))
        with pytest.raises(qs.InputError, match=f"{path.name} has format version 99.*upgrade"):
            qs.sweep("old/config.toml", out="old")


def test_a_sweep_of_plans_that_format_1_began_goes_on_with_no_defence_and_says_so():
    shutil.copytree(ROOT / "tests/fixtures/format-1/plan-sweep", "old")
    lost, *kept = sorted(Path("old/points").iterdir())
    before = [path.read_bytes() for path in kept]
    lost.unlink()
    result = qs.sweep("old/config.toml", out="old")
    assert result.resumed == 2 and [path.read_bytes() for path in kept] == before
    assert {row.fields["defence"] for row in result.rows} == {"none"} and qs.check("old").valid
    assert "have no defence" in qs.write_report(result, "old").read_text()
    anew = qs.sweep("old/config.toml", out="new")
    assert {row.fields["defence"] for row in anew.rows} == {"shuffle"}
    assert "no defence" not in str(anew)
    (note,) = anew.notes
    assert note.startswith("At 3 points: This key needs a channel and devices without noise.")


def test_spellings_name_the_same_points():
    clean = read_points(
        {"command": "bounds", "dim": [2**20], "symbols": 16, "copies": 2, "nu": [0.5, 0.6, 0.7]}, {}
    )
    Path("typed.toml").write_bytes(
        'COMMAND = "Bounds"\r\nS = 16.0\r\nT = "2"\r\n[Grid]\r\n'
        "Dim = [2^20, 2**20, 1.048576e6, 1_048_576]\r\n"
        "NU = {From = 0.5, To = 0.7, Step = 0.1}\r\n".encode("utf-16")
    )
    assert read_points(read_toml("typed.toml"), {}) == clean


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"copys": 1}, "did you mean 'copies'"),
        ({"DIM": 8}, "given twice"),
        ({"method": "povm"}, "no command of this sweep takes method"),
        ({"command": "check"}, "unknown command"),
        ({"dim": []}, "no values"),
        ({"dim": [float("nan")]}, "finite"),
        ({"dim": {"from": 4, "to": 1e300, "step": 4}}, "limit of 100,000"),
        ({"dim": {"from": 4, "to": 8, "times": 1}}, "never gets"),
        (
            {name: {"from": 1, "to": 1000, "step": 1} for name in ("dim", "copies", "nu")},
            "limit of 100,000",
        ),
        ({"dim": range(10**12)}, "limit of 100,000"),
        ({"grid": {"dim": 4}}, "both above"),
        ({"grid": {"nu": [1, 2]}, "points": [{"nu": 3}]}, "both in"),
    ],
)
def test_bad_configs_are_refused_before_a_folder_is_made(change, cause):
    with pytest.raises(qs.InputError, match=cause):
        qs.sweep(SMALL | change, out="out")
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("name", "count"), [("quick-sweep", 12), ("paper-points", 40), ("hardware", 6), ("gpu", 6)]
)
def test_the_shipped_configs_read(name, count):
    assert len(read_points(read_toml(ROOT / f"configs/{name}.toml"), {})[1]) == count
