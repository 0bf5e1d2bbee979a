"""Save a figure for the manual, narrow enough that its text can be read on a phone."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

import qsig_attack as qs

FOLDER = Path(__file__).parent.parent / "docs/figures"
WIDTH = 4.6  # inches; on a screen of 390 px, text of 10 points is then about 11 px high


def save(draw: Callable[[Figure], None], name: str, height: float) -> None:
    """Write the figure `name`, which is `height` inches high."""

    def draw_at_size(figure: Figure) -> None:
        figure.set_size_inches(WIDTH, height)
        draw(figure)

    qs.save_figure(draw_at_size, FOLDER / name, ("png",))
