"""Games on the command line, in stored results and in sweeps."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import python, run, run_json
from sample_games import ring

import qsig_attack as qs
from qsig_attack.results import storage

CODE = """
import pathlib
import qsig_attack as qs

pathlib.Path("ran").touch()
print("noise on standard output")
game = qs.Game.from_states([[1, 0], [{}, {}]])
"""


def test_a_stored_result_is_checked_without_jax_and_never_runs_its_game(capsys):
    Path("game.py").write_text(CODE.format(0.6, 0.8))
    result = run_json(capsys, "solve game.py --out saved")
    assert result["rate"] == pytest.approx(0.9, abs=1e-7) and result["ceiling"] == 1
    assert 0.9 <= result["upper_bound"] <= 0.9 + 1e-7
    qs.sweep({"command": "solve", "game": "game.py", "copies": [1, 2]}, out="swept")
    qs.forge(qs.Scheme(4, 4, 1), copy_noise=0.2).save("noisy")
    Path("ran").unlink()
    code = """
import sys, qsig_attack as qs
print(*(f"{r.valid}:{r.attacks}" for r in map(qs.check, ["saved", "swept", "noisy"])))
print(*{"jax", "optax", "pennylane"} & set(sys.modules))
"""
    assert python(code).split() == ["True:1", "True:2", "True:1"] and not Path("ran").exists()


def test_the_help_says_that_a_py_game_is_run_as_code(capsys):
    assert "run as code" in " ".join(run(capsys, "solve --help")[1].split())


def test_an_npz_game(capsys):
    np.savez("game.npz", states=ring(4)[:2], priors=[0.3, 0.7], copies=3, payoff=np.eye(2) / 2)
    for flags, copies in [("", 3), ("-T 1", 1)]:
        expected = (1 + (1 - 4 * 0.21 / 2**copies) ** 0.5) / 4
        result = run_json(capsys, f"solve game.npz {flags}")
        assert result["rate"] == pytest.approx(expected, abs=1e-7)


def test_a_bad_file_ends_in_one_line(capsys):
    Path("broken.py").write_text("\n1 / 0")
    Path("syntax.py").write_text("game = (")
    Path("empty.py").write_text("game = 3")
    Path("long.py").write_text(CODE.format(1, 1).replace("print", "str"))
    Path("text.npz").write_text("states")
    np.savez("typo.npz", states=ring(3), prior=[1, 0, 0])
    np.savez("bare.npz", priors=[1.0])
    np.savez("copies.npz", states=ring(3), copies=[1, 2])
    np.savez("pickled.npz", states=np.array([{}], dtype=object))
    for name, cause in [
        ("broken.py", "line 2: ZeroDivisionError"),
        ("syntax.py", "SyntaxError"),
        ("empty.py", "defines no game"),
        ("long.py", "line 7: state 1 is not normalised"),
        ("missing.py", "cannot read"),
        ("missing.npz", "cannot read"),
        ("text.npz", "numpy.savez"),
        ("typo.npz", "did you mean 'priors'"),
        ("bare.npz", "has no states"),
        ("copies.npz", "copies"),
        ("pickled.npz", "holds numbers"),
    ]:
        status, out, err = run(capsys, f"solve {name}")
        assert (status, out, err.count("\n")) == (2, "", 1) and cause in err, err


@pytest.mark.parametrize(
    "study", [lambda: qs.solve("trine"), lambda: qs.forge(qs.Scheme(4, 4, 1), copy_noise=0.2)]
)
def test_check_finds_an_edit_even_with_new_checksums(study):
    result = study()
    document = {name: value for name, value in result.to_dict().items() if name != "checksum"}

    def holds(fields, arrays):
        arrays = result.arrays | arrays
        storage.write(Path("changed.json"), storage.sealed(document | fields, arrays), arrays)
        return qs.check("changed.json").valid

    assert holds({}, {})
    for name in ("rate", "upper_bound", "ceiling", "blind"):
        assert not holds({name: document[name] - 1e-8}, {}), name
        assert not holds({name: None}, {}), name
    assert not holds({"inputs": document["inputs"] | {"copies": 2}}, {})
    for name, array in result.arrays.items():
        if name != "history":
            for changed in (array + (1 if name == "guesses" else 1e-3), array[1:], array * np.nan):
                assert not holds({}, {name: changed}) or is_idle(name, changed, result), name
    lower = result.arrays["dual"] * 0.99
    assert not holds({"upper_bound": lower.trace().real}, {"dual": lower})


def is_idle(name, changed, result):
    """Where the ceiling is the bound, a worse dual matrix takes nothing from the proof."""
    fits = name == "dual" and changed.shape == result.arrays[name].shape
    return fits and np.isfinite(changed).all() and result.ceiling == result.upper_bound


def test_a_sweep_resumes_until_the_game_is_edited(capsys):
    Path("game.py").write_text(CODE.format(0.6, 0.8))
    Path("grid.toml").write_text('command = "solve"\ngame = ["game.py", "trine"]\nT = [1, 2]\n')
    counts = run_json(capsys, "sweep grid.toml --out swept")
    assert (counts["points"], counts["failed"]) == (4, 0)
    assert "proved the best in 4 of 4" in Path("swept/report.html").read_text()
    assert qs.sweep("grid.toml", out="swept").resumed == 4
    rates = [json.loads(path.read_text())["rate"] for path in Path("swept/points").glob("*.json")]
    expected = [2 / 3, 0.9, (1 + (1 - 0.6**4) ** 0.5) / 2, (3 + 8**0.5) / 6]
    assert sorted(rates) == pytest.approx(expected, abs=1e-7)
    Path("game.py").write_text(CODE.format(0.8, 0.6))
    with pytest.raises(qs.InputError, match="different experiment"):
        qs.sweep("grid.toml", out="swept")


DIGESTED = {
    "vectors": "game = qs.Game.from_states([[1, 0], [0.6, 0.8]], 'projection', copies=2)",
    "rounded": "game = qs.Game.from_states([[1, 0], [0.7071, 0.7071]], [[1, 0.5], [0.5, 0.9998]])",
    "matrices": "game = qs.Game.from_states(np.float32([np.diag([0.9, 0.1]), np.diag([0.3, 0.7])]),"
    " [[0.9, 0.1], [0.3, 0.7]])",
    "leak": "import pennylane as qml\n"
    "leak = lambda key, wires: [qml.RY(key, wires), qml.BitFlip(0.1, wires)]\n"
    "game = qs.Game([0.0, 1.0], qml.RY, qml.adjoint(qml.RY), leak=leak)",
}


@pytest.mark.parametrize("kind", DIGESTED)
@pytest.mark.parametrize(
    "study", [qs.solve, lambda file: qs.bounds("gottesman-chuang", keys=file, copies=2)]
)
def test_check_verifies_a_game_against_its_digest(kind, study):
    Path("game.py").write_text(f"import numpy as np, qsig_attack as qs\n{DIGESTED[kind]}")
    np.savez("other.npz", states=ring(5)[:2].round(7), payoff=np.full((2, 2), 0.5))
    result, other = study("game.py"), study("other.npz")
    assert qs.check(result.save("saved")).valid
    given = {name: array for name, array in result.arrays.items() if name.startswith("given")}
    document = {name: value for name, value in other.to_dict().items() if name != "checksum"}
    document["inputs"]["game_digest"] = result.inputs["game_digest"]
    for arrays in (other.arrays, other.arrays | given):
        storage.write(Path("changed.json"), storage.sealed(document, arrays), arrays)
        assert "not the one with the digest" in qs.check("changed.json").problems[0]


def test_a_digest_is_as_in_earlier_releases():
    states = np.array([[1, 0], [0.70710678, 0.70710678]])
    game = qs.Game.from_states(states, (states @ states.T) ** 2, 2, [0.25, 0.75])
    assert game.tables.payoff_moved and game.digest() == "9398fa496ceafd54"
