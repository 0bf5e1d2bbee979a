"""The pieces of HTML that the page and a notebook share. Users' text is always escaped."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jinja2

from qsig_attack.report.contents.parts import Sheet
from qsig_attack.report.contents.words import as_text

_SHORT = 14  # letters in a cell that never wraps
_LONGEST_WORD = 24  # letters in a word that is never broken
# Widths in rem, at the page's font size for tables, and with room for a wide typeface.
_LETTER = 0.48
_PADDING = 0.6
_PROSE_COLUMN = 7
_UNBROKEN_COLUMN = 12


class Table(NamedTuple):
    """Headings, and for each row whether it stands out and its cells."""

    caption: str
    columns: list[str]
    rows: list[tuple[bool, list[str]]]

    @property
    def fits(self) -> list[str]:
        """How each column may wrap: not at all, between words, or, for a path, anywhere."""
        columns = zip(*(cells for _, cells in self.rows), strict=True)
        return [_fit(column) for column in columns]

    @property
    def least_width(self) -> int:
        """The rem that the table needs if no word is to be broken."""
        total = 0.0
        for place, heading in enumerate(self.columns):
            cells = [row[place] for _, row in self.rows]
            total += max(_LETTER * _longest_word([heading]), _width(cells)) + _PADDING
        return math.ceil(total)


def filled_columns(rows: Sequence[dict[str, Any]]) -> list[str]:
    """The names that have a value in some row."""
    filled = {name for row in rows for name, value in row.items() if value not in (None, "")}
    return [name for name in dict.fromkeys(name for row in rows for name in row) if name in filled]


def table_of(sheet: Sheet, most: int | None = None) -> Table:
    """A sheet as text, cut to `most` rows. Shaded rows are the last to be cut."""
    caption = sheet.caption
    rows = sheet.rows
    flagged = sheet.shaded or [False] * len(rows)
    columns = filled_columns(rows)
    shaded_first = sorted(range(len(rows)), key=lambda place: not flagged[place])
    shown = sorted(shaded_first[:most])
    if len(shown) < len(rows):
        caption += (
            f" {len(shown):,} of {len(rows):,} rows are shown, shaded ones first; "
            "the report's CSV file has them all."
        )
    cells = [(flagged[i], [as_text(rows[i].get(name)) for name in columns]) for i in shown]
    return Table(caption.strip(), columns, cells)


def rendered(template: str, **values: Any) -> str:
    """One of the files in templates/, filled in."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(**values)


def _fit(cells: Sequence[str]) -> str:
    """The CSS class that says how a column may wrap."""
    if max(map(len, cells)) <= _SHORT:
        return "short"
    return "prose" if _longest_word(cells) <= _LONGEST_WORD else "unbroken"


def _longest_word(texts: Sequence[str]) -> int:
    return max((len(word) for text in texts for word in text.split()), default=0)


def _width(cells: Sequence[str]) -> float:
    """The least width of a column's cells, in rem."""
    match _fit(cells):
        case "short":
            return _LETTER * max(map(len, cells))
        case "prose":
            return max(_PROSE_COLUMN, _LETTER * _longest_word(cells))
    return _UNBROKEN_COLUMN
