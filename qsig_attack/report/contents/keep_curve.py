"""The figure of a post-selected forgery: the best rate against the share kept."""

from matplotlib.figure import Figure

from qsig_attack.forgery.result import ForgeResult
from qsig_attack.games.solve import SolveResult
from qsig_attack.report.style import drawable
from qsig_attack.schemes.choice import describe_scheme

_FAR = 1e-12  # rarer outcomes would squeeze the part that matters out of the picture
_NEAR_1 = 1e-3  # rates this close to 1 are drawn as their distance from it


def draw_curve(result: ForgeResult | SolveResult, figure: Figure) -> None:
    """The proved curve, its two ends, and the rate that the search attained."""
    axes, keep = figure.subplots(), result.inputs["keep"]
    points = [point for point in result.curve or [] if point.keep >= min(_FAR, keep)]
    is_near_1 = result.rate > 1 - _NEAR_1 and all(point.rate > 1 - _NEAR_1 for point in points)

    def height(rate: float) -> float:
        return 1 - rate if is_near_1 else rate

    shares, heights = [p.keep for p in points], [height(p.rate) for p in points]
    axes.plot(shares, heights, ".-", color="C2", label="best rate (proved)")
    axes.plot(keep, height(result.rate), "o", color="C0", label="search (attained)")
    axes.axhline(height(result.ceiling), color="C6", linestyle=":", label="ceiling, Q → 0 (proved)")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(
        xscale="log",
        xlabel="post-selection probability Q (the share of cases in which she goes on)",
        ylabel="1 − pass rate" if is_near_1 else "pass rate",
    )
    if isinstance(result, SolveResult):
        axes.set_title(drawable(result.describe_game()), parse_math=False, wrap=True)
    else:
        axes.set_title(describe_scheme(result.inputs))
    axes.invert_xaxis()
    figure.legend(loc="outside lower center", ncols=3)
