"""An audit's tables as lines of text."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qsig_attack.batch.audit.key_sizes import CAPTION, KeySizeRow
from qsig_attack.batch.audit.verdicts import AuditRow
from qsig_attack.results.records import wrapped

_HEADINGS = ("attack", "attained", "proved", "claimed", "verdict")
_MAX_NAME_WIDTH = 36  # a longer name gets a line of its own, which leaves room for the verdicts


class StyledLine(NamedTuple):
    """Text, and the style that a terminal gives it."""

    text: str = ""
    style: str = ""


def attack_lines(rows: list[AuditRow]) -> Iterator[StyledLine]:
    """A line for each point, and its attacks below it, in columns that all points share."""
    table = [(f" {row.name}", *row.figures(), row.verdict) for row in rows]
    name_width, *figure_widths, _ = _column_widths([_HEADINGS, *table])
    name_width = min(name_width, _MAX_NAME_WIDTH)

    def aligned(cells: Sequence[str]) -> str:
        name, *figures, verdict = cells
        columns = [name.ljust(name_width), *map(str.rjust, figures, figure_widths)]
        return wrapped(" ".join(columns) + "  ", verdict)

    yield StyledLine(aligned(_HEADINGS), "bold")
    heading = None
    for row, cells in zip(rows, table, strict=True):
        if row.heading != heading:
            heading = row.heading
            yield StyledLine(heading, "bold")
        style = "bold red" if row.is_shaded else ""
        name, *rest = cells
        if len(name) > name_width:
            yield StyledLine(name, style)
            name = ""
        yield StyledLine(aligned([name, *rest]), style)


def key_size_lines(rows: list[KeySizeRow]) -> Iterator[StyledLine]:
    """The caption, the headings, and a line for each plan; nothing if there is no plan."""
    if not rows:
        return
    headings = list(rows[0].cells())
    table = [list(row.cells().values()) for row in rows]
    widths = _column_widths([headings, *table])
    yield StyledLine(wrapped("", CAPTION))
    yield StyledLine("  ".join(map(str.rjust, headings, widths)), "bold")
    for cells in table:
        yield StyledLine("  ".join(map(str.rjust, cells, widths)))


def _column_widths(table: Sequence[Sequence[str]]) -> list[int]:
    return [max(map(len, column)) for column in zip(*table, strict=True)]
