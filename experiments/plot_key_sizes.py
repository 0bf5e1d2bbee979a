"""Qubits for each message bit against the message's length, at several noises: Škorić's scheme
with each verifier, and Gottesman-Chuang's.

It also prints the table of docs/planning.md.
"""

from typing import Any

from manual_figure import save
from matplotlib.figure import Figure

import qsig_attack as qs

COPIES = 100
LENGTHS = [4**power for power in range(4, 16)]
NOISES: dict[str, dict[str, Any]] = {
    "no noise": {},
    "up to 0.1 % per position": {"honest_error": 0.001},
    "up to 1 % per position": {"honest_error": 0.01},
    "up to 1 % per qubit": {"qubit_error": 0.01},
}
CURVES = [
    ("certified", "qubits", "o-", "C0", "Škorić, the paper's verifier (proved)"),
    ("sifting", "qubits", "^-", "C2", "Škorić, sifting verifier (proved)"),
    ("paper", "qubits", "--", "C0", "Škorić (the paper's claim, for no noise)"),
    ("certified_gottesman_chuang", "qubits", "s-", "C1", "Gottesman-Chuang (proved)"),
    ("gottesman_chuang", "qubits", "--", "C1", "Gottesman-Chuang (the paper's claim, no noise)"),
    (
        "certified_gottesman_chuang",
        "qubits_spent",
        ":",
        "C1",
        "Gottesman-Chuang, the part one signature uses up",
    ),
]
TABLE = [
    (3, "256 bits", "no noise"),
    (100, "256 bits", "no noise"),
    (100, "8 KiB", "no noise"),
    (100, "8 KiB", "up to 1 % per position"),
    (100, "8 KiB", "up to 1 % per qubit"),
    (100, "1 MiB", "no noise"),
]


def draw(figure: Figure) -> None:
    grid = figure.subplots(2, 2, sharex=True, sharey=True)
    for axes, (title, noise) in zip(grid.flat, NOISES.items(), strict=True):
        plans = [qs.plan(bits, copies=COPIES, **noise) for bits in LENGTHS]
        for name, count, style, colour, label in CURVES:
            keys = zip((getattr(plan, name) for plan in plans), LENGTHS, strict=True)
            costs = [key and getattr(key, count) / bits for key, bits in keys]
            axes.plot(LENGTHS, costs, style, color=colour, markersize=3.5, label=label)
        axes.set(xscale="log", yscale="log")
        axes.set_title(title, fontsize=9.5)
        axes.yaxis.set_major_formatter("{x:g}")
    for axes in grid[-1]:
        axes.set_xlabel("message bits")
    for axes in grid[:, 0]:
        axes.set_ylabel("qubits per bit")
    figure.suptitle(f"The smallest safe key for {COPIES} verifiers", fontsize=11)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=1)


def print_table() -> None:
    for copies, message, noise in TABLE:
        plan = qs.plan(message.removesuffix(" bits"), copies=copies, **NOISES[noise])
        earlier = plan.certified_gottesman_chuang
        sizes = [
            f"{plan.certified.qubits:,}",
            f"{plan.sifting.qubits:,}",
            f"{earlier.qubits:,} ({earlier.d})",
        ]
        cells = [str(copies), message, noise, *sizes]
        print(f"| {' | '.join(cells)} |")


print_table()
save(draw, "key-sizes", height=6.2)
