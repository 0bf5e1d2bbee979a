"""What is proved of a forger who post-selects: docs/solver.md, "Inconclusive outcomes".

A certificate is a level μ and a surplus P ⪰ 0 with μρ + P ⪰ W_g for every guess. It proves the
rate μ + tr P/Q at every share Q. `dual` is μρ + P, in which a tiny P has lost its digits.
"""

import math
from typing import NamedTuple

import numpy as np

from qsig_attack.games.bound import LAST_ROUNDING, require_certificate, top_eigenvalue, true_cost
from qsig_attack.games.give_up import certified_give_up
from qsig_attack.games.precision import Precision, precision_of, rounding_of
from qsig_attack.games.space import NOISE, GameSpace, Space, placed_blocks, threads_of
from qsig_attack.games.tables import densities
from qsig_attack.results.storage import Arrays

_LEAST_SURPLUS = 1e-30  # times the spread; far below any share that can be asked for


class Costs(NamedTuple):
    """The pay-off as `best` less a cost, which lies between 0 and `spread`."""

    best: float
    spread: float
    table: np.ndarray


class DualLine(NamedTuple):
    """V(level) is at most `value`."""

    level: float
    value: float

    def bound(self, keep: float) -> float:
        """Going on in a share Q with the rate r earns Q·r + (1 − Q)·level ≤ V(level)."""
        return (self.level + max(self.value - self.level, 0) / keep) * (1 + LAST_ROUNDING)


class SurplusLine(NamedTuple):
    """In a share Q, the cost is at least slope·Q − offset, on states that are off by `error`."""

    costs: Costs
    slope: float
    offset: float
    error: float

    def bound(self, keep: float) -> float:
        """The share is a squared norm of amplitudes too, so its root moves by at most `error`."""
        least_keep = max(math.sqrt(keep) - self.error, 0) ** 2
        cost = true_cost(self.slope * least_keep - self.offset, self.costs.spread, self.error)
        return self.costs.best * (1 + LAST_ROUNDING) - cost / keep


Line = DualLine | SurplusLine


def costs_of(space: GameSpace) -> Costs:
    """Keys that never occur set neither end of the range."""
    occurring = space.payoff[space.priors > 0]
    best, spread = float(occurring.max()), float(np.ptp(occurring))
    return Costs(best, spread, (best - space.payoff).clip(0, spread))


def keeping_precision(space: GameSpace, keep: float, tolerance: float) -> Precision:
    """For the rate at this share."""
    spread = costs_of(space).spread
    # The proof works with matrices of norm 1 in every direction, and so of trace n.
    resolution = precision_of(space, tolerance, np.full(len(space.priors), 4 * spread)).resolution
    amplitude_margin = 8 * spread * _amplitude_error(space) / math.sqrt(keep)
    return Precision(tolerance, resolution + amplitude_margin)


def lines_of(space: GameSpace, arrays: Arrays) -> list[Line]:
    """What `levels`, `duals` and `surpluses` prove. Results before 0.4.0 have no surpluses."""
    levels = arrays["levels"].tolist()
    lines: list[Line] = []
    with threads_of(space):
        for level, dual in zip(levels, arrays["duals"], strict=True):
            lines.append(DualLine(level, certified_give_up(space, level, dual)))
        for level, surplus in zip(levels, arrays.get("surpluses", []), strict=False):
            lines.append(_surplus_line(space, level, surplus))
    return lines


def proved_at(lines: list[Line], keep: float, ceiling: float = 1.0) -> float:
    """The least bound on the rate at this share."""
    return min([ceiling, *(line.bound(keep) for line in lines)])


def _surplus_line(space: GameSpace, level: float, surplus: np.ndarray) -> SurplusLine:
    """Mend the certificate by δ·(spread·ρ + shift), with a shift as small as P itself.

    The first part moves only the level, and the second only scales P, so no margin is divided by Q.
    """
    require_certificate(space, surplus)
    costs = costs_of(space)
    if not costs.spread:
        return SurplusLine(costs, 0.0, 0.0, 0.0)
    slope = costs.best - level
    size = abs(surplus.diagonal()).sum() + _LEAST_SURPLUS * costs.spread
    shift = float(size) / space.dim
    excess, offset = 0.0, 0.0
    for block, place in placed_blocks(space):
        own_excess, trace = _block_excess(block, costs, slope, surplus[place, place], shift)
        excess, offset = max(excess, own_excess), offset + trace
    offset += excess * shift * space.dim
    return SurplusLine(
        costs, max(slope - excess * costs.spread, 0), offset, _amplitude_error(space)
    )


def _block_excess(
    block: Space, costs: Costs, slope: float, surplus: np.ndarray, shift: float
) -> tuple[float, float]:
    """The δ with slope·ρ − C_g − P ⪯ δ·(spread·ρ + shift), and the trace of P, made positive."""
    left, sizes, basis = np.linalg.svd(block.weighted_rows(), full_matrices=False)
    surplus = basis.conj() @ surplus @ basis.T
    surplus = (surplus + surplus.conj().T) / 2
    rounding = rounding_of(block)
    negativity = max(top_eigenvalue([-surplus[None]]), 0) + rounding * abs(surplus.diagonal()).sum()
    trace = surplus.trace().real + block.dim * negativity

    scale = (costs.spread * sizes**2 + shift) ** -0.5
    states = densities((left * sizes * scale).reshape(block.factors.shape))
    whitened = surplus * np.outer(scale, scale)
    excess = top_eigenvalue(
        (np.tensordot(slope - column, states, axes=1) - whitened)[None] for column in costs.table.T
    )
    size = (abs(slope) + costs.spread) * ((sizes * scale) ** 2).sum() + abs(
        whitened.diagonal()
    ).sum()
    return float(excess + rounding * (size + block.dim * abs(excess))), float(trace)


def _amplitude_error(space: GameSpace) -> float:
    """The states' own, and that of their singular value decomposition."""
    return space.error + NOISE * math.sqrt(space.dim)
