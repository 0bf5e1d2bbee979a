"""What the digits of an array show of how it was rounded."""

import numpy as np

from qsig_attack.inputs.arrays import EPS, row_blocks

# What arithmetic leaves in place of a zero.
DOUBLE_ERROR = 32 * EPS
SINGLE_ERROR = 1e-6
COARSEST_STEP = 1e-4  # four decimals, which is what MATLAB and PyTorch print
_MOST_PLACES = 12


def binary_error(values: np.ndarray) -> float:
    """The error of the precision that made the values. A cast to double does not hide single."""
    for block in row_blocks(values):
        parts = np.ascontiguousarray(block).view(float).reshape(len(block), -1)
        is_single = (parts.astype(np.float32) == parts).all(axis=1)
        if (parts[is_single] * 2**16 % 1).any():
            return SINGLE_ERROR
    return DOUBLE_ERROR


def decimal_places(values: np.ndarray) -> int | None:
    """The fewest decimals that write every entry, or None if that takes more than twelve."""
    for places in range(_MOST_PLACES, -1, -1):
        if any(abs(block.round(places) - block).max() > 2 * EPS for block in row_blocks(values)):
            return places + 1 if places < _MOST_PLACES else None
    return 0


def fine_step(values: np.ndarray) -> float:
    """The last place of numbers that have between 6 and 12 decimals, or else 0."""
    places = decimal_places(values)
    return 10.0**-places if places is not None and places >= 6 else 0.0


def typed_step(values: np.ndarray) -> float:
    """The last place of numbers that have between 3 and 12 decimals, or else 0.

    Three count as four, of which the last may be a zero.
    Such short numbers may well be exact, so this step alone is no reason to change them.
    """
    places = decimal_places(values)
    return min(10.0**-places, COARSEST_STEP) if places is not None and places >= 3 else 0.0
