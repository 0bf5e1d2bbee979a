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
SEEN = 1
FORGED = 0
INCONCLUSIVE = 2  # stands in place of a guess's bits


class ForgerCircuit(NamedTuple):
    """Gates on the opened copies and ancillas, and the rule that turns outcomes into a guess."""

    copies: int  # in one circuit
    ancillas: int
    gates: Callable[[list[int]], object]
    runs: int = 1  # of that circuit, for one guess
    decide: Callable[[np.ndarray], np.ndarray] = np.asarray
    # Gates before the signature. They entangle the copies, which then cannot be opened.
    instrument: Callable[[list[int]], object] | None = None

    def wires(self, scheme: Scheme) -> int:
        """The width of the attack's circuit."""
        return self.copies * scheme.wires + self.ancillas


def attack_circuit(scheme: Scheme, forger: ForgerCircuit, keys: np.ndarray, seen: int) -> Any:
    """Prepare the copies, open them with the signature of `seen`, and apply the forger's gates."""
    held = forger.copies * scheme.wires
    registers = np.arange(held).reshape(forger.copies, -1).tolist()
    if forger.instrument:
        measured = list(range(held))
    else:  # an opened copy is on its last wires
        measured = [wire for wires in registers for wire in wires[-scheme.hidden.bit_length() :]]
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
                Signs(signs, wires)
        else:
            for wires in registers:
                open_key(revealed, seen, wires)
        forger.gates(measured)

    return record(build, measured)


def _looked_up_in(guesses: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """The rule of a circuit that runs once, and has a guess for each outcome."""
    return lambda outcomes: guesses[outcomes[:, 0]]


def voting_forger(scheme: Scheme, voters: int) -> ForgerCircuit:
    """The per-copy attack: Hadamards on the hidden block alone, then interfere the two blocks."""
    require_qubits(scheme)

    def gates(wires: list[int]) -> None:
        flag, *low = wires
        for wire in low:  # a controlled Hadamard, with one CNOT
            qml.RY(np.pi / 4, wire)
            qml.CNOT([flag, wire])
            qml.RY(-np.pi / 4, wire)
        qml.Hadamard(flag)

    return ForgerCircuit(1, 0, gates, voters, partial(majority, hidden=scheme.hidden))


def measuring_forger(scheme: Scheme, vectors: np.ndarray, guesses: np.ndarray) -> ForgerCircuit:
    """Any measurement as one unitary (Naimark). Outcomes past the guesses are inconclusive."""
    obstacle = circuit_obstacle(scheme, len(vectors))
    if obstacle:
        raise NoCircuitError(obstacle)
    ancillas = max((len(vectors) - 1).bit_length() - opened_wires(scheme), 0)
    unitary = measuring_unitary(parity.embedding(scheme, scheme.hidden).T, ancillas, vectors)
    # Outcomes that only noise can give get the first guess.
    table = np.tile(guesses[0], (len(unitary), 1))
    table[: len(guesses)] = guesses
    table[len(guesses) : len(vectors)] = INCONCLUSIVE
    gates = partial(qml.QubitUnitary, unitary)
    return ForgerCircuit(scheme.copies, ancillas, gates, 1, _looked_up_in(table))


def steering_forger(scheme: Scheme, scores: np.ndarray) -> ForgerCircuit:
    """Her instrument writes her pick on the last wires. Only runs that pick SEEN are signed."""
    held = scheme.copies * scheme.wires
    picking = scheme.symbols.bit_length() - 1
    ancillas = max(scheme.hidden - held, 0)
    probabilities = full_state.pick_probabilities(scheme, scores)
    basis = full_state.steered_basis(scheme, scores, SEEN)
    unitary = measuring_unitary(basis.T, ancillas, full_state.guessing_vectors(scheme))

    def instrument(wires: list[int]) -> None:
        for place in range(picking):  # each bit of her pick, given the indices and the bits before
            by_next_bit = probabilities.reshape(len(probabilities) << place, 2, -1).sum(axis=2)
            zero, one = np.sqrt(by_next_bit).T
            controls_and_target = wires[:held] + wires[-picking:][: place + 1]
            list(multiplexed(qml.RY, 2 * np.arctan2(one, zero), controls_and_target))

    def gates(wires: list[int]) -> None:
        qml.QubitUnitary(unitary, wires[:-picking])

    table = np.full((len(unitary), scheme.symbols, scheme.hidden), INCONCLUSIVE, np.uint8)
    table[:, SEEN] = np.resize(parity.all_blocks(scheme), table[:, SEEN].shape)
    guesses = table.reshape(-1, scheme.hidden)
    return ForgerCircuit(
        scheme.copies, ancillas + picking, gates, 1, _looked_up_in(guesses), instrument
    )


def trained_forger(
    scheme: Scheme, ansatz: Ansatz, angles: Any, guesses: np.ndarray
) -> ForgerCircuit:
    """The variational attack at the given angles."""

    def gates(wires: list[int]) -> None:
        # The layer is trained on wires 0, 1, ..., and may depend on those very numbers.
        layer = qml.map_wires(ansatz.layer, dict(enumerate(wires)))
        for layer_angles in angles:
            layer(layer_angles, list(range(len(wires))))

    return ForgerCircuit(scheme.copies, ansatz.ancillas, gates, 1, _looked_up_in(guesses))
