"""A result in a notebook: a table, and its figure where it has one."""

from functools import partial

from qsig_attack.forgery.result import ForgeResult
from qsig_attack.games.solve import SolveResult
from qsig_attack.report.contents.keep_curve import draw_curve
from qsig_attack.report.markup import Table, rendered, table_of
from qsig_attack.report.style import inline
from qsig_attack.report.write import content_of
from qsig_attack.results.records import Result

_MAX_ROWS = 60


def as_html(result: Result) -> str:
    """What the notebook shows when a cell ends in a result."""
    if content := content_of(result):
        sheets = [*content.sheets, *filter(None, [content.key_sizes])]
        tables = [table_of(sheet, _MAX_ROWS) for sheet in sheets]
        images = [(plot.caption, inline(plot.draw)) for plot in content.plots]
        return rendered(
            "notebook.html",
            answer=result.answer(),
            tables=tables,
            images=images,
            notes=content.findings,
            glossary=content.notes,
        )
    lines = [(False, list(line)) for line in result.lines(explained=True)]
    short = len(result.lines())
    images = []
    if isinstance(result, ForgeResult | SolveResult) and result.curve:
        images = [("The best rate against the share kept.", inline(partial(draw_curve, result)))]
    notes = result.shown_notes()
    return rendered(
        "notebook.html",
        answer=result.answer(),
        tables=[Table("", [], lines[:short])],
        images=images,
        notes=notes,
        details=Table("", [], lines[short:]),
        glossary=result.shown_notes(explained=True)[len(notes) :],
    )
