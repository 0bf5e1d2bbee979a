"""The exact rate of the per-copy attack: a fixed measurement on each copy, then a vote."""

import math

import numpy as np
from scipy import linalg, special

from qsig_attack.model.parameters import Scheme

MAX_VOTERS = 4001
MAX_DIM = 2**32
_DEVIATIONS = 12  # from its mean, past which a binomial's terms are left out
_SPARE_COUNTS = 10  # further terms, for a binomial too small to look normal


def majority_rate(scheme: Scheme, voters: int) -> float:
    """The pass rate when an odd number of copies vote; docs/proofs.md has the derivation.

    >>> round(majority_rate(Scheme(dim=64, symbols=4, copies=1), voters=1), 9)
    0.413151857
    """
    hidden = scheme.hidden
    known = scheme.revealed - hidden  # the signs that she has seen and announces again
    bias = 2 * math.sqrt(scheme.revealed) / scheme.dim  # of one vote on one bit, towards the truth
    one_bit = 2 * special.betainc((voters + 1) / 2, (voters + 1) / 2, (1 + bias) / 2) - 1
    two_bits = _pair_agreement(scheme, voters, bias) if hidden > 1 else 0.0
    square = known**2 + 2 * known * hidden * one_bit + hidden + hidden * (hidden - 1) * two_bits
    return float(square / (scheme.revealed * scheme.dim))


def _pair_agreement(scheme: Scheme, voters: int, bias: float) -> float:
    """E[g_j a_j g_k a_k]: the noise stability of majority, averaged over the key.

    Two votes' correlation depends on how many of the block's other pairs of signs are alike.
    """
    pairs = scheme.hidden // 2 - 1
    width = _DEVIATIONS / 2 * math.sqrt(pairs) + _SPARE_COUNTS
    alike = np.arange(max(0, int(pairs / 2 - width)), min(pairs, int(pairs / 2 + width)) + 1)
    probabilities = special.softmax(-special.betaln(alike + 1, pairs - alike + 1))
    correlations = (2 * (1 + 2 * alike - pairs) / scheme.dim - bias**2) / (1 - bias**2)
    return float(probabilities @ np.polyval(_level_weights(voters, bias)[::-1], correlations))


def _level_weights(voters: int, bias: float) -> np.ndarray:
    """The squared coefficients of majority in the Krawtchouk polynomials of the vote count."""
    level = np.arange(voters + 1)
    right = (1 + bias) / 2  # the probability that one vote is right
    diagonal = right * (voters - level) + (1 - right) * level
    off_diagonal = np.sqrt(right * (1 - right) * level[1:] * (voters - level[:-1]))
    _, polynomials = linalg.eigh_tridiagonal(diagonal, off_diagonal)
    return (polynomials @ (np.sign(level - voters / 2) * polynomials[0])) ** 2
