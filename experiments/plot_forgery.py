"""Attained, proved and claimed rates for one forged symbol, against d and against T."""

from manual_figure import save
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import qsig_attack as qs
from qsig_attack.bounds.steering import steered_rate

SYMBOLS = 16


def panel(axes: Axes, positions: list[int], schemes: list[qs.Scheme]) -> None:
    best = [qs.forge(scheme, method="covariant") for scheme in schemes]
    few_shots = {"device": "lightning.qubit", "shots": 2}  # the exact rate is what is drawn
    voted = [qs.forge(scheme, method="per-copy", **few_shots) for scheme in schemes]
    axes.plot(positions, [r.p1 for r in best], "x--", color="C1", label="p1 (claimed)")
    axes.plot(
        positions, [r.ceiling for r in best], "-.", color="C3", label="maximum confidence (proved)"
    )
    steered = list(map(steered_rate, schemes))
    axes.plot(positions, steered, "^", color="C5", ms=4, label="picks the symbol (attained)")
    axes.plot(positions, [r.upper_bound for r in best], color="C2", label="fixed symbol (proved)")
    axes.plot(
        positions, [r.rate for r in best], "o", color="C0", ms=4, label="fixed symbol (attained)"
    )
    axes.plot(positions, [r.rate for r in voted], "+", color="C4", label="per-copy (attained)")
    axes.plot(positions, [r.blind for r in best], ":", color="C6", label="blind guess")
    axes.axhline(1 - 1 / SYMBOLS, color="black", linewidth=0.8, label="true signature")
    axes.set_xscale("log", base=2)


def draw(figure: Figure) -> None:
    left, right = figure.subplots(1, 2, sharey=True)
    dims, copies = [2**n for n in range(7, 21)], [2**n - 1 for n in range(1, 11)]
    panel(left, dims, [qs.Scheme(dim, SYMBOLS, 11) for dim in dims])
    panel(right, copies, [qs.Scheme(2**16, SYMBOLS, count) for count in copies])
    left.set(
        title="S = 16, T = 11",
        xlabel="key dimension d",
        ylabel="pass probability of a forged symbol",
    )
    right.set(title="S = 16, d = 2¹⁶", xlabel="copies T")
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower center", ncols=2)


save(draw, "forgery", height=4.4)
