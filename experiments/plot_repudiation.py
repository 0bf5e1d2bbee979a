"""The claim, the break and the repair, against the margin ν."""

from manual_figure import save
from matplotlib.figure import Figure

import qsig_attack as qs

SCHEME = qs.Scheme(dim=2**20, symbols=16, copies=100)
MARGINS = [0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2]
SIGNERS = [
    ("product", "none"),
    ("entangled", "none"),
    ("entangled", "shuffle"),
    ("symmetric", "shuffle"),
]


def draw(figure: Figure) -> None:
    product, entangled, shuffled, symmetric = (
        [qs.repudiate(SCHEME, adversary=adversary, defence=defence, nu=nu) for nu in MARGINS]
        for adversary, defence in SIGNERS
    )
    axes = figure.subplots()
    for results, field, style, colour, label in [
        (entangled, "log10_rate", "s-", "C3", "no defence: entangled signer (attained)"),
        (product, "log10_lemma", "x--", "C1", "the paper's Lemma 5.5 (claimed)"),
        (shuffled, "log10_upper_bound", "-", "C2", "shuffle: every signer (proved)"),
        (symmetric, "log10_rate", "^", "C4", "shuffle: symmetric signer (attained)"),
        (shuffled, "log10_rate", "+", "C3", "shuffle: entangled signer (attained)"),
        (product, "log10_upper_bound", ":", "C0", "product signers only (proved)"),
    ]:
        axes.plot(MARGINS, [getattr(r, field) for r in results], style, color=colour, label=label)
    axes.set(xlabel="the paper's safety margin ν", ylabel="log₁₀ of the probability")
    axes.set_title("Repudiation at d = 2²⁰, S = 16, T = 100")
    figure.legend(loc="outside lower center")


save(draw, "repudiation", height=4.8)
