"""Results on a terminal."""

import re
import sys

from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from qsig_attack.batch.audit.key_sizes import CAPTION
from qsig_attack.batch.audit.run import AuditResult
from qsig_attack.results.records import Result, wrapped

_WIDTH = 100


def printable(text: str) -> str:
    """The text without control characters, which a file's name could use to steer a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)


def show(result: Result, explained: bool = False) -> None:
    """Print a result for a person."""
    if not isinstance(result, AuditResult):
        print(printable(result.explain() if explained else str(result)))
        return
    tables = [_attacks(result), *([_key_sizes(result)] if result.key_sizes else [])]
    console = Console(width=None if sys.stdout.isatty() else _WIDTH, highlight=False)
    for table in tables:
        console.print(table, "")
    print(*(printable(wrapped("* ", line)) for line in result.findings), sep="\n")
    print("", *(printable(wrapped("- ", line)) for line in result.notes), sep="\n")


def _attacks(result: AuditResult) -> Group:
    """A line for each point, and its attacks below it, in columns that all points share."""
    cells = [(f" {row.name}", *row.figures(), row.verdict) for row in result.rows]
    headings = ("attack", "attained", "proved", "claimed", "verdict")
    widths = [max(map(len, column)) for column in zip(headings, *cells, strict=True)]

    def line(name: str, *rest: str) -> str:
        figures = map(str.rjust, rest[:3], widths[1:4])
        return wrapped(" ".join([name.ljust(widths[0]), *figures, " "]), rest[3])

    lines = [Text(line(*headings), style="bold")]
    for previous, row, own in zip([None, *result.rows], result.rows, cells, strict=False):
        if not previous or previous.point != row.point:
            lines.append(Text(row.heading, style="bold"))
        lines.append(Text(line(*own), style="bold red" if row.finding else ""))
    return Group(*lines)


def _key_sizes(result: AuditResult) -> Group:
    table = Table(box=None, pad_edge=False)
    for heading in result.key_sizes[0].cells():
        table.add_column(heading, justify="right", overflow="fold")
    for row in result.key_sizes:
        table.add_row(*map(Text, row.cells().values()))
    return Group(Text(CAPTION), table)
