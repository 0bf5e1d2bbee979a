"""Gottesman and Chuang's scheme (quant-ph/0105032): two keys for each bit, and one is revealed."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from qsig_attack.bounds.gottesman_chuang import log2_low_dimensional_gap
from qsig_attack.errors import InputError, TooLargeError
from qsig_attack.games.game import Game, Steps
from qsig_attack.games.search.restarts import Size, prepare
from qsig_attack.games.tables import MAX_KEYS
from qsig_attack.inputs import checks
from qsig_attack.model.parameters import MAX_COPIES
from qsig_attack.model.randomness import Randomness
from qsig_attack.optimiser.options import Search
from qsig_attack.results.storage import Arrays, Document
from qsig_attack.schemes.claims import Claims
from qsig_attack.schemes.interface import PLANNED_DIMS, SignatureScheme, Sizes

FAMILIES: dict[str, type[GottesmanChuang]] = {}  # every subclass that has `keys` of its own
USUAL_KEYS = "uniform"
GAME = "game"  # stands for the keys of any game
_MAX_REPLAYED_KEYS = 512


@dataclass(frozen=True)
class GottesmanChuang(SignatureScheme):
    """What holds whichever set of states the keys come from. A key is a row of bits."""

    name = "gottesman-chuang"
    title = "Gottesman-Chuang"
    takes = ("keys", "dim", "copies")
    claimed_field = "gottesman_chuang"
    symbols = 2

    dim: int
    copies: int

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if isinstance(vars(cls).get("keys"), str):
            FAMILIES[cls.keys] = cls

    def __post_init__(self) -> None:
        object.__setattr__(self, "dim", checks.whole("dim (d)", self.dim, 2))
        object.__setattr__(self, "copies", checks.whole("copies (T)", self.copies, 1, MAX_COPIES))

    def __str__(self) -> str:
        return f"({self.keys}, {self.dim}, {self.copies})"

    @classmethod
    def chosen(cls, sizes: Sizes) -> SignatureScheme:
        return _family(sizes.keys).chosen(sizes)

    @classmethod
    def candidate_sizes(cls, keys: Any, copies: int) -> list[list[SignatureScheme]]:
        return _family(keys).candidate_sizes(keys, copies)

    @classmethod
    def stored(cls, inputs: Document, arrays: Arrays) -> SignatureScheme:
        return _family(inputs["keys"]).stored(inputs, arrays)

    @classmethod
    def possessive(cls) -> str:
        return "Gottesman and Chuang's"

    @classmethod
    def describe(cls, inputs: Document) -> str:
        return f"{cls.title}, {inputs['keys']} keys of dimension d = {inputs['dim']:,}"

    @property
    def position_qubits(self) -> int:
        return self.symbols * self.wires

    def private_keys(self, count: int, randomness: Randomness) -> np.ndarray:
        return self.draw(self.symbols * count, randomness).reshape(count, -1)

    def key_of(self, keys: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        """Each position's key for its own symbol."""
        return keys.reshape(len(keys), self.symbols, -1)[np.arange(len(keys)), symbols]

    @abstractmethod
    def draw(self, count: int, randomness: Randomness) -> np.ndarray:
        """Independent keys."""


def _family(keys: Any) -> type[GottesmanChuang]:
    word = USUAL_KEYS if keys is None else str(keys).strip().lower()
    return FAMILIES.get(word, FAMILIES[GAME])


@dataclass(frozen=True)
class KeyFamily(GottesmanChuang):
    """Pure keys with closed forms. A signature is the key, and the test projects on its state."""

    max_dim: ClassVar[int] = 2**53

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dim > self.max_dim:
            raise InputError(f"{self.keys} keys have d = {self.max_dim}; leave out --dim")

    @classmethod
    def chosen(cls, sizes: Sizes) -> SignatureScheme:
        return cls(2 if sizes.dim is None else sizes.dim, sizes.copies)  # type: ignore[arg-type]

    @classmethod
    def candidate_sizes(cls, keys: Any, copies: int) -> list[list[SignatureScheme]]:
        return [[cls(dim, copies) for dim in PLANNED_DIMS if dim <= cls.max_dim]]

    @classmethod
    def stored(cls, inputs: Document, arrays: Arrays) -> SignatureScheme:
        return cls(inputs["dim"], inputs["copies"])

    @property
    @abstractmethod
    def log2_count(self) -> float:
        """log₂ of the number of keys in `listed`."""

    @abstractmethod
    def listed(self) -> tuple[np.ndarray, np.ndarray]:
        """Every key with a state of its own, and its probability."""

    @abstractmethod
    def states(self, keys: np.ndarray) -> np.ndarray:
        """Each key's state vector."""

    @abstractmethod
    def nearest(self, states: np.ndarray) -> np.ndarray:
        """For each estimate of a state, a key that lies close to it."""

    @property
    def key_bits(self) -> int:
        return self.symbols * self.revealed

    @property
    def blind(self) -> float:
        return 1 / self.dim

    @property
    def assumes(self) -> str:
        return f"independent {self.keys} keys"

    @property
    def claims(self) -> Claims:
        return Claims(
            1 - 2 ** log2_low_dimensional_gap(self.dim, self.copies),
            "For such keys the paper says only that a forger fails with a probability of the order "
            "of d^(−T/(d − 1)). The claim shown is 1 minus that.",
        )

    def position_game(self, with_circuits: bool = False) -> Game:
        """A guess is a key, and passes with its state's squared overlap with the true one."""
        remedy = "use a smaller d or T; bounds has the exact rates at every size"
        if self.log2_count > MAX_KEYS.bit_length() - 1:
            raise TooLargeError(
                f"the search lists every key, and there are over {MAX_KEYS:,}; {remedy}"
            )
        count = round(2**self.log2_count)
        size = Size(count, count, min(count, self.copies + 1), 1, True)
        prepare(size, Search(), f"a search over {count:,} keys", remedy)
        keys, priors = self.listed()
        states = self.states(keys)
        game = Game.from_states(states, abs(states.conj() @ states.T) ** 2, self.copies, priors)
        if with_circuits and self.fits_qubits and len(states) <= _MAX_REPLAYED_KEYS:
            made = list(map(_circuits().preparation, states))
            game.steps = Steps(made, made, list(map(_circuits().projection, states)))
        return game

    def opened(self, keys: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        return self.key_of(keys, symbols)


def _circuits() -> Any:
    """Imported on demand, since the closed forms must not wait for PennyLane."""
    from qsig_attack.circuits import state_keys

    return state_keys
