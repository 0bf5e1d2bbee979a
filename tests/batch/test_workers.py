"""GPUs and clusters, as far as they can be tried without them."""

import os
from contextlib import ExitStack
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest
from helpers import run

import qsig_attack as qs
from qsig_attack.batch.commands import Command
from qsig_attack.batch.sweep import workers
from qsig_attack.batch.sweep.gpu_sharing import worker_environments

VISIBLE, PREALLOCATE = "CUDA_VISIBLE_DEVICES", "XLA_PYTHON_CLIENT_PREALLOCATE"


def cards(count):
    return [environment.get(VISIBLE) for environment in worker_environments(count)]


def test_workers_share_out_the_visible_cards(monkeypatch):
    monkeypatch.setenv(VISIBLE, "4, 5,7")
    assert cards(1) == ["4,5,7"] and cards(2) == ["4,7", "5"]
    assert cards(5) == ["4", "5", "7", "4", "5"]
    monkeypatch.setenv(VISIBLE, "")
    assert cards(2) == [None, None]


@pytest.mark.skipif(os.name != "posix", reason="the mock is a shell script")
def test_the_driver_names_the_cards_unless_the_user_does(monkeypatch, tmp_path):
    monkeypatch.delenv(VISIBLE, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert cards(2) == [None, None]
    (driver := Path("nvidia-smi")).write_text("#!/bin/sh\necho GPU-a\necho GPU-b\n")
    driver.chmod(0o700)
    assert cards(2) == ["GPU-a", "GPU-b"]
    driver.write_text("#!/bin/sh\necho No devices were found\nexit 6\n")
    assert cards(2) == [None, None]


@pytest.mark.heavy
def test_each_local_worker_starts_with_its_card_and_no_memory_limit(monkeypatch):
    monkeypatch.setenv(VISIBLE, "2,3")
    monkeypatch.delenv(PREALLOCATE, raising=False)
    with ExitStack() as stack:
        client = workers.connect(stack, 2, None)
        assert sorted(client.run(os.getenv, VISIBLE).values()) == ["2", "3"]
        assert [*client.run(os.getenv, PREALLOCATE).values()] == ["false"] * 2
        assert not any(w["memory_limit"] for w in client.scheduler_info()["workers"].values())
    assert os.environ[VISIBLE] == "2,3" and PREALLOCATE not in os.environ


def test_a_local_cluster_leaves_the_callers_variables_as_they_were(monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "0")
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    before = dict(os.environ)
    with ExitStack() as stack:
        client = workers.connect(stack, 1, None)
        assert [*client.run(os.getenv, "OMP_NUM_THREADS").values()] == ["1"]
    assert dict(os.environ) == before


@pytest.mark.parametrize("library", [jnp, np])
def test_running_out_of_memory_ends_in_one_line(capsys, monkeypatch, library):
    keywords = Command.keywords

    def greedy(*arguments):
        library.ones(2**56).sum().item()
        return keywords(*arguments)

    monkeypatch.setattr(Command, "keywords", greedy)
    status, out, err = run(capsys, "bounds -d 8 -S 4 -T 1")
    assert (status, out, err.count("\n")) == (3, "", 1) and "ran out of memory" in err
    swept = qs.sweep({"command": "bounds", "dim": 8, "symbols": 4, "copies": 1})
    assert swept.failed == 1 and "ran out of memory" in swept.notes[0]


def test_a_scheduler_gets_no_path_of_ours_and_no_job_that_costs_money(monkeypatch):
    from distributed import LocalCluster

    ran = {}

    def run_point(point):
        ran[point.values["device"]] = point.values.get("checkpoint")
        return {"error": "not run"}, {}

    def on_cluster(_, points):
        sent.extend(point.values["device"] for point in points)
        return workers.run_here(points)

    sent, free = [], ["default.qubit", "default.mixed", "FakeManilaV2"]
    monkeypatch.setattr(workers, "run_point", run_point)
    monkeypatch.setattr(workers, "_as_they_end", on_cluster)
    grid = {"command": "forge", "dim": 8, "symbols": 4, "copies": 1, "device": [*free, "paid.qpu"]}
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        qs.sweep(grid, out="out", scheduler=cluster.scheduler_address)
    assert sent == free
    assert ran == dict.fromkeys(free) | {"paid.qpu": str(Path("out/jobs").resolve())}
