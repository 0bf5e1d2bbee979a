"""The kinds of attack on one position. Each holds the arrays that define it, under stored names."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qsig_attack.games.tables import Tables
from qsig_attack.optimiser.options import Trace


@dataclass(frozen=True)
class Attack:
    """Plain data: evaluate.py gives each kind its rate, and replay.py its circuit."""

    def arrays(self) -> dict[str, np.ndarray]:
        """What a result stores."""
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}


@dataclass(frozen=True)
class Measurement(Attack):
    """Outcome k has the amplitude vectors[k] @ state in the parity basis, and guesses[k]'s bits."""

    vectors: np.ndarray
    guesses: np.ndarray


@dataclass(frozen=True)
class TrainedCircuit(Measurement):
    """An ansatz's angles, and the measurement that they make."""

    angles: np.ndarray


@dataclass(frozen=True)
class CovariantSeed(Attack):
    """The one vector that all guesses share up to signs, by Hamming weight."""

    seed: np.ndarray
    keep: float


@dataclass(frozen=True)
class Vote(Attack):
    """So many copies are measured one by one, and the majority decides each bit."""

    voters: np.ndarray


@dataclass(frozen=True)
class ListedRule(Attack):
    """In each case that she can meet, the probability of each option that she may `choose`."""

    rule: np.ndarray
    choose: str


@dataclass(frozen=True)
class SteeringRule(Attack):
    """She has a block hidden with a probability in proportion to exp(scores[its Hamming weight]).

    `rule` lists it as a ListedRule does, where the cases are few enough to list.
    """

    scores: np.ndarray
    rule: np.ndarray | None


@dataclass(frozen=True)
class GameMeasurement(Attack):
    """A measurement in a position's game. The engine for games reads and evaluates its arrays."""

    tables: Tables
    stored: dict[str, np.ndarray]

    def arrays(self) -> dict[str, np.ndarray]:
        return self.stored


class Searched(NamedTuple):
    """An attack, and how the search for it went, if there was one."""

    attack: Attack
    trace: Trace | None = None
