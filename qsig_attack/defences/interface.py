"""A defence against repudiation: its bound, its cost, whom it trusts, and how it hands out keys."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from qsig_attack.bounds.repudiation.unlike_devices import log_unlike_bound
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.model.device_ranges import IDEAL, DeviceRanges
from qsig_attack.model.guard import Guard
from qsig_attack.model.noise import Noise
from qsig_attack.model.parameters import Settings, Verdict
from qsig_attack.model.randomness import Randomness
from qsig_attack.results.notes import Note
from qsig_attack.results.records import thresholds_in_words

DEFENCES: dict[str, Defence] = {}  # one instance of every class that has a `name` of its own


class UnionFactors(NamedTuple):
    """How many times one bundle's probability of each error bounds that of the whole key."""

    honest_failure: int = 1
    forgery: int = 1
    repudiation: int = 1

    @property
    def log_forgery(self) -> float:
        """What to add to the logarithm of one bundle's bound on forgery."""
        return math.log(self.forgery)


class Routes(NamedTuple):
    """Where the signer's states go. Each array has a row for a position, and a column for a state.

    copy: which of her T copies of that position the state is.
    verifier: who counts its result.
    bundle: in which of his bundles he counts it.
    """

    copy: np.ndarray
    verifier: np.ndarray
    bundle: np.ndarray


class Handout(ABC):
    """One key as it was handed out, with the secret choices that were made on the way."""

    @abstractmethod
    def routes(self, positions: slice, verifiers: Sequence[int]) -> Routes:
        """The states that these verifiers need measured. Further states may be among them.

        Positions are numbered through all parts of the key, one part after another.
        """

    def catches(self, pattern: np.ndarray) -> bool:
        """Whether the key is dropped, if `pattern[k]` positions have k copies in another state."""
        return False


class Defence(ABC):
    """A key has `parts`, each of N positions, and a verifier counts mismatches in as many bundles.

    Lengths, thresholds and the bounds here are those of one bundle.
    """

    name: ClassVar[str]
    description: ClassVar[str]
    guard: ClassVar[Guard]  # what a cheating signer's states go through
    stops_entangled_signers: ClassVar[bool] = True
    takes_records: ClassVar[bool] = False  # classical ones, in the place of stored states

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            DEFENCES[cls.name] = cls()

    def __str__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return defence_named, (self.name,)  # so that each stays the only one of its kind

    # What it needs, and whom it trusts

    @abstractmethod
    def trust(self, copies: int) -> Note:
        """Whom a plan for so many verifiers trusts, in words."""

    def is_safe(self, copies: int) -> bool:
        """Whether its bound on repudiation holds against an entangled signer too."""
        return self.stops_entangled_signers or copies < 2

    def require_noise(self, noise: Noise) -> None:  # noqa: B027 - most refuse nothing
        """Refuse noise that its bound does not cover."""

    def require_verifier(self, keeps_records: bool, noise: Noise) -> None:
        """Refuse records that it cannot take, and loss without records."""
        if keeps_records and not self.takes_records:
            raise InputError(
                f"records cannot go through --defence {self.name}: a cheating verifier's false "
                "records would enter everyone's one count. Use --defence exchange"
            )
        if noise.loss and not keeps_records:
            raise InputError(
                "no bound covers loss with stored states, since a signer can aim at the losses; "
                "add --verifier on-arrival"
            )

    def require_keys(self, are_pure: bool, copies: int) -> None:  # noqa: B027
        """Refuse key states that it cannot hand out."""

    # What it costs

    def parts(self, copies: int) -> int:
        """How many independent keys each sign the whole codeword."""
        return 1

    def union_factors(self, copies: int) -> UnionFactors:
        """From the errors of one bundle to those of the key."""
        return UnionFactors()

    # Its bound on repudiation

    def log_repudiation(
        self, settings: Settings, copies: int, ranges: DeviceRanges = IDEAL, strikes: float = 0.0
    ) -> float:
        """The bound that keys are planned by, for one bundle. `strikes` is `Noise.strikes`."""
        if ranges.are_alike:
            return self.log_repudiation_if_alike(settings, copies, strikes)
        # It holds for any state that a shuffle leaves as it is, as it does equal or tested copies.
        return log_unlike_bound(settings, copies, ranges)

    @abstractmethod
    def log_repudiation_if_alike(self, settings: Settings, copies: int, strikes: float) -> float:
        """The bound for one bundle, where all verifiers apply the very same test."""

    # The protocol

    @abstractmethod
    def hand_out(self, length: int, copies: int, randomness: Randomness) -> Handout:
        """Draw the secret choices for a key of `length` positions in each part."""

    def verdict(self, settings: Settings, counts: Sequence[int]) -> Verdict:
        """One verifier's verdict, from the mismatch count of each of his bundles."""
        (count,) = counts
        return settings.verdict(count)

    def rule(self, z_acc: int, z_rej: int, copies: int) -> str:
        """`verdict` in words."""
        return thresholds_in_words(z_acc, z_rej)


def defence_named(name: object) -> Defence:
    """The defence that a user or a stored result names."""
    return DEFENCES[checks.choice("defence", name, DEFENCES)]
