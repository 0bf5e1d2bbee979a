"""The parity basis, in which the forger's T copies have few coordinates.

Basis vectors are the subsets of the hidden block with at most W elements, ordered by size and
then lexicographically: (), (0,), (1,), ..., (0, 1), (0, 2), ...
"""

import itertools
import math
from functools import lru_cache, reduce

import numpy as np

from qsig_attack.model.parameters import Scheme
from qsig_attack.model.weights import log_weight_distribution, top_weight

_BEYOND_ANY_MEMORY = 2**64


def parity_size(scheme: Scheme) -> int:
    """The number of basis vectors, capped at 2^64 so that size checks stay cheap.

    Args:
        scheme: Škorić's sizes.

    Returns:
        The number of subsets of the hidden block that T copies can reach.
    """
    terms = range(min(top_weight(scheme), 64) + 1)
    return min(sum(math.comb(scheme.hidden, weight) for weight in terms), _BEYOND_ANY_MEMORY)


@lru_cache(maxsize=8)
def subsets(scheme: Scheme) -> tuple[tuple[int, ...], ...]:
    """The labels of the basis vectors, in order."""
    weights = range(top_weight(scheme) + 1)
    indices = range(scheme.hidden)
    return tuple(y for weight in weights for y in itertools.combinations(indices, weight))


def subset_weights(scheme: Scheme) -> np.ndarray:
    """The Hamming weight |y| of each basis vector."""
    return np.array([len(subset) for subset in subsets(scheme)])


def amplitudes(scheme: Scheme) -> np.ndarray:
    """√p_y, the size of each coordinate of the forger's state."""
    by_weight = np.exp(log_weight_distribution(scheme))
    shares = [total / math.comb(scheme.hidden, weight) for weight, total in enumerate(by_weight)]
    return np.sqrt(shares)[subset_weights(scheme)]


def all_blocks(scheme: Scheme) -> np.ndarray:
    """The 2^m values of the hidden block, as rows of bits in counting order."""
    shifts = np.arange(scheme.hidden)[::-1]
    return (np.arange(2**scheme.hidden)[:, None] >> shifts & 1).astype(np.uint8)


def characters(scheme: Scheme, blocks: np.ndarray) -> np.ndarray:
    """Π_{j∈y} (−1)^bit_j, for each row of `blocks` and each subset y."""
    signs = 1.0 - 2.0 * blocks
    return np.stack([signs[:, list(subset)].prod(axis=1) for subset in subsets(scheme)], axis=1)


def key_states(scheme: Scheme) -> np.ndarray:
    """The forger's state for each of the 2^m hidden blocks."""
    return characters(scheme, all_blocks(scheme)) * amplitudes(scheme)


def pass_table(scheme: Scheme) -> np.ndarray:
    """(ℓ − m + g·a)²/(ℓd): the pass probability of a fresh copy, for guess g and hidden block a."""
    signs = 1.0 - 2.0 * all_blocks(scheme)
    overlap = scheme.revealed - scheme.hidden + signs @ signs.T
    return overlap**2 / (float(scheme.revealed) * scheme.dim)


def embedding(scheme: Scheme, known_levels: int) -> np.ndarray:
    """The basis vectors as columns, in the space of T copies whose known signs are undone.

    Each copy has `known_levels` levels that share the known part, and then the m hidden ones:
    ℓ for a whole key, and m once a circuit has gathered the known blocks into one.
    """
    # A level's mask has a bit for its hidden index. Their XOR over the copies names the subset.
    masks = np.array([0] * known_levels + [1 << j for j in range(scheme.hidden)], dtype=object)
    level_amplitudes: np.ndarray = np.ones(len(masks))
    level_amplitudes[:known_levels] = math.sqrt(scheme.revealed / known_levels)
    level_amplitudes /= math.sqrt(scheme.dim)
    labels = reduce(np.bitwise_xor.outer, [masks] * scheme.copies).ravel()
    column_of = {sum(1 << j for j in y): column for column, y in enumerate(subsets(scheme))}
    basis = np.zeros((len(labels), len(column_of)))
    entries = reduce(np.kron, [level_amplitudes] * scheme.copies)
    basis[np.arange(len(labels)), [column_of[label] for label in labels]] = entries
    return basis / np.linalg.norm(basis, axis=0)
