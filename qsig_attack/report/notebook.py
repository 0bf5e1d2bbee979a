"""A result in a notebook: a table, and its figure where it has one."""

from functools import partial

from qsig_attack.forgery.result import ForgeResult
from qsig_attack.games.solve import SolveResult
from qsig_attack.report.contents.keep_curve import draw_curve
from qsig_attack.report.contents.parts import Content
from qsig_attack.report.markup import Table, rendered, table_of
from qsig_attack.report.style import inline
from qsig_attack.report.write import content_of
from qsig_attack.results.records import Result

_MAX_ROWS = 60


def as_html(result: Result) -> str:
    """What the notebook shows when a cell ends in a result."""
    if content := content_of(result):
        return _with_report(result, content)
    return _with_summary(result)


def _with_report(result: Result, content: Content) -> str:
    """An audit or a sweep, with its report's tables and figures."""
    sheets = list(content.sheets)
    if content.key_sizes:
        sheets.append(content.key_sizes)
    return rendered(
        "notebook.html",
        answer=result.answer(),
        tables=[table_of(sheet, _MAX_ROWS) for sheet in sheets],
        images=[(plot.caption, inline(plot.draw)) for plot in content.plots],
        notes=content.findings,
        glossary=content.notes,
    )


def _with_summary(result: Result) -> str:
    """One command's result, with what only --explain prints folded away."""
    lines = [(False, list(line)) for line in result.lines(explained=True)]
    in_summary = len(result.lines())
    images = []
    if isinstance(result, ForgeResult | SolveResult) and result.curve:
        caption = "The best rate against the post-selection probability."
        images.append((caption, inline(partial(draw_curve, result))))
    notes = result.shown_notes()
    return rendered(
        "notebook.html",
        answer=result.answer(),
        tables=[Table("", [], lines[:in_summary])],
        images=images,
        notes=notes,
        details=Table("", [], lines[in_summary:]),
        glossary=result.shown_notes(explained=True)[len(notes) :],
    )
