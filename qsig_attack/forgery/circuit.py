"""Each kind of forgery as a circuit, between the key's preparation and the verifier."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

from qsig_attack.circuits.fingerprints import require_qubits
from qsig_attack.circuits.gates import hand_over, record
from qsig_attack.circuits.key import fingerprint_key
from qsig_attack.circuits.multiplexer import multiplexed
from qsig_attack.circuits.signs import Signs
from qsig_attack.circuits.verifier import open_key
from qsig_attack.errors import NoCircuitError
from qsig_attack.forgery import full_state
from qsig_attack.forgery.attacks.per_copy import majority
from qsig_attack.forgery.attacks.request import Ansatz
from qsig_attack.forgery.measurement import circuit_obstacle, opened_wires
from qsig_attack.model import parity
from qsig_attack.model.isometries import measuring_unitary
from qsig_attack.model.parameters import Scheme
from qsig_attack.model.signature import reveal

# By symmetry, one pair of symbols stands for all.
SEEN, FORGED = 1, 0
GIVES_UP = 2  # stands in place of a guess's bits


class Forger(NamedTuple):
    """Gates on the opened copies and ancillas, and the rule that turns readings into a guess."""

    copies: int  # in one circuit
    ancillas: int
    gates: Callable[[list[int]], object]
    runs: int  # of that circuit, for one guess
    decide: Callable[[np.ndarray], np.ndarray]
    # Gates before the signature. They entangle the copies, which then cannot be opened.
    instrument: Callable[[list[int]], object] | None = None

    def wires(self, scheme: Scheme) -> int:
        """The width of the attack's circuit."""
        return self.copies * scheme.wires + self.ancillas


def attack_circuit(scheme: Scheme, forger: Forger, keys: np.ndarray, seen: int) -> Any:
    """Prepare the copies, open them with the signature of `seen`, and apply the forger's gates."""
    held = forger.copies * scheme.wires
    registers = np.arange(held).reshape(forger.copies, -1).tolist()
    measured = [wire for wires in registers for wire in wires[-scheme.hidden.bit_length() :]]
    measured = list(range(held)) if forger.instrument else measured
    measured += range(held, held + forger.ancillas)

    def build() -> None:
        for wires in registers:
            fingerprint_key(keys, wires)
        hand_over(range(held))
        revealed = reveal(keys, seen, scheme.symbols)
        if forger.instrument:
            forger.instrument(measured)
            signs = np.insert(1.0 - 2.0 * revealed, [seen * scheme.hidden] * scheme.hidden, 1, -1)
        for wires in registers:
            Signs(signs, wires) if forger.instrument else open_key(revealed, seen, wires)
        forger.gates(measured)

    return record(build, measured)


def voting_forger(scheme: Scheme, voters: int) -> Forger:
    """The per-copy attack: Hadamards on the hidden block alone, then interfere the two blocks."""
    require_qubits(scheme)

    def gates(wires: list[int]) -> None:
        flag, *low = wires
        for wire in low:  # a controlled Hadamard, with one CNOT
            qml.RY(np.pi / 4, wire)
            qml.CNOT([flag, wire])
            qml.RY(-np.pi / 4, wire)
        qml.Hadamard(flag)

    return Forger(1, 0, gates, voters, partial(majority, hidden=scheme.hidden))


def measuring_forger(scheme: Scheme, vectors: np.ndarray, guesses: np.ndarray) -> Forger:
    """Any measurement as one unitary (Naimark). Outcomes past the guesses give up."""
    if obstacle := circuit_obstacle(scheme, len(vectors)):
        raise NoCircuitError(obstacle)
    ancillas = max((len(vectors) - 1).bit_length() - opened_wires(scheme), 0)
    unitary = measuring_unitary(parity.embedding(scheme, scheme.hidden).T, ancillas, vectors)
    # Readings that only noise can give get the first guess.
    table = np.tile(guesses[0], (len(unitary), 1))
    table[: len(guesses)], table[len(guesses) : len(vectors)] = guesses, GIVES_UP
    gates = partial(qml.QubitUnitary, unitary)
    return Forger(scheme.copies, ancillas, gates, 1, lambda readings: table[readings[:, 0]])


def steering_forger(scheme: Scheme, scores: np.ndarray) -> Forger:
    """Her instrument writes her pick on the last wires. Only runs that pick SEEN are signed."""
    held, picking = scheme.copies * scheme.wires, scheme.symbols.bit_length() - 1
    ancillas = max(scheme.hidden - held, 0)
    chances = full_state.pick_chances(scheme, scores)
    basis = full_state.steered_basis(scheme, scores, SEEN)
    unitary = measuring_unitary(basis.T, ancillas, full_state.guessing_vectors(scheme))

    def instrument(wires: list[int]) -> None:
        for place in range(picking):  # each bit of her pick, given the indices and the bits before
            zero, one = np.sqrt(chances.reshape(len(chances) << place, 2, -1).sum(axis=2)).T
            own = wires[:held] + wires[-picking:][: place + 1]
            list(multiplexed(qml.RY, 2 * np.arctan2(one, zero), own))

    def gates(wires: list[int]) -> None:
        qml.QubitUnitary(unitary, wires[:-picking])

    table = np.full((len(unitary), scheme.symbols, scheme.hidden), GIVES_UP, np.uint8)
    table[:, SEEN] = np.resize(parity.all_blocks(scheme), table[:, SEEN].shape)
    guesses = table.reshape(-1, scheme.hidden)
    return Forger(
        scheme.copies, ancillas + picking, gates, 1, lambda read: guesses[read[:, 0]], instrument
    )


def trained_forger(scheme: Scheme, ansatz: Ansatz, angles: Any, guesses: np.ndarray) -> Forger:
    """The variational attack at the given angles."""

    def gates(wires: list[int]) -> None:
        # The layer is trained on wires 0, 1, ..., and may depend on those very numbers.
        layer = qml.map_wires(ansatz.layer, dict(enumerate(wires)))
        for layer_angles in angles:
            layer(layer_angles, list(range(len(wires))))

    return Forger(
        scheme.copies, ansatz.ancillas, gates, 1, lambda readings: guesses[readings[:, 0]]
    )
