"""The paper's Figure 3: qubits for each signed bit against the codeword's length in bits."""

import math
from contextlib import suppress

from manual_figure import save
from matplotlib.figure import Figure
from paper_ranges import BETA, RANGES, TARGETS, gottesman_chuang_curve, schemes

import qsig_attack as qs
from qsig_attack.bounds import gottesman_chuang, paper

COPIES = 1000


def draw(figure: Figure) -> None:
    axes = figure.subplots()
    gaps, costs = gottesman_chuang_curve(COPIES)
    lengths = [gottesman_chuang.least_length(BETA, gap, TARGETS.eps_f) for gap in gaps]
    axes.plot(lengths, costs, color="black", label="Gottesman-Chuang (claimed)")
    for alpha in RANGES[COPIES]:
        points = []
        for scheme in schemes(COPIES, alpha):
            with suppress(paper.UndefinedError):
                bits = paper.codeword_length(scheme, TARGETS) * math.log2(scheme.symbols)
                points.append((bits, paper.qubits_per_bit(scheme, TARGETS)))
        print(f"α = {alpha}: the shortest codeword has {min(points)[0]:,.0f} bits")
        axes.plot(*zip(*points, strict=True), "--", label=f"α = {alpha} (claimed)")
    keys = {bits: qs.plan(bits, copies=COPIES).certified for bits in (4**n for n in range(6, 17))}
    points = [(key.N * math.log2(key.S), key.qubits / bits) for bits, key in keys.items()]
    axes.plot(*zip(*points, strict=True), "o-", color="C7", ms=4, label="plan (proved)")
    axes.set(xscale="log", xlim=(2e3, 1e13), ylim=(0, 24), ylabel="qubits per signed bit")
    axes.set_xlabel("codeword length in bits, N·log₂S")
    axes.set_title(f"T = {COPIES}")
    figure.legend(loc="outside lower center", ncols=2)


save(draw, "paper-length", height=4.4)
