"""The commands' options, read alike from the command line and from configs.

An option is declared once, as a keyword of a public function. The signature gives its type and its
default, and the docstring's `Args:` line gives its help. A sentence of that line which begins with
"In Python" is left out of --help. This file adds only how to read a value that is no plain number,
text or switch.
"""

import inspect
import os
import re
import reprlib
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, NamedTuple

from qsig_attack.defences.interface import DEFENCES
from qsig_attack.devices.hardware import Hardware
from qsig_attack.errors import InputError
from qsig_attack.forgery.attacks.request import CHOICES, METHODS, TRAININGS
from qsig_attack.inputs import checks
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

Values = dict[str, Any]  # options by name, as `Syntax.parse` gives them

LETTERS = {"dim": "d", "symbols": "S", "copies": "T", "length": "N"}
GROUPS: dict[str, Any] = {"search": Search, "hardware": Hardware}  # each field is an option
_SET_BY_THE_PROGRAM = ("progress",)


class Syntax(NamedTuple):
    """How a value is written as text: its parser, its placeholder in --help, and any choices."""

    parse: Callable[[str, Any], Any]
    metavar: str
    choices: Collection[str] = ()


class Option(NamedTuple):
    """A keyword that a flag or a config can set. `default` is `Parameter.empty` if it has none."""

    syntax: Syntax
    description: str
    default: Any

    @property
    def is_required(self) -> bool:
        """Whether the function has no default for it."""
        return self.default is inspect.Parameter.empty

    def help(self) -> str:
        """What --help says: the description, the choices if it does not name them all, the default.

        The choices are read now, since a program may have registered more.
        """
        sentences = re.split(r"(?<=\.) ", self.description)
        text = " ".join(part for part in sentences if not part.startswith("In Python"))
        choices = self.syntax.choices
        if any(f'"{choice}"' not in text for choice in choices):
            text += f" One of: {', '.join(choices)}."
        if self.is_required:
            text += " Required."
        elif self.default is not None and self.default is not False:
            text += f" Default {_default_as_text(self.default)}."
        return text.replace("`", "").strip()


def parse_text(name: str, value: Any) -> str:
    """Text, or a number taken as text."""
    if not isinstance(value, str | int | float):
        raise InputError(f"{name} is {reprlib.repr(value)}; give a name or other text")
    return str(value)


def parse_switch(name: str, value: Any) -> bool:
    """True or false, and nothing that merely counts as one."""
    value = checks.scalar(value)
    if not isinstance(value, bool):
        raise InputError(f"{name} is {reprlib.repr(value)}; give true or false, without quotes")
    return value


def parse_paths(name: str, value: Any) -> list[str]:
    """One path or several, as a list of strings."""
    given = value if isinstance(value, list | tuple) else [value]
    paths = [os.fspath(path) if isinstance(path, os.PathLike) else path for path in given]
    return [parse_text(name, path) for path in paths]


def _one_of(choices: Collection[str]) -> Syntax:
    return Syntax(partial(checks.choice, choices=choices), "NAME", choices)


_SYNTAX_BY_TYPE: dict[Any, Syntax] = {
    int: Syntax(parse_whole, "N"),
    float: Syntax(parse_real, "X"),
    str: Syntax(parse_text, "TEXT"),
    bool: Syntax(parse_switch, ""),
}
_SYNTAX_BY_NAME = {
    "accelerator": _one_of(ACCELERATORS),
    "adversary": _one_of(ADVERSARIES),
    "choose": _one_of(CHOICES),
    "defence": _one_of(DEFENCES),
    "method": _one_of(("auto", *METHODS)),
    "optimiser": _one_of(OPTIMISERS),
    "scheme": _one_of(SCHEMES),
    "swap_test": _one_of(SWAP_TESTS),
    "train": _one_of(TRAININGS),
    "verifier": _one_of(VERIFIERS),
    # Values with a unit or two ends.
    "false_fail": Syntax(parse_range, "LOW..HIGH"),
    "false_pass": Syntax(parse_range, "LOW..HIGH"),
    "loss": Syntax(parse_loss, "LOSS"),
    "message_bits": Syntax(parse_bits, "SIZE"),
    "tilt": Syntax(parse_angle, "ANGLE"),
    # Names and paths, for which Python also takes an object.
    "calibration": Syntax(parse_paths, "RESULT"),
    "checkpoint": Syntax(parse_text, "FOLDER"),
    "device": Syntax(parse_text, "NAME"),
    "forge": Syntax(parse_text, "OTHER_FILE"),
    "game": Syntax(parse_text, "GAME"),
    "keys": Syntax(parse_text, "KEYS"),
}


def options_of(function: Callable[..., Any]) -> dict[str, Option]:
    """The keywords of a function that can be written as text, with those of its GROUPS."""
    descriptions = described_arguments(function)
    options: dict[str, Option] = {}
    for name, parameter in inspect.signature(function, eval_str=True).parameters.items():
        if name in GROUPS:
            options |= options_of(GROUPS[name])
        elif syntax := _syntax_of(parameter):
            options[name] = Option(syntax, descriptions.get(name, ""), parameter.default)
    return options


def flag(name: str) -> str:
    """An option's name on the command line."""
    return "--" + name.replace("_", "-")


def _syntax_of(parameter: inspect.Parameter) -> Syntax | None:
    """How a user writes this parameter, or None if only Python can give it."""
    if parameter.name in _SET_BY_THE_PROGRAM:
        return None
    if parameter.name in _SYNTAX_BY_NAME:
        return _SYNTAX_BY_NAME[parameter.name]
    for kind, syntax in _SYNTAX_BY_TYPE.items():
        if parameter.annotation in (kind, kind | None):
            return syntax
    return None


def _default_as_text(default: Any) -> str:
    """A default as a user would type it.

    >>> _default_as_text(1e-9), _default_as_text(1.0), _default_as_text("auto")
    ('1e-9', '1', 'auto')
    """
    if isinstance(default, float):
        return f"{default:g}".replace("e-0", "e-")
    return str(default)
