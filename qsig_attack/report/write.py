"""A report on disk: one page that needs no network, a CSV file, and the figures."""

import csv
import io
from functools import partial
from pathlib import Path
from typing import Any

from qsig_attack.batch.audit.run import AuditResult
from qsig_attack.batch.sweep.run import SweepResult
from qsig_attack.errors import InputError
from qsig_attack.forgery.result import ForgeResult
from qsig_attack.games.solve import SolveResult
from qsig_attack.inputs.files import PathLike, prepare_folder, write_text
from qsig_attack.report.contents.audit import audit_content
from qsig_attack.report.contents.keep_curve import draw_curve
from qsig_attack.report.contents.parts import Content
from qsig_attack.report.contents.sweep import sweep_content
from qsig_attack.report.markup import filled_columns, rendered, table_of
from qsig_attack.report.style import inline, save_figure
from qsig_attack.results.records import Result

MAX_PAGE_ROWS = 500
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def write_report(result: Result, folder: PathLike) -> Path:
    """Write a result's page, its CSV file and its figures.

    Args:
        result: That of an audit or a sweep, or of a forgery with `keep` below 1, which has only
            the figure of its curve.
        folder: Where report.html, report.csv and figures/ go.

    Returns:
        The path of the page, or of the forgery's figure.
    """
    folder = prepare_folder(folder)
    if isinstance(result, ForgeResult | SolveResult) and result.curve:
        save_figure(partial(draw_curve, result), folder / "figures" / "keep")
        return folder / "figures" / "keep.png"
    content = content_of(result)
    if content is None:
        raise InputError(f"a {result.command} result has no report; give an audit or a sweep")
    write_text(folder / "report.csv", _csv(content.records))
    for plot in content.plots:
        save_figure(plot.draw, folder / "figures" / plot.name)
    write_text(folder / "report.html", _page(content, result.versions))
    return folder / "report.html"


def _csv(records: list[dict[str, Any]]) -> str:
    # The byte-order mark is how Excel knows that the Greek letters are UTF-8.
    text = io.StringIO("\ufeff")
    text.seek(0, io.SEEK_END)
    writer = csv.DictWriter(text, filled_columns(records), extrasaction="ignore")
    writer.writeheader()
    writer.writerows({name: _inert(value) for name, value in record.items()} for record in records)
    return text.getvalue()


def _inert(value: Any) -> Any:
    """The value, behind an apostrophe if a spreadsheet would else run it as a formula."""
    is_risky = isinstance(value, str) and (
        value.lstrip().startswith(_FORMULA_STARTS) or value[:1] in ("\t", "\r")
    )
    return f"'{value}" if is_risky else value


def content_of(result: Result) -> Content | None:
    """What the report of an audit or a sweep says. Other results have none."""
    if isinstance(result, AuditResult):
        return audit_content(result)
    return sweep_content(result) if isinstance(result, SweepResult) else None


def _page(content: Content, versions: dict[str, str]) -> str:
    return rendered(
        "report.html",
        content=content,
        images=[(plot, inline(plot.draw), inline(plot.draw, dark=True)) for plot in content.plots],
        tables=[table_of(sheet, MAX_PAGE_ROWS) for sheet in content.sheets],
        key_sizes=content.key_sizes and table_of(content.key_sizes),
        versions=versions,
    )
