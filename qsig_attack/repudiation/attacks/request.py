"""What a repudiation search is asked for, and the list of adversaries."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from qsig_attack.model.device_ranges import IDEAL, DeviceRanges
from qsig_attack.model.guard import Guard
from qsig_attack.model.parameters import Settings, Test
from qsig_attack.optimiser.options import Search, Trace
from qsig_attack.repudiation.strategies import Strategy


class HasTest(Protocol):
    """All that a signer's search knows of a verifier."""

    def example_test(self) -> Test: ...

    def aimable_ranges(self, ranges: DeviceRanges) -> DeviceRanges: ...


class Verified(Hashable, Protocol):
    """All that a signer's search knows of a scheme."""

    copies: int

    @property
    def dim(self) -> int: ...

    @property
    def wires(self) -> int: ...

    @property
    def fits_qubits(self) -> bool: ...

    @property
    def verifier(self) -> HasTest: ...


class Family(Enum):
    """What a signer's states have in common. It picks the proved bound."""

    PRODUCT = auto()
    SAME = auto()
    SYMMETRIC = auto()
    DIFFERENT = auto()


class Adversary(NamedTuple):
    """What a signer may send, as a family and in words."""

    family: Family
    model: str


ADVERSARIES = {
    "product": Adversary(
        Family.PRODUCT, "all verifiers get one state whose positions are independent"
    ),
    "entangled": Adversary(
        Family.SAME, "all verifiers get one state, entangled over the positions"
    ),
    "symmetric": Adversary(
        Family.SYMMETRIC, "the verifiers' copies of a position are entangled, and pass a swap test"
    ),
    "different": Adversary(Family.DIFFERENT, "each verifier is sent a state of its own"),
}
SWAP_TESTS = (Guard.NONE.value, Guard.KEY_TEST.value, Guard.POSITION_TEST.value)

MAX_FREE_POSITIONS = 256
MAX_FREE_WIRES = 8
_TIE = 1e-9  # log rates this close differ only by rounding


@dataclass(frozen=True)
class Stage:
    """What a signer is up against. `ranges` include any errors that the test has by design."""

    scheme: Verified
    settings: Settings
    guard: Guard = Guard.NONE
    ranges: DeviceRanges = IDEAL

    @property
    def mixes_copies(self) -> bool:
        """Whether the guard leaves the copies of each position in a random order."""
        return self.guard in (Guard.SHUFFLE, Guard.POSITION_TEST)

    @property
    def fits_circuits(self) -> bool:
        """Whether every position can have a verifier circuit of its own."""
        small = self.scheme.wires <= MAX_FREE_WIRES and self.settings.length <= MAX_FREE_POSITIONS
        return self.scheme.fits_qubits and small


class FoundStrategy(NamedTuple):
    """A strategy, and how the search for it went."""

    strategy: Strategy
    trace: Trace | None = None


@dataclass(frozen=True)
class RepudiationRequest:
    """One search. `evaluate` gives a strategy's exact log rate."""

    stage: Stage
    seed: int
    search: Search
    evaluate: Callable[[Strategy], float]

    def best(self, *candidates: FoundStrategy) -> FoundStrategy:
        """The one with the highest rate, and the first of those that tie to within rounding."""
        log_rates = np.array([self.evaluate(found.strategy) for found in candidates])
        return candidates[int(np.argmax(log_rates >= log_rates.max() - _TIE))]
