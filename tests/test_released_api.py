"""What a release made public keeps working. More may be added, but nothing taken away.

released.py made the fixtures from 0.2.0 on. In a signature, * marks a keyword-only argument.
"""

import inspect
import json
import re
from functools import cache

import numpy as np
import pytest
from helpers import ROOT
from released import command_line, output_of, points_of, public

import qsig_attack as qs

RELEASES = {
    version: json.loads((ROOT / f"tests/fixtures/released-{version}.json").read_text())
    for version in ("0.1.0", "0.2.0", "0.3.0")
}


# Several releases pin the same runs, and each is made once.
output_of, points_of = cache(output_of), cache(points_of)


def pinned(part):
    cases = [
        pytest.param(name, value, id=f"{version} {name}")
        for version, release in RELEASES.items()
        for name, value in release.get(part, {}).items()
    ]
    return pytest.mark.parametrize(("name", "released"), cases)


@pinned("signatures")
def test_a_released_call_still_binds_with_the_same_defaults(name, released):
    function = public(name)
    assert callable(function)
    if not released:
        return
    now = dict(inspect.signature(function).parameters)
    order = list(now)
    for place, written in enumerate(released.split()):
        argument, _, default = written.lstrip("*").partition("=")
        parameter = now.pop(argument)
        if not written.startswith("*"):
            assert (order[place], parameter.kind) == (argument, parameter.POSITIONAL_OR_KEYWORD)
        if argument == "format_version":  # a new result is stored in the newest format
            assert parameter.default >= int(default)
            continue
        assert default in ("", "...") or repr(parameter.default).replace(" ", "") == default
    assert [new for new, parameter in now.items() if parameter.default is parameter.empty] == []


@pinned("flags")
def test_released_flags_are_still_taken(name, released):
    # The whole line is parsed before --help answers, so an unknown flag is still refused.
    words = [word for flag in released.split() for word in (flag, "X")]
    assert command_line(name, *words, "--help")[0] == 0
    assert command_line(name, *words, "--no-such-flag", "--help")[0] == 2


@pinned("choices")
def test_released_choices_are_still_offered(name, released):
    command, flag = name.split()
    entries = re.split(r"\n  (?=-)", command_line(command, "--help")[1])
    (entry,) = (entry for entry in entries if flag in entry.split()[:2])
    assert set(released.split()) <= set(re.findall(r"[\w-]+", re.sub(r"-\n\s+", "-", entry)))


@pinned("runs")
def test_released_fields_arrays_and_files_are_still_written(name, released):
    now = output_of(name)
    lost = {part: set(words.split()) - now[part] for part, words in released.items()}
    assert not any(lost.values()), lost


@pinned("sweeps")
def test_a_sweeps_points_keep_their_names_and_seeds(name, released):
    assert points_of(name) == released


def test_results_keep_their_attributes_and_methods():
    scheme, trine = qs.Scheme(4, 4, 1), [[1, 0], [0.5, 0.75**0.5], [0.5, -(0.75**0.5)]]
    game = qs.Game.from_states(np.array(trine))
    solved, forged = qs.solve(game), qs.score(scheme, [np.eye(4)])
    planned = qs.plan(64, copies=2, scheme="gottesman-chuang")
    cheated = qs.repudiate(
        qs.Scheme(4, 4, 2), length=3, z_acc=0, z_rej=2, search=qs.Search(steps=5)
    )
    for result in (solved, forged, cheated, planned, qs.bounds(qs.Scheme(4096, 4, 3))):
        document = result.to_dict()
        assert document["arrays"].keys() == result.arrays.keys()
        _require_attributes(result, document)
        assert qs.check(result.save(result.command)).valid
        assert str(result) and "<table" in result._repr_html_()
    assert solved.effects.shape == solved.states.shape == (3, 2, 2)
    assert all(tape.draw() for result in (forged, cheated) for tape in result.circuits().values())
    assert qs.solve(game.with_copies(2)).rate > solved.rate
    assert (scheme.dim, scheme.symbols, scheme.copies) == (4, 4, 1)
    assert (qs.keep_curve(scheme)[0].keep, qs.keep_curve(scheme)[-1].keep) == (1, 0)


def _require_attributes(record, fields):
    for name in fields.keys() - {"arrays", "checksum"}:
        value = getattr(record, name)
        if isinstance(fields[name], dict) and not isinstance(value, dict):
            _require_attributes(value, fields[name])
        elif not isinstance(fields[name], dict | list):
            assert value == fields[name], name


def test_keys_verdicts_and_errors_keep_their_forms():
    key = qs.make_keys(1, copies=2, scheme="gottesman-chuang", seed=0)
    copy, signature = key.hand_out(), key.sign(message=b"a")
    assert qs.verify(copy, b"a", signature) == qs.Verdict("1-ACC")
    assert {str(verdict) for verdict in qs.Verdict} == {"1-ACC", "0-ACC", "REJ"}
    assert issubclass(qs.InputError, ValueError) and hasattr(qs.DeviceError("x"), "original")
    assert isinstance(qs.__version__, str) and public("bounds.paper.LEMMA")
