"""How close an attack and its proof must come before the attack is called optimal."""

from typing import NamedTuple

import numpy as np

from qsig_attack.games.space import GameSpace, Space
from qsig_attack.inputs.arrays import EPS

SMALL = 0.01  # a figure below this is found to as many digits as this one: five, by default
_ABOVE_ROUNDING = 8  # how many of a proof's rounding margins a search cannot resolve
_LEAST_RESOLUTION = 1e-140  # for a game in which nothing pays


class Precision(NamedTuple):
    """`tolerance` is the user's. Rounding hides any difference below `resolution`."""

    tolerance: float
    resolution: float

    def allowed_gap(self, *figures: float) -> float:
        """The gap at which each of these figures, such as a cost or a share, has its digits."""
        relative = self.tolerance * min(figures) / SMALL
        return min(self.tolerance, max(relative, self.resolution))


def rounding_of(space: Space, terms: int | None = None) -> float:
    """The error, over the trace, of an operator that is summed from rows and then factored.

    Each of the sum's terms, by default all rows, and each step of a complex Cholesky factor rounds
    by less than 2·EPS of the trace. A few more such steps weigh the rows.
    """
    return 2 * ((len(space.rows) if terms is None else terms) + space.dim + 4) * EPS


def paying_rows(space: Space) -> int:
    """The most rows in a guess's operator, once what every guess earns is taken out."""
    pays_extra = space.payoff > space.payoff.min(axis=1, keepdims=True)
    return int(pays_extra.sum(axis=0).max()) * space.factors.shape[1]


def precision_of(
    space: GameSpace, tolerance: float, spreads: np.ndarray | None = None
) -> Precision:
    """For a game in which key k's pay-off varies by `spreads[k]`; by default over the guesses."""
    is_plain = spreads is None
    if spreads is None:
        spreads = np.ptp(space.payoff, axis=1)
    best_payoffs = space.payoff.max(axis=1)
    resolution = _LEAST_RESOLUTION
    for block in space.blocks:
        weights = block.key_weights()
        terms = paying_rows(block) if is_plain else None
        proof_margin = block.dim * rounding_of(block, terms) * (weights @ spreads)
        # A rate and its certificate are stored in the pay-off's own units, to half an ulp.
        storage = (block.dim + 2) * EPS * (weights @ best_payoffs) / 2
        resolution += _ABOVE_ROUNDING * (proof_margin + storage)
    return Precision(tolerance, float(resolution))
