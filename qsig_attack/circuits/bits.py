"""A key's bits as signs, from the arrays of any interface."""

from typing import Any

import numpy as np
import pennylane as qml

from qsig_attack.errors import InputError

_BAD_SHAPE = "bits have the wrong shape; give one row, or a batch of equally long rows"


def as_signs(bits: Any) -> Any:
    """(−1)^bit. Floats give exp(iπ·bit), which is the same on bits and can be differentiated."""
    bits = _as_array(bits)
    if qml.math.ndim(bits) not in (1, 2) or 0 in bits.shape:
        raise InputError(_BAD_SHAPE)
    kind = qml.math.get_dtype_name(bits)
    if not any(word in kind for word in ("bool", "int", "float")):
        raise InputError(f"a key holds values of type {kind}; give the bits 0 and 1")
    is_float = "float" in kind
    if not qml.math.is_abstract(bits):
        values = np.asarray(qml.math.unwrap([bits])[0])
        _require_bits(values, is_float)
        # Whole numbers have no gradient, and as NumPy's they mix with every interface.
        bits = bits if is_float else values
    if is_float:
        return qml.math.exp(1j * np.pi * bits)
    return 1 - 2 * bits.astype(np.int8)


def known_signs(signs: Any) -> np.ndarray:
    """Signs that are ±1 and have their values already, as the lean gates need."""
    if qml.math.is_abstract(signs) or signs.dtype != np.int8:
        raise InputError(
            "lean gates are worked out from the bits themselves; give integers that jax.jit does "
            "not trace, or leave out lean=True"
        )
    return signs


def _as_array(bits: Any) -> Any:
    if hasattr(bits, "shape"):
        return bits
    try:
        if isinstance(bits, list | tuple) and qml.math.get_deep_interface(bits) != "numpy":
            return qml.math.stack([_as_array(part) for part in bits])
        return np.asarray(bits)
    except (ValueError, TypeError, IndexError):
        raise InputError(_BAD_SHAPE) from None


def _require_bits(values: np.ndarray, is_float: bool) -> None:
    least, most = values.min(), values.max()
    are_signs = least == -1 and (abs(values) == 1).all()
    are_finite = np.isfinite([least, most]).all()
    in_range = are_finite and (is_float or 0 <= least <= most <= 1)  # a float may be trained
    if are_signs or not in_range:
        raise InputError("a key holds values that are not bits; give 0 and 1, not signs")
