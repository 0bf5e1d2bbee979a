"""Signing one symbol: a key's bits outside one block."""

from typing import Any

import numpy as np

from qsig_attack.inputs import checks
from qsig_attack.model.parameters import Scheme


def reveal(bits: Any, symbol: int, symbols: int) -> Any:
    """The signature of `symbol`: the key without that block. Takes batches and JAX arrays.

    >>> reveal([0, 0, 1, 0, 0, 1, 1, 1], symbol=1, symbols=4)
    array([0, 0, 0, 1, 1, 1])

    Args:
        bits: The key's d bits.
        symbol: The symbol to sign, from 0.
        symbols: The size S of the alphabet.

    Returns:
        The d − d/S bits that are announced.
    """
    bits = np.asarray(bits) if isinstance(bits, list | tuple) else bits
    scheme = Scheme(bits.shape[-1], symbols, copies=1)
    kept = np.ones((scheme.symbols, scheme.hidden), dtype=bool)
    kept[checks.whole("symbol", symbol, 0, scheme.symbols - 1)] = False
    return bits[..., kept.ravel()]


def with_block(revealed: np.ndarray, symbol: int, block: np.ndarray) -> np.ndarray:
    """Whole keys again, from a batch of signatures of `symbol` and the blocks that they hid."""
    start = symbol * block.shape[1]
    return np.hstack([revealed[:, :start], block, revealed[:, start:]])
