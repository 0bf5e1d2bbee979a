"""Copies of a user's values, so that what she does to her own afterwards changes nothing."""

import copy
from collections.abc import Hashable
from typing import Any

import numpy as np

from qsig_attack.inputs.arrays import as_array, is_traced

_DEEPEST = 50  # an object may refer to itself


class Kept:
    """A value as it is now, however it is changed later."""

    def __init__(self, value: Any) -> None:
        self._original = value
        self.copy = snapshot(value)

    def restored(self) -> Any:
        """The user's own object while it is unchanged, since she may know it by its identity."""
        if _is_unchanged(self._original, self.copy):
            return self._original
        return snapshot(self.copy)


def _is_unchanged(value: Any, earlier: Any, depth: int = 0) -> bool:
    if value is earlier:
        return True
    if type(value) is not type(earlier) or depth > _DEEPEST:
        return False
    if isinstance(value, list | tuple):
        pairs = zip(value, earlier, strict=False)
        return len(value) == len(earlier) and all(_is_unchanged(*p, depth + 1) for p in pairs)
    if isinstance(value, dict):
        return _is_unchanged(list(value.items()), list(earlier.items()), depth + 1)
    if hasattr(value, "toarray"):  # SciPy's sparse arrays
        return value.shape == earlier.shape and not (value != earlier).nnz
    if hasattr(value, "__array__"):
        return np.array_equal(as_array("keys", value), as_array("keys", earlier))
    if hasattr(value, "__dict__") and vars(value):
        return _is_unchanged(vars(value), vars(earlier), depth + 1)
    try:
        return bool(value == earlier)
    except ValueError:  # it holds arrays
        return False


def snapshot(value: Any) -> Any:
    """An equal value that shares nothing mutable. What is known by its identity stays itself."""
    if type(value) in (list, tuple):
        return type(value)(map(snapshot, value))
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(snapshot, value))
    if type(value) is dict:
        return {label: snapshot(entry) for label, entry in value.items()}
    if isinstance(value, np.ndarray):
        return value.copy()
    if hasattr(value, "clone") and hasattr(value, "requires_grad"):  # PyTorch's, which hash
        return value if value.requires_grad else value.clone()
    if isinstance(value, Hashable) or is_traced(value):
        return value
    try:
        return copy.deepcopy(value)
    except (TypeError, copy.Error):  # it holds a file or a lock
        return value


def frozen(array: Any) -> Any:
    """A copy of a NumPy array that cannot be written to. JAX's arrays are that already."""
    if not isinstance(array, np.ndarray):
        return array
    array = np.array(array)
    array.flags.writeable = False
    return array
