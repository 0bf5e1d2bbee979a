"""`Game`: a scheme to attack. One from arrays loads neither PennyLane nor JAX."""

import copy
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.games import tables as checked
from qsig_attack.games.array_forms import (
    keyed_amplitudes,
    keyed_overlaps,
    keyed_states,
    listed_keys,
    payoff_for,
    priors_for,
)
from qsig_attack.games.digest import Given, digest_of
from qsig_attack.games.overlaps import coherent_states, states_with_overlaps
from qsig_attack.games.payoff import mended_payoff
from qsig_attack.games.tables import Tables
from qsig_attack.inputs import checks
from qsig_attack.inputs.arrays import is_traced
from qsig_attack.inputs.snapshots import Kept, frozen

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

    `prepare`, `verify` and `leak` are plain functions that count by the gates and channels which
    they apply. Refused, each with its remedy, are: a measurement; a gate that is returned but not
    applied; what is not unitary or loses trace; the adjoint, control or power of noise; a state
    prepared on a wire in use; and qutrit or optical gates, for which there is `from_states`. A
    gate that is off by at most 1e-6, or 3e-5 in single precision, is replaced by the nearest exact
    one. A helper's gate that your function drops goes unseen: `qml.draw` shows what is applied.

    A game is a snapshot, which later changes to its arrays do not reach. The first one gives each
    thread its own PennyLane queue, so apply a function's gates in the thread that calls it.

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
        priors: The probability of each key, as a list or a dict; all equal if left out.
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
        from qsig_attack.games.gate_states import is_noisy, pass_probabilities, states_of

        wires = checks.whole("wires", wires, 1, MAX_WIRES)
        copies = checked.checked_copies(copies)
        keys, labels = listed_keys("keys", keys)
        options = keys if guesses is None else listed_keys("guesses", guesses)[0]
        priors = frozen(priors_for(labels, priors))
        checked.require_room(len(keys), len(options), 2**wires)
        doubts: list[Doubt] = []

        def recorded(name: str, step: Step, values: list[Kept], **used: Any) -> list[list[Any]]:
            return [
                gates_for(Inspector(name, doubts), step, value.restored(), wires=wires, **used)
                for value in values
            ]

        made = recorded("prepare", prepare, keys)
        leaked = made if leak is None else recorded("leak", leak, keys)
        used = used_wires([gate for gates in made for gate in gates])
        verifiers = recorded("verify", verify, options, used=used)
        if is_noisy([*made, *leaked, *verifiers]):
            checked.require_room(max(len(keys), len(options)), len(options), 4**wires)
        with pennylane_explained("this game"), QueuingManager.stop_recording():
            fresh = states_of(made, wires, doubts)
            held = fresh if leak is None else states_of(leaked, wires, doubts)
            payoff = pass_probabilities(fresh, verifiers, wires, doubts)
        self._hold(held, payoff, priors, copies)
        self.doubts = doubts
        self.steps = Steps(made, leaked, verifiers)
        self._fresh = None if leak is None else fresh

    @classmethod
    def from_states(
        cls, states: Any, payoff: Any = None, copies: int = 1, priors: Any = None
    ) -> "Game":
        """A game from one vector or density matrix for each key, in a list, array or dict.

        A state may be a row, a column, a sparse matrix, or an object of QuTiP or Qiskit.
        `payoff[k, g]` is the probability that guess g passes for key k. Without it, the forger must
        name the key. With `payoff="projection"` the verifier projects on the guessed state.
        Whatever has labels, as a dict or a table of pandas or xarray does, is matched by them.
        Rows are keys, unless the axes are named `key` or `guess`. Amplitudes keep their order, so
        do not mix Qiskit's order of qubits with another.

        Rounding is mended: up to 1e-6, 3e-5 in single precision, or four typed decimals. It can
        add a weak direction to a state, which would lift the maximum-confidence bound to 1. So an
        eigenvalue is dropped if the numbers show an error as large, by their precision, their last
        decimal, or ten times their fault in trace or positivity. None above 4e-6 is, or 1.2e-4 in
        single precision, or 4e-3 with four decimals. A pay-off that misses 1 or the squared
        overlaps by that rounding is mended too, by at most 1 % of its range. Give weak noise and
        small costs that you mean in full double precision. A density matrix of up to five decimals
        may be exact or rounded, so a warning says how an eigenvalue near its last one was taken.

        A note gives the trace distance δ that the states moved. Every figure is then for the mended
        states. For those given, the best rate is within T·δ, and `ceiling` is not proved.

        >>> Game.from_states([[1, 0], [0.6, 0.8]], copies=2)
        Game(2 keys, 2 guesses, 2 copies in dimension 2)
        """
        stack, labels = keyed_states(states)
        return cls._of_arrays(
            stack, payoff_for(labels, payoff, stack), priors_for(labels, priors), copies
        )

    @classmethod
    def from_coherent_states(
        cls, amplitudes: Any, payoff: Any = None, copies: int = 1, priors: Any = None
    ) -> "Game":
        """A game whose keys are coherent states |α⟩, exact and with no cut-off in photon number.

        `amplitudes` has one complex α for each key, or a row with one for each optical mode. A
        pulse has `abs(α)**2` photons on average. The rest is as for `from_states`: with
        `payoff="projection"` the verifier displaces by the guess, and passes the vacuum.

        >>> Game.from_coherent_states(0.5 * 1j ** np.arange(4), "projection")
        Game(4 keys, 4 guesses, 1 copies in dimension 4)
        """
        values, labels = keyed_amplitudes(amplitudes)
        states = coherent_states(values)
        return cls._of_arrays(
            states, payoff_for(labels, payoff, states), priors_for(labels, priors), copies
        )

    @classmethod
    def from_overlaps(
        cls, overlaps: Any, payoff: Any = None, copies: int = 1, priors: Any = None
    ) -> "Game":
        """A game of pure states from their Gram matrix, `overlaps[j, k]` = ⟨ψ_j|ψ_k⟩.

        The overlaps are those of one copy, with their phases and not squared. The rest is as for
        `from_states`. Eigenvalues that rounding explains are dropped if the others stand clear of
        them. Those that fade into rounding stay, and none is left at 0, which can only help the
        forger. So `from_coherent_states` is the more exact where it applies.

        >>> Game.from_overlaps([[1, 0.6], [0.6, 1]], copies=2)
        Game(2 keys, 2 guesses, 2 copies in dimension 2)
        """
        gram, labels = keyed_overlaps(overlaps)
        mended = states_with_overlaps(gram)
        states = mended.factors[:, 0]
        payoff = payoff_for(labels, payoff, states)
        priors = priors_for(labels, priors)
        if is_traced((states, payoff, priors)):
            return cls._of_arrays(states, payoff, priors, copies)
        checked.require_shapes(states, payoff, priors)
        moved = 0.0
        error = 0.0
        if payoff is not None:
            # A pay-off is off by as much as the overlaps are, and `moved` is the root of that.
            as_overlaps = mended._replace(moved=min(mended.moved, mended.error))
            payoff, moved, error = mended_payoff(payoff, as_overlaps)
        game = cls._of_arrays(states, payoff, priors, copies)
        game.tables = game.tables._replace(
            rounding=mended.moved,
            payoff_moved=moved + game.tables.payoff_moved,
            payoff_error=max(error, game.tables.payoff_error),
            dropped_faint=mended.dropped_faint,
            kept_faint=mended.kept_faint,
        )
        return game

    @classmethod
    def _of_arrays(cls, states: Any, payoff: Any, priors: Any, copies: int) -> "Game":
        game = cls.__new__(cls)
        game._hold(states, payoff, priors, copies)
        game.steps = None
        return game

    @classmethod
    def of_tables(cls, tables: Tables) -> "Game":
        """A game that was stored. It keeps its very factors, on which a certificate rests."""
        game = cls.__new__(cls)
        game.tables = tables
        game.copies = tables.copies
        game.steps = None
        game.arrays = (tables.factors, tables.payoff, tables.priors)
        return game

    def _hold(self, states: Any, payoff: Any, priors: Any, copies: int) -> None:
        """Keep read-only copies of the arrays, and check them unless JAX is tracing them."""
        self.copies = checked.checked_copies(copies)
        checked.require_shapes(states, payoff, priors)
        self.arrays: tuple[Any, Any, Any] = (frozen(states), frozen(payoff), frozen(priors))
        if not is_traced(self.arrays):
            _ = self.tables  # so that bad input fails where it is given

    @cached_property
    def tables(self) -> Tables:
        """The game as checked NumPy arrays."""
        if is_traced(self.arrays):
            raise InputError("this game is built from values that JAX is tracing; use best_rate")
        tables = checked.checked_tables(*self.arrays, self.copies)
        for array in (tables.factors, tables.payoff, tables.priors):
            array.flags.writeable = False  # results share them
        return tables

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
        return digest_of(self.given())

    def given(self) -> Given:
        """The numbers before any mending, from which the digest is made."""
        states, payoff, _ = self.arrays
        tables = self.tables
        payoff = tables.payoff if payoff is None else np.real(payoff).astype(float).clip(0, 1)
        return Given(np.asarray(states), payoff, tables.priors, self.copies)

    def __repr__(self) -> str:
        states, payoff, _ = self.arrays
        keys, dim = states.shape[:2]
        guesses = keys if payoff is None else payoff.shape[1]
        return f"Game({keys} keys, {guesses} guesses, {self.copies} copies in dimension {dim})"
