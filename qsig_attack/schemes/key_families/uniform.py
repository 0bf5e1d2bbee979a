"""Keys that T + 1 copies cannot tell from uniformly random states: docs/proofs.md, "Uniform keys".

The optimum is from Massar and Popescu (1995) and Bruß and Macchiavello (1999).
"""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg

from qsig_attack.model.packed_bits import from_bits, to_bits
from qsig_attack.model.randomness import Randomness
from qsig_attack.schemes.gottesman_chuang import KeyFamily


class _Split(NamedTuple):
    """Two runs of coordinates, the shares of weight that the first may get, and how often."""

    first: slice
    second: slice
    shares: np.ndarray
    weights: np.ndarray


class UniformKeys(KeyFamily):
    """A finite (T + 1)-design in any dimension, so that finite keys cost next to nothing.

    The d coordinates are halved again and again. A key picks, for each of the d − 1 splits, the
    share of the weight that goes to the first part, and then a phase for d − 1 coordinates.
    """

    keys = "uniform"

    @property
    def _shares(self) -> int:
        return (self.copies + 3) // 2

    @property
    def _phases(self) -> int:
        return self.copies + 2

    @property
    def _widths(self) -> tuple[int, int]:
        return (self._shares - 1).bit_length(), (self._phases - 1).bit_length()

    @property
    def revealed(self) -> int:
        return (self.dim - 1) * sum(self._widths)

    @property
    def optimum(self) -> float:
        return (self.copies + 1) / (self.copies + self.dim)

    @property
    def ceiling(self) -> float:
        return math.nextafter(self.optimum, 1)

    @property
    def log2_count(self) -> float:
        return (self.dim - 1) * math.log2(self._shares * self._phases)

    def listed(self) -> tuple[np.ndarray, np.ndarray]:
        ranges = [range(self._shares)] * (self.dim - 1) + [range(self._phases)] * (self.dim - 1)
        shares, phases = np.hsplit(np.array(list(itertools.product(*ranges))), 2)
        weights = [
            split.weights[picked] for picked, split in zip(shares.T, self._splits(), strict=True)
        ]
        return self._key(shares, phases), np.prod(weights, axis=0) / self._phases ** (self.dim - 1)

    def draw(self, count: int, randomness: Randomness) -> np.ndarray:
        shares = [randomness.choices(split.weights, count) for split in self._splits()]
        phases = randomness.choices(np.ones(self._phases), count, self.dim - 1)
        return self._key(np.stack(shares, axis=1), phases)

    def states(self, keys: np.ndarray) -> np.ndarray:
        parts = np.hsplit(keys, [(self.dim - 1) * self._widths[0]])
        shares, phases = map(from_bits, parts, self._widths)
        weights = np.ones((len(keys), self.dim))
        for picked, split in zip(shares.T, self._splits(), strict=True):
            share = split.shares.take(picked, mode="clip")[:, None]  # any bits name a state
            weights[:, split.first] *= share
            weights[:, split.second] *= 1 - share
        turns = np.pad(phases, ((0, 0), (1, 0))) / self._phases
        return np.sqrt(weights) * np.exp(2j * np.pi * turns)

    def nearest(self, states: np.ndarray) -> np.ndarray:
        weights = abs(states) ** 2 + 1e-30  # so that an empty part still has a share
        shares = []
        for first, second, nodes, _ in self._splits():
            left, right = weights[:, first].sum(axis=1), weights[:, second].sum(axis=1)
            shares.append(np.searchsorted((nodes[1:] + nodes[:-1]) / 2, left / (left + right)))
        turns = np.angle(states[:, 1:] * states[:, :1].conj()) / (2 * np.pi)
        phases = np.rint(turns * self._phases).astype(int) % self._phases
        return self._key(np.stack(shares, axis=1), phases)

    def _key(self, shares: np.ndarray, phases: np.ndarray) -> np.ndarray:
        return np.hstack(list(map(to_bits, (shares, phases), self._widths)))

    def _splits(self) -> Iterator[_Split]:
        """The d − 1 splits, from the coarsest on."""
        spans = [(0, self.dim)]
        for start, stop in spans:
            middle = (start + stop) // 2
            rule = _gauss_rule(self._shares, middle - start, stop - middle)
            yield _Split(slice(start, middle), slice(middle, stop), *rule)
            spans += [span for span in [(start, middle), (middle, stop)] if span[1] - span[0] > 1]


@lru_cache(maxsize=64)
def _gauss_rule(count: int, first: int, second: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights with the first 2·count − 1 moments of Beta(first, second)."""
    # By Golub and Welsch, since SciPy's own rule overflows where d and T are both large.
    # `centres` and `links` are the three-term recurrence of the Jacobi polynomials on [0, 1].
    k = np.arange(1.0, count)
    sums = first + second - 2 + 2 * np.arange(count)
    centres = 0.5 + 0.5 * (first - second) * sums[0] / np.maximum(sums * (sums + 2), 1)
    links = k * (k + first - 1) * (k + second - 1) * (k + sums[0]) / (sums[1:] ** 2 - 1.0)
    nodes, vectors = linalg.eigh_tridiagonal(centres, np.sqrt(links) / sums[1:])
    return nodes, vectors[0] ** 2
