"""The report of an audit."""

from functools import partial
from typing import Any

from matplotlib.figure import Figure

from qsig_attack.batch.audit.key_sizes import CAPTION
from qsig_attack.batch.audit.run import AuditResult
from qsig_attack.batch.audit.verdicts import AuditRow
from qsig_attack.report.contents.parts import Content, Plot, Sheet, command_line
from qsig_attack.report.style import SHADED, drawable
from qsig_attack.results.storage import flattened
from qsig_attack.schemes.interface import SCHEMES

_FLOOR = -100  # smaller chances are named at the edge, or they would squeeze all the others
_POINTS = (
    "In brackets stand the dimension d of a key state, the number S of symbols and the number T of "
    "verifiers; for Gottesman-Chuang, the kind of key, d and T."
)
_MARKS: dict[str, dict[str, Any]] = {
    "attained": {"marker": "o", "color": "C0", "markersize": 6},
    "proved": {"marker": "|", "color": "C2", "markersize": 15, "markeredgewidth": 2},
    "claimed": {"marker": "x", "color": "C1", "markersize": 7, "markeredgewidth": 1.8},
}


def audit_content(result: AuditResult) -> Content:
    """Findings, one figure, and the rows."""
    records, table = [], []
    for row in result.rows:
        records.append(flattened(row.model_dump()))
        figures = dict(zip(_MARKS, row.figures(), strict=True))
        table.append(
            {
                "scheme": f"{SCHEMES[row.scheme].title} {row.point}",
                "attack": row.name,
                **figures,
                "verdict": row.verdict,
            }
            | {"as a circuit": row.replay and str(row.replay)}
        )
    caption = "Further right is better for the attacker. A dot right of a cross breaks a claim."
    return Content(
        result.title,
        result.findings,
        [Plot("audit", caption, partial(_draw, result.rows))],
        records,
        [Sheet(_POINTS, table, [row.finding for row in result.rows])],
        result.notes,
        command_line("audit", result.inputs),
        Sheet(CAPTION, [row.cells() for row in result.key_sizes]) if result.key_sizes else None,
    )


def _draw(rows: list[AuditRow], figure: Figure) -> None:
    symbols = [row for row in rows if row.blind is not None]
    messages = [row for row in rows if row.blind is None]
    panels = [
        (symbols, "", "Forging one position", "pass rate"),
        (messages, "log10_", "A whole message", "log₁₀ of the chance of success"),
    ]
    panels = [panel for panel in panels if panel[0]]
    figure.set_size_inches(6.4, 0.7 + 1.1 * len(panels) + 0.38 * len(rows))
    heights = [len(panel[0]) + 1 for panel in panels]
    grid = figure.subplots(len(panels), height_ratios=heights, squeeze=False)[:, 0]
    for axes, (shown, prefix, title, label) in zip(grid, panels, strict=True):
        if not prefix:
            blind = [row.blind for row in shown]
            axes.plot(
                blind, range(len(shown)), "o", color="C6", fillstyle="none", label="blind guess"
            )
        for kind, mark in _MARKS.items():
            values = [getattr(row, prefix + kind) for row in shown]
            on_scale = [None if v is None or v < _FLOOR else v for v in values]
            axes.plot(on_scale, range(len(shown)), linestyle="none", label=kind, **mark)
        for place, row in enumerate(shown):
            if row.finding:
                axes.axhspan(place - 0.5, place + 0.5, color=SHADED["color"], zorder=0, alpha=0.35)
            if prefix and (row.log10_attained is None or row.log10_attained < _FLOOR):
                beyond = "← attained {}\n← proved {}".format(*row.figures())
                at_edge = axes.get_yaxis_transform()
                axes.text(0.01, place, beyond, transform=at_edge, va="center", fontsize=8)
        names = [f"{row.name}\n{drawable(row.point)}" for row in shown]
        axes.set_yticks(range(len(shown)), names, parse_math=False)
        for tick, row in zip(axes.get_yticklabels(), shown, strict=True):
            if row.finding:
                tick.set(color="C1", fontweight="bold")
        axes.set(xlabel=label, title=title, ylim=(len(shown) - 0.4, -0.6))
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
