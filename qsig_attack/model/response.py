"""How a test of Škorić's keys responds to an announced signature."""

import math
from typing import NamedTuple


class Response(NamedTuple):
    """A test that fails with probability `contrast`·(1 − `set_aside` − overlap).

    The overlap is |⟨ψ|k⟩|², between the key and the state that the signature vouches for. The
    paper's verifier passes with just that probability, so searches and certificates work with it.
    The map is affine and rising, and so every such test has the same best forger.

    set_aside: the probability of the outcomes that the test does not count.
    contrast: the share of the remaining mismatches that it sees.
    """

    set_aside: float = 0.0
    contrast: float = 1.0

    def pass_rate(self, overlap: float) -> float:
        """The probability to pass, for a signature with this mean overlap."""
        if self == PROJECTION:
            return overlap
        return min(1 - self.contrast + self.contrast * (overlap + self.set_aside), 1.0)

    def pass_bound(self, overlap: float) -> float:
        """`pass_rate` of an upper bound, rounded up so that it stays one."""
        if self == PROJECTION:
            return overlap
        return min(self.pass_rate(overlap) + _ROUNDING, 1.0)

    def failure_floor(self, hidden_share: float) -> float:
        """The probability that a true signature fails, whose overlap is 1 − `hidden_share`."""
        return self.contrast * (hidden_share - self.set_aside)


PROJECTION = Response()  # the paper's verifier
_ROUNDING = 4 * math.ulp(1)  # `pass_rate` has four operations, on numbers of at most 1
