"""What the commands need to know of a signature scheme, role by role.

`Plannable` is what a plan needs, `Signable` what a signature needs, and a `Verifier` what a device
runs. A `SignatureScheme` has all three, and a name. docs/architecture.md has an example.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from qsig_attack.bounds.load_bound import LoadCertificate
from qsig_attack.bounds.message import log_message_forgery
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.model.device_ranges import IDEAL, DeviceRanges
from qsig_attack.model.parameters import QubitKeys, Settings
from qsig_attack.model.randomness import Randomness
from qsig_attack.results.storage import Arrays, Document
from qsig_attack.schemes.claims import Claims
from qsig_attack.schemes.verifier import PAPER_VERIFIER, VERIFIERS, Verifier, verifier_type

if TYPE_CHECKING:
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

    log_probability: float
    proof: str = "ceiling"
    load: LoadCertificate | None = None
    give_up: GiveUpCertificate | None = None

    def arrays(self) -> Arrays:
        """What a result stores of the certificate beside its JSON."""
        return {"span": self.give_up.span, "dual": self.give_up.dual} if self.give_up else {}


class Positions(QubitKeys):
    """A key has independent positions.

    Each signs one of `symbols` values, by revealing some of its private bits. Each of `copies`
    verifiers then tests one state of dimension `dim`.
    """

    title: ClassVar[str]

    dim: Any
    symbols: Any
    copies: int
    keys: Any = None  # the name of the set of key states, if the scheme has a choice


class Plannable(Positions, ABC):
    """What a plan needs: the cost of a position, and how often a forger passes it.

    Probabilities are those at the scheme's verifier, on an ideal device.
    """

    precision: ClassVar[float] = 1e-10  # of `optimum`

    @property
    def harder(self) -> str:
        """What makes the keys harder to forge."""
        return "fewer copies (-T)"

    @property
    def position_qubits(self) -> int:
        """The qubits that a verifier is sent for one position."""
        return self.wires

    @property
    def position_states(self) -> int:
        """The key states in one position."""
        return self.position_qubits // self.wires

    @property
    def is_pure(self) -> bool:
        """Whether every key state is pure, so that its copies surely pass a swap test."""
        return True

    @property
    def failure_floor(self) -> float:
        """The least probability that a position fails, whatever is announced."""
        return 0.0

    @property
    def flaw(self) -> float:
        """The probability that a true signature fails at one position."""
        return self.failure_floor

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
        """The maximum-confidence bound, rounded up: no outcome of any measurement does better."""

    @property
    def rough_optimum(self) -> float:
        """A quick estimate of `optimum`, which only picks where the planner starts."""
        return self.optimum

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


class Signable(Positions, ABC):
    """What a signature needs: private keys and what they reveal, as rows of bits."""

    most_simulated_wires: ClassVar[int] = 10

    @property
    @abstractmethod
    def key_bits(self) -> int:
        """The private bits of one position."""

    @property
    @abstractmethod
    def revealed(self) -> Any:
        """The bits of a signature, at one position."""

    @abstractmethod
    def private_keys(self, count: int, randomness: Randomness) -> np.ndarray:
        """Independent positions, of `key_bits` each."""

    @abstractmethod
    def opened(self, keys: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        """The signature of each position, for its own symbol."""

    def position_game(self, with_circuits: bool = False) -> Game:
        """Forging one position, as state discrimination with a pay-off matrix.

        Its keys and its guesses are numbered by the bits of their signatures, unless the scheme
        has a forger of its own in signing/forger.py. `with_circuits` loads PennyLane.
        """
        raise InputError(f"we have no forger for {self.title}'s scheme; bounds has its rates")


@dataclass(frozen=True)
class SignatureScheme(Plannable, Signable):
    """One scheme at one size, with one verifier. Subclasses are frozen dataclasses too."""

    name: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ("copies",)  # the Sizes that have no default
    takes: ClassVar[tuple[str, ...]] = ("copies", "dim")  # the Sizes that it has a use for
    claimed_field: ClassVar[str | None] = None  # holds a plan's key by the paper's formulas

    verifier_name: str = field(default=PAPER_VERIFIER, kw_only=True, repr=False)

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            SCHEMES[cls.name] = cls

    def __str__(self) -> str:
        return f"({self.name}, {self.dim}, {self.copies})"

    # Making one

    @classmethod
    @abstractmethod
    def chosen(cls, sizes: Sizes) -> SignatureScheme:
        """The scheme at these sizes, which have all that it `needs`."""

    @classmethod
    def candidate_sizes(cls, keys: Any, copies: int) -> list[list[SignatureScheme]]:
        """A plan's candidate sizes. Along each list, states get larger and forgers no stronger."""
        return [[cls.chosen(Sizes(keys, dim, None, copies)) for dim in PLANNED_DIMS]]

    @classmethod
    def stored(cls, inputs: Document, arrays: Arrays) -> SignatureScheme:
        """The keys that `inputs` and `arrays` record. It runs no code of a user's."""
        return cls.chosen(Sizes(**{name: inputs[name] for name in cls.takes}))

    def has_verifier(self, name: str) -> bool:
        """Whether the verifier of this name can test these keys."""
        return verifier_type(name, type(self)) is not None

    def with_verifier(self, name: str) -> Self:
        """The same keys, tested by the verifier of this name."""
        name = checks.choice("verifier", name, VERIFIERS)
        if name == self.verifier_name:
            return self
        if not self.has_verifier(name):
            owners = " and ".join(served.keys_in_words() for served in VERIFIERS[name])
            raise InputError(
                f"the {name} verifier is for {owners}, and cannot test these; leave out --verifier"
            )
        return replace(self, verifier_name=name)

    def with_copies(self, copies: int) -> SignatureScheme:
        """The same family of keys and the same verifier, for another number of verifiers."""
        return replace(self, copies=copies)  # type: ignore[call-arg]

    # Its parts

    @cached_property
    def verifier(self) -> Verifier[Any]:
        """The test that each verifier applies to a position."""
        found = verifier_type(self.verifier_name, type(self))
        if found is None:
            raise InputError(f"{self.title}'s scheme has no {self.verifier_name} verifier")
        return found(self)

    @property
    def claims(self) -> Claims:
        """What Škorić's paper claims of these keys, at this verifier."""
        return Claims()

    # In a result

    @classmethod
    def plan_field(cls) -> str:
        """The field of a plan that holds this scheme's key."""
        return f"certified_{cls.name.replace('-', '_')}"

    @classmethod
    def possessive(cls) -> str:
        """The scheme's authors, as in "Škorić's key"."""
        return f"{cls.title}'s"

    @classmethod
    def keys_in_words(cls) -> str:
        """The keys of this class, as a message names them."""
        return f"{cls.possessive()} keys"

    @classmethod
    def describe(cls, inputs: Document) -> str:
        """The key states in words, from what a result records."""
        if "dim" not in inputs:
            return cls.title
        return f"{cls.title}, dimension d = {inputs['dim']:,}"

    def inputs(self) -> Document:
        """What a result records."""
        sizes = {name: getattr(self, name) for name in Sizes._fields if name in self.takes}
        return {"scheme": self.name, **sizes, "verifier": self.verifier_name}

    def choice(self) -> Document:
        """What a result records if it plans the sizes itself."""
        inputs = {"keys": None} | self.inputs()
        planned = ("dim", "symbols", "copies")
        return {name: value for name, value in inputs.items() if name not in planned}

    def arrays(self) -> Arrays:
        """What `stored` needs besides the inputs."""
        return self.verifier.arrays()

    def notes(self) -> list[str]:
        """What any result on this scheme has to say."""
        return self.verifier.notes()

    def rates(self) -> dict[str, Any]:
        """The closed forms and the paper's claim, under the names that results give them."""
        claims = self.claims
        return {
            "blind": self.blind,
            "optimum": self.optimum,
            "ceiling": self.ceiling,
            "claimed": claims.pass_rate,
            "p1": claims.p1,
        }
