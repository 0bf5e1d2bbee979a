"""Gottesman and Chuang's scheme (quant-ph/0105032): two keys for each bit, and one is revealed."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.model.parameters import MAX_COPIES, QubitKeys
from qsig_attack.model.randomness import Randomness

SKORIC, GOTTESMAN_CHUANG = SCHEMES = ("skoric", "gottesman-chuang")
TITLES = {SKORIC: "Škorić", GOTTESMAN_CHUANG: "Gottesman-Chuang"}


@dataclass(frozen=True)
class GottesmanChuang(QubitKeys, ABC):
    """The scheme as the planner sees it. `keys` names the set of states that keys come from."""

    dim: int
    copies: int

    keys: ClassVar[str]
    symbols: ClassVar[int] = 2
    alpha: ClassVar[float] = 0.0  # a revealed key hides nothing, so whoever has seen it can pass

    def __post_init__(self) -> None:
        object.__setattr__(self, "dim", checks.whole("dim (d)", self.dim, 2))
        object.__setattr__(self, "copies", checks.whole("copies (T)", self.copies, 1, MAX_COPIES))

    def __str__(self) -> str:
        return f"({self.keys}, {self.dim}, {self.copies})"

    @property
    def flaw(self) -> float:
        """The chance that the true key fails on a clean channel."""
        return 0.0

    @property
    @abstractmethod
    def revealed(self) -> int:
        """The bits that name one key, and so the signature's bits at one position."""

    @property
    @abstractmethod
    def optimum(self) -> float:
        """The best pass rate of a key that is guessed from T copies."""

    @property
    @abstractmethod
    def ceiling(self) -> float:
        """The pass rate that no outcome of any measurement exceeds, rounded up."""


@dataclass(frozen=True)
class KeyFamily(GottesmanChuang):
    """Pure keys that we can draw and prepare. A verifier projects onto the revealed key's state.

    A key is a row of `revealed` bits.
    """

    max_dim: ClassVar[int] = 2**53

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dim > self.max_dim:
            raise InputError(f"{self.keys} keys have d = {self.max_dim}; leave out --dim")

    @property
    def blind(self) -> float:
        """The pass rate of a guess made without measuring."""
        return 1 / self.dim

    @property
    @abstractmethod
    def claimed(self) -> float | None:
        """What Škorić's paper gives for a forger's pass rate, if it gives anything."""

    @property
    @abstractmethod
    def log2_count(self) -> float:
        """log₂ of the number of keys in `listed`."""

    @abstractmethod
    def listed(self) -> tuple[np.ndarray, np.ndarray]:
        """Every key with a state of its own, and its chance."""

    @abstractmethod
    def draw(self, count: int, randomness: Randomness) -> np.ndarray:
        """Independent keys."""

    @abstractmethod
    def states(self, keys: np.ndarray) -> np.ndarray:
        """Each key's state vector."""

    @abstractmethod
    def nearest(self, states: np.ndarray) -> np.ndarray:
        """For each estimate of a state, a key that lies close to it."""
