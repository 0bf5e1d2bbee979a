"""The report of an audit."""

from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qsig_attack.batch.audit.key_sizes import CAPTION
from qsig_attack.batch.audit.run import AuditResult
from qsig_attack.batch.audit.verdicts import AuditRow
from qsig_attack.report.contents.parts import Content, Plot, Sheet, command_line
from qsig_attack.report.style import SHADED, drawable
from qsig_attack.results.storage import flattened
from qsig_attack.schemes.interface import SCHEMES

_FLOOR = -100  # a smaller log₁₀ is named at the edge, or it would squeeze all the others
_POINTS = (
    "In brackets stand the dimension d of a key state, the number S of symbols and the number T of "
    "verifiers; for Gottesman-Chuang, the kind of key, d and T."
)
_FIGURE_CAPTION = (
    "Further right is better for the attacker. A dot right of a cross breaks a claim, and a shaded "
    "row is not safe."
)
_MARKS: dict[str, dict[str, Any]] = {
    "attained": {"marker": "o", "color": "C0", "markersize": 6},
    "proved": {"marker": "|", "color": "C2", "markersize": 15, "markeredgewidth": 2},
    "claimed": {"marker": "x", "color": "C1", "markersize": 7, "markeredgewidth": 1.8},
}


def audit_content(result: AuditResult) -> Content:
    """Findings, one figure, the rows, and the key sizes."""
    rows = result.rows
    key_sizes = None
    if result.key_sizes:
        key_sizes = Sheet(
            CAPTION,
            [row.cells() for row in result.key_sizes],
            [not row.is_safe for row in result.key_sizes],
        )
    return Content(
        title=result.title,
        findings=result.findings,
        plots=[Plot("audit", _FIGURE_CAPTION, partial(_draw, rows))],
        records=[flattened(row.model_dump()) for row in rows],
        sheets=[Sheet(_POINTS, [_cells(row) for row in rows], [row.is_shaded for row in rows])],
        notes=result.notes,
        command=command_line("audit", result.inputs),
        key_sizes=key_sizes,
    )


def _cells(row: AuditRow) -> dict[str, str | None]:
    return {
        "scheme": f"{SCHEMES[row.scheme].title} {row.point}",
        "attack": row.name,
        **row.figures()._asdict(),
        "verdict": row.verdict,
        "as a circuit": str(row.replay) if row.replay else None,
    }


def _draw(rows: list[AuditRow], figure: Figure) -> None:
    """A panel for single positions and one for whole messages, each if it has rows."""
    positions = [row for row in rows if row.is_one_position]
    messages = [row for row in rows if not row.is_one_position]
    panels = []
    if positions:
        panels.append((_draw_positions, positions))
    if messages:
        panels.append((_draw_messages, messages))
    figure.set_size_inches(6.4, 0.7 + 1.1 * len(panels) + 0.38 * len(rows))
    heights = [len(shown) + 1 for _, shown in panels]
    grid = figure.subplots(len(panels), height_ratios=heights, squeeze=False)[:, 0]
    for axes, (draw_panel, shown) in zip(grid, panels, strict=True):
        draw_panel(axes, shown)
        _label_rows(axes, shown)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _draw_positions(axes: Axes, rows: list[AuditRow]) -> None:
    places = range(len(rows))
    blind: list[Any] = [row.blind for row in rows]
    axes.plot(blind, places, "o", color="C6", fillstyle="none", label="blind guess")
    for kind, mark in _MARKS.items():
        rates = [getattr(row, kind) for row in rows]
        axes.plot(rates, places, linestyle="none", label=kind, **mark)
    axes.set(title="Forging one position", xlabel="pass rate")


def _draw_messages(axes: Axes, rows: list[AuditRow]) -> None:
    for kind, mark in _MARKS.items():
        logs = [getattr(row, f"log10_{kind}") for row in rows]
        on_scale: list[Any] = [log if _is_on_scale(log) else None for log in logs]
        axes.plot(on_scale, range(len(rows)), linestyle="none", label=kind, **mark)
    for place, row in enumerate(rows):
        if not _is_on_scale(row.log10_attained):
            attained, proved, _ = row.figures()
            text = f"← attained {attained}\n← proved {proved}"
            at_edge = axes.get_yaxis_transform()
            axes.text(0.01, place, text, transform=at_edge, va="center", fontsize=8)
    axes.set(title="A whole message", xlabel="log₁₀ of the probability of success")


def _is_on_scale(log10_probability: float | None) -> bool:
    return log10_probability is not None and log10_probability >= _FLOOR


def _label_rows(axes: Axes, rows: list[AuditRow]) -> None:
    """Name each row on the axis, top down, and shade those that the table shades."""
    names = [f"{row.name}\n{drawable(row.point)}" for row in rows]
    axes.set_yticks(range(len(rows)), names, parse_math=False)
    for place, (row, tick) in enumerate(zip(rows, axes.get_yticklabels(), strict=True)):
        if row.is_shaded:
            axes.axhspan(place - 0.5, place + 0.5, color=SHADED["color"], zorder=0, alpha=0.35)
        if row.finding:
            tick.set(color="C1", fontweight="bold")
    axes.set_ylim(len(rows) - 0.4, -0.6)
