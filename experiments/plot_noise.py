"""Qubits in the smallest safe key against the devices' false fail, and against their tilt."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import qsig_attack as qs

MESSAGE, COPIES = "8KiB", 100
NOISES = np.geomspace(1e-4, 0.1, 10)
TILTS = np.linspace(0, 0.06, 7)
SCHEMES = [
    ("certified", "o", "Škorić"),
    ("certified_gottesman_chuang", "s", "Gottesman-Chuang"),
    ("sifting", "^", "Škorić, sifting"),
]


def curves(axes: Any, places: np.ndarray, options: list[dict], line: str, label: str) -> None:
    plans = [qs.plan(MESSAGE, copies=COPIES, **own) for own in options]
    for colour, (field, marker, name) in enumerate(SCHEMES):
        keys = [getattr(plan, field) for plan in plans]
        sizes = [key.qubits / 1e6 if key else np.nan for key in keys]
        style = marker * (line == "-") + line
        axes.plot(
            places, sizes, style, color=f"C{colour}", markersize=3.5, label=f"{name}, {label}"
        )


def draw(figure: Figure) -> None:
    figure.set_size_inches(8, 4.5)
    left, right = figure.subplots(1, 2, sharey=True)
    curves(
        left, 100 * NOISES, [{"false_fail": h} for h in NOISES], "-", "every device in the range"
    )
    curves(left, 100 * NOISES, [{"false_fail": (h, h)} for h in NOISES], ":", "identical devices")
    left.set(xscale="log", yscale="log", xlabel="false fail, in per cent")
    left.set(title="no false pass, no tilt", ylabel="million qubits for each verifier")
    tilted = [{"false_fail": 0.01, "false_pass": 0.01, "tilt": tilt} for tilt in TILTS]
    curves(right, TILTS, tilted, "-", "")
    right.set(title="false fail and false pass up to 1 %", xlabel="tilt, in radians")
    for axis in (left.xaxis, left.yaxis):
        axis.set_major_formatter("{x:g}")
    figure.suptitle(f"The smallest key for 8 KiB and {COPIES} verifiers; lower is better")
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=2)


qs.save_figure(draw, Path(__file__).parent.parent / "docs/figures/noise", ("png",))
