"""The verifier's test of one position: what a device runs."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from qsig_attack.inputs import checks
from qsig_attack.model.device_ranges import Device, DeviceRanges
from qsig_attack.model.parameters import Test
from qsig_attack.model.randomness import Randomness
from qsig_attack.model.response import PROJECTION, Response
from qsig_attack.results.storage import Arrays

if TYPE_CHECKING:
    from qsig_attack.devices.runner import Runner
    from qsig_attack.devices.trials import Round
    from qsig_attack.schemes.interface import SignatureScheme

PAPER_VERIFIER = "paper"  # the test that each scheme was published with
# By the name that users give, and then by the class of schemes that it serves.
VERIFIERS: dict[str, dict[type[SignatureScheme], type[Verifier[Any]]]] = {}

Served = TypeVar("Served")


class TrueSignature(NamedTuple):
    """One key's own preparation and test, and how often that passes on an ideal device."""

    circuit: Any
    ideal: float


class Verifier(ABC, Generic[Served]):
    """One way to test the positions of `scheme`. A subclass that sets `serves` registers itself.

    A position that fails the test is a mismatch.
    """

    name: ClassVar[str] = PAPER_VERIFIER
    serves: ClassVar[type[SignatureScheme]]
    keeps_records: ClassVar[bool] = False  # measures on arrival, and so needs no quantum memory
    has_circuits: ClassVar[bool] = True

    def __init__(self, scheme: Served) -> None:
        self.scheme = scheme

    def __init_subclass__(cls) -> None:
        if "serves" in vars(cls):
            VERIFIERS.setdefault(cls.name, {})[cls.serves] = cls

    # What the proofs need

    @property
    def response(self) -> Response:
        """How its pass probability follows from that of the paper's verifier."""
        return PROJECTION

    @property
    def own_errors(self) -> Device:
        """How far `example_test` is from a projection, by its own design."""
        return Device()

    @property
    def most_mismatches(self) -> float:
        """A bound on any key state's probability of a mismatch. A low one allows longer keys."""
        return 1.0

    def require_keys(self) -> None:
        """Refuse keys for which no such test exists."""

    def require_ranges(self, ranges: DeviceRanges) -> None:
        """Refuse device ranges that the proofs do not cover."""

    def is_realisable(self) -> bool:
        """False if no device can be this verifier."""
        return True

    def aimable_ranges(self, ranges: DeviceRanges) -> DeviceRanges:
        """The devices at whose differences a cheating signer can aim."""
        return ranges

    def arrays(self) -> Arrays:
        """What a result must store, for `check` to know the test."""
        return {}

    def notes(self) -> list[str]:
        """What any result on this verifier has to say."""
        return []

    # Circuits

    @property
    @abstractmethod
    def batch_wires(self) -> int:
        """The wires that a position is as large as in memory, with its key's bits."""

    def require_circuits(self) -> None:
        """Refuse keys that are no circuit."""

    def circuit_digest(self) -> str | None:
        """A hash of the gates, where the scheme's name and sizes do not fix them."""
        return None

    def passes(self, outcomes: np.ndarray) -> np.ndarray:
        """Whether each measurement outcome of this verifier's circuits is a pass."""
        return outcomes == 0

    @abstractmethod
    def true_signatures(self, seed: int) -> Callable[[int], list[Any]]:
        """A function that draws so many keys, and gives circuits that verify their signatures."""

    def listed_signatures(self, most: int) -> list[TrueSignature] | None:
        """Every key that has gates of its own, or None if there are more than `most` of them."""
        return []

    def place_on(self, runner: Runner) -> None:
        """Refuse a device that cannot run this verifier, and settle its qubits by a fixed key."""
        for circuit in self.true_signatures(0)(1):
            runner.place_verifier(circuit)

    def true_signature_trials(self, seed: int) -> Callable[[int], Round]:
        """Those circuits, together with which of their outcomes pass."""
        from qsig_attack.devices.trials import Round

        circuits = self.true_signatures(seed)
        return lambda count: Round(circuits(count), passes=self.passes)

    @abstractmethod
    def mismatches(
        self,
        keys: np.ndarray,
        revealed: np.ndarray,
        symbols: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        """Test these signatures on true key states: whether each fails, by position and shot."""

    @abstractmethod
    def planted_mismatches(
        self,
        fails: np.ndarray,
        revealed: np.ndarray,
        symbols: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        """Test signatures on the state that passes best, or least where `fails[i]` is set."""

    @abstractmethod
    def example_test(self) -> Test:
        """The test of some signature, on which a cheating signer does as well as on any."""

    @abstractmethod
    def calibration_tests(self, count: int, randomness: Randomness) -> tuple[list[Test], bool]:
        """The tests of up to `count` signatures, and whether those are all that there are."""


def keeps_records(name: str) -> bool:
    """Whether the verifiers of this name measure on arrival."""
    return any(kind.keeps_records for kind in VERIFIERS[name].values())


def verifier_type(name: str, scheme_type: type) -> type[Verifier[Any]] | None:
    """The verifier of this name that serves such schemes, if there is one."""
    by_scheme = VERIFIERS[checks.choice("verifier", name, VERIFIERS)]
    return next((by_scheme[base] for base in scheme_type.__mro__ if base in by_scheme), None)
