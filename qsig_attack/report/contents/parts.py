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
    device_options = inputs.get("device_options", [])  # names only: values are never stored
    if isinstance(inputs["config"], dict):
        arguments = [repr(inputs["config"])]
        if device_options:
            listed = ", ".join(f"{name!r}: ..." for name in device_options)
            arguments.append(f"device_options={{{listed}}}")
        arguments.append(f"**{inputs['overrides']!r}")
        return f"qsig_attack.{command}({', '.join(arguments)})"
    words = ["qsig-attack", command]
    if inputs["config"]:
        words.append(inputs["config"])
    for name, value in inputs["overrides"].items():
        words += [flag(name), str(value)]
    for name in device_options:
        words += ["--device-option", f"{name}=VALUE"]
    return shlex.join([*words, *more])
