"""Qubits in the smallest safe key, against the devices' false-reject rate and misalignment."""

import numpy as np
from manual_figure import save
from matplotlib.axes import Axes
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


def curves(axes: Axes, places: np.ndarray, ranges: list[dict], *, dotted: bool = False) -> None:
    """A curve for each kind of key, from one plan for each entry of `ranges`."""
    plans = [qs.plan(MESSAGE, copies=COPIES, **options) for options in ranges]
    for colour, (field, marker, name) in enumerate(SCHEMES):
        keys = [getattr(plan, field) for plan in plans]
        sizes = [key.qubits / 1e6 if key else np.nan for key in keys]
        if dotted:
            axes.plot(places, sizes, ":", color=f"C{colour}")
        else:
            axes.plot(places, sizes, f"{marker}-", color=f"C{colour}", markersize=3.5, label=name)


def draw(figure: Figure) -> None:
    left, right = figure.subplots(1, 2, sharey=True)
    curves(left, 100 * NOISES, [{"false_fail": rate} for rate in NOISES])
    curves(left, 100 * NOISES, [{"false_fail": (rate, rate)} for rate in NOISES], dotted=True)
    left.plot([], [], ":", color="grey", label="if all devices were identical")
    left.set(xscale="log", yscale="log", xlabel="false rejects, in %")
    left.set(ylabel="million qubits per verifier")
    left.set_title("no other fault", fontsize=9.5)
    tilted = [{"false_fail": 0.01, "false_pass": 0.01, "tilt": tilt} for tilt in TILTS]
    curves(right, TILTS, tilted)
    right.set(xlabel="misalignment, in rad")
    right.set_title("1 % false rejects\nand false accepts", fontsize=9.5)
    for axis in (left.xaxis, left.yaxis):
        axis.set_major_formatter("{x:g}")
    figure.suptitle(f"The smallest safe key for 8 KiB and {COPIES} verifiers", fontsize=11)
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=2)


save(draw, "noise", height=4.2)
