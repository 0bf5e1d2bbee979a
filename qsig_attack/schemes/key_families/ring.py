"""T + 2 qubit states, evenly spaced on the equator.

The optimum is from Derka, Bužek and Ekert (1998), and the ceiling from Berry and Wiseman (2000)
and Fiurášek (2006).
"""

import math

import numpy as np

from qsig_attack.bounds.tails import log_binomial_probability
from qsig_attack.model.packed_bits import from_bits, to_bits
from qsig_attack.model.randomness import Randomness
from qsig_attack.schemes.gottesman_chuang import KeyFamily


class RingKeys(KeyFamily):
    """The fewest states on a circle that T + 1 copies cannot tell from the whole circle."""

    keys, max_dim = "ring", 2

    @property
    def _count(self) -> int:
        return self.copies + 2

    @property
    def revealed(self) -> int:
        return (self._count - 1).bit_length()

    @property
    def optimum(self) -> float:
        weights = np.exp(log_binomial_probability(self.copies, 0.5, np.arange(self.copies + 1)))
        return 0.5 + 0.5 * float(np.sqrt(weights[:-1] * weights[1:]).sum() / weights.sum())

    @property
    def ceiling(self) -> float:
        return 0.5 + 0.5 * math.cos(math.pi / self._count) + 2 * math.ulp(1)

    @property
    def log2_count(self) -> float:
        return math.log2(self._count)

    def listed(self) -> tuple[np.ndarray, np.ndarray]:
        keys = to_bits(np.arange(self._count)[:, None], self.revealed)
        return keys, np.full(self._count, 1 / self._count)

    def draw(self, count: int, randomness: Randomness) -> np.ndarray:
        return to_bits(randomness.choices(np.ones(self._count), count, 1), self.revealed)

    def states(self, keys: np.ndarray) -> np.ndarray:
        turns = from_bits(keys, self.revealed) * np.arange(2) / self._count
        return np.exp(2j * np.pi * turns) / math.sqrt(2)

    def nearest(self, states: np.ndarray) -> np.ndarray:
        turns = np.angle(states[:, 1:] * states[:, :1].conj()) / (2 * np.pi)
        return to_bits(np.rint(turns * self._count).astype(int) % self._count, self.revealed)
