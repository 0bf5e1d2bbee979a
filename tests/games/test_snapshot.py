"""A game is what its author meant: nothing leaks in from another game, a later call or a thread."""

import builtins
import dataclasses
import functools
import importlib
import json
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jax
import numpy as np
import pennylane as qml
import pytest
from sample_games import fidelities, ring

import qsig_attack as qs
from qsig_attack import Game
from qsig_attack.games.source import load_game

ANGLES = np.arange(6) * np.pi / 3
PASSING = np.cos((ANGLES[:, None] - ANGLES) / 2) ** 2
RING = """
import numpy as np, qsig_attack as qs
turns = np.pi * np.arange(count) / count
game = qs.Game.from_states(np.stack([np.cos(turns), np.sin(turns)], 1))
"""
LAYOUTS = {
    "module": {"game.py": "from sizes import count", "sizes.py": "count = COUNT"},
    "nested": {
        "game.py": "from first import count",
        "first.py": "from sizes import count",
        "sizes.py": "count = COUNT",
    },
    "package": {
        "game.py": "from lab import count",
        "lab/__init__.py": "from .deep.sizes import count",
        "lab/deep/sizes.py": "count = COUNT",
    },
    "namespace": {"game.py": "from lab.sizes import count", "lab/sizes.py": "count = COUNT"},
    "lazy": {
        "game.py": "def size():\n    import sizes\n    return sizes.count\ncount = size()",
        "sizes.py": "count = COUNT",
    },
    "own path": {
        "game.py": "import sys\nsys.path.append(__file__[:-7] + 'lib')\nfrom sizes import count",
        "lib/sizes.py": "count = COUNT",
    },
    "own folder": {
        "game.py": "import os\nos.chdir(os.path.dirname(__file__))\nfrom sizes import count",
        "sizes.py": "count = COUNT",
    },
}


def written(folder, layout, count):
    for name, text in LAYOUTS[layout].items():
        path = Path(folder, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text.replace("COUNT", str(count)) + RING * (name == "game.py"))
        os.utime(path, (1e9, 1e9))  # as if every edit came within one second
    return f"{folder}/game.py"


def keys_in(file):
    return len(load_game(file).tables.priors)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_game_gets_its_own_helpers_as_they_are_now(layout):
    before = sys.path[:], Path.cwd()
    for folder, count in [("a", 8), ("b", 3), ("a", 5)]:
        assert qs.solve(written(folder, layout, count)).rate == pytest.approx(2 / count)
    assert (sys.path, Path.cwd()) == before and not {"sizes", "lab"} & sys.modules.keys()


def test_the_callers_module_of_that_name_is_neither_used_nor_lost(monkeypatch):
    written("mine", "module", 7)
    monkeypatch.syspath_prepend("mine")
    import sizes

    try:
        assert keys_in(written("other", "module", 3)) == 3
        assert keys_in(written("mine", "module", 4)) == 4
        assert sys.modules["sizes"] is sizes and sizes.count == 7
    finally:
        del sys.modules["sizes"]


@pytest.fixture
def callers_sizes(monkeypatch):
    """A module `sizes` with the count 7, which the calling program has imported."""
    written("mine", "module", 7)
    monkeypatch.syspath_prepend("mine")
    importers = builtins.__import__, importlib.import_module
    sizes = importlib.import_module("sizes")
    yield sizes
    assert sys.modules.pop("sizes") is sizes and sizes.count == 7
    assert (builtins.__import__, importlib.import_module) == importers


def game_file(name, code):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(code + RING)
    return name


@pytest.mark.parametrize("place", ["insert(0, ", "append("])
@pytest.mark.parametrize(
    "reading",
    [
        "from sizes import count",
        "from between import count",
        "count = __import__('sizes').count",
        "from importlib import import_module\ncount = import_module('sizes').count",
    ],
)
def test_a_games_own_path_goes_before_the_callers_module(callers_sizes, place, reading):
    written("other", "own path", 4)
    Path("other/between.py").write_text("from sizes import count")
    code = f"import sys\nsys.path.{place}__file__[:-7] + 'lib')\n{reading}"
    assert qs.solve(game_file("other/game.py", code)).rate == pytest.approx(0.5)


def test_the_callers_module_is_read_as_it_is_now(callers_sizes):
    written("mine", "module", 3)
    assert keys_in(game_file("other/game.py", "from sizes import count")) == 3


def test_the_callers_modules_stay_while_a_game_does_not_ask_for_them(callers_sizes):
    assert (
        keys_in(game_file("other/game.py", "import sys\ncount = sys.modules['sizes'].count")) == 7
    )


def test_a_game_that_loads_another_keeps_its_own_helpers():
    written("outer", "module", 5)
    code = f"import qsig_attack as qs\nassert qs.solve({written('inner', 'module', 3)!r}).keys == 3"
    assert keys_in(game_file("outer/game.py", f"{code}\nfrom sizes import count")) == 5


def test_relative_paths_while_a_game_in_another_thread_changes_folder(monkeypatch):
    moved, done = threading.Event(), threading.Event()
    monkeypatch.setattr(sys, "signals", (moved, done), raising=False)
    code = "import os, sys\nos.chdir('a')\nsys.signals[0].set()\nsys.signals[1].wait(9)\ncount = 2"
    files = [game_file("a/game.py", code), written("b", "module", 3)]
    np.save("ring.npy", ring(4))
    np.save("a/ring.npy", ring(5))
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(keys_in, files[0])
        moved.wait(9)
        second = pool.submit(keys_in, files[1])
        keys = keys_in("ring.npy")
        done.set()
    assert (first.result(), second.result(), keys) == (2, 3, 4)
    with pytest.raises(qs.InputError, match=r"cannot read missing\.py"):
        load_game("missing.py")


def test_a_game_that_fails_leaves_no_helper_behind():
    with pytest.raises(qs.InputError):
        load_game(written("a", "module", 0))
    assert keys_in(written("b", "module", 3)) == 3


def test_files_that_are_loaded_in_threads():
    files = [written(f"ring{count}", "nested", count) for count in range(2, 10)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(keys_in, files)) == list(range(2, 10))


@pytest.mark.parametrize("jobs", [None, pytest.param(1, marks=pytest.mark.heavy)])
def test_a_sweep_over_games_with_helpers_of_one_name(jobs):
    config = {"command": "solve", "game": [written(f"r{n}", "package", n) for n in (8, 3)]}
    assert not qs.sweep(config, out="swept", jobs=jobs).failed and qs.check("swept").valid
    rates = [json.loads(path.read_text())["rate"] for path in Path("swept/points").glob("*.json")]
    assert sorted(rates) == pytest.approx([2 / 8, 2 / 3])
    written("r3", "package", 4)
    with pytest.raises(qs.InputError, match="different experiment"):
        qs.sweep(config, out="swept")


def test_a_game_that_changes_during_a_sweep_fails_its_point():
    Path("n").write_text("")
    grow = "import pathlib\nn = pathlib.Path('n')\ncount = 2 + n.write_text(n.read_text() + 'x')"
    Path("game.py").write_text(grow + RING)
    result = qs.sweep({"command": "solve", "game": "game.py"}, out="swept")
    assert result.failed == 1 and "other numbers" in result.notes[0]


def turn(angle):
    return qml.RY.compute_matrix(angle).real


def refilling_verifiers():
    matrix, angle, amplitudes = np.eye(2), qml.numpy.array(0.0), np.array([1.0, 0.0])
    built = qml.QubitUnitary(matrix, 0)
    undone = qml.adjoint(built)

    def for_each_guess(guess, wires):
        matrix[:] = turn(-guess)
        qml.QubitUnitary(matrix, wires)

    def for_each_gate(guess, wires):
        for share in (0.3, 0.7):
            matrix[:] = turn(share * guess)
            qml.QubitUnitary(matrix, wires)
        matrix[:] = 0

    def in_a_built_gate(guess, wires):
        matrix[:] = turn(-guess)
        qml.apply(built)

    def in_a_built_adjoint(guess, wires):
        matrix[:] = turn(guess)
        qml.apply(undone)

    def in_an_angle(guess, wires):
        angle[...] = -guess
        qml.prod(qml.RY(angle, wires), qml.Z(wires) @ qml.Z(wires))

    def in_a_state(guess, wires):
        amplitudes[:] = turn(guess)[:, 0]
        qml.adjoint(qml.StatePrep(amplitudes, wires))

    def in_a_channel(guess, wires):
        matrix[:] = turn(-guess)
        qml.QubitChannel([matrix], wires)

    return [
        *(for_each_guess, qml.adjoint(for_each_gate), in_a_built_gate, in_a_built_adjoint),
        *(in_an_angle, in_a_state, in_a_channel),
    ]


@pytest.mark.parametrize("verify", refilling_verifiers(), ids=lambda verify: verify.__name__)
def test_an_array_that_is_filled_anew_counts_as_it_was(verify):
    assert Game(ANGLES, qml.RY, verify).tables.payoff == pytest.approx(PASSING)


def test_circuits_keep_their_arrays_for_the_replay():
    found = qs.solve(Game(ANGLES, qml.RY, refilling_verifiers()[0], copies=2))
    assert (found.upper_bound, found.replay.rate) == pytest.approx([0.5 + 2**-1.5] * 2, abs=1e-6)


@dataclasses.dataclass
class Setting:
    angles: list


class Plain:
    def __init__(self, angles):
        self.angles = angles
        self.lock = threading.Lock()

    @functools.cached_property
    def angle(self):
        return self.angles[0]


class Slotted:
    __slots__ = ("angles",)

    def __init__(self, angles):
        self.angles = angles


@dataclasses.dataclass(frozen=True, slots=True)
class Frozen:
    angles: list


@dataclasses.dataclass
class Locked(Setting):
    lock: object = dataclasses.field(default_factory=threading.Lock)


HOLDERS = [kind([0.0]) for kind in (list, np.array, Setting, Plain, Slotted, Frozen, Locked)]


@pytest.mark.parametrize("holder", [*HOLDERS, {0: 0.0}])
def test_keys_that_are_reused_or_changed(holder):
    def cell(key):
        return getattr(key, "angles", key)

    def keys():
        for angle in ANGLES:
            cell(holder)[0] = angle
            yield holder

    def prepare(key, wires):
        qml.RY(cell(key)[0], wires)
        cell(key)[0] = 0.0

    assert Game(keys(), prepare, qml.adjoint(prepare)).tables.payoff == pytest.approx(PASSING)


@pytest.mark.parametrize(
    ("wrap", "unwrap"),
    [
        (lambda own: own, lambda key: key),
        (lambda own: (own, 0), lambda key: key[0]),
        (Plain, lambda key: key.angles),
        (Setting, lambda key: key.angles),
        (Frozen, lambda key: key.angles),
    ],
)
def test_an_object_that_is_refilled_within_a_key(wrap, unwrap):
    def keys(own):
        for own.turn in ANGLES:
            yield wrap(own)

    def prepare(key, wires):
        qml.RY(unwrap(key).turn, wires)

    game = Game(keys(Plain([])), prepare, qml.adjoint(prepare), copies=2)
    assert game.tables.payoff == pytest.approx(PASSING)


def test_a_gate_as_a_key_whose_array_is_refilled():
    def keys(matrix):
        for angle in ANGLES:
            matrix[:] = turn(angle)
            yield qml.QubitUnitary(matrix, 0)

    def prepare(key, wires):
        qml.apply(key)

    game = Game(keys(np.eye(2)), prepare, qml.adjoint(prepare))
    assert game.tables.payoff == pytest.approx(PASSING)


def test_ordinary_objects_stay_themselves_and_what_they_refer_to_is_left_alone():
    lab = Plain([])
    lab.log = []
    keys = lab.keys = [Plain([angle]) for angle in (0.0, 1.0)]
    keys[0].lab = keys[1].lab = lab

    def prepare(key, wires):
        key.lab.log.append(keys.index(key))
        qml.RY(key.angle, wires)

    game = Game(keys, prepare, qml.adjoint(prepare), priors={keys[1]: 0.7, keys[0]: 0.3})
    assert game.tables.priors == pytest.approx([0.3, 0.7]) and lab.log[:2] == [0, 1]
    assert game.tables.payoff[0, 1] == pytest.approx(np.cos(0.5) ** 2)


@pytest.mark.parametrize("kind", [list, tuple, np.array, Setting, Frozen, lambda own: {0: own}])
def test_a_key_that_is_left_alone_stays_the_users_own_object(kind):
    keys = [kind([angle]) for angle in ANGLES]
    angles = dict(zip(map(id, keys), ANGLES, strict=True))

    def prepare(key, wires):
        qml.RY(angles[id(key)], wires)

    assert Game(keys, prepare, qml.adjoint(prepare)).tables.payoff == pytest.approx(PASSING)


def test_keys_that_are_hard_to_copy_or_compare_stay_as_they_are():
    contents = [jax.random.key(0), np.array([np.nan]), iter("ab"), np]
    keys = [
        *map(Plain, contents),
        Setting(jax.numpy.ones(1)),
        qml.X(0) @ qml.Z(1) + qml.Y(0),
        object(),
    ]
    places = {id(key): place for place, key in enumerate(keys)}

    def prepare(key, wires):
        qml.RY(float(places[id(key)]), wires)

    payoff = Game(keys, prepare, qml.adjoint(prepare)).tables.payoff
    assert payoff[0] == pytest.approx(np.cos(np.arange(7) / 2) ** 2)
    assert all(key.angles is own for key, own in zip(keys, contents, strict=False))


def test_arrays_that_are_changed_afterwards():
    states, payoff, priors = ring(3), fidelities(ring(3)), np.array([0.5, 0.3, 0.2])
    game = Game.from_states(states, payoff, priors=priors)
    digest, found = game.digest(), qs.solve(game)
    states[:], payoff[:], priors[:] = [1, 0], 1, [1, 0, 0]
    with pytest.raises(ValueError, match="read-only"):
        found.arrays["payoff"][:] = 1
    assert game.digest() == digest and qs.best_rate(game) == pytest.approx(found.rate, abs=1e-6)


def test_states_that_come_in_one_buffer():
    def states(buffer):
        for buffer[:] in ring(3):
            yield buffer

    assert qs.solve(Game.from_states(states(np.zeros(2)))).rate == pytest.approx(2 / 3)


def test_states_that_come_in_one_object():
    def states(holder):
        for holder.data in ring(3):
            yield holder

    assert qs.solve(Game.from_states(states(Plain([])))).rate == pytest.approx(2 / 3)


def test_games_in_threads_beside_a_thread_that_makes_gates():
    def in_steps(sign):
        def apply(angle, wires):
            for _ in range(10):
                qml.RY(sign * angle / 10, wires)

        return apply

    def make_gates():
        while not done.wait(1e-4):
            qml.X(0)
            with qml.QueuingManager.stop_recording():
                done.wait(1e-4)

    def payoff(_):
        return Game(ANGLES, in_steps(1), in_steps(-1)).tables.payoff

    done, interval = threading.Event(), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(4) as pool:
        other = pool.submit(make_gates)
        try:
            payoffs = list(pool.map(payoff, range(6)))
        finally:
            done.set()
            sys.setswitchinterval(interval)
        other.result()
    assert np.array(payoffs) == pytest.approx(np.array([PASSING] * 6))


def test_pennylane_still_records_and_stops_as_it_did():
    Game(ANGLES, qml.RY, qml.adjoint(qml.RY))
    hidden = qml.QueuingManager.stop_recording()(qml.Y)
    with qml.tape.QuantumTape() as tape:
        qml.X(0)
        hidden(0)
        Game(ANGLES, qml.RY, qml.adjoint(qml.RY))
        qml.adjoint(qml.S(0))
    assert [gate.name for gate in tape.operations] == ["PauliX", "Adjoint(S)"]
