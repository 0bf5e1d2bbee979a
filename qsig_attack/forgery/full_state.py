"""The adaptive chosen-message forger on all d^T amplitudes of her copies, at small sizes."""

from functools import reduce

import numpy as np
from scipy import special

from qsig_attack.forgery.measurement import MAX_LISTED_BITS
from qsig_attack.model import parity
from qsig_attack.model.parameters import Scheme

_MAX_AMPLITUDES = 2**14
_MAX_ENTRIES = 2**22


def fits_in_full(scheme: Scheme) -> bool:
    """Whether every amplitude can be listed, for every hidden block."""
    size = scheme.dim ** min(scheme.copies, 64)
    fits = size <= _MAX_AMPLITUDES and size * scheme.dim <= _MAX_ENTRIES
    return fits and scheme.hidden <= MAX_LISTED_BITS


def pick_probabilities(scheme: Scheme, scores: np.ndarray) -> np.ndarray:
    """Pr[she picks each symbol], for each tuple of T indices. The roots are her instrument."""
    return special.softmax(scores[_odd_indices(scheme).sum(axis=2)], axis=1)


def steered_basis(scheme: Scheme, scores: np.ndarray, picked: int) -> np.ndarray:
    """The hidden block's parity basis as columns, after her pick and with known signs undone."""
    bits = 1 << np.arange(scheme.hidden)
    labels = [bits[list(subset)].sum() for subset in parity.subsets(scheme)]
    belongs = (_odd_indices(scheme)[:, picked] @ bits)[:, None] == labels
    basis = belongs * np.sqrt(pick_probabilities(scheme, scores)[:, [picked]])
    return basis / np.linalg.norm(basis, axis=0)


def guessing_vectors(scheme: Scheme) -> np.ndarray:
    """Her measurement in the `steered_basis`, with a row for each guess in counting order."""
    return parity.characters(scheme, parity.all_blocks(scheme)) / 2 ** (scheme.hidden / 2)


def full_state_rate(scheme: Scheme, scores: np.ndarray, seed: int) -> float:
    """Her pass rate over every hidden block, with random known bits. One pick stands for all."""
    rng = np.random.default_rng([seed, 2])
    picked = int(rng.integers(scheme.symbols))
    blocks = parity.all_blocks(scheme)
    keys = 1.0 - 2.0 * rng.integers(0, 2, (len(blocks), scheme.symbols, scheme.hidden))
    keys[:, picked] = 1.0 - 2.0 * blocks
    signatures = np.where(np.arange(scheme.symbols)[:, None] == picked, 1, keys)

    def on_copies(rows: np.ndarray) -> np.ndarray:
        return np.stack([reduce(np.kron, [row.ravel()] * scheme.copies) for row in rows])

    states = on_copies(keys / scheme.dim**0.5) * np.sqrt(
        pick_probabilities(scheme, scores)[:, picked]
    )
    opened = states * on_copies(signatures)
    probabilities = (
        opened @ steered_basis(scheme, scores, picked) @ guessing_vectors(scheme).T
    ) ** 2
    return float(scheme.symbols * (probabilities * parity.pass_table(scheme)).sum(axis=1).mean())


def _odd_indices(scheme: Scheme) -> np.ndarray:
    """Indexed by tuple, block and place: whether that index occurs an odd number of times."""
    one = np.eye(scheme.dim, dtype=np.uint8)
    odd = reduce(lambda a, b: (a[:, None] ^ b).reshape(-1, scheme.dim), [one] * scheme.copies)
    return odd.reshape(len(odd), scheme.symbols, scheme.hidden)
