"""`Game`: a scheme to attack. One from arrays loads neither PennyLane nor JAX."""

import copy
import hashlib
import itertools
import sys
from collections.abc import Callable, Iterable, Sized
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.scheme.game import tables as checked
from qsig_attack.scheme.game.tables import MAX_KEYS, Tables

MAX_WIRES = 20

Step = Callable[[Any, list[int]], object]


class Steps(NamedTuple):
    """The gates that the user's functions apply, for each key or guess."""

    prepare: list[list[Any]]
    leak: list[list[Any]]
    verify: list[list[Any]]


class Game:
    """A forger holds copies of a state that depends on a secret key, and must pass a verifier.

    `prepare(key, wires)` makes one copy on `wires` qubits, and may apply channels. After
    `verify(guess, wires)` on a fresh copy, reading all zeros is a pass. The forger holds `copies`
    of what `leak(key, wires)` makes, by default the same as `prepare`. She picks one of `guesses`,
    by default the keys. The keys are equally likely unless there are `priors`.

    >>> import pennylane as qml
    >>> Game([0.0, np.pi / 2], qml.RY, qml.adjoint(qml.RY), copies=3).tables.payoff.round(3)
    array([[1. , 0.5],
           [0.5, 1. ]])
    """

    steps: Steps | None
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
        from qsig_attack.circuits.game.simulate import gates_for, is_noisy, pass_chances, states_of

        wires, copies = checks.whole("wires", wires, 1, MAX_WIRES), checked.checked_copies(copies)
        keys = _listed("keys", keys)
        options = keys if guesses is None else _listed("guesses", guesses)
        checked.require_room(len(keys), len(options), 2**wires)
        made = [gates_for("prepare", prepare, key, wires) for key in keys]
        leaked = made if leak is None else [gates_for("leak", leak, key, wires) for key in keys]
        verifiers = [gates_for("verify", verify, guess, wires) for guess in options]
        if is_noisy([*made, *leaked, *verifiers]):
            checked.require_room(len(keys), len(options), 4**wires)
        fresh = states_of(made, wires)
        held = fresh if leak is None else states_of(leaked, wires)
        self._hold(held, pass_chances(fresh, verifiers, wires), priors, copies)
        self.steps = Steps(made, leaked, verifiers)
        self._fresh = None if leak is None else fresh

    @classmethod
    def from_states(
        cls, states: Any, payoff: Any = None, copies: int = 1, priors: Any = None
    ) -> "Game":
        """A game from one vector or density matrix for each key.

        `payoff[k, g]` is the chance that guess g passes for key k. Without it, the forger must
        name the key.

        >>> Game.from_states([[1, 0], [0.6, 0.8]], copies=2)
        Game(2 keys, 2 guesses, 2 copies in dimension 2)
        """
        game = cls.__new__(cls)
        table = None if payoff is None else _array("pay-off", payoff)
        game._hold(_stacked(states), table, priors, copies)
        game.steps = None
        return game

    def _hold(self, states: Any, payoff: Any, priors: Any, copies: int) -> None:
        priors = None if priors is None else _array("priors", priors)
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


def _listed(name: str, values: Any) -> list[Any]:
    try:
        if isinstance(values, Sized):
            checks.whole(f"the number of {name}", len(values), 1, MAX_KEYS)
        return list(itertools.islice(values, MAX_KEYS + 1))
    except TypeError:
        raise InputError(f"{name} is a {type(values).__name__}; give a list of them") from None


def is_traced(values: Any) -> bool:
    """Whether JAX is tracing any of the values."""
    jax = sys.modules.get("jax")
    return jax is not None and any(isinstance(v, jax.core.Tracer) for v in jax.tree.leaves(values))


def _array(name: str, values: Any) -> Any:
    try:
        return (sys.modules["jax"].numpy if is_traced(values) else np).asarray(values)
    except (ValueError, TypeError):
        raise InputError(f"the {name} are of uneven sizes; give all the same size") from None


def _stacked(states: Any) -> Any:
    """Column vectors count as vectors, and a vector among density matrices becomes one."""
    if not hasattr(states, "shape"):
        each = [_array("states", state) for state in _listed("states", states)]
        each = [s[:, 0] if s.ndim == 2 and s.shape[1] == 1 else s for s in each]
        if any(state.ndim == 2 for state in each):
            checked.require_room(len(each), 1, max(len(s) ** 2 for s in each if s.ndim))
            each = [s[:, None] * s.conj() if s.ndim == 1 else s for s in each]
        checked.require_room(len(each), 1, max((state.size for state in each), default=0))
        states = each
    stack = _array("states", states)
    return stack[..., 0] if stack.ndim == 3 and stack.shape[2] == 1 else stack
