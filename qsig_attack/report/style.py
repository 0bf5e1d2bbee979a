"""One look for every figure: in light and dark, and fit for print."""

import base64
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from qsig_attack.inputs.files import PathLike, atomic_file, prepare_folder

# Shape and dash tell the three kinds of number apart, so colour is free for the series.
KINDS: dict[str, dict[str, Any]] = {
    "attained": {"marker": "o", "linestyle": "none", "markersize": 5},
    "proved": {"marker": "_", "linestyle": "-", "markersize": 9},
    "claimed": {"marker": "x", "linestyle": "--", "markersize": 5},
}
# Behind each mark whose row in the table is shaded.
SHADED: dict[str, Any] = {
    "marker": "o",
    "linestyle": "none",
    "markersize": 12,
    "markeredgewidth": 0,
    "zorder": 1,
    "color": "#F5A673",
    "label": "a finding, shaded in the table",
}
# Okabe and Ito's colours, which stay apart under colour blindness: each on white, and on black.
_COLOURS = [
    ("#0072B2", "#56B4E9"),
    ("#D55E00", "#FF8A4C"),
    ("#009E73", "#2FC79B"),
    ("#CC79A7", "#E49CC6"),
    ("#E69F00", "#F0C050"),
    ("#56B4E9", "#A99CFF"),
    ("#888888", "#AAAAAA"),
    ("#5D3A9B", "#C5E063"),
]
SERIES_LIMIT = len(_COLOURS)

Drawing = Callable[[Figure], object]


@contextmanager
def styled(*, dark: bool = False) -> Iterator[Figure]:
    """A figure that touches neither pyplot nor the caller's settings."""
    ink = "#e6e6e6" if dark else "#1c1c1c"
    background = "#16181d" if dark else "white"
    colours = [on_black if dark else on_white for on_white, on_black in _COLOURS]
    settings: dict[Any, Any] = {
        "axes.prop_cycle": mpl.cycler(color=colours),  # type: ignore[attr-defined]
        "text.color": ink,
        "axes.labelcolor": ink,
        "axes.edgecolor": ink,
        "xtick.color": ink,
        "ytick.color": ink,
        "figure.facecolor": background,
        "axes.facecolor": background,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "grid.color": "#33373f" if dark else "#e4e4e4",
        "legend.frameon": False,
        "font.size": 10,
        "axes.titlesize": 11,
        "legend.fontsize": 9,
        "text.usetex": False,
        "pdf.fonttype": 42,
        "svg.hashsalt": "qsig-attack",
    }
    with mpl.rc_context(settings):
        yield Figure(figsize=(7.5, 4.4), layout="constrained")


def drawable(text: str) -> str:
    """Users' text on one line, without what an SVG file, which is XML, or a font cannot hold."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "?", " ".join(text.split()))


def plain(text: str) -> str:
    """Users' text as a label, which matplotlib then does not read as mathematics."""
    line = drawable(text)
    return (line if len(line) <= 70 else line[:69] + "…").replace("$", r"\$")


def render(draw: Drawing, *formats: str, dark: bool = False) -> dict[str, bytes]:
    """The drawing in each format, with no date in it."""
    undated = {"png": {}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
    files = {}
    with styled(dark=dark) as figure, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(figure)
        for format in formats:
            buffer = BytesIO()
            figure.savefig(buffer, format=format, dpi=200, metadata=undated[format])
            files[format] = buffer.getvalue()
    return files


def inline(draw: Drawing, *, dark: bool = False) -> str:
    """The drawing as an image's source, which needs no file."""
    picture = render(draw, "svg", dark=dark)["svg"]
    return f"data:image/svg+xml;base64,{base64.b64encode(picture).decode()}"


def save_figure(draw: Drawing, stem: PathLike, formats: tuple[str, ...] = ("png", "pdf")) -> None:
    """Draw a figure in the style of the reports, and save it.

    Args:
        draw: A function that draws on the matplotlib `Figure` that it is given.
        stem: The path of the files, without a suffix.
        formats: Any of "png", "pdf" and "svg".

    Returns:
        Nothing: there is a file `stem.FORMAT` for each format.
    """
    folder = prepare_folder(Path(stem).parent)
    for format, content in render(draw, *formats).items():
        with atomic_file(folder / f"{Path(stem).name}.{format}") as file:
            file.write(content)
