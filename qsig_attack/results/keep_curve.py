"""A forger's best rate against her post-selection probability."""

from collections.abc import Callable

from qsig_attack.results.records import Record

_KEEPS = (1, 0.8, 0.6, 0.4, 0.25, 0.1, 0.03, 0.01, 1e-3, 1e-6, 1e-12, 1e-25, 1e-50, 1e-100, 1e-300)


class CurvePoint(Record):
    """The best rate for a forger who post-selects with probability `keep`."""

    keep: float
    rate: float


def curve_of(rate_at: Callable[[float], float], ceiling: float, near: float) -> list[CurvePoint]:
    """The curve from `keep` = 1 until the rate is `near` the ceiling, which is its point at 0."""
    curve = []
    for keep in _KEEPS:
        curve.append(CurvePoint(keep=keep, rate=rate_at(keep)))
        if curve[-1].rate > ceiling - near:
            break
    return [*curve, CurvePoint(keep=0, rate=ceiling)]
