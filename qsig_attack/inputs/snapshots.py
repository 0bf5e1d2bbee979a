"""Copies of a user's values, so that what she does to her own afterwards changes nothing."""

import copy
from collections.abc import Hashable
from typing import Any

import numpy as np

from qsig_attack.inputs.arrays import is_traced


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
        return value.clone()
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
