"""A game's verifier as circuits: from the user's own gates, or else from its arrays."""

import hashlib
from functools import cache, cached_property
from typing import Any

import numpy as np
import pennylane as qml
from scipy import linalg

from qsig_attack.circuits import state_keys
from qsig_attack.circuits.gates import to_gates
from qsig_attack.circuits.multiplexer import multiplexed
from qsig_attack.circuits.real_state import queue
from qsig_attack.errors import NoCircuitError
from qsig_attack.games.circuit import purified, without_channels
from qsig_attack.games.game import Game
from qsig_attack.games.verifier import verifier_effects
from qsig_attack.model.device_ranges import Device

_MAX_DENSE_WIRES = 10


class GameCircuits:
    """`tested` has the state on which each guess projects, if all do. All zeros is a pass."""

    def __init__(self, game: Game, tested: np.ndarray | None) -> None:
        self._game = game.without_leak()
        self._tested = tested
        self._steps = self._game.steps
        self._wires = range(game.tables.qubits)
        self.extremes = cache(self._extremes)

    def verification(self, key: int, guess: int) -> Any:
        """Verify a guess on a fresh copy."""
        return self._verifying(self.preparation(key), guess)

    def digest(self) -> str:
        """A hash of the plain gates of every key and every test."""
        keys, guesses = self._game.tables.payoff.shape
        pairs = [(index % keys, index % guesses) for index in range(max(keys, guesses))]
        digest = hashlib.sha256()
        for key, guess in pairs:
            for gate in to_gates(self.verification(key, guess)).operations:
                # Rounded, since another machine's linear algebra may differ in the last digits.
                angles = [round(float(np.real(angle)), 6) + 0.0 for angle in gate.data]
                digest.update(repr((gate.name, gate.wires.tolist(), angles)).encode())
        return digest.hexdigest()[:16]

    def flagged(self, fails: int, guess: int) -> Any:
        """Test a guess on the state that passes best, or least if `fails` is 1."""
        return self.probing(guess, self.extremes(guess)[0][fails])

    def probing(self, guess: int, states: np.ndarray) -> Any:
        """Test a guess on a batch of any states."""
        return self._verifying(state_keys.preparation(states), guess)

    def project(self, guess: int, state: np.ndarray, wires: list[int]) -> None:
        """Apply gates that turn the state which passes best into all zeros."""
        if self._steps and self._tested is not None:
            with qml.QueuingManager.stop_recording():
                gates = [g.map_wires(dict(enumerate(wires))) for g in self._steps.verify[guess]]
            queue(gates)
        else:
            state_keys.project(state, wires)

    @qml.QueuingManager.stop_recording()
    def preparation(self, key: int) -> list[Any]:
        """The gates that make one copy, with noise as gates on spare wires."""
        if self._steps:
            return without_channels(self._steps.prepare[key], len(self._wires))
        factor = self._game.tables.factors[key]
        return purified(np.pad(factor, [(0, 0), (0, 2 ** len(self._wires) - factor.shape[1])]))

    def _extremes(self, guess: int) -> tuple[np.ndarray, Device]:
        """The states that pass best and least, and how far that is from always and never."""
        if self._tested is not None:
            passing = self._tested[guess]
            failing = linalg.null_space(passing[None].conj())[:, 0]
            return np.array([passing, failing]), Device()
        values, vectors = np.linalg.eigh(self.effect(guess))
        least, most = values.clip(0, 1)[[0, -1]].tolist()
        return vectors.T[[-1, 0]], Device(1 - most, least)

    @qml.QueuingManager.stop_recording()
    def _verifying(self, gates: list[Any], guess: int) -> Any:
        used = [wire for gate in gates for wire in gate.wires]
        spare = max([*self._wires, *used]) + 1
        test, read = self._test(guess, spare)
        steps = [*gates, qml.Barrier(self._wires), *test]
        return qml.tape.QuantumScript(steps, [qml.probs(wires=read)])

    def _test(self, guess: int, spare: int) -> tuple[list[Any], Any]:
        if self._steps:
            return without_channels(self._steps.verify[guess], spare), self._wires
        if self._tested is not None:
            return state_keys.projection(self._tested[guess]), self._wires
        values, vectors = np.linalg.eigh(self.effect(guess))
        turns = multiplexed(qml.RY, 2 * np.arccos(values.clip(0, 1) ** 0.5), [*self._wires, spare])
        return [qml.QubitUnitary(vectors.conj().T, self._wires), *turns], [spare]

    @qml.QueuingManager.stop_recording()
    def effect(self, guess: int) -> np.ndarray:
        """The operator whose expectation is the probability that a state passes this guess."""
        if not self._steps:
            return self._fitted[guess]
        gates, dim = self._test(guess, len(self._wires))[0], 2 ** len(self._wires)
        order = sorted({*self._wires, *(wire for gate in gates for wire in gate.wires)})
        if len(order) > _MAX_DENSE_WIRES:
            raise NoCircuitError(
                f"with its noise this verifier has {len(order)} wires, past the limit of "
                f"{_MAX_DENSE_WIRES}; give the game as states and a pay-off"
            )
        unitary = qml.matrix(qml.tape.QuantumScript([qml.I(0), *gates]), wire_order=order)
        # The rows in which the key's wires read zeros, and the columns in which the others do.
        passing = unitary[: len(unitary) // dim, :: len(unitary) // dim]
        return passing.conj().T @ passing

    @cached_property
    def _fitted(self) -> np.ndarray:
        return verifier_effects(self._game.tables)
