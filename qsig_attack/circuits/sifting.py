"""The sifting verifier's gates: the paper's projection, with the hidden block kept apart."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pennylane as qml

from qsig_attack.circuits.bits import known_signs
from qsig_attack.circuits.multiplexer import multiplexed
from qsig_attack.circuits.real_state import inverse, queue
from qsig_attack.circuits.signs import Signs
from qsig_attack.circuits.verifier import (
    PassOrFail,
    block_wire_count,
    checked_signature,
    merge_known_blocks,
    with_hidden_block,
)


def sifting_verifier(revealed: Any, symbol: int, wires: Any, *, lean: bool = False) -> None:
    """Test a signature, and set the outcomes in its hidden block aside: a true one never fails.

    With P the projector on the revealed indices, and ψ the state that the signature vouches for,
    a mismatch has the effect P − |ψ⟩⟨ψ|. Read all wires afterwards: `sifting_passes` says which
    outcomes pass. It takes as many CNOTs as `verifier`.

    >>> from qsig_attack import fingerprint_key, reveal, sifting_passes
    >>> bits = np.array([0, 1, 1, 0, 1, 1, 0, 0])
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     fingerprint_key(bits, range(3))
    ...     sifting_verifier(reveal(bits, symbol=2, symbols=4), 2, range(3))
    ...     return qml.probs(wires=range(3))
    >>> round(float(circuit() @ sifting_passes(dim=8, symbols=4)), 12)
    1.0

    Args:
        revealed: The key's bits outside the block of `symbol`. A 2-D array is a batch.
        symbol: The symbol that is said to be signed.
        wires: The wires of the key state.
        lean: Take fewer CNOTs, for hardware. The same outcomes pass, and as often. It takes whole
            bits, not traced.

    Returns:
        Nothing: the gates are applied to the circuit that is being recorded.
    """
    signs, symbol, wires = checked_signature(revealed, symbol, wires)
    if lean:
        queue(_lean_gates(known_signs(signs), symbol, wires))
    else:
        _sift(signs, symbol, wires)


def sift_at_end(revealed: Any, symbol: int, wires: Any) -> None:
    """The sifting verifier at a circuit's end, where only pass or fail is read."""
    signs, symbol, wires = checked_signature(revealed, symbol, wires)
    SiftAtEnd(known_signs(signs), symbol, wires)


def _sift(signs: Any, symbol: int, wires: Any) -> None:
    """Undo the revealed signs, sort the blocks, and apply Hadamards within them."""
    Signs(qml.math.conj(with_hidden_block(signs, symbol, wires, 1)), wires)
    top = block_wire_count(signs, wires)
    _sort_blocks(symbol, list(wires)[:top])
    for wire in list(wires)[top:]:
        qml.Hadamard(wire)


def _sort_blocks(symbol: int, wires: list[Any]) -> None:
    """Send |symbol⟩ to |10…0⟩, and the even sum of the other blocks to |0…0⟩.

    The flag is the first wire, so that the outcome 0…01 fails however small a block is.
    """
    flips = symbol ^ (1 << (len(wires) - 1))
    for place, wire in enumerate(reversed(wires)):
        # A rotation by 0 or π gives every symbol the same gates, so a device compiles them alike.
        qml.RX(np.pi * (flips >> place & 1), wire)
    merge_known_blocks(wires[::-1])


@qml.QueuingManager.stop_recording()
def _lean_gates(signs: np.ndarray, symbol: int, wires: Any) -> list[Any]:
    """ℓ/2 − 1 CNOTs clear the last wire and all signs, and 2·(log₂S − 1) sort the blocks."""
    wires = list(wires)
    top = block_wire_count(signs, wires)
    if top == len(wires):  # a block of one index has no pairs
        return qml.tape.make_qscript(_sift)(signs, symbol, wires).operations
    return [
        *inverse(list(_signed_pairs(signs, symbol, wires))),
        *qml.tape.make_qscript(_sort_blocks)(symbol, wires[:top]).operations,
        *map(qml.Hadamard, wires[top:-1]),
    ]


def _signed_pairs(signs: np.ndarray, symbol: int, wires: list[Any]) -> Iterator[Any]:
    """Turn the last wire from |0⟩ to the two signs of the pair of indices that the others name.

    This is a multiplexed rotation, cut short. Its angles in the hidden block are free, and are
    chosen so that the last 1/S of its steps would turn by 0.
    """
    pair_count = 2 ** (len(wires) - 1)
    steps = signs.shape[-1] // 2
    amplitudes = with_hidden_block(signs.astype(float), symbol, wires, 0)
    even = amplitudes[..., 0::2]
    odd = amplitudes[..., 1::2]
    # The CNOTs so far leave the wire flipped for these pairs, which their angles make up for.
    last_gray_code = (steps - 1) ^ ((steps - 1) >> 1)
    is_flipped = np.bitwise_count(np.arange(pair_count) & last_gray_code) % 2 == 1
    angles = 2 * np.where(is_flipped, np.arctan2(even, odd), np.arctan2(odd, even))

    # The steps that are left out take the difference between the two halves of the blocks.
    blocks = 2 ** block_wire_count(signs, wires)
    by_block = angles.reshape(*angles.shape[:-1], blocks, -1)
    half = np.repeat([1.0, -1.0], blocks // 2)
    by_block[..., symbol, :] -= half[symbol] * (half @ by_block)
    rotations_and_cnots = multiplexed(qml.RY, by_block.reshape(angles.shape), wires)
    return islice(rotations_and_cnots, 2 * steps - 1)


class SiftAtEnd(PassOrFail):
    """The sifting verifier in whichever of its two forms suits the device."""

    full_form = staticmethod(_sift)
    lean_form = staticmethod(_lean_gates)
