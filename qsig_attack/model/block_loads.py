"""The joint law of a position's S loads: docs/proofs.md, "The steering forger".

With a Poisson number of copies the blocks are independent, and each load is binomial. A sum over
a circle of complex Poisson means brings back exactly T copies. So the joint law is a short, signed
mixture of laws under which the blocks are independent.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from qsig_attack.model.parameters import RealScheme
from qsig_attack.model.weights import log_weight_law

MAX_SCORE = 100.0  # in size; the work of `scored_law` grows with it
_NEGLIGIBLE = 1e-20  # the chance that any block has a load that is left out
_ROUNDING = 1e-14  # of a sum over the circle, as a share of its terms' sizes
# The trapezoid rule misses a Gumbel density's integral by 2|Γ(1 + 2πi/step)|, here 2e-16.
_STEP = 0.25
_BEFORE, _AFTER = 4.0, 37.0  # a Gumbel density is below 1e-16 outside this range


class LoadMixture(NamedTuple):
    """E Π_s h_s(w_s) = Re Σ_k weights[k]·Π_s Σ_w h_s(w)·laws[w, k], for any functions h_s."""

    loads: Any  # those that can occur, one for each row of `laws`
    laws: Any
    excess: Any  # each law's total over all loads, less 1
    weights: Any
    blocks: Any  # S, or the whole blocks of a real S


@lru_cache(maxsize=4)
def load_mixture(scheme: RealScheme) -> LoadMixture:
    """The mixture for `scheme`. Its terms are built in logarithms, so every size fits."""
    copies, hidden, blocks = scheme.copies, scheme.hidden, math.floor(scheme.symbols)
    log_law = log_weight_law(scheme)
    low, high = np.flatnonzero(log_law > math.log(_NEGLIGIBLE / blocks))[[0, -1]]
    loads = np.arange(low, high + 1)
    # T ± 2·count copies are mistaken for T, and are rarer by 1e-20. Conjugates give the other half.
    count = math.ceil(5 * math.sqrt(copies)) + 10
    angles = np.pi * (np.arange(count) + 0.5) / count
    mean = copies / scheme.dim  # hits on one index
    hits = mean * np.exp(1j * angles)
    outward = np.where(hits.real < 0, -hits, hits)
    log_cosh = outward + special.log1p(special.expm1(-2 * outward) / 2)
    below, scale = np.arange(high), math.tanh(mean)
    log_ways = np.append(0, np.cumsum(np.log((hidden - below) * scale / (below + 1))))[loads]
    log_laws = np.outer(loads, np.log(np.tanh(hits) / scale)) + hidden * (log_cosh - mean)
    log_total = hidden * mean * special.expm1(1j * angles)
    log_poisson = copies * math.log(copies) - copies - math.lgamma(copies + 1)
    log_weights = (scheme.symbols - blocks) * log_total - 1j * copies * angles - log_poisson
    laws, weights = np.exp(log_ways[:, None] + log_laws), np.exp(log_weights) / count
    return LoadMixture(loads, laws, special.expm1(log_total), weights, float(blocks))


def ranked_law(scheme: RealScheme, merits: np.ndarray) -> np.ndarray:
    """The law of the picked load, if she takes the block whose load w has the most `merits[w]`.

    >>> ranked_law(RealScheme(dim=8, symbols=2, copies=1), np.arange(2)).round(12)
    array([0., 1.])
    """
    mixture = load_mixture(scheme)
    order = np.argsort(-merits[mixture.loads], kind="stable")
    reached = np.cumsum(np.vstack([0 * mixture.excess, mixture.laws[order]]), axis=0)
    none_yet = _power(mixture.excess - reached, mixture.blocks)
    terms = (none_yet[:-1] - none_yet[1:]) * mixture.weights
    return _law(scheme, mixture.loads[order], terms, abs(none_yet[:-1] * mixture.weights))


def scored_law(scheme: RealScheme, scores: np.ndarray) -> np.ndarray:
    """The same, if she takes each block with a chance in proportion to exp(scores[its load]).

    That is the block whose score is highest once Gumbel noise is added. We integrate over the
    winning value.
    """
    mixture = load_mixture(scheme)
    scores = scores[mixture.loads]
    values = np.arange(scores.min() - _BEFORE, scores.max() + reach(scheme), _STEP)
    rates = np.exp(np.minimum(scores - values[:, None], 10))
    others_lose = _power(mixture.excess + np.expm1(-rates) @ mixture.laws, mixture.blocks - 1)
    densities = _STEP * (rates * np.exp(-rates)).T
    factors = mixture.blocks * mixture.laws * mixture.weights
    sizes = densities @ abs(others_lose) * abs(factors)
    return _law(scheme, mixture.loads, densities @ others_lose * factors, sizes)


def reach(scheme: RealScheme) -> float:
    """How far the winning value can lie above the highest score."""
    return math.log(scheme.symbols) + _AFTER


def _power(excess: np.ndarray, exponent: float) -> np.ndarray:
    """(1 + excess)^exponent, exact also for a tiny excess and a huge exponent."""
    return np.exp(exponent * special.log1p(np.where(excess == -1, -1 + 1e-16, excess)))


def _law(scheme: RealScheme, loads: np.ndarray, terms: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """A chance that is lost in rounding counts as 0, since its square root would lift the rate."""
    chances, law = terms.real.sum(axis=1), np.zeros(len(log_weight_law(scheme)))
    law[loads] = np.where(chances > _ROUNDING * sizes.sum(axis=1), chances, 0)
    return law / law.sum()
