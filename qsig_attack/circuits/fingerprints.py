"""Škorić's verifier as whole circuits, on each kind of state that he may be handed."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pennylane as qml

from qsig_attack.circuits.gates import hand_over, record
from qsig_attack.circuits.key import fingerprint_key
from qsig_attack.circuits.real_state import queue
from qsig_attack.circuits.signs import MAX_WIRES
from qsig_attack.circuits.state_keys import preparation
from qsig_attack.circuits.verifier import pass_or_fail, verifier
from qsig_attack.errors import NoCircuitError
from qsig_attack.model.parameters import Scheme


def require_qubits(scheme: Scheme) -> None:
    """Refuse a key that is no circuit."""
    if not scheme.fits_qubits or scheme.wires > MAX_WIRES:
        raise NoCircuitError(
            f"circuits need d to be a power of two up to 2^{MAX_WIRES}, and d = {scheme.dim}"
        )


def verification_circuit(
    scheme: Scheme, keys: np.ndarray, revealed: np.ndarray, symbol: int
) -> Any:
    """Prepare a fresh copy and verify a signature of `symbol` on it: all zeros is a pass."""
    return _verifying(scheme, lambda wires: fingerprint_key(keys, wires), revealed, symbol)


def flagged_circuit(scheme: Scheme, fails: np.ndarray, revealed: np.ndarray, symbol: int) -> Any:
    """The same on the state that the verifier, run backwards, makes of 0…00 or 0…01."""

    def prepare(wires: range) -> None:
        qml.RY(np.pi * fails, wires[-1])
        qml.adjoint(verifier, lazy=False)(revealed, symbol, wires)

    return _verifying(scheme, prepare, revealed, symbol)


def probing_circuit(scheme: Scheme, states: np.ndarray, revealed: np.ndarray, symbol: int) -> Any:
    """The same on any states. Real ones take fewer gates."""

    def prepare(wires: range) -> None:
        if np.isrealobj(states):
            qml.StatePrep(states, wires)
        else:
            queue(preparation(states))

    return _verifying(scheme, prepare, revealed, symbol)


def _verifying(
    scheme: Scheme, prepare: Callable[[range], None], revealed: np.ndarray, symbol: int
) -> Any:
    wires = range(scheme.wires)

    def build() -> None:
        prepare(wires)
        hand_over(wires)
        pass_or_fail(revealed, symbol, wires)

    return record(build, wires)
