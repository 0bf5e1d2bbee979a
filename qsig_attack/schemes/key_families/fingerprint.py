"""Fingerprints of d random signs: Škorić's key states, with none of their signs revealed."""

import math
from functools import cached_property

import numpy as np

from qsig_attack.bounds.certificate import top_eigenvalue
from qsig_attack.model.packed_bits import to_bits
from qsig_attack.model.randomness import Randomness
from qsig_attack.model.weights import Bands, log_walk_distribution, overlap_bands
from qsig_attack.schemes.claims import Claims
from qsig_attack.schemes.gottesman_chuang import KeyFamily


class FingerprintKeys(KeyFamily):
    """Σ_j ±|j⟩/√d, with no inner code."""

    keys = "fingerprint"

    @property
    def revealed(self) -> int:
        return self.dim

    @cached_property
    def optimum(self) -> float:
        log_weights = log_walk_distribution(
            self.dim, self.dim, self.copies, min(self.dim, self.copies)
        )
        rate = self._bands().quadratic_form(np.exp(log_weights[self.copies % 2 :: 2] / 2))
        return min(rate, self.ceiling)

    @cached_property
    def ceiling(self) -> float:
        return min(top_eigenvalue(self._bands()), 1.0)

    def _bands(self) -> Bands:
        """Every copy moves the weight by one, so only weights with the parity of T occur."""
        dim = float(self.dim)
        occurring = slice(self.copies % 2, None, 2)
        main, _, second = overlap_bands(0, dim, dim**2, min(self.dim, self.copies))
        return Bands(main[occurring], second[occurring], np.zeros(max(len(main[occurring]) - 2, 0)))

    @property
    def claims(self) -> Claims:
        """She learns the key, or else names the nearest other one."""
        unknown_bits = self.log2_count - self.copies * math.log2(self.dim)
        if unknown_bits <= 0:
            return Claims(
                None,
                "The paper makes no claim here, since T copies have as many qubits as a key has "
                "bits.",
            )
        return Claims(
            1 - (1 - 2**-unknown_bits) * (1 - (1 - 2 / self.dim) ** 2),
            "The paper's bound is for these keys here. Its own use a code, to lie further apart.",
        )

    @property
    def log2_count(self) -> float:
        return self.dim - 1  # flipping every sign leaves the state as it is

    def listed(self) -> tuple[np.ndarray, np.ndarray]:
        count = 2 ** (self.dim - 1)
        return to_bits(np.arange(count)[:, None], self.dim), np.full(count, 1 / count)

    def draw(self, count: int, randomness: Randomness) -> np.ndarray:
        return randomness.bits(count, self.dim)

    def states(self, keys: np.ndarray) -> np.ndarray:
        return (1.0 - 2.0 * keys) / math.sqrt(self.dim)

    def nearest(self, states: np.ndarray) -> np.ndarray:
        return ((states * states[:, :1].conj()).real < 0).astype(np.uint8)
