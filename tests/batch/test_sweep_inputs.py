"""Device options and games in a sweep: what is kept of them, and what makes another experiment."""

from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from helpers import run, run_json

import qsig_attack as qs
from qsig_attack.batch.commands import Command
from qsig_attack.batch.sweep import workers
from qsig_attack.batch.sweep.config import Point, read_points

TOKEN = "tok-3f9a"
GRID = {"command": "forge", "method": "per-copy", "d": 4, "S": 4, "T": 1, "shots": 8, "trials": 2}
GRID |= {"device": "default.mixed"}


def stored_bytes():
    return b"".join(path.read_bytes() for path in Path("out").rglob("*") if path.is_file())


@pytest.fixture
def made_with(monkeypatch):
    """The keywords that each device was made with. It takes a token, and refuses a bad one."""
    calls, make = [], qml.device

    def device(name, *arguments, token=None, gain=None, **keywords):
        calls.append({"token": token, "gain": gain})
        if token and "bad" in token:
            raise ValueError(f"no account for {token}")
        return make(name, *arguments, **keywords)

    monkeypatch.setattr(qml, "device", device)
    return calls


def test_options_reach_the_device_and_no_token_is_stored(capsys, made_with):
    Path("grid.toml").write_text("".join(f"{key} = {value!r}\n" for key, value in GRID.items()))
    line = "sweep grid.toml --out out --device-option gain={} --device-option token={}"
    assert run_json(capsys, line.format(0.5, f"bad-{TOKEN}"))["failed"] == 1
    assert b"no account" in stored_bytes() and TOKEN.encode() not in stored_bytes()
    first = run_json(capsys, line.format(0.5, TOKEN))
    assert (first["failed"], first["inputs"]["device_options"]) == (0, ["gain", "token"])
    assert (made_with[-1]["token"], made_with[-1]["gain"]) == (TOKEN, 0.5)
    assert TOKEN.encode() not in stored_bytes() and qs.check("out").valid
    assert "--device-option token=VALUE" in Path("out/report.html").read_text()

    renewed = qs.sweep(GRID, out="out", device_options={"gain": 0.5, "token": "new"})
    assert renewed.resumed == 1
    for other in (line.format(0.25, TOKEN), "sweep grid.toml --out out"):
        status, _, err = run(capsys, other)
        assert status == 2 and "other device options" in err


def test_an_option_that_cannot_be_compared_is_named_on_resuming(monkeypatch):
    result = qs.bounds(qs.Scheme(4, 4, 1)).model_copy(update={"command": "forge"})
    monkeypatch.setattr(workers, "run_point", lambda point: (result.to_dict(), {}))
    runs = [qs.sweep(GRID, out="out", device_options={"session": object()}) for _ in range(2)]
    assert ["session is an object" in str(own) for own in runs] == [False, True]


def test_an_unforeseen_error_is_stored_without_its_text(monkeypatch):
    def fail(_, values):
        raise RuntimeError(values["device_options"]["auth"]["token"].upper())

    monkeypatch.setattr(Command, "keywords", fail)
    swept = qs.sweep(GRID, out="out", device_options={"auth": {"token": TOKEN}})
    assert swept.answer() == "0 of 1 point finished, and 1 FAILED."
    assert b"RuntimeError" in stored_bytes() and TOKEN.encode() not in stored_bytes().lower()


def test_a_scheduler_gets_no_token(monkeypatch):
    points = [Point("forge", "", {"device_options": own}) for own in ({"a": 1}, {"token": TOKEN})]
    monkeypatch.setattr(workers, "run_on_cluster", lambda _, sent: [("there", sent)])
    monkeypatch.setattr(workers, "run_here", lambda kept: [("here", kept)])
    assert dict(workers.run_without_shared_disk(None, points)) == {
        "there": points[:1],
        "here": points[1:],
    }


@pytest.mark.parametrize(
    ("config", "given", "cause"),
    [
        ({"command": "bounds", "d": 4, "S": 4, "T": 1}, {"a": 1}, "runs on a device"),
        (GRID, f"token={TOKEN}", "no mapping"),
        (GRID | {"device_options": {"token": TOKEN}}, None, "give them with --device-option"),
    ],
)
def test_options_in_the_wrong_place_are_refused(config, given, cause):
    with pytest.raises(qs.InputError, match=cause) as refusal:
        qs.sweep(config, out="out", device_options=given)
    assert TOKEN not in str(refusal.value) and not Path("out").exists()


def test_keys_from_a_game_carry_its_digest_and_a_family_does_not():
    np.savez("keys.npz", states=[[1, 0], [0.6, 0.8]], payoff=[[1, 0.36], [0.36, 1]])
    config = {"command": "bounds", "scheme": "gottesman-chuang", "T": 1}
    config["keys"] = ["Ring", "keys.npz"]
    family, game = read_points(config, {})[1]
    assert family.values == {"scheme": "gottesman-chuang", "keys": "ring", "copies": 1}
    assert game.values["game_digest"]
    assert [qs.sweep(config, out="out").resumed for _ in range(2)] == [0, 2]
    np.savez("keys.npz", states=[[1, 0], [0.8, 0.6]], payoff=[[1, 0.64], [0.64, 1]])
    assert qs.check("out").valid
    with pytest.raises(qs.InputError, match="different experiment"):
        qs.sweep(config, out="out")
