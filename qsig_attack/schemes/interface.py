"""What the commands need to know of a signature scheme. docs/architecture.md has an example."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from qsig_attack.bounds.load_bound import LoadCertificate
from qsig_attack.bounds.message import log_message_forgery
from qsig_attack.errors import InputError
from qsig_attack.model.device_ranges import IDEAL, Device, DeviceRanges
from qsig_attack.model.parameters import QubitKeys, RealScheme, Settings, Test
from qsig_attack.model.randomness import Randomness
from qsig_attack.results.storage import Arrays, Document

if TYPE_CHECKING:
    from qsig_attack.devices.runner import Runner
    from qsig_attack.games.game import Game

MAX_WIRES = 48
PLANNED_DIMS = [2**wires for wires in range(1, MAX_WIRES + 1)]
SCHEMES: dict[str, type[SignatureScheme]] = {}  # every class that has a `name` of its own


class Sizes(NamedTuple):
    """What a user says of a scheme besides its name. None leaves the choice open."""

    keys: Any = None
    dim: int | None = None
    symbols: int | None = None
    copies: int | None = None


class GiveUpCertificate(NamedTuple):
    """A level, and the matrix that bounds V(level) in the basis in which the states are `span`."""

    level: float
    span: np.ndarray
    dual: np.ndarray


class ForgeryBound(NamedTuple):
    """A bound on every forger of a whole message, the name of its proof, and its certificate."""

    log_chance: float
    proof: str = "ceiling"
    load: LoadCertificate | None = None
    give_up: GiveUpCertificate | None = None

    def arrays(self) -> Arrays:
        """What a result stores of the certificate beside its JSON."""
        return {"span": self.give_up.span, "dual": self.give_up.dual} if self.give_up else {}


class SignatureScheme(QubitKeys, ABC):
    """One scheme at one size. Instances are immutable and hashable.

    A key has independent positions. Each signs one of `symbols` values, by revealing some of its
    private bits, and each of `copies` verifiers then tests one state of dimension `dim`.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ("copies",)  # the Sizes that have no default
    takes: ClassVar[tuple[str, ...]] = ("copies", "dim")  # the Sizes that it has a use for
    precision: ClassVar[float] = 1e-10  # of `optimum`
    harder: ClassVar[str] = "fewer copies (-T)"  # what makes its keys harder to forge
    most_simulated_wires: ClassVar[int] = 10

    dim: Any
    symbols: Any
    copies: int
    keys: Any = None  # the name of its set of key states, if it has a choice

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            SCHEMES[cls.name] = cls

    # Naming it

    @classmethod
    @abstractmethod
    def chosen(cls, sizes: Sizes) -> SignatureScheme:
        """The scheme at these sizes, which have all that it `needs`."""

    @classmethod
    def ladders(cls, keys: Any, copies: int) -> list[list[SignatureScheme]]:
        """What a plan chooses from. Along a ladder, states get larger and forgers no stronger."""
        return [[cls.chosen(Sizes(keys, dim, None, copies)) for dim in PLANNED_DIMS]]

    @classmethod
    def stored(cls, inputs: Document, arrays: Arrays) -> SignatureScheme:
        """The inverse of `inputs` and `arrays`. It runs no code of a user's."""
        return cls.chosen(Sizes(**{name: inputs[name] for name in cls.takes}))

    @classmethod
    def plan_field(cls) -> str:
        """The field of a plan that holds this scheme's key."""
        return f"certified_{cls.name.replace('-', '_')}"

    @classmethod
    def describe(cls, inputs: Document) -> str:
        """The key states in words, from what a result records."""
        return f"{cls.title}, dimension d = {inputs['dim']:,}"

    def inputs(self) -> Document:
        """What a result records."""
        return {"scheme": self.name} | {
            n: getattr(self, n) for n in Sizes._fields if n in self.takes
        }

    def choice(self) -> Document:
        """The same without the sizes, for a result that plans those."""
        inputs = {"keys": None} | self.inputs()
        return {name: value for name, value in inputs.items() if name not in Sizes._fields[1:]}

    def arrays(self) -> Arrays:
        """What `stored` needs besides."""
        return {}

    def notes(self) -> list[str]:
        """What any result on this scheme has to say."""
        return []

    # The cost of a position

    @property
    def is_pure(self) -> bool:
        """Whether every key state is pure, so that its copies surely pass a swap test."""
        return True

    @property
    def position_qubits(self) -> int:
        """The qubits that a verifier stores."""
        return self.wires

    @property
    @abstractmethod
    def key_bits(self) -> int:
        """The private bits."""

    @property
    @abstractmethod
    def revealed(self) -> Any:
        """The bits of a signature."""

    # Chances at one position, for an ideal verifier

    @property
    def alpha(self) -> float:
        """The least chance to fail, whatever is announced."""
        return 0.0

    @property
    def flaw(self) -> float:
        """The chance that a true signature fails."""
        return self.alpha

    @property
    @abstractmethod
    def blind(self) -> float:
        """The pass rate of a forger who guesses without measuring."""

    @property
    @abstractmethod
    def optimum(self) -> float:
        """The best pass rate at a forged position that is fixed beforehand."""

    @property
    @abstractmethod
    def ceiling(self) -> float:
        """The pass rate that no outcome of any measurement exceeds, rounded up."""

    @property
    def rough_optimum(self) -> float:
        """A quick estimate, which only picks where the planner starts."""
        return self.optimum

    def position_game(self, with_circuits: bool = False) -> Game:
        """Forging one position, as a game. Circuits, which a replay needs, load PennyLane."""
        raise InputError(f"we have no forger for {self.title}'s scheme; bounds has its rates")

    # What Škorić's paper claims

    @property
    def claimed(self) -> float | None:
        """Its figure for a forger's pass rate."""
        return None

    @property
    def paper_sizes(self) -> RealScheme | None:
        """The sizes for its p1, its settings and Lemma 5.5, if those are about this scheme."""
        return None

    def rates(self) -> dict[str, Any]:
        """The closed forms, under the names that results give them."""
        rates = {name: getattr(self, name) for name in ("blind", "optimum", "ceiling", "claimed")}
        return rates | {"p1": self.claimed if self.paper_sizes else None}

    def claim_notes(self) -> list[str]:
        """How to read `claimed`."""
        return []

    # A whole message, whose codeword differs from the signed one at `distance` positions

    @property
    @abstractmethod
    def assumes(self) -> str:
        """What the bounds on forgery take the keys to be."""

    def log_forgery_attack(
        self,
        settings: Settings,
        distance: int,
        message_symbols: float,
        ranges: DeviceRanges = IDEAL,
    ) -> float:
        """What the best forger whom we know attains, on a message of so many symbols."""
        return log_message_forgery(self, settings, distance, self.optimum, ranges)

    def forgery_bound(
        self,
        settings: Settings,
        distance: int,
        ranges: DeviceRanges = IDEAL,
        message_bits: int | None = None,
    ) -> ForgeryBound:
        """The least bound that we can prove."""
        return ForgeryBound(log_message_forgery(self, settings, distance, self.ceiling, ranges))

    def log_stored_bound(
        self,
        saved: Document,
        settings: Settings,
        distance: int,
        ranges: DeviceRanges = IDEAL,
        message_bits: int | None = None,
    ) -> float:
        """What the proof that `saved` names gives, without a search."""
        if saved["forgery_proof"] != "ceiling":
            raise InputError(f"{self.title}'s scheme has no {saved['forgery_proof']} bound")
        return log_message_forgery(self, settings, distance, self.ceiling, ranges)

    def require_ranges(self, ranges: DeviceRanges) -> None:
        """Refuse ranges that the proofs do not cover."""

    # Keys, as rows of bits

    @abstractmethod
    def private_keys(self, count: int, randomness: Randomness) -> np.ndarray:
        """Independent positions, of `key_bits` each."""

    @abstractmethod
    def opened(self, keys: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        """The signature of each position, for its own symbol."""

    # Circuits, on which reading all zeros is a pass

    @property
    def batch_wires(self) -> int:
        """The wires that a position is as large as in memory. A state's key has many bits."""
        return self.wires + 2

    @abstractmethod
    def require_circuits(self) -> None:
        """Refuse keys that are no circuit."""

    @abstractmethod
    def true_signatures(self, seed: int) -> Callable[[int], list[Any]]:
        """What draws so many keys, and gives the circuits that verify their true signatures."""

    @abstractmethod
    def verified(
        self,
        keys: np.ndarray,
        revealed: np.ndarray,
        symbols: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        """For each position, the readings of so many verifiers who are shown these signatures."""

    @abstractmethod
    def flagged(
        self,
        fails: np.ndarray,
        revealed: np.ndarray,
        symbols: np.ndarray,
        runner: Runner,
        shots: int,
    ) -> np.ndarray:
        """The same for a signer who sent the state that passes best, or where `fails` least."""

    @abstractmethod
    def example_test(self) -> Test:
        """The test of some signature, on which a cheating signer does as well as on any."""

    @property
    def test_errors(self) -> Device:
        """How far that test is from a projection on its state, by its own design."""
        return Device()

    @abstractmethod
    def calibration_tests(self, count: int, randomness: Randomness) -> tuple[list[Test], bool]:
        """The tests of up to so many signatures, and whether those are all that there are."""
