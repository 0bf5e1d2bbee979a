"""The paper's Figures 1 and 2: qubits for each signed bit against the gap J − G."""

from functools import partial

from manual_figure import save
from matplotlib.figure import Figure
from paper_ranges import RANGES, TARGETS, gottesman_chuang_curve, schemes

import qsig_attack as qs
from qsig_attack.bounds import paper


def draw(copies: int, figure: Figure) -> None:
    axes = figure.subplots()
    axes.plot(*gottesman_chuang_curve(copies), color="black", label="Gottesman-Chuang")
    for colour, alpha in enumerate(RANGES[copies]):
        points = [(s, paper.qubits_per_bit(s, TARGETS)) for s in schemes(copies, alpha)]
        claimed = [(1 - p1 - alpha, cost) for s, cost in points if (p1 := paper.p1(s)) is not None]
        proved = [(1 - qs.ceiling_rate(s) - alpha, cost) for s, cost in points]
        print(f"T = {copies}, α = {alpha}: {len(points) - len(claimed)} points have φ > α")
        axes.plot(*zip(*claimed, strict=True), "--", color=f"C{colour}")
        axes.plot(*zip(*proved, strict=True), color=f"C{colour}", label=f"α = {alpha}")
    axes.plot([], [], "--", color="grey", label="dashed: by p1 (claimed)")
    axes.plot([], [], color="grey", label="solid: by our bound (proved)")
    axes.set_xscale("log", nonpositive="mask")
    axes.set(xlim=(2e-4, 0.3), ylim=(0, None), xlabel="gap J − G", ylabel="qubits per signed bit")
    axes.set_title(f"T = {copies}")
    figure.legend(loc="outside lower center", ncols=2)


for copies in RANGES:
    save(partial(draw, copies), f"paper-gap-{copies}", height=4.4)
