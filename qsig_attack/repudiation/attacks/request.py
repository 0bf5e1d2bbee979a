"""What a repudiation search is asked for, and the list of adversaries."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from importlib import import_module
from typing import NamedTuple, Protocol

import numpy as np

from qsig_attack.model.device_ranges import IDEAL, DeviceRanges
from qsig_attack.model.parameters import Settings, Test
from qsig_attack.optimiser.options import Found, Search


class Verified(Hashable, Protocol):
    """All that a signer's search knows of a scheme."""

    copies: int

    @property
    def dim(self) -> int: ...

    @property
    def wires(self) -> int: ...

    @property
    def fits_qubits(self) -> bool: ...

    def example_test(self) -> Test: ...


class Adversary(NamedTuple):
    """What a signer may send. The `family` picks the proved bound and the arrays she returns."""

    family: str
    model: str


# Each names a module of this package with a function `search(request) -> Found`.
ADVERSARIES = {
    "product": Adversary("product", "all verifiers get one state whose positions are independent"),
    "entangled": Adversary("same", "all verifiers get one state, entangled over the positions"),
    "symmetric": Adversary(
        "symmetric", "the verifiers' copies of a position are entangled, and pass a swap test"
    ),
    "different": Adversary("different", "each verifier is sent a state of its own"),
}
JOINING = ("symmetric", "different")  # the families that may send two verifiers a joint state
SWAP_TESTS = ("none", "key", "position")
SHUFFLE = "shuffle"  # a `guard` is this or one of SWAP_TESTS: what the signer's states go through

MAX_FREE_POSITIONS = 256
MAX_FREE_WIRES = 8


@dataclass(frozen=True)
class Request:
    """One repudiation search. `evaluate` gives the exact log rate of an attack's arrays."""

    scheme: Verified
    settings: Settings
    guard: str
    seed: int
    search: Search
    evaluate: Callable[[dict[str, np.ndarray]], float]
    ranges: DeviceRanges = IDEAL

    def best(self, *attacks: Found) -> Found:
        """The one with the highest rate, and the first of those that tie to within rounding."""
        rates = np.array([self.evaluate(found.arrays) for found in attacks])
        return attacks[int(np.argmax(rates >= rates.max() - 1e-9))]


def run_adversary(adversary: str, request: Request) -> Found:
    """Search as one of ADVERSARIES, whose module is imported only now."""
    found = import_module(f"{__package__}.{adversary}").search(request)
    if request.ranges.is_ideal:
        return found
    from qsig_attack.repudiation.attacks import aimed

    may_join = request.scheme.copies == 2 and ADVERSARIES[adversary].family in JOINING
    return request.best(found, *(aimed.search(request, joint) for joint in {False, may_join}))


def fits_circuits(scheme: Verified, settings: Settings) -> bool:
    """Whether every position can have a verifier circuit of its own."""
    small = scheme.wires <= MAX_FREE_WIRES and settings.length <= MAX_FREE_POSITIONS
    return scheme.fits_qubits and small
