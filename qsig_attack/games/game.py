"""`Game`: a scheme to attack. One from arrays loads neither PennyLane nor JAX."""

import copy
import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.games import tables as checked
from qsig_attack.games.array_forms import listed, payoff_for, priors_for, stacked_states
from qsig_attack.games.tables import Tables
from qsig_attack.inputs import checks
from qsig_attack.inputs.arrays import is_traced

if TYPE_CHECKING:
    from qsig_attack.circuits.physical import Doubt

MAX_WIRES = 20

Step = Callable[[Any, list[int]], object]


class Steps(NamedTuple):
    """The gates that the user's functions apply, for each key or guess."""

    prepare: list[list[Any]]
    leak: list[list[Any]]
    verify: list[list[Any]]


class Game:
    """A forger holds copies of a state that depends on a secret key, and must pass a verifier.

    >>> import pennylane as qml
    >>> Game([0.0, np.pi / 2], qml.RY, qml.adjoint(qml.RY), copies=3).tables.payoff.round(3)
    array([[1. , 0.5],
           [0.5, 1. ]])

    Args:
        keys: The secret keys, of any type.
        prepare: `prepare(key, wires)` makes one copy of the state, and may apply channels.
        verify: `verify(guess, wires)` tests a guess on a fresh copy. Reading all zeros is a pass.
        wires: The qubits of one copy.
        copies: How many copies the forger holds.
        priors: The chance of each key; all are equally likely if left out.
        guesses: What the forger picks from; the keys if left out.
        leak: `leak(key, wires)` makes one of the forger's copies; the same as `prepare` if left
            out.
    """

    steps: Steps | None
    doubts: "Sequence[Doubt]" = ()  # of gates that JAX is tracing, for best_rate to settle
    _fresh: Any = None  # the verifier's states, if they are not the forger's

    def __init__(
        self,
        keys: Iterable[Any],
        prepare: Step,
        verify: Step,
        wires: int = 1,
        copies: int = 1,
        *,
        priors: Any = None,
        guesses: Iterable[Any] | None = None,
        leak: Step | None = None,
    ) -> None:
        from pennylane import QueuingManager

        from qsig_attack.circuits.physical import Inspector
        from qsig_attack.circuits.recording import gates_for, pennylane_explained, used_wires
        from qsig_attack.games.gate_states import is_noisy, pass_chances, states_of

        wires, copies = checks.whole("wires", wires, 1, MAX_WIRES), checked.checked_copies(copies)
        keys = listed("keys", keys)
        options = keys if guesses is None else listed("guesses", guesses)
        checked.require_room(len(keys), len(options), 2**wires)
        doubts: list[Doubt] = []

        def recorded(name: str, step: Step, values: list[Any], **used: Any) -> list[list[Any]]:
            return [
                gates_for(Inspector(name, doubts), step, v, wires=wires, **used) for v in values
            ]

        made = leaked = recorded("prepare", prepare, keys)
        if leak is not None:
            leaked = recorded("leak", leak, keys)
        used = used_wires([gate for gates in made for gate in gates])
        verifiers = recorded("verify", verify, options, used=used)
        if is_noisy([*made, *leaked, *verifiers]):
            checked.require_room(max(len(keys), len(options)), len(options), 4**wires)
        with pennylane_explained("this game"), QueuingManager.stop_recording():
            fresh = states_of(made, wires, doubts)
            held = fresh if leak is None else states_of(leaked, wires, doubts)
            payoff = pass_chances(fresh, verifiers, wires, doubts)
        self._hold(held, payoff, priors_for(keys, priors), copies)
        self.doubts = doubts
        self.steps = Steps(made, leaked, verifiers)
        self._fresh = None if leak is None else fresh

    @classmethod
    def from_states(
        cls, states: Any, payoff: Any = None, copies: int = 1, priors: Any = None
    ) -> "Game":
        """A game from one vector or density matrix for each key, in a list, array or dict.

        A state may be a row, a column, a sparse matrix, or an object of QuTiP or Qiskit.
        `payoff[k, g]` is the chance that guess g passes for key k. Without it, the forger must
        name the key.

        >>> Game.from_states([[1, 0], [0.6, 0.8]], copies=2)
        Game(2 keys, 2 guesses, 2 copies in dimension 2)
        """
        game = cls.__new__(cls)
        stack = stacked_states(states)
        keys = (
            list(states) if isinstance(states, Mapping) else range(len(stack) if stack.ndim else 0)
        )
        game._hold(stack, payoff_for(keys, payoff), priors_for(keys, priors), copies)
        game.steps = None
        return game

    @classmethod
    def of_tables(cls, tables: Tables) -> "Game":
        """A game that was stored. It keeps its very factors, on which a certificate rests."""
        game = cls.__new__(cls)
        game.tables, game.copies, game.steps = tables, tables.copies, None
        game.arrays = (tables.factors, tables.payoff, tables.priors)
        return game

    def _hold(self, states: Any, payoff: Any, priors: Any, copies: int) -> None:
        self.arrays: tuple[Any, Any, Any] = (states, payoff, priors)
        self.copies = checked.checked_copies(copies)
        checked.require_shapes(*self.arrays)
        if not is_traced(self.arrays):
            _ = self.tables  # so that bad input fails where it is given

    @cached_property
    def tables(self) -> Tables:
        """The game as checked NumPy arrays."""
        if is_traced(self.arrays):
            raise InputError("this game is built from values that JAX is tracing; use best_rate")
        return checked.checked_tables(*self.arrays, self.copies)

    def with_copies(self, copies: int) -> "Game":
        """The same game with another number of copies."""
        game = copy.copy(self)
        game.copies = checked.checked_copies(copies)
        if not is_traced(self.arrays):
            game.tables = self.tables._replace(copies=game.copies)
        return game

    def without_leak(self) -> "Game":
        """The same game for a forger whose copies are the verifier's."""
        if self._fresh is None or self.steps is None:
            return self
        game = Game.from_states(self._fresh, self.arrays[1], self.copies, self.arrays[2])
        game.steps = self.steps._replace(leak=self.steps.prepare)
        return game

    def digest(self) -> str:
        """A hash of the game's numbers to ten decimals, which no rounding is likely to change."""
        digest = hashlib.sha256(str(self.copies).encode())
        for array in (np.asarray(self.arrays[0], complex), *self.tables[1:3]):
            digest.update(str(array.shape).encode() + (array.round(10) + 0.0).tobytes())
        return digest.hexdigest()[:16]

    def __repr__(self) -> str:
        (keys, dim, *_), payoff = self.arrays[0].shape, self.arrays[1]
        guesses = keys if payoff is None else payoff.shape[1]
        return f"Game({keys} keys, {guesses} guesses, {self.copies} copies in dimension {dim})"
