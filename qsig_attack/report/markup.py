"""The pieces of HTML that the page and a notebook share. Users' text is always escaped."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jinja2

from qsig_attack.report.contents.parts import Sheet
from qsig_attack.report.contents.words import as_text

_SHORT, _LONGEST_WORD = 14, 24  # in letters
# In rem, at the page's font size for tables, and with room for a wide typeface.
_LETTER, _PADDING, _PROSE, _UNBROKEN = 0.48, 0.6, 7, 12


class Table(NamedTuple):
    """Headings, and for each row whether it stands out and its cells."""

    caption: str
    columns: list[str]
    rows: list[tuple[bool, list[str]]]

    @property
    def fits(self) -> list[str]:
        """How each column may wrap: not at all, between words, or, for a path, anywhere."""
        return list(map(_fit, zip(*(cells for _, cells in self.rows), strict=True)))

    @property
    def least_width(self) -> int:
        """The rem that the table needs if no word is to be broken."""
        columns = zip(self.columns, *(cells for _, cells in self.rows), strict=True)
        widths = (max(_LETTER * _longest_word([head]), _width(cells)) for head, *cells in columns)
        return math.ceil(sum(width + _PADDING for width in widths))


def filled_columns(rows: Sequence[dict[str, Any]]) -> list[str]:
    """The names that have a value in some row."""
    filled = {name for row in rows for name, value in row.items() if value not in (None, "")}
    return [name for name in dict.fromkeys(name for row in rows for name in row) if name in filled]


def table_of(sheet: Sheet, most: int | None = None) -> Table:
    """Where not every row fits, findings and failures are the ones that are kept."""
    caption, rows = sheet.caption, sheet.rows
    flagged, columns = sheet.shaded or [False] * len(rows), filled_columns(rows)
    shown = sorted(sorted(range(len(rows)), key=lambda place: not flagged[place])[:most])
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
    if max(map(len, cells)) <= _SHORT:
        return "short"
    return "prose" if _longest_word(cells) <= _LONGEST_WORD else "unbroken"


def _longest_word(texts: Sequence[str]) -> int:
    return max((len(word) for text in texts for word in text.split()), default=0)


def _width(cells: Sequence[str]) -> float:
    short, prose = _LETTER * max(map(len, cells)), max(_PROSE, _LETTER * _longest_word(cells))
    return {"short": short, "prose": prose, "unbroken": _UNBROKEN}[_fit(cells)]
