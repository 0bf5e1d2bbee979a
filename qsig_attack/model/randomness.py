"""Secret random choices, from the system's randomness unless a test gives a seed."""

import math
import os

import numpy as np


class Randomness:
    """Bits, weighted choices and permutations, all made from one source of random bytes."""

    def __init__(self, seed: int | None) -> None:
        self._bytes = os.urandom if seed is None else np.random.default_rng(seed).bytes

    def bits(self, *shape: int) -> np.ndarray:
        """Fair bits."""
        count = math.prod(shape)
        packed = np.frombuffer(self._bytes(-(-count // 8)), dtype=np.uint8)
        return np.unpackbits(packed, count=count).reshape(shape)

    def choices(self, weights: np.ndarray, *shape: int) -> np.ndarray:
        """Indices into `weights`, each as likely as its weight, to double precision."""
        edges = np.cumsum(weights)[:-1] / weights.sum()
        uniform = (self._words(*shape) >> 11) / 2.0**53  # a double holds 53 of a word's 64 bits
        return np.searchsorted(edges, uniform, side="right")

    def permutations(self, count: int, size: int) -> np.ndarray:
        """Rows that are independent and exactly uniform orders of range(size)."""
        while True:
            lots = self._words(count, size)
            if np.diff(np.sort(lots, axis=1), axis=1).all():  # a tie would favour one order
                return np.argsort(lots, axis=1)

    def _words(self, *shape: int) -> np.ndarray:
        return np.frombuffer(self._bytes(8 * math.prod(shape)), dtype="<u8").reshape(shape)
