"""A view of a sweep as a figure, along the input that varies most."""

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from qsig_attack.batch.options import LETTERS
from qsig_attack.batch.sweep.config import GAME_DIGEST
from qsig_attack.batch.sweep.device_options import DEVICE_DIGEST
from qsig_attack.batch.sweep.views import PASS_RATE, QUBITS, SweepRow, View
from qsig_attack.report.contents.parts import Plot
from qsig_attack.report.contents.words import as_text, words_for
from qsig_attack.report.style import KINDS, SERIES_LIMIT, SHADED, plain

_SAMPLED: dict[str, Any] = {"marker": "s", "linestyle": "none", "fillstyle": "none"}
_MOST_MARKS = 30  # on a line; more would hide it

Series = list[tuple[Any, SweepRow]]


def inputs_of(row: SweepRow) -> dict[str, Any]:
    """What the config says of a point."""
    values = dict(row.point.values)
    for digest in (GAME_DIGEST, DEVICE_DIGEST):
        values.pop(digest, None)
    return {"label": row.point.label or None, "command": row.point.command, **values}


def inputs_as_run(row: SweepRow) -> dict[str, Any]:
    """A point's inputs, with the adversary and the defence that its result says were played.

    The on-arrival verifier implies the exchange, against which there is only one adversary.
    """
    played = {name: row.fields[name] for name in ("adversary", "defence") if name in row.fields}
    return inputs_of(row) | played


def plot_of(view: View, rows: list[SweepRow]) -> Plot:
    """The view along the input that varies most, with a series for each mix of the others."""
    along, series = _series_of(rows)
    shown = _shown(view, series)
    caption = f"{view.title}, against {words_for(along)}."
    if len(shown) < len(series):
        caption += (
            f" {len(shown)} of {len(series):,} series are drawn, those with findings first; "
            "the CSV file has them all."
        )
    if any(view.curves[0].read(row) == -np.inf for row in rows):
        caption += " A probability of exactly 0 has no logarithm, and is not drawn."
    return Plot(view.name, caption, partial(_draw, view, along, shown))


def _series_of(rows: list[SweepRow]) -> tuple[str, dict[str, Series]]:
    """The input for the horizontal axis, and the points of each series by its label."""
    inputs = [
        {name: _hashable(value) for name, value in inputs_as_run(row).items()} for row in rows
    ]
    names = dict.fromkeys(name for values in inputs for name in values)
    distinct = {name: {values.get(name) for values in inputs} for name in names}
    varying = [name for name in names if len(distinct[name]) > 1]
    numeric = [name for name in names if all(isinstance(v, int | float) for v in distinct[name])]
    # No number need vary, so words may have to serve as the axis.
    choices = [name for name in varying if name in numeric] or varying or numeric or ["command"]
    along = max(choices, key=lambda name: len(distinct[name]))
    series: dict[str, Series] = defaultdict(list)
    for row, values in zip(rows, inputs, strict=True):
        settings = [_setting(name, values.get(name)) for name in varying if name != along]
        place = values[along] if along in numeric else plain(as_text(values.get(along)))
        series[", ".join(filter(None, settings))].append((place, row))
    return along, series


def _hashable(value: Any) -> Any:
    return value if value is None or isinstance(value, int | float) else as_text(value)


def _setting(name: str, value: Any) -> str | None:
    """An input as a part of a series' label. A word stands alone, and a number gets its name."""
    if value is None or (isinstance(value, str) and (name == "label" or value[:1].isalpha())):
        return value
    text = value if isinstance(value, str) else f"{value:.10g}"
    return f"{LETTERS.get(name) or words_for(name)} = {text}"


def _is_shaded(view: View, row: SweepRow) -> bool:
    remark = view.remark_on(row)
    return remark is not None and remark.shaded


def _shown(view: View, series: dict[str, Series]) -> dict[str, Series]:
    """As many series as there are colours, evenly spread, and first those with a finding."""
    with_finding = []
    without = []
    for name, points in series.items():
        if any(_is_shaded(view, row) for _, row in points):
            with_finding.append(name)
        else:
            without.append(name)
    chosen: list[str] = []
    for names in (with_finding, without):
        count = min(len(names), SERIES_LIMIT - len(chosen))
        chosen += [names[round(place)] for place in np.linspace(0, len(names) - 1, count)]
    return {name: points for name, points in series.items() if name in chosen}


def _draw_samples(axes: Axes, points: Series, colour: str) -> bool:
    """Draw the rates that a device sampled, with their intervals; returns whether there are any."""
    sampled = [(x, row.fields) for x, row in points if "replay.low" in row.fields]
    if sampled:
        rate, low, high = (
            np.array([fields[f"replay.{name}"] for _, fields in sampled])
            for name in ("rate", "low", "high")
        )
        places = [x for x, _ in sampled]
        axes.errorbar(places, rate, [rate - low, high - rate], color=colour, capsize=3, **_SAMPLED)
    return bool(sampled)


def _draw_curves(axes: Axes, view: View, points: Series, colour: str) -> None:
    places = [x for x, _ in points]
    every = max(1, len(points) // _MOST_MARKS)
    for curve in view.curves:
        values = np.array([curve.read(row) for _, row in points], dtype=float)
        style: dict[str, Any] = KINDS[curve.kind] | {"color": colour, "label": curve.heading}
        if isinstance(places[0], str):
            style["linestyle"] = "none"
        if style["linestyle"] != "none":
            style["markevery"] = every
        elif every > 1:  # with no line between them, every mark has to be drawn
            style["markersize"] = 2.5
        axes.plot(places, np.where(np.isfinite(values), values, np.nan), **style)
    if shaded := [(x, view.curves[0].read(row)) for x, row in points if _is_shaded(view, row)]:
        axes.plot(*zip(*shaded, strict=True), **SHADED)


def _draw(view: View, along: str, series: dict[str, Series], figure: Figure) -> None:
    axes = figure.subplots()
    handles = []
    has_samples = False
    for place, (name, unsorted) in enumerate(series.items()):
        points = sorted(unsorted, key=lambda point: point[0])
        _draw_curves(axes, view, points, f"C{place}")
        if view.scale == PASS_RATE:
            has_samples |= _draw_samples(axes, points, f"C{place}")
        if name:
            handles.append(Line2D([], [], color=f"C{place}", linewidth=5, label=" " + plain(name)))
    ink = axes.xaxis.label.get_color() if handles else "C0"
    rows = [row for points in series.values() for _, row in points]
    kinds = [
        Line2D([], [], color=ink, label=curve.heading, **KINDS[curve.kind])
        for curve in view.curves
        if any(curve.read(row) is not None for row in rows)
    ]
    if has_samples:
        kinds.append(Line2D([], [], color=ink, label="run as a circuit, with interval", **_SAMPLED))
    if any(_is_shaded(view, row) for row in rows):
        kinds.append(Line2D([], [], **SHADED))
    _scale_places(axes, along, [x for points in series.values() for x, _ in points])
    axes.set(title=view.title, xlabel=words_for(along), ylabel=view.scale.label)
    if view.scale == QUBITS:
        axes.set_yscale("log")
    elif axes.dataLim.y0 < -1000:  # a few vanishing probabilities would flatten all the others
        axes.set_yscale("symlog", linthresh=10)
        axes.set_ylim(2 * axes.dataLim.y0, axes.dataLim.y1 + 5)
    figure.set_size_inches(6.4, 4.2 + 0.11 * len(handles))
    figure.legend(handles=kinds + handles, loc="outside lower center", ncols=2)


def _scale_places(axes: Axes, along: str, places: list[Any]) -> None:
    """A logarithmic horizontal axis for a wide range, and whole ticks for whole numbers."""
    if isinstance(places[0], str):
        return
    if min(places) > 0 and max(places) >= 16 * min(places):
        axes.set_xscale("log", base=2 if along in ("dim", "symbols", "message_bits") else 10)
    elif all(isinstance(x, int) for x in places):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
