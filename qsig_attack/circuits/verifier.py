"""The verifier's projector, and the opening step that it shares with every forger."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pennylane as qml

from qsig_attack.circuits.bits import as_signs, known_signs
from qsig_attack.circuits.real_state import inverse, queue, real_state_gates
from qsig_attack.circuits.signs import Signs, checked_wires
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks

_MAX_LEAN_WIRES = 12


def verifier(revealed: Any, symbol: int, wires: Any, *, lean: bool = False) -> None:
    """Turn the state that a signature vouches for into |0…0⟩: reading all zeros is a pass.

    >>> from qsig_attack import fingerprint_key, reveal
    >>> bits = np.array([0, 1, 1, 0, 1, 1, 0, 0])
    >>> @qml.qnode(qml.device("default.qubit"))
    ... def circuit():
    ...     fingerprint_key(bits, range(3))
    ...     verifier(reveal(bits, symbol=2, symbols=4), 2, range(3))
    ...     return qml.probs(wires=range(3))
    >>> round(float(circuit()[0]), 12)
    0.75

    Args:
        revealed: The key's bits outside the block of `symbol`. A 2-D array is a batch.
        symbol: The symbol that is said to be signed.
        wires: The wires of the key state.
        lean: Take fewer CNOTs, for hardware. It passes as often, but spreads a failure differently
            over the other outcomes, and takes whole bits, not traced.

    Returns:
        Nothing: the gates are applied to the circuit that is being recorded.
    """
    signs, symbol, wires = checked_signature(revealed, symbol, wires)
    if lean:
        queue(_lean_gates(known_signs(signs), symbol, wires))
    else:
        _verify(signs, symbol, wires)


def pass_or_fail(revealed: Any, symbol: int, wires: Any) -> None:
    """The verifier at a circuit's end, where only pass or fail is read."""
    signs, symbol, wires = checked_signature(revealed, symbol, wires)
    PassOrFail(known_signs(signs), symbol, wires)


def open_key(revealed: Any, symbol: int, wires: Any) -> list[Any]:
    """Undo the revealed signs and gather the known blocks into one.

    A true key becomes √(ℓ/d)·|0⟩|+…+⟩ + Σ_j a_j |1⟩|j⟩/√d on the wires returned: a flag, and the
    log₂m low wires. The other wires end in |0⟩.
    """
    return _open(*checked_signature(revealed, symbol, wires))


def checked_signature(revealed: Any, symbol: int, wires: Any) -> tuple[Any, int, Any]:
    """A user's arguments as the revealed signs, the symbol and the wires, if they fit together."""
    wires = checked_wires(wires)
    signs = as_signs(revealed)
    dim = 2 ** len(wires)
    hidden = dim - signs.shape[-1]
    if not 0 < hidden < dim or dim % hidden:
        raise InputError(
            f"{signs.shape[-1]} revealed bits do not fit {len(wires)} wires; "
            f"give d − d/S of them, with d = {dim}"
        )
    return signs, checks.whole("symbol", symbol, 0, dim // hidden - 1), wires


def _lean_gates(signs: np.ndarray, symbol: int, wires: Any) -> list[Any]:
    return inverse(real_state_gates(with_hidden_block(signs, symbol, wires, 0), wires))


def _verify(signs: Any, symbol: int, wires: Any) -> None:
    for wire in _open(signs, symbol, wires)[1:]:
        qml.Hadamard(wire)


def _open(signs: Any, symbol: int, wires: Any) -> list[Any]:
    Signs(qml.math.conj(with_hidden_block(signs, symbol, wires, 1)), wires)
    top = block_wire_count(signs, wires)
    _gather(symbol, wires.tolist()[:top])
    return wires.tolist()[top - 1 :]


def block_wire_count(signs: Any, wires: Any) -> int:
    """log₂S: how many of the first wires name a block."""
    dim = 2 ** len(wires)
    return (dim // (dim - signs.shape[-1])).bit_length() - 1


def with_hidden_block(signs: Any, symbol: int, wires: Any, value: int) -> Any:
    """All d entries: the revealed signs, and `value` throughout the block of `symbol`."""
    hidden = 2 ** len(wires) - signs.shape[-1]
    start = symbol * hidden
    block = value * qml.math.ones_like(signs[..., :hidden])
    return qml.math.concatenate([signs[..., :start], block, signs[..., start:]], axis=-1)


def _gather(symbol: int, wires: Sequence[Any]) -> None:
    """Send |symbol⟩ to |0…01⟩ and the even sum of the others to |0…00⟩."""
    for place, wire in enumerate(reversed(wires)):
        if (symbol ^ 1) >> place & 1:
            qml.PauliX(wire)
    merge_known_blocks(wires)


def merge_known_blocks(wires: Sequence[Any]) -> None:
    """Keep |0…01⟩, and send the even sum of all other states to |0…00⟩, with two CNOTs a wire."""
    flag = wires[-1]
    for place, wire in enumerate(reversed(wires[:-1]), start=1):
        blocks = 2**place
        # Where `wire` is 1, every block below is known, so the flag is turned back to 0.
        turn = math.acos(blocks**-0.5)
        qml.RY(turn, flag)
        qml.CNOT([wire, flag])
        qml.RY(-turn, flag)
        # The flag alone now tells known from hidden, so `wire` can be cleared.
        turn = math.atan(math.sqrt(1 - 1 / blocks))
        qml.RY(turn, wire)
        qml.CNOT([flag, wire])
        qml.RY(turn - math.pi, wire)


class PassOrFail(qml.operation.Operation):
    """The verifier as one step: lean as plain gates, and ordinary in a simulator's batch.

    One circuit alone is lean on simulators too, so that its export gives the very same outcomes.
    """

    num_params = 1
    ndim_params = (1,)
    grad_method = None
    full_form = staticmethod(_verify)
    lean_form = staticmethod(_lean_gates)

    def __init__(self, signs: np.ndarray, symbol: int, wires: Any) -> None:
        super().__init__(signs, wires=wires)
        self.hyperparameters["symbol"] = symbol

    def lean_gates(self) -> list[Any]:
        """The form with the fewest CNOTs."""
        return self.lean_form(self.data[0], self.hyperparameters["symbol"], self.wires)

    @classmethod
    def compute_decomposition(cls, signs: np.ndarray, wires: Any, symbol: int) -> list[Any]:
        if signs.ndim == 1 and len(wires) <= _MAX_LEAN_WIRES:
            gates = cls.lean_form(signs, symbol, wires)
        else:
            gates = qml.tape.make_qscript(cls.full_form)(signs, symbol, wires).operations
        queue(gates)
        return gates

    def label(self, decimals: Any = None, base_label: Any = None, cache: Any = None) -> str:
        return base_label or "Verify"
