"""Measuring the verifiers' copies against a signature, through circuits."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml

from qsig_attack.circuits import state_keys
from qsig_attack.circuits.gates import hand_over, record
from qsig_attack.circuits.verifier import pass_or_fail, verifier
from qsig_attack.devices.repeats import sample_rows
from qsig_attack.devices.runner import Runner
from qsig_attack.forgery.circuit import verification_circuit
from qsig_attack.model.parameters import Scheme
from qsig_attack.schemes.gottesman_chuang import KeyFamily
from qsig_attack.signing.forger import batch_wires
from qsig_attack.signing.keys import Held, Signature, key_bits, reveal_each


def require_device(scheme: Scheme | KeyFamily, runner: Runner) -> None:
    """Refuse a device that cannot verify these keys."""
    key = np.zeros((1, key_bits(scheme)), dtype=np.uint8)
    if isinstance(scheme, KeyFamily):
        runner.require(_honest_states(scheme, key)[0])
    else:
        runner.require(verification_circuit(scheme, key[0], key[0, : scheme.revealed], 0))


def tallies(
    scheme: Scheme | KeyFamily,
    held: Held,
    codeword: np.ndarray,
    signature: Signature,
    runner: Runner,
    spoiled: np.ndarray | None = None,
) -> list[int]:
    """Each verifier's failed positions, a batch of positions at a time and a shot for each copy.

    A cheating signer has sent no key states. At each position her first `spoiled` copies surely
    fail this signature, and the others surely pass it.
    """
    verifiers = held.sources(slice(0, 1)).shape[1]
    failures = np.zeros(verifiers, dtype=int)
    for part in runner.batches(held.keys.count, batch_wires(scheme), verifiers):
        revealed, symbols = signature.revealed[part], codeword[part]
        if spoiled is None:  # the copies are all alike, so it is no matter who got which
            readings = _honest(scheme, held.keys[part], revealed, symbols, runner, verifiers)
        else:
            passing, failing = _cheating(scheme, revealed, symbols, runner, verifiers)
            readings = np.where(held.sources(part) < spoiled[part, None], failing, passing)
        failures += (readings > 0).sum(axis=0)
    return failures.tolist()


def _honest(
    scheme: Scheme | KeyFamily,
    keys: np.ndarray,
    revealed: np.ndarray,
    symbols: np.ndarray,
    runner: Runner,
    shots: int,
) -> np.ndarray:
    if isinstance(scheme, KeyFamily):
        pairs = np.hstack([reveal_each(keys, symbols, scheme), revealed])
        return sample_rows(runner, pairs, partial(_honest_states, scheme), shots)[:, 0]

    def build(rows: np.ndarray, symbol: int) -> Any:
        return verification_circuit(scheme, keys[rows], revealed[rows], symbol)

    return _by_symbol(symbols, build, runner, shots)


def _cheating(
    scheme: Scheme | KeyFamily,
    revealed: np.ndarray,
    symbols: np.ndarray,
    runner: Runner,
    shots: int,
) -> list[np.ndarray]:
    """Readings of the two states that the verifier, run backwards, makes of 0…00 and 0…01."""
    wires = range(scheme.wires)
    revealed, flags = np.tile(revealed, (2, 1)), np.repeat([0, 1], len(symbols)).astype(np.uint8)
    if isinstance(scheme, KeyFamily):
        flagged = np.column_stack([revealed, flags])
        return np.split(sample_rows(runner, flagged, partial(_flagged, scheme), shots)[:, 0], 2)

    def build(rows: np.ndarray, symbol: int) -> Any:
        def gates() -> None:
            qml.RY(np.pi * flags[rows], wires[-1])
            qml.adjoint(verifier, lazy=False)(revealed[rows], symbol, wires)
            hand_over(wires)
            pass_or_fail(revealed[rows], symbol, wires)

        return record(gates, wires)

    return np.split(_by_symbol(np.tile(symbols, 2), build, runner, shots), 2)


def _by_symbol(
    symbols: np.ndarray, build: Callable[[np.ndarray, int], Any], runner: Runner, shots: int
) -> np.ndarray:
    """Škorić's verifier has other gates for each symbol, so each symbol's rows are one batch."""
    circuits = [build(symbols == symbol, symbol) for symbol in np.unique(symbols).tolist()]
    return runner.sample_each(circuits, shots)[np.argsort(np.argsort(symbols, kind="stable"))]


def _honest_states(family: KeyFamily, pairs: np.ndarray) -> list[Any]:
    return [state_keys.verification_circuit(*map(family.states, np.hsplit(pairs, 2)))]


def _flagged(family: KeyFamily, rows: np.ndarray) -> list[Any]:
    states = family.states(rows[:, :-1])
    circuit = state_keys.verification_circuit(states, states)
    flag = qml.RY(np.pi * rows[:, -1], family.wires - 1)
    return [circuit.copy(operations=[flag, *circuit.operations])]
