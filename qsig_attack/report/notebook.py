"""A result in a notebook: a table, and its figure where it has one."""

from functools import partial

from qsig_attack.forgery.judge import ForgeResult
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
        notes = [*content.findings, *content.notes]
        return rendered("notebook.html", tables=tables, images=images, notes=notes)
    table = Table("", [], [(False, list(line)) for line in result.lines()])
    images = []
    if isinstance(result, ForgeResult) and result.curve:
        images = [("The best rate against the share kept.", inline(partial(draw_curve, result)))]
    return rendered("notebook.html", tables=[table], images=images, notes=result.notes)
