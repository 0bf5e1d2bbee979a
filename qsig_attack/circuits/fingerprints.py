"""Škorić's verifier as whole circuits, on each kind of state that he may be handed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pennylane as qml

from qsig_attack.circuits.gates import hand_over, record
from qsig_attack.circuits.key import fingerprint_key
from qsig_attack.circuits.pairs import measure_on_arrival
from qsig_attack.circuits.real_state import queue
from qsig_attack.circuits.signs import MAX_WIRES
from qsig_attack.circuits.state_keys import preparation
from qsig_attack.circuits.verifier import pass_or_fail, verifier
from qsig_attack.errors import NoCircuitError
from qsig_attack.model.parameters import Scheme

Gates = Callable[[Any, int, Any], None]  # of the revealed bits, the symbol and the wires


def require_qubits(scheme: Scheme) -> None:
    """Refuse a key that is no circuit."""
    if not scheme.fits_qubits or scheme.wires > MAX_WIRES:
        raise NoCircuitError(
            f"circuits need d to be a power of two up to 2^{MAX_WIRES}, and d = {scheme.dim}"
        )


@dataclass(frozen=True)
class FingerprintCircuits:
    """Each circuit prepares a batch of states, tests a signature of `symbol`, and reads all wires.

    project: the test's gates. They take a state that passes to 0…00, and one that fails to 0…01.
    at_end: the same test where only pass or fail is read, which may take fewer gates.
    """

    scheme: Scheme
    project: Gates = verifier
    at_end: Gates = pass_or_fail

    def on_keys(self, keys: np.ndarray, revealed: np.ndarray, symbol: int) -> Any:
        """Test a fresh copy of each key."""
        return self._testing(lambda wires: fingerprint_key(keys, wires), revealed, symbol)

    def on_planted(self, fails: np.ndarray, revealed: np.ndarray, symbol: int) -> Any:
        """Test a state that surely passes, or one that surely fails where `fails[i]` is set."""

        def prepare(wires: range) -> None:
            qml.RY(np.pi * fails, wires[-1])
            qml.adjoint(self.project, lazy=False)(revealed, symbol, wires)

        return self._testing(prepare, revealed, symbol)

    def on_states(self, states: np.ndarray, revealed: np.ndarray, symbol: int) -> Any:
        """Test any states. Real ones take fewer gates."""

        def prepare(wires: range) -> None:
            if np.isrealobj(states):
                qml.StatePrep(states, wires)
            else:
                queue(preparation(states))

        return self._testing(prepare, revealed, symbol)

    def on_arrival(self, keys: np.ndarray, shift: int) -> Any:
        """Measure a fresh copy of each key in pairs of indices, with no signature."""
        return self._measuring(lambda wires: fingerprint_key(keys, wires), shift)

    def states_on_arrival(self, states: np.ndarray, shift: int) -> Any:
        """Measure any real states in pairs of indices, with no signature."""
        return self._measuring(lambda wires: qml.StatePrep(states, wires), shift)

    def _measuring(self, prepare: Callable[[range], None], shift: int) -> Any:
        return self._handed_over(prepare, lambda wires: measure_on_arrival(shift, wires))

    def _testing(self, prepare: Callable[[range], None], revealed: np.ndarray, symbol: int) -> Any:
        return self._handed_over(prepare, lambda wires: self.at_end(revealed, symbol, wires))

    def _handed_over(self, prepare: Callable[[range], None], test: Callable[[range], None]) -> Any:
        wires = range(self.scheme.wires)

        def build() -> None:
            prepare(wires)
            hand_over(wires)
            test(wires)

        return record(build, wires)
