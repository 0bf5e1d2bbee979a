"""What a report says, whichever study it is of."""

import shlex
from collections.abc import Sequence
from typing import Any, NamedTuple

from qsig_attack.batch.options import flag
from qsig_attack.report.style import Drawing


class Plot(NamedTuple):
    """A figure, with the name of its files."""

    name: str
    caption: str
    draw: Drawing


class Sheet(NamedTuple):
    """A table: each row's values under their headings, and which rows are shaded."""

    caption: str
    rows: list[dict[str, Any]]
    shaded: Sequence[bool] = ()


class Content(NamedTuple):
    """A report. `records` are for the CSV file, and `sheets` their shorter form for the page."""

    title: str
    findings: list[str]
    plots: list[Plot]
    records: list[dict[str, Any]]
    sheets: list[Sheet]
    notes: list[str]
    command: str
    key_sizes: Sheet | None = None


def command_line(command: str, inputs: dict[str, Any], *more: str) -> str:
    """The shell command that repeats a run, or the Python call if its config was no file."""
    hidden = inputs.get("device_options", [])  # their values are never stored
    if isinstance(inputs["config"], dict):
        listed = ", ".join(f"{name!r}: ..." for name in hidden)
        given = f", device_options={{{listed}}}" * bool(hidden)
        return f"qsig_attack.{command}({inputs['config']!r}{given}, **{inputs['overrides']!r})"
    words = ["qsig-attack", command, *filter(None, [inputs["config"]])]
    for name, value in inputs["overrides"].items():
        words += [flag(name), str(value)]
    words += [word for name in hidden for word in ("--device-option", f"{name}=VALUE")]
    return shlex.join([*words, *more])
