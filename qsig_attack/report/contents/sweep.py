"""The report of a sweep."""

import math
from collections.abc import Iterator
from typing import Any

from qsig_attack.batch.sweep.run import SweepResult
from qsig_attack.batch.sweep.views import DISPLAYS, SweepRow, findings_in, remarks_on, verdict_on
from qsig_attack.report.contents.parts import Content, Sheet, command_line
from qsig_attack.report.contents.sweep_figure import inputs_of, plot_of
from qsig_attack.report.contents.words import as_text, words_for
from qsig_attack.results.records import KINDS_OF_NUMBER, counted, magnitude


def sweep_content(result: SweepResult) -> Content:
    """Findings, and for each command its figures and a table with a row for each point."""
    rows = result.rows
    by_command: dict[str, list[SweepRow]] = {}
    for row in rows:
        by_command.setdefault(row.point.command, []).append(row)
    plots = [
        plot_of(view, drawn)
        for command, own in by_command.items()
        for view in DISPLAYS[command].views
        if (drawn := list(filter(view.applies_to, own)))
    ]
    return Content(
        result.title,
        [*_findings(rows), *result.notes],
        plots,
        _records(rows),
        [_sheet(command, own) for command, own in by_command.items()],
        [KINDS_OF_NUMBER],
        command_line("sweep", result.inputs, "--out", result.folder),
    )


def _records(rows: list[SweepRow]) -> list[dict[str, Any]]:
    # Every row lists every input, so that inputs come first whichever row sets them.
    blank = dict.fromkeys(name for row in rows for name in inputs_of(row))
    return [
        blank
        | inputs_of(row)
        | {f"result.{k}" if k in blank else k: v for k, v in row.fields.items()}
        | {"file": None if "error" in row.fields else f"points/{row.point.name}.json"}
        for row in rows
    ]


def _sheet(command: str, rows: list[SweepRow]) -> Sheet:
    """Inputs and claims that all points share stand once, above the table."""
    inputs = [{words_for(name): v for name, v in inputs_of(row).items()} for row in rows]
    blank = dict.fromkeys(name for values in inputs for name in values if name != "command")
    cells = [
        {name: values.get(name) for name in blank}
        | {"verdict": verdict_on(row)}
        | dict(_figures(row))
        for row, values in zip(rows, inputs, strict=True)
    ]
    curves = (curve for view in DISPLAYS[command].views for curve in view.curves)
    claims = [curve.heading for curve in curves if curve.kind == "claimed"]
    first = {name: cells[0][name] for name in (*blank, *claims)}
    shared = {name: v for name, v in first.items() if all(own[name] == v for own in cells)}
    said = "; ".join(f"{name} = {as_text(v)}" for name, v in shared.items() if v is not None)
    return Sheet(
        f"{counted(len(rows), 'point')} of {command}{', with ' * bool(said)}{said}.",
        [{name: v for name, v in own.items() if name not in shared} for own in cells],
        [any(remark.shaded for remark in remarks_on(row)) for row in rows],
    )


def _figures(row: SweepRow) -> Iterator[tuple[str, Any]]:
    display = DISPLAYS[row.point.command]
    shown: dict[str, Any] = {c.heading: None for view in display.views for c in view.curves}
    for view in filter(lambda view: view.applies_to(row), display.views):
        for curve in view.curves:
            value = curve.read(row)
            is_log = view.scale.is_log10 and value is not None
            shown[curve.heading] = (
                magnitude(None if value == -math.inf else value) if is_log else value
            )
    yield from shown.items()
    yield from ((words_for(name), row.fields.get(name)) for name in (*display.fields, "error"))


def _findings(rows: list[SweepRow]) -> Iterator[str]:
    yield from findings_in(rows).values()
    finished = [row.fields for row in rows if "error" not in row.fields]
    if defined := [fields for fields in finished if "p1" in fields]:
        held = sum(fields["ceiling"] <= fields["p1"] for fields in defined)
        given = counted(len(defined), "point")
        yield f"The paper gives its p1 at {given}, and it is proved at {held:,}."
    if shares := [fields["share"] for fields in finished if "share" in fields]:
        yield f"Without noise, every forgery has {min(shares):.2%} or more of the best gain."
    products = [fields for fields in finished if fields.get("adversary") == "product"]
    if rates := [fields["log10_rate"] for fields in products if "log10_rate" in fields]:
        yield f"The highest repudiation rate of a product state is {magnitude(max(rates))}."
    plans = [fields for fields in finished if {"paper.qubits", "certified.qubits"} <= fields.keys()]
    if ratios := [fields["paper.qubits"] / fields["certified.qubits"] for fields in plans]:
        yield (
            f"The paper's keys are {min(ratios):.3g} to {max(ratios):.3g} times the size of the "
            "keys that we prove for the same scheme."
        )
    if games := [fields["optimal"] for fields in finished if "optimal" in fields]:
        yield f"The attack is proved the best in {sum(games):,} of {counted(len(games), 'game')}."
    yield f"{len(finished):,} of {counted(len(rows), 'point')} finished."
