"""Whoever hands out the key: the one party that the defences against repudiation trust."""

import math

import numpy as np

from qsig_attack.model.packed_bits import BitRows, from_bits, parts, to_bits
from qsig_attack.model.randomness import Randomness


class Distributor:
    """Takes the signer's T copies of each position, and gives one to each verifier.

    Copies that have passed a swap test are in a random order too, so that defence shuffles as well.
    """

    def __init__(self, length: int, copies: int, defence: str, randomness: Randomness) -> None:
        self._copies, self._defence, self._randomness = copies, defence, randomness
        self._width, self._length = max((copies - 1).bit_length(), 1), length
        self._orders = BitRows(copies * self._width)
        for part in parts(length, 64 * copies) if defence != "none" else []:
            orders = randomness.permutations(part.stop - part.start, copies)
            self._orders.append(to_bits(orders, self._width))

    def sources(self, part: slice) -> np.ndarray:
        """For these positions and each verifier, which of the signer's copies went there."""
        if self._defence == "none":
            return np.tile(np.arange(self._copies), (len(range(self._length)[part]), 1))
        return from_bits(self._orders[part], self._width)

    def catches(self, pattern: np.ndarray) -> bool:
        """Whether a swap test fails, if `pattern[k]` positions have k copies in another state."""
        if self._defence != "swap-test":
            return False
        ways = (math.log(math.comb(self._copies, k)) * count for k, count in enumerate(pattern))
        passing = math.exp(-sum(ways))
        return bool(self._randomness.choices(np.array([passing, 1 - passing]), 1)[0])
