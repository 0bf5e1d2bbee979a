"""What a user of a release can see, read through public names and the command line alone.

To pin a release, with its checkout first on PYTHONPATH and in an empty folder:
python PATH/tests/released.py > PATH/tests/fixtures/released-VERSION.json
"""

import inspect
import io
import json
from contextlib import redirect_stdout
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import numpy as np
from helpers import main

import qsig_attack as qs

MODULES = ("bounds.paper", "bounds.gottesman_chuang")
METHODS = ("Game.from_states", "Game.with_copies")
TOY = "-d 4 -S 4 -T 2 -N 3 --z-acc 0 --z-rej 2 --steps 5 --restarts 1"
BRIEF = "--steps 5 --restarts 1"
SIGNED = "--scheme gottesman-chuang -T 2 --eps-c 0.1 --eps-f 0.1 --eps-r 0.1 --seed 1"
RUNS = {
    "bounds": "bounds -d 4096 -S 4 -T 3",
    "bounds, Gottesman-Chuang": "bounds --scheme gottesman-chuang -T 3",
    "covariant": f"forge -d 12 -S 3 -T 2 --method covariant --keep 0.5 {BRIEF}",
    "povm": f"forge -d 4 -S 4 -T 1 --method povm {BRIEF}",
    "variational": f"forge -d 4 -S 4 -T 1 --method variational {BRIEF}",
    "per-copy": "forge -d 4 -S 4 -T 1 --method per-copy --shots 20",
    "chooser": f"forge -d 4 -S 4 -T 1 --choose symbol {BRIEF}",
    "forge, Gottesman-Chuang": "forge --scheme gottesman-chuang --keys ring -T 2",
    "dry run": "forge -d 4 -S 4 -T 1 --method per-copy --shots 20 --dry-run",
    "solve": "solve trine",
    **{name: f"repudiate {TOY} --adversary {name}" for name in ("product", "entangled")},
    **{name: f"repudiate {TOY} --adversary {name}" for name in ("symmetric", "different")},
    "tested": f"repudiate {TOY} --adversary entangled --swap-test position",
    "shuffled": f"repudiate {TOY} --adversary different --defence shuffle",
    "groups": f"repudiate -d 4096 -S 4 -T 2 {BRIEF}",
    "classes": f"repudiate -d 4096 -S 4 -T 2 --adversary entangled {BRIEF}",
    "plan": "plan --message-bits 64 -T 2 -d 1024 -S 4",
    "simulate": f"simulate order.txt --forge forged.txt --cheat {SIGNED}",
    "calibrate": "calibrate -d 4 -S 4 --shots 20",
    "solve, keep": "solve trine --keep 0.5",
    "solve, unambiguous": "solve game.npz --unambiguous",
    "plan, ranges": "plan --message-bits 64 -T 2 -d 1024 -S 4 --false-fail 1% --tilt 0.01",
    "plan, game": "plan --message-bits 8 -T 2 --scheme gottesman-chuang --keys six-state",
    "aimed": f"repudiate {TOY} --defence shuffle --false-fail 1% --false-pass 1%",
    "calibrate, qubit": "calibrate --scheme gottesman-chuang -T 2",
    "audit": "audit audit.toml",
    "sweep": "sweep sweep.toml",
    "check": f"check {Path(__file__).parent / 'fixtures/format-1/bounds'}",
}
FILES = {
    "order.txt": "a",
    "forged.txt": "b",
    "sweep.toml": 'command = "bounds"\nd = 16\nS = 4\nT = 1',
    "audit.toml": '[[points]]\nd = 4\nS = 4\nT = 1\nmethods = ["per-copy"]\n'
    '[[plans]]\nmessage_bits = 64\nT = 2\nscheme = "gottesman-chuang"',
    "game.py": "import pennylane as qml, qsig_attack as qs\n"
    "game = qs.Game(range(3), lambda k, w: qml.RY(k, w), lambda g, w: qml.RY(-g, w))",
}
_TOY = {"d": 4, "S": 4, "T": 2, "N": 3, "z_acc": 0, "z_rej": 2, "steps": 5, "restarts": 1}
_KEY = {"command": "plan", "message_bits": "8B", "copies": 2}
SWEEPS = {
    "bounds": {"command": "bounds", "d": "2^12", "S": 4, "T": [1, 3], "nu": [0.5, 1], "label": "a"},
    "bounds, Gottesman-Chuang": {"command": "bounds", "scheme": "gottesman-chuang", "T": 3},
    "forge": {"command": "forge", "method": "per-copy", "d": 4, "S": 4, "T": 1, "seed": [0, 7]},
    "forge, placed": {"command": "forge", "d": 12, "S": 3, "T": 2, "accelerator": "cpu"}
    | {"method": "covariant", "keep": 0.5, "steps": 5, "restarts": 1},
    "repudiate": {"command": "repudiate", "adversary": ["product", "entangled"], **_TOY},
    "solve": {"command": "solve", "game": ["trine", "game.npz", "game.py"]},
    "plan": _KEY | {"d": 1024, "S": 4},
    "plan, Gottesman-Chuang": _KEY | {"scheme": "gottesman-chuang", "defence": ["none", "shuffle"]},
}


def command_line(*words):
    """The exit status and standard output of one command."""
    with redirect_stdout(io.StringIO()) as out:
        return main(list(words)), out.getvalue()


def public(name):
    for module in MODULES:
        import_module(f"qsig_attack.{module}")
    return attrgetter(name)(qs)


def write_files():
    for name, text in FILES.items():
        Path(name).write_text(text)
    np.savez("game.npz", states=[[1, 0], [0.6, 0.8]])


def fields_of(value, path=""):
    """Each field's path, with its JSON type unless it is null. [] stands for a list's items."""
    kinds = {dict: "object", list: "list", str: "text", bool: "boolean"}
    found = {path} if value is None else {path, f"{path}:{kinds.get(type(value), 'number')}"}
    if isinstance(value, dict) and not path.endswith("versions"):
        found = found.union(*(fields_of(item, f"{path}.{key}") for key, item in value.items()))
    if isinstance(value, list):
        found = found.union(*(fields_of(item, f"{path}[]") for item in value))
    return found


def output_of(name):
    """A run's JSON fields, its arrays with their numbers of axes, and its files."""
    write_files()
    out = Path(f"run-{list(RUNS).index(name)}")
    words = RUNS[name].split(maxsplit=1 if name == "check" else -1)
    status, printed = command_line(*words, "--json", "--out", str(out))
    assert status == 0 and json.loads(printed) == json.loads((out / "result.json").read_text())
    arrays = dict(np.load(out / "result.npz")) if (out / "result.npz").exists() else {}
    return {
        "fields": fields_of(json.loads(printed)),
        "arrays": {f"{key}:{array.ndim}" for key, array in arrays.items()},
        "files": {path.relative_to(out).as_posix() for path in out.rglob("*.*")},
    }


def points_of(name):
    """The seed of each point of a sweep, by the point's name."""
    write_files()
    out = Path(f"sweep-{list(SWEEPS).index(name)}")
    result = qs.sweep(SWEEPS[name], out=out)
    assert not result.failed, result.notes
    return {p.stem: json.loads(p.read_text())["seed"] for p in sorted(out.glob("points/*.json"))}


def _signature(function):
    if inspect.isclass(function) and issubclass(function, Exception | str):
        return ""
    words = []
    for name, parameter in inspect.signature(function).parameters.items():
        stars = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}
        default = repr(parameter.default).replace(" ", "").replace("<factory>", "...")
        given = f"={default}" * (parameter.default is not parameter.empty)
        words.append(stars.get(parameter.kind.name, "") + name + given)
    return " ".join(words)


def _public_names():
    yield from (*qs.__all__, *METHODS)
    for name in MODULES:
        for own, value in vars(module := public(name)).items():
            if getattr(value, "__module__", "") == module.__name__ and not own.startswith("_"):
                yield f"{name}.{own}"


def _pinned():
    """Only this reads a release's inner parts, since --help leaves out the idle flags."""
    import typer

    cli = import_module("qsig_attack.cli.commands")
    flags, choices = {}, {}
    for name, command in typer.main.get_command(cli.application()).commands.items():
        options = [option for option in command.params if option.opts[0].startswith("-")]
        flags[name] = " ".join(f + "=X" * (not o.is_flag) for o in options for f in o.opts)
        for option in options:
            declared = cli.OPTIONS.get(option.name)
            if declared and declared.syntax.choices and not option.hidden:
                choices[f"{name} {option.opts[-1]}"] = " ".join(declared.syntax.choices)
    runs = {}
    for name in RUNS:
        output = output_of(name)
        typed = {field.partition(":")[0] for field in output["fields"] if ":" in field}
        output["fields"] -= typed
        runs[name] = {part: " ".join(sorted(words)) for part, words in output.items()}
    return {
        "signatures": {name: _signature(public(name)) for name in _public_names()},
        "flags": flags,
        "choices": choices,
        "runs": runs,
        "sweeps": {name: points_of(name) for name in SWEEPS},
    }


if __name__ == "__main__":
    print(json.dumps(_pinned(), indent=1))
