"""The figure of a post-selected forgery: the best rate against the share kept."""

from matplotlib.figure import Figure

from qsig_attack.forgery.result import ForgeResult
from qsig_attack.games.solve import SolveResult
from qsig_attack.report.style import drawable
from qsig_attack.schemes.choice import describe_scheme

_FAR = 1e-12  # rarer outcomes would squeeze the part that matters out of the picture


def draw_curve(result: ForgeResult | SolveResult, figure: Figure) -> None:
    """The proved curve, its two ends, and the rate that the search attained."""
    axes, keep = figure.subplots(), result.inputs["keep"]
    points = [point for point in result.curve or [] if point.keep >= min(_FAR, keep)]
    axes.plot(
        [p.keep for p in points],
        [p.rate for p in points],
        ".-",
        color="C2",
        label="best rate (proved)",
    )
    axes.plot(keep, result.rate, "o", color="C0", label="search (attained)")
    axes.axhline(result.ceiling, color="C6", linestyle=":", label="ceiling, Q → 0 (proved)")
    axes.set(
        xscale="log",
        xlabel="post-selection probability Q (the share of cases in which she goes on)",
        ylabel="pass rate",
    )
    if isinstance(result, SolveResult):
        axes.set_title(drawable(result.describe_game()), parse_math=False, wrap=True)
    else:
        axes.set_title(describe_scheme(result.inputs))
    axes.invert_xaxis()
    figure.legend(loc="outside lower center", ncols=3)
