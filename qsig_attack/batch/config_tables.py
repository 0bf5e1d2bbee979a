"""What the configs of audits and sweeps share: reading one, and the spelling of its keys."""

import json
import reprlib
from collections.abc import Collection, Mapping
from typing import Any

from qsig_attack.batch.options import LETTERS
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.inputs.files import PathLike, read_toml

_ALIASES = {letter.lower(): name for name, letter in LETTERS.items()} | {"optimizer": "optimiser"}


def read_config(config: PathLike | Mapping[str, Any]) -> tuple[Mapping[str, Any], Any]:
    """A config's table, and what a result records of it: its path, or else the table itself."""
    if isinstance(config, Mapping):
        return config, json.loads(json.dumps(dict(config), default=str))
    return read_toml(config), str(config)


def canonical_name(key: Any) -> str:
    """A config's key in our spelling.

    >>> canonical_name("T"), canonical_name("Message-Bits")
    ('copies', 'message_bits')
    """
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


def point_tables(points: Any) -> list[Any]:
    """The value of a config's `points`. Refuses anything but a list with something in it."""
    if not isinstance(points, list) or not points:
        raise InputError("points is not a list of tables; start each point with [[points]]")
    return points
