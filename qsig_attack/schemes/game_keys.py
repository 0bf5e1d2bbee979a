"""A user's game as the keys of Gottesman and Chuang's scheme."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from qsig_attack.bounds.give_up_bound import log_give_up_bound
from qsig_attack.errors import InputError
from qsig_attack.games.digest import digest_arrays
from qsig_attack.games.game import Game
from qsig_attack.games.give_up import certified_give_up
from qsig_attack.games.judge import ROUNDING, stored_space
from qsig_attack.games.search.restarts import TOLERANCE
from qsig_attack.games.source import load_game
from qsig_attack.games.space import joint_space
from qsig_attack.games.spin_blocks import reduced_space
from qsig_attack.games.tables import Tables, stored_tables
from qsig_attack.games.verifier import tested_states
from qsig_attack.model.device_ranges import IDEAL, DeviceRanges
from qsig_attack.model.packed_bits import from_bits, to_bits
from qsig_attack.model.parameters import Settings
from qsig_attack.model.randomness import Randomness
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.storage import Arrays, Document
from qsig_attack.schemes.game_proofs import GameProofs
from qsig_attack.schemes.gottesman_chuang import FAMILIES, GAME, GottesmanChuang
from qsig_attack.schemes.interface import ForgeryBound, SignatureScheme, Sizes

if TYPE_CHECKING:
    from qsig_attack.schemes.game_circuits import GameCircuits

# A stored basis may miss the states by a little. Mere rounding is in the space's own margin.
_SPAN_ROUNDING = 1e-13
# A vector that is off by e moves a probability by up to 2e; the other 2 is to spare.
_SPAN_ERROR_WEIGHT = 4
_LEAK = Note(
    "The verifiers hold what prepare makes, and may help the forger. So she may take each of her "
    "copies as prepare or as leak makes it, whichever serves her better.",
    NoteKind.ASSUMPTION,
)


@dataclass(frozen=True)
class GameKeys(GottesmanChuang):
    """A private key is a key's number, and the signer reveals the guess that suits it best.

    `tables` has the verifiers' copies, and the forger may take any of them as `leaked`. Keys that
    were stored have no `game`, and so no circuits.
    """

    keys, precision = GAME, 2 * TOLERANCE

    tables: Tables
    leaked: Tables | None
    source: str | None
    digest: str | None
    game: Game | None
    saved: Arrays
    given_copies: int = 1

    __eq__, __hash__ = object.__eq__, object.__hash__

    @classmethod
    def chosen(cls, sizes: Sizes) -> GameKeys:
        names = ", ".join(name for name in FAMILIES if name != GAME)
        given = load_game(sizes.keys, also=names)
        game = given.with_copies(sizes.copies or given.copies)
        tables = game.without_leak().tables
        dim = 2**tables.qubits
        if sizes.dim not in (None, dim):
            raise InputError(f"this game's states have d = {dim}; leave out --dim")
        source = None if isinstance(sizes.keys, Game) else str(sizes.keys)
        leaked = None if np.array_equal(game.tables.factors, tables.factors) else game.tables
        digest = given.with_copies(1).digest()
        return cls(dim, game.copies, tables, leaked, source, digest, game, {}, given.copies)

    @classmethod
    def candidate_sizes(cls, keys: Any, copies: int) -> list[list[SignatureScheme]]:
        scheme = cls.chosen(Sizes(keys, copies=copies))
        if scheme.given_copies > copies:
            raise InputError(
                f"the game's forger holds {scheme.given_copies} copies, and this plan is for "
                f"{copies}; give copies={scheme.given_copies}"
            )
        return [[scheme]]

    @classmethod
    def stored(cls, inputs: Document, arrays: Arrays) -> GameKeys:
        rest = arrays["payoff"], arrays["priors"], inputs["copies"]
        tables = stored_tables(arrays["factors"], *rest)
        leaked = stored_tables(arrays["leaked"], *rest) if "leaked" in arrays else None
        return cls(2**tables.qubits, tables.copies, tables, leaked, None, None, None, arrays)

    def with_copies(self, copies: int) -> SignatureScheme:
        keys = self.chosen(Sizes(self.game or unstored(), copies=copies))
        return keys.with_verifier(self.verifier_name)

    def inputs(self) -> Document:
        return super().inputs() | {"keys": self.source or GAME, "game_digest": self.digest}

    @classmethod
    def keys_in_words(cls) -> str:
        return "the keys of a game"

    def arrays(self) -> Arrays:
        arrays = {name: getattr(self.tables, name) for name in ("factors", "payoff", "priors")}
        if self.leaked:
            arrays["leaked"] = self.leaked.factors
        if self.game:
            stored = self.tables._replace(factors=(self.leaked or self.tables).factors)
            arrays |= digest_arrays(self.game.with_copies(1).given(), stored)
        return arrays | super().arrays()

    def notes(self) -> list[str]:
        leak = [*self.leaked.rounding_notes(), _LEAK] if self.leaked else []
        searched = vars(self).get("_proofs", [])  # a note is no reason to start a search
        loose = [note for proofs in searched for note in proofs.notes()]
        return list(dict.fromkeys([*self.tables.rounding_notes(), *leak, *loose, *super().notes()]))

    @property
    def key_bits(self) -> int:
        return self.symbols * self._width

    @property
    def revealed(self) -> int:
        return max(self.tables.payoff.shape[1] - 1, 1).bit_length()

    @property
    def is_pure(self) -> bool:
        return self.tables.factors.shape[1] == 1

    @cached_property
    def flaw(self) -> float:
        return max(1 - float(self.tables.priors @ self.tables.payoff.max(axis=1)), 0.0)

    @cached_property
    def blind(self) -> float:
        return float((self.tables.priors @ self.tables.payoff).max())

    @property
    def optimum(self) -> float:
        return max(proofs.optimum for proofs in self._proofs)

    @property
    def ceiling(self) -> float:
        return max(proofs.ceiling for proofs in self._proofs)

    @property
    def harder(self) -> str:
        """Her copies are to blame only if they earn her more than is left of the margin."""
        if self.optimum - self.blind > 1 - self.flaw - self.optimum + ROUNDING:
            return (
                "fewer copies (-T), or states that are harder to tell apart, as with fewer photons"
            )
        return (
            "states that the verifier tells apart more easily, as with more photons or less loss, "
            "since a blind guess passes almost as often"
        )

    def position_game(self, with_circuits: bool = False) -> Game:
        """With the kind of copies that serves her better."""
        proofs = self._proofs
        leaks = self.leaked is not None and proofs[1].optimum > proofs[0].optimum + self.precision
        if self.game:
            return self.game if leaks else self.game.without_leak()
        return Game.of_tables(self.leaked if leaks and self.leaked else self.tables)

    def forgery_bound(
        self,
        settings: Settings,
        distance: int,
        ranges: DeviceRanges = IDEAL,
        message_bits: int | None = None,
    ) -> ForgeryBound:
        """The smaller of the ceiling's tail and, for one kind of copies, the give-up bound."""
        bounds = [super().forgery_bound(settings, distance, ranges)]
        if not self.leaked:
            bounds.append(self._proofs[0].give_up_bound(settings, distance, ranges, message_bits))
        return min(bounds, key=lambda bound: bound.log_probability)

    def log_stored_bound(
        self,
        saved: Document,
        settings: Settings,
        distance: int,
        ranges: DeviceRanges = IDEAL,
        message_bits: int | None = None,
    ) -> float:
        level = saved.get("give_up_level")
        if level is None or self.leaked:
            return super().log_stored_bound(saved, settings, distance, ranges)
        space, span_error = stored_space(self.tables, self.saved["span"])
        value = certified_give_up(space, level, self.saved["dual"])
        if span_error > _SPAN_ROUNDING:
            value += _SPAN_ERROR_WEIGHT * span_error
        return log_give_up_bound(level, value, settings, distance, ranges, message_bits)

    @property
    def assumes(self) -> str:
        return (
            "independent keys from your game, a verifier who takes no guess but the game's and "
            "whose measurement has its pay-off"
        )

    def draw(self, count: int, randomness: Randomness) -> np.ndarray:
        return to_bits(randomness.choices(self.tables.priors, count, 1), self._width)

    def numbers(self, keys: np.ndarray) -> np.ndarray:
        """Each key's row in the game's tables."""
        return from_bits(keys, self._width)[:, 0]

    def announced(self, guesses: np.ndarray) -> np.ndarray:
        """Guesses as the bits of a signature."""
        return to_bits(guesses[:, None], self.revealed)

    def opened(self, keys: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        best = self.tables.payoff.argmax(axis=1)
        return self.announced(best[self.numbers(self.key_of(keys, symbols))])

    @cached_property
    def circuits(self) -> GameCircuits:
        """Imported on demand, since a plan must not wait for PennyLane."""
        from qsig_attack.schemes.game_circuits import GameCircuits

        return GameCircuits(self.game or unstored(), self.tested_states)

    @cached_property
    def tested_states(self) -> np.ndarray | None:
        """The state on which each guess's test projects, if each does."""
        return tested_states(self.game or unstored())

    @cached_property
    def _proofs(self) -> list[GameProofs]:
        """For the verifiers' copies, for leaked ones, and for each mix, which may tell more."""
        spaces = [reduced_space(self.tables)]
        if self.leaked:
            spaces.append(reduced_space(self.leaked))
            for count in range(1, self.copies):
                held = self.tables._replace(copies=self.copies - count)
                spaces.append(joint_space(held, self.leaked._replace(copies=count)))
        return list(map(GameProofs, spaces))

    @property
    def _width(self) -> int:
        return max(len(self.tables.priors) - 1, 1).bit_length()


def unstored(*_: Any) -> Any:
    """Stands in for the circuits of a game that is known only from a stored result."""
    raise InputError("a stored result has no circuits of your game; give the game itself")
