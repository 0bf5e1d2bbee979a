"""The options of the studies by name, read alike from the command line and from configs."""

import inspect
import json
import os
import reprlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import fields
from functools import cache, partial
from importlib import import_module
from typing import Any, NamedTuple

from qsig_attack.bounds.repudiation.defences import DEFENCES
from qsig_attack.devices.hardware import Hardware
from qsig_attack.errors import InputError
from qsig_attack.forgery.attacks.request import CHOICES, METHODS, TRAININGS
from qsig_attack.inputs import checks
from qsig_attack.inputs.files import PathLike, read_toml
from qsig_attack.inputs.numbers import parse_bits, parse_range, parse_real, parse_whole
from qsig_attack.optimiser.options import ACCELERATORS, OPTIMISERS, Search
from qsig_attack.repudiation.attacks.request import ADVERSARIES, SWAP_TESTS
from qsig_attack.schemes.choice import DEFAULT_SCHEME, chosen_scheme
from qsig_attack.schemes.interface import SCHEMES, Sizes


class Option(NamedTuple):
    """How to read a value, and what to say of it in --help."""

    parse: Callable[[str, Any], Any]
    metavar: str
    help: str


def parse_text(name: str, value: Any) -> str:
    """Text, or a number taken as text."""
    if not isinstance(value, str | int | float):
        raise InputError(f"{name} is {reprlib.repr(value)}; give a name or other text")
    return str(value)


def parse_paths(name: str, value: Any) -> list[str]:
    """One path or several."""
    paths = value if isinstance(value, list | tuple) else [value]
    return [parse_text(name, os.fspath(p) if isinstance(p, os.PathLike) else p) for p in paths]


def _range(help: str) -> Option:
    return Option(
        parse_range, "LOW..HIGH", f"{help}, such as 0..1%. One number means from 0 to it."
    )


def _one_of(choices: Collection[str], help: str) -> Option:
    text = f"{help}. One of: {', '.join(choices)}."
    return Option(partial(checks.choice, choices=choices), "NAME", text)


_whole, _real = partial(Option, parse_whole, "N"), partial(Option, parse_real, "X")

OPTIONS = {
    "scheme": _one_of(SCHEMES, "The signature scheme. Default skoric, but `plan` covers both"),
    "keys": Option(
        parse_text, "KEYS", "Gottesman-Chuang's key states: uniform, ring, fingerprint."
    ),
    "dim": _whole("Dimension d of one key state, such as 1024 or 2**20."),
    "symbols": _whole("Number S of symbols that one position can sign. It divides d."),
    "copies": _whole("Number T of verifiers, and so of key copies."),
    "nu": _real("The paper's margin ν. Default 1."),
    "eps_c": _real("Allowed chance of honest failure. Default 1e-9."),
    "eps_f": _real("Allowed chance of forgery. Default 1e-12."),
    "eps_r": _real("Allowed chance of repudiation. Default 1e-9."),
    "seed": _whole("Seed of everything random. Default 0; simulate uses the system's randomness."),
    "device": Option(
        parse_text, "NAME", "PennyLane device for the circuits. Default default.qubit."
    ),
    "shots": _whole("Sample the circuits with this many shots."),
    "method": _one_of(("auto", *METHODS), "The attack"),
    "keep": _real("The forger goes on in only this share Q of the cases."),
    "copy_noise": _real("Chance that each of the forger's copies is white noise."),
    "choose": _one_of(CHOICES, "What the forger picks only after measuring"),
    "game": Option(parse_text, "GAME", "A .py, .npz, .npy or .mat file, or a built-in name."),
    "tolerance": _real("How close attack and proof must come. Default 1e-7."),
    "train": _one_of(TRAININGS, "Where and how the variational attack is trained"),
    "adversary": _one_of(ADVERSARIES, "The states that the signer may send"),
    "swap_test": _one_of(SWAP_TESTS, "What the verifiers compare first"),
    "defence": _one_of(
        DEFENCES, "What is done to the key's copies. Default shuffle, but none in `repudiate`"
    ),
    "length": _whole("Codeword length N, in place of the paper's."),
    "z_acc": _whole("The most failures that give 1-ACC, in place of the paper's."),
    "z_rej": _whole("The fewest failures that give REJ, in place of the paper's."),
    "message_bits": Option(
        parse_bits, "SIZE", "Message size: bits, or with a unit, as 8kB or 1MiB."
    ),
    "calibration": Option(
        parse_paths, "RESULT", "A folder that calibrate saved. Give one for each verifier."
    ),
    "false_fail": _range("How often a verifier's device may fail the right state"),
    "false_pass": _range("How often it may pass a state orthogonal to that"),
    "tilt": Option(parse_real, "RADIANS", "How far its test may be aimed off."),
    "honest_error": _real("The same as --false-fail 0..X."),
    "qubit_error": _real("Up to this chance, each qubit of a key state makes its position fail."),
    "mismatch": _real("Up to this chance, noise at one verifier gives any result at a position."),
    "max_qubits": _whole("The most qubits in one key state."),
    "forge": Option(parse_text, "OTHER_FILE", "The file whose signature the forger wants."),
    "leaked_copies": _whole("Copies that the forger holds beyond the planned T."),
    "optimiser": _one_of(OPTIMISERS, "In place of the attack's own choice"),
    "steps": _whole("The most optimiser steps."),
    "restarts": _whole("Random starts."),
    "accelerator": _one_of(ACCELERATORS, "Where the search runs"),
    "trials": _whole("Random keys among which the shots are shared."),
    "noise": _real("Depolarising error of each gate, on default.mixed."),
    "batch_size": _whole("Most circuits in a job. Default: the service's limit, or 64 if unknown."),
    "checkpoint": Option(
        parse_text, "FOLDER", "Keeps device jobs, so a second run does not pay again."
    ),
    "jobs": _whole("Start a local cluster with this many workers."),
    "scheduler": Option(parse_text, "ADDRESS", "Join a running dask scheduler."),
}
LETTERS = {"dim": "d", "symbols": "S", "copies": "T", "length": "N"}
_ALIASES = {letter.lower(): name for name, letter in LETTERS.items()} | {"optimizer": "optimiser"}
_GROUPS: dict[str, Any] = {"search": Search, "hardware": Hardware}
_AT_ONE_SIZE = ("bounds", "forge", "calibrate", "repudiate")  # of either scheme
_SCHEME_OPTIONS = ("scheme", "keys", "dim", "symbols", "copies")


def study(command: str) -> Callable[..., Any]:
    """The public function behind a command."""
    return getattr(import_module("qsig_attack"), command)


@cache
def options_of(command: str) -> dict[str, bool]:
    """The options that a command takes, read off its function, and whether each is required."""
    options: dict[str, bool] = {}
    for name, parameter in inspect.signature(study(command)).parameters.items():
        group = _GROUPS.get(name)
        names = [field.name for field in fields(group)] if group else [name]
        options |= {name: parameter.default is parameter.empty for name in names if name in OPTIONS}
    return options


def flag(name: str) -> str:
    """An option's name on the command line."""
    return "--" + name.replace("_", "-")


def canonical_name(key: Any) -> str:
    """A config's key in our spelling."""
    word = str(key).strip().lower().replace("-", "_").replace(" ", "_")
    return _ALIASES.get(word, word)


def canonical_keys(table: Any, known: Collection[str], place: str) -> dict[str, Any]:
    """A table with its keys in our spelling; an unknown key names the nearest known one."""
    if not isinstance(table, Mapping):
        raise InputError(f"{place} is {reprlib.repr(table)}; write it as a table of key = value")
    entries: dict[str, Any] = {}
    for key, value in table.items():
        name = canonical_name(key)
        if name not in known:
            nearest = checks.nearest(name, known)
            raise InputError(
                f"unknown key {reprlib.repr(key)} in {place}; did you mean {nearest!r}?"
            )
        if name in entries:
            raise InputError(f"{name} is given twice in {place}; keep one spelling")
        entries[name] = value
    return entries


def read_config(config: PathLike | Mapping[str, Any]) -> tuple[Mapping[str, Any], Any]:
    """A config's table, and what a result records of it: its path, or else the table itself."""
    if isinstance(config, Mapping):
        return config, json.loads(json.dumps(dict(config), default=str))
    return read_toml(config), str(config)


def point_tables(points: Any) -> list[Any]:
    """The value of a config's `points`, if it is a list with something in it."""
    if not isinstance(points, list) or not points:
        raise InputError("points is not a list of tables; start each point with [[points]]")
    return points


def parsed(values: Mapping[str, Any]) -> dict[str, Any]:
    """Options as numbers and words, without those left out."""
    given = {name: value for name, value in values.items() if value is not None}
    return {
        name: OPTIONS[name].parse(name.replace("_", "-"), value) for name, value in given.items()
    }


def fitting(command: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """The options without those that only the other scheme has."""
    if command not in _AT_ONE_SIZE:
        return dict(values)
    idle = {*Sizes._fields} - {*SCHEMES[values.get("scheme", DEFAULT_SCHEME)].takes}
    return {name: value for name, value in values.items() if name not in idle}


def require_options(command: str, values: Mapping[str, Any]) -> None:
    """Refuse a call that lacks a required option."""
    required = [name for name, needed in options_of(command).items() if needed]
    if command in _AT_ONE_SIZE:
        needs = SCHEMES[values.get("scheme", DEFAULT_SCHEME)].needs
        required += ["copies"] if "calibration" in values else needs
    if missing := [name for name in required if name not in values]:
        raise InputError(
            f"{command} needs {' and '.join(missing)}; give {', '.join(map(flag, missing))}"
        )


def keywords(command: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """The function's keyword arguments, from those of the flat `values` that it takes."""
    require_options(command, values)
    arguments = {}
    for name in inspect.signature(study(command)).parameters:
        if group := _GROUPS.get(name):
            own = (field.name for field in fields(group))
            arguments[name] = group(**{key: values[key] for key in own if key in values})
        elif name in values:
            arguments[name] = values[name]
    if command in _AT_ONE_SIZE and "calibration" not in arguments:
        named = {name: arguments.pop(name) for name in _SCHEME_OPTIONS if name in arguments}
        arguments["scheme"] = chosen_scheme(**named)
    return arguments
