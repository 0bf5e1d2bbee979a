"""The joint distribution of a position's S loads, which are its blocks' Hamming weights.

With a Poisson number of copies the blocks are independent, and each load is binomial. A sum over
a circle of complex Poisson means brings back exactly T copies. So the joint distribution is a
short, signed mixture of product distributions. docs/proofs.md derives it.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from qsig_attack.model.parameters import RealScheme
from qsig_attack.model.weights import log_weight_distribution, top_weight

MAX_SCORE = 100.0  # in size; the work of `scored_distribution` grows with it
_NEGLIGIBLE = 1e-20  # the probability that any block has a load that is left out
_LONGEST_WALK = 1000  # in copies; the walk takes T² steps, and the circle rounds to about 1e-16·T
_FEW_BLOCKS = 8  # up to which a power by multiplying loses no more than a digit
_LOG_INVISIBLE = -150.0  # of a power that no sum of ours can show
_ROUNDING = 1e-14  # of a sum over the circle, as a share of its terms' sizes
# The trapezoid rule misses a Gumbel density's integral by 2|Γ(1 + 2πi/step)|, here 2e-16.
_STEP = 0.25
# A Gumbel density is below 1e-16 this far before its mode, and this far after it.
GUMBEL_BEFORE = 4.0
_GUMBEL_AFTER = 37.0
MOST_LOG_RATE = 10  # past which exp(−rate) is 0 anyway


class LoadMixture(NamedTuple):
    """A signed mixture of product distributions, with a column of `factors` for each.

    For any functions h_s, E Π_s h_s(w_s) = Re Σ_k weights[k]·Π_s Σ_w h_s(w)·factors[w, k].
    """

    loads: Any  # those that can occur, one for each row of `factors`
    factors: Any
    excess: Any  # each distribution's total over all loads, less 1
    weights: Any
    blocks: Any  # S, or the whole blocks of a real S


@lru_cache(maxsize=64)
def weight_distribution(scheme: RealScheme) -> np.ndarray:
    """The distribution P of one block's Hamming weight, quickly for any number of copies.

    A negligible probability may come out as 0. `log_weight_distribution` has all, in T² steps.
    """
    if scheme.copies <= _LONGEST_WALK:
        distribution = np.exp(log_weight_distribution(scheme))
    else:
        distribution = _distribution_from_circle(scheme)
    distribution.flags.writeable = False
    return distribution


@lru_cache(maxsize=4)
def load_mixture(scheme: RealScheme) -> LoadMixture:
    """The mixture for `scheme`, over the loads that are not negligible."""
    blocks = math.floor(scheme.symbols)
    low, high = np.flatnonzero(weight_distribution(scheme) > _NEGLIGIBLE / blocks)[[0, -1]]
    loads = np.arange(low, high + 1)
    return _mixture(scheme, loads, _log_ways(scheme)[loads], _angles(scheme), blocks)


def _distribution_from_circle(scheme: RealScheme) -> np.ndarray:
    """The mixture of a single block, summed over the loads and angles that are not negligible."""
    log_ways = _log_ways(scheme)
    hits_per_index = scheme.copies / scheme.dim
    log_even = math.log1p(math.expm1(-2 * hits_per_index) / 2)
    log_at_poisson_mean = log_ways + scheme.hidden * log_even
    loads = np.flatnonzero(log_at_poisson_mean > 2 * math.log(_NEGLIGIBLE))
    # Far round the circle, the other blocks' share of a term is negligible.
    angles = _angles(scheme)
    log_other_blocks = scheme.copies * (1 - scheme.alpha) * special.cosm1(angles)
    near_angles = angles[log_other_blocks > math.log(_NEGLIGIBLE)]
    mixture = _mixture(scheme, loads, log_ways[loads], near_angles, blocks=1)
    terms = mixture.factors * mixture.weights
    return _distribution(scheme, loads, terms, abs(terms))


def _angle_count(scheme: RealScheme) -> int:
    """How many angles the half circle has. T ± twice as many copies alias T, rarer by 1e-20."""
    return math.ceil(5 * math.sqrt(scheme.copies)) + 10


def _angles(scheme: RealScheme) -> np.ndarray:
    """The angles of the upper half circle. Complex conjugates give the lower half."""
    count = _angle_count(scheme)
    return np.pi * (np.arange(count) + 0.5) / count


def _log_ways(scheme: RealScheme) -> np.ndarray:
    """log[C(m, w)·tanh(T/d)^w] for each load w."""
    below = np.arange(top_weight(scheme))
    odds = math.tanh(scheme.copies / scheme.dim)
    return np.append(0, np.cumsum(np.log((scheme.hidden - below) * odds / (below + 1))))


def _mixture(
    scheme: RealScheme, loads: np.ndarray, log_ways: np.ndarray, angles: np.ndarray, blocks: int
) -> LoadMixture:
    """The mixture of the first `blocks` blocks, built in logarithms so that every size fits."""
    copies = scheme.copies
    hidden = scheme.hidden
    mean = copies / scheme.dim  # hits on one index
    hits = mean * np.exp(1j * angles)
    outward = np.where(hits.real < 0, -hits, hits)
    log_cosh = outward + special.log1p(special.expm1(-2 * outward) / 2)
    log_odds_ratio = np.log(np.tanh(hits) / math.tanh(mean))
    log_factors = np.outer(loads, log_odds_ratio) + hidden * (log_cosh - mean)
    log_total = hidden * mean * special.expm1(1j * angles)
    log_poisson = copies * math.log(copies) - copies - math.lgamma(copies + 1)
    log_weights = (scheme.symbols - blocks) * log_total - 1j * copies * angles - log_poisson
    factors = np.exp(log_ways[:, None] + log_factors)
    weights = np.exp(log_weights) / _angle_count(scheme)
    return LoadMixture(loads, factors, special.expm1(log_total), weights, float(blocks))


def ranked_distribution(scheme: RealScheme, merits: np.ndarray) -> np.ndarray:
    """The picked load's distribution, if she takes the block whose load w has most `merits[w]`.

    >>> ranked_distribution(RealScheme(dim=8, symbols=2, copies=1), np.arange(2)).round(12)
    array([0., 1.])
    """
    mixture = load_mixture(scheme)
    order = np.argsort(-merits[mixture.loads], kind="stable")
    reached = np.cumsum(np.vstack([0 * mixture.excess, mixture.factors[order]]), axis=0)
    none_yet = _power(mixture.excess - reached, mixture.blocks)
    terms = (none_yet[:-1] - none_yet[1:]) * mixture.weights
    return _distribution(scheme, mixture.loads[order], terms, abs(none_yet[:-1] * mixture.weights))


def scored_distribution(scheme: RealScheme, scores: np.ndarray) -> np.ndarray:
    """The picked load's distribution, if she takes a block in proportion to exp(scores[load]).

    That is the block whose score is highest once Gumbel noise is added. We integrate over the
    winning value.
    """
    mixture = load_mixture(scheme)
    scores = scores[mixture.loads]
    values = np.arange(scores.min() - GUMBEL_BEFORE, scores.max() + most_lead(scheme), _STEP)
    rates = np.exp(np.minimum(scores - values[:, None], MOST_LOG_RATE))
    others_lose = _power(mixture.excess + np.expm1(-rates) @ mixture.factors, mixture.blocks - 1)
    densities = _STEP * (rates * np.exp(-rates)).T
    winners = mixture.blocks * mixture.factors * mixture.weights
    sizes = densities @ abs(others_lose) * abs(winners)
    return _distribution(scheme, mixture.loads, densities @ others_lose * winners, sizes)


def most_lead(scheme: RealScheme) -> float:
    """How far the winning value can lie above the highest score."""
    return math.log(scheme.symbols) + _GUMBEL_AFTER


def _power(excess: np.ndarray, exponent: float) -> np.ndarray:
    """(1 + excess)^exponent, exact also for a tiny excess. An invisible power is 0."""
    if exponent <= _FEW_BLOCKS:
        return (1 + excess) ** int(exponent)
    powers = np.zeros_like(excess)
    squared_modulus_less_1 = excess.real * (2 + excess.real) + excess.imag**2
    shows = squared_modulus_less_1 > math.expm1(2 * _LOG_INVISIBLE / exponent)
    powers[shows] = np.exp(exponent * special.log1p(excess[shows]))
    return powers


def _distribution(
    scheme: RealScheme, loads: np.ndarray, terms: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """The terms summed. What is lost in rounding counts as 0, or its root would lift the rate."""
    sums = terms.real.sum(axis=1)
    distribution = np.zeros(top_weight(scheme) + 1)
    distribution[loads] = np.where(sums > _ROUNDING * sizes.sum(axis=1), sums, 0)
    return distribution / distribution.sum()
