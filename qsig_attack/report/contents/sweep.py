"""The report of a sweep."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from qsig_attack.batch.sweep.run import SweepResult
from qsig_attack.batch.sweep.views import (
    DISPLAYS,
    SweepRow,
    View,
    findings_in,
    remarks_on,
    verdict_on,
)
from qsig_attack.report.contents.parts import Content, Sheet, command_line
from qsig_attack.report.contents.sweep_figure import inputs_as_run, inputs_of, plot_of
from qsig_attack.report.contents.words import as_text, words_for
from qsig_attack.results.records import KINDS_OF_NUMBER, counted, magnitude
from qsig_attack.schemes.choice import stored_verifier
from qsig_attack.schemes.verifier import PAPER_VERIFIER


def sweep_content(result: SweepResult) -> Content:
    """Findings, and for each command its figures and a table with a row for each point."""
    rows = result.rows
    by_command: dict[str, list[SweepRow]] = {}
    for row in rows:
        by_command.setdefault(row.point.command, []).append(row)
    plots = []
    for command, its_rows in by_command.items():
        for view in DISPLAYS[command].views:
            if drawn := [row for row in its_rows if view.applies_to(row)]:
                plots.append(plot_of(view, drawn))
    return Content(
        title=result.title,
        findings=[*_findings(rows), *result.notes],
        plots=plots,
        records=_records(rows),
        sheets=[_sheet(command, its_rows) for command, its_rows in by_command.items()],
        notes=[KINDS_OF_NUMBER],
        command=command_line("sweep", result.inputs, "--out", result.folder),
    )


def _records(rows: list[SweepRow]) -> list[dict[str, Any]]:
    """The CSV file's rows. Each lists every input, so that inputs come first in the file."""
    input_names = dict.fromkeys(name for row in rows for name in inputs_of(row))
    records = []
    for row in rows:
        record = input_names | inputs_of(row)
        for name, value in row.fields.items():
            record[f"result.{name}" if name in input_names else name] = value
        record["warnings"] = " ".join(row.fields.get("warnings", ())) or None
        record["file"] = None if "error" in row.fields else f"points/{row.point.name}.json"
        records.append(record)
    return records


def _sheet(command: str, rows: list[SweepRow]) -> Sheet:
    """One command's table. Inputs and claims that all points share stand once, in the caption."""
    input_names = dict.fromkeys(name for row in rows for name in inputs_of(row))
    del input_names["command"]
    table = [_cells(row, input_names) for row in rows]
    curves = [curve for view in DISPLAYS[command].views for curve in view.curves]
    claims = [curve.heading for curve in curves if curve.kind == "claimed"]
    shared = {
        heading: table[0][heading]
        for heading in (*map(words_for, input_names), *claims)
        if all(cells[heading] == table[0][heading] for cells in table)
    }
    caption = f"{counted(len(rows), 'point')} of {command}"
    settings = [f"{name} = {as_text(value)}" for name, value in shared.items() if value is not None]
    if settings:
        caption += f", with {'; '.join(settings)}"
    return Sheet(
        f"{caption}.",
        [{name: cells[name] for name in cells if name not in shared} for cells in table],
        [any(remark.shaded for remark in remarks_on(row)) for row in rows],
    )


def _cells(row: SweepRow, input_names: Iterable[str]) -> dict[str, Any]:
    """A point's inputs, verdict and figures, by their headings."""
    display = DISPLAYS[row.point.command]
    inputs = inputs_as_run(row)
    cells = {words_for(name): inputs.get(name) for name in input_names}
    cells["verdict"] = verdict_on(row)
    cells |= {curve.heading: None for view in display.views for curve in view.curves}
    for view in display.views:
        if view.applies_to(row):
            cells |= {curve.heading: _figure(view, curve.read(row)) for curve in view.curves}
    for name in (*display.fields, "error"):
        cells.setdefault(words_for(name), row.fields.get(name))
    return cells


def _figure(view: View, value: float | None) -> float | str | None:
    """A curve's value for the table, in which a logarithm is written as a power of ten."""
    if value is None or not view.scale.is_log10:
        return value
    return magnitude(None if value == -math.inf else value)


def _findings(rows: list[SweepRow]) -> Iterator[str]:
    """The remarks on the points, and then a sentence on each kind of figure that they have."""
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
    plans = [row.fields for row in rows if _is_comparable_plan(row)]
    if ratios := [fields["paper.qubits"] / fields["certified.qubits"] for fields in plans]:
        yield (
            f"The paper's keys are {min(ratios):.3g} to {max(ratios):.3g} times the size of the "
            "keys that we prove for the same scheme."
        )
    if games := [fields["optimal"] for fields in finished if "optimal" in fields]:
        yield f"The attack is proved the best in {sum(games):,} of {counted(len(games), 'game')}."
    yield f"{len(finished):,} of {counted(len(rows), 'point')} finished."


def _is_comparable_plan(row: SweepRow) -> bool:
    """Whether a plan has the paper's key, and ours for the same verifier and in one part."""
    if not {"paper.qubits", "certified.qubits"} <= row.fields.keys():
        return False
    is_one_part = row.fields.get("certified.parts", 1) == 1
    return is_one_part and stored_verifier(row.point.values) == PAPER_VERIFIER
