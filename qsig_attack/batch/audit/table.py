"""An audit's tables as lines of text."""

from collections.abc import Iterator
from typing import NamedTuple

from qsig_attack.batch.audit.key_sizes import CAPTION, KeySizeRow
from qsig_attack.batch.audit.verdicts import AuditRow
from qsig_attack.results.records import wrapped


class Line(NamedTuple):
    """Text, and the style that a terminal gives it."""

    text: str = ""
    style: str = ""


def attack_lines(rows: list[AuditRow]) -> Iterator[Line]:
    """A line for each point, and its attacks below it, in columns that all points share."""
    cells = [(f" {row.name}", *row.figures(), row.verdict) for row in rows]
    headings = ("attack", "attained", "proved", "claimed", "verdict")
    widths = [max(map(len, column)) for column in zip(headings, *cells, strict=True)]

    def line(name: str, *rest: str) -> str:
        figures = map(str.rjust, rest[:3], widths[1:4])
        return wrapped(" ".join([name.ljust(widths[0]), *figures, " "]), rest[3])

    yield Line(line(*headings), "bold")
    for previous, row, own in zip([None, *rows], rows, cells, strict=False):
        if not previous or previous.heading != row.heading:
            yield Line(row.heading, "bold")
        yield Line(line(*own), "bold red" if row.finding else "")


def key_size_lines(rows: list[KeySizeRow]) -> Iterator[Line]:
    """The caption, the headings, and a line for each plan."""
    table = [list(rows[0].cells()), *(list(row.cells().values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    yield Line(wrapped("", CAPTION))
    for place, cells in enumerate(table):
        yield Line("  ".join(map(str.rjust, cells, widths)), "" if place else "bold")
