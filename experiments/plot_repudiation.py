"""Each adversary and Lemma 5.5 against the margin ν."""

from pathlib import Path

from matplotlib.figure import Figure

import qsig_attack as qs

SCHEME = qs.Scheme(dim=2**20, symbols=16, copies=100)
MARGINS = [0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2]


def draw(figure: Figure) -> None:
    product, entangled, symmetric = (
        [qs.repudiate(SCHEME, adversary=adversary, nu=nu) for nu in MARGINS]
        for adversary in ("product", "entangled", "symmetric")
    )
    axes = figure.subplots()
    for results, field, style, colour, label in [
        (entangled, "log10_rate", "s-", "C3", "entangled (attained, and proved)"),
        (product, "log10_lemma", "x--", "C1", "Lemma 5.5 (claimed)"),
        (symmetric, "log10_upper_bound", "-.", "C2", "any state, every position tested (proved)"),
        (symmetric, "log10_rate", "^", "C4", "symmetric (attained)"),
        (product, "log10_upper_bound", "-", "C0", "product (proved)"),
        (product, "log10_rate", ".", "C0", "product (attained)"),
    ]:
        axes.plot(MARGINS, [getattr(r, field) for r in results], style, color=colour, label=label)
    axes.set(xlabel="margin ν", ylabel="log₁₀ of the chance that verifiers disagree")
    axes.set_title("Repudiation at d = 2²⁰, S = 16, T = 100")
    axes.legend(loc="lower left")


qs.save_figure(draw, Path(__file__).parent.parent / "docs/figures/repudiation", ("png",))
