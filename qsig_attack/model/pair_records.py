"""Comparing a signature with the classical record of a key state that was measured on arrival."""

from typing import Any

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.inputs import checks


def record_mismatches(
    shift: Any, outcome: Any, revealed: Any, symbol: int, symbols: int
) -> np.ndarray:
    """Whether records of `measure_on_arrival` contradict a signature.

    A record names two indices and the product of their signs. It is a mismatch if the signature
    reveals both signs, and their product is the other one.

    Args:
        shift: The shift of each measurement, or one for all.
        outcome: Each measurement's outcome, as a number whose highest bit is the first wire.
        revealed: The key's bits outside the block of `symbol`, as `reveal` gives them.
        symbol: The symbol that is said to be signed.
        symbols: The number S of symbols.

    Returns:
        True for each mismatch.
    """
    symbols = checks.whole("symbols (S)", symbols, 2)
    symbol = checks.whole("symbol", symbol, 0, symbols - 1)
    revealed = np.asarray(revealed)
    hidden, rest = divmod(revealed.size, symbols - 1)
    dim = hidden * symbols
    fits_qubits = revealed.ndim == 1 and rest == 0 and dim.bit_count() == 1
    if not fits_qubits or not np.isin(revealed, (0, 1)).all():
        raise InputError(
            "revealed is not the d − d/S bits of one signature; give what reveal gives"
        )
    shifts, outcomes = np.broadcast_arrays(shift, outcome)
    for name, values, least in [("shift", shifts, 1), ("outcome", outcomes, 0)]:
        if values.dtype.kind not in "iu" or ((values < least) | (values >= dim)).any():
            raise InputError(f"a record's {name} must be a whole number from {least} to {dim - 1}")
    found = batch_mismatches(
        shifts.reshape(1, -1), outcomes.reshape(1, -1), revealed[None], np.array([symbol]), hidden
    )
    return found.reshape(shifts.shape)


def batch_mismatches(
    shifts: np.ndarray, outcomes: np.ndarray, revealed: np.ndarray, symbols: np.ndarray, hidden: int
) -> np.ndarray:
    """`record_mismatches` without checks, where each row has a signature and symbol of its own."""
    shifts = shifts.astype(np.int64)
    outcomes = outcomes.astype(np.int64)
    # The wire of the shift's highest bit holds the product of the signs; the others name the pair.
    sign_bit = 1 << (np.frexp(shifts)[1] - 1)
    first = outcomes & ~sign_bit
    mismatch = (outcomes & sign_bit) != 0
    are_revealed = np.ones_like(mismatch)
    for index in (first, first ^ shifts):
        block = index // hidden
        are_revealed &= block != symbols[:, None]
        # A signature leaves out the hidden block, so the indices after it move down.
        place = np.where(block >= symbols[:, None], index - hidden, index).clip(0)
        mismatch ^= np.take_along_axis(revealed, place, axis=1).astype(bool)
    return mismatch & are_revealed
