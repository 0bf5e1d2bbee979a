"""The commands' options, read alike from the command line and from configs.

A plain number, text or switch needs no entry here: its annotation and its `Args:` line suffice.
"""

import inspect
import json
import os
import reprlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import fields
from functools import partial
from typing import Any, NamedTuple

from qsig_attack.defences.interface import DEFENCES
from qsig_attack.devices.hardware import Hardware
from qsig_attack.errors import InputError
from qsig_attack.forgery.attacks.request import CHOICES, METHODS, TRAININGS
from qsig_attack.inputs import checks
from qsig_attack.inputs.files import PathLike, read_toml
from qsig_attack.inputs.keywords import described_arguments
from qsig_attack.inputs.numbers import (
    parse_angle,
    parse_bits,
    parse_loss,
    parse_range,
    parse_real,
    parse_whole,
)
from qsig_attack.optimiser.options import ACCELERATORS, OPTIMISERS, Search
from qsig_attack.repudiation.attacks.request import ADVERSARIES, SWAP_TESTS
from qsig_attack.schemes.interface import SCHEMES
from qsig_attack.schemes.verifier import VERIFIERS

Values = dict[str, Any]  # options by name, as `Option.parse` gives them


class Option(NamedTuple):
    """How to read a value, and what to say of it in --help."""

    parse: Callable[[str, Any], Any]
    metavar: str
    help: str
    choices: Collection[str] = ()

    def text(self) -> str:
        """The help, with today's choices: a program may have registered more."""
        return f"{self.help}. One of: {', '.join(self.choices)}." if self.choices else self.help


def parse_text(name: str, value: Any) -> str:
    """Text, or a number taken as text."""
    if not isinstance(value, str | int | float):
        raise InputError(f"{name} is {reprlib.repr(value)}; give a name or other text")
    return str(value)


def parse_switch(name: str, value: Any) -> bool:
    """True or false, and nothing that merely counts as one."""
    if not isinstance(value, bool):
        raise InputError(f"{name} is {reprlib.repr(value)}; give true or false, without quotes")
    return value


def parse_paths(name: str, value: Any) -> list[str]:
    """One path or several."""
    paths = value if isinstance(value, list | tuple) else [value]
    return [parse_text(name, os.fspath(p) if isinstance(p, os.PathLike) else p) for p in paths]


def _range(help: str) -> Option:
    return Option(
        parse_range, "LOW..HIGH", f"{help}, such as 0..1%. One number means from 0 to it."
    )


def _one_of(choices: Collection[str], help: str) -> Option:
    return Option(partial(checks.choice, choices=choices), "NAME", help, choices)


_whole, _real = partial(Option, parse_whole, "N"), partial(Option, parse_real, "X")
_PLAIN: dict[Any, Callable[[str], Option]] = {
    int: _whole,
    float: _real,
    str: partial(Option, parse_text, "TEXT"),
    bool: partial(Option, parse_switch, ""),
}

_LISTED = {
    "scheme": _one_of(SCHEMES, "The signature scheme. Default skoric, but `plan` covers both"),
    "keys": Option(
        parse_text,
        "KEYS",
        "Gottesman-Chuang's key states: uniform (the default), ring, fingerprint, or any game that "
        "solve takes. A .py file is run as code.",
    ),
    "verifier": _one_of(
        VERIFIERS,
        "The test of a position. Default paper; sifting, for Škorić's keys, never fails a true "
        "signature, and needs a shorter key unless the devices are very noisy; on-arrival needs no "
        "quantum memory, and implies --defence exchange",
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
    "tilt": Option(parse_angle, "ANGLE", "How far its test may be aimed off: radians, or as 1deg."),
    "loss": Option(
        parse_loss,
        "LOSS",
        "States that the link loses, as 90% or 10dB. Needs --verifier on-arrival.",
    ),
    "honest_error": _real("The same as --false-fail 0..X."),
    "qubit_error": _real("Up to this chance, each qubit of a key state makes its position fail."),
    "mismatch": _real("Up to this chance, noise at one verifier gives any result at a position."),
    "max_qubits": _whole("The most qubits in one key state."),
    "forge": Option(parse_text, "OTHER_FILE", "The file whose signature the forger wants."),
    "cheat": _PLAIN[bool]("Also play a signer who wants the verifiers to disagree."),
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
GROUPS: dict[str, Any] = {"search": Search, "hardware": Hardware}  # each field is an option


def options_of(function: Callable[..., Any]) -> dict[str, Option]:
    """The options that a function takes, read off its signature and its docstring."""
    described = described_arguments(function)
    options: dict[str, Option] = {}
    for name, parameter in inspect.signature(function, eval_str=True).parameters.items():
        names = [field.name for field in fields(GROUPS[name])] if name in GROUPS else [name]
        options |= {own: _LISTED[own] for own in names if own in _LISTED}
        for kind, option in _PLAIN.items():
            if parameter.annotation in (kind, kind | None) and name not in (*options, "progress"):
                options[name] = option(described.get(name, ""))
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
