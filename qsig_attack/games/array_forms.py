"""A game's states, priors and pay-off, from the lists, dicts and arrays that people hold."""

import itertools
import math
from collections.abc import Mapping, Sequence, Set, Sized
from typing import Any

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.games.tables import MAX_KEYS, require_room
from qsig_attack.inputs import checks
from qsig_attack.inputs.arrays import as_array


def listed(name: str, values: Any) -> list[Any]:
    """The values of an iterable, which is not read past the limit."""
    try:
        if isinstance(values, Sized):
            checks.whole(f"the number of {name}", len(values), 1, MAX_KEYS)
        return list(itertools.islice(values, MAX_KEYS + 1))
    except TypeError:
        raise InputError(f"{name} is a {type(values).__name__}; give a list of them") from None


def stacked_states(states: Any) -> Any:
    """Vectors as rows, or density matrices. A vector among density matrices becomes one."""
    if hasattr(states, "dims") and not hasattr(states, "coords"):  # QuTiP's or Qiskit's
        raise InputError(f"states is one {type(states).__name__}; give a list, one for each key")
    if isinstance(states, Set):
        raise InputError("the states are a set, which has no order; give a list or a dict")
    if isinstance(states, Mapping):
        states = list(states.values())
    if isinstance(states, np.ndarray) and states.dtype == object:
        states = list(states.ravel() if 1 in states.shape else states)
    if hasattr(states, "shape"):
        stack = as_array("states", states)
        is_lines = stack.ndim == 3 and 1 in stack.shape[1:]
        return stack.reshape(len(stack), math.prod(stack.shape[1:])) if is_lines else stack
    given = listed("states", states)
    shapes = [state.shape for state in given if hasattr(state, "shape")]
    require_room(len(given), 1, max(map(math.prod, shapes), default=0))
    each = [_flat(as_array("states", state)) for state in given]
    if any(state.ndim == 2 for state in each):
        require_room(len(each), 1, max(len(state) ** 2 for state in each if state.ndim))
        each = [
            s[:, None] * s.conj() if s.ndim == 1 and s.dtype.kind in "biufc" else s for s in each
        ]
    require_room(len(each), 1, max(state.size for state in each))
    return as_array("states", each)


def priors_for(keys: Sequence[Any], priors: Any) -> Any:
    """A list, a row, a column, or a dict by key."""
    return None if priors is None else _flat(as_array("priors", _by_key("priors", keys, priors)))


def payoff_for(keys: Sequence[Any], payoff: Any) -> Any:
    """A table, or a dict of rows by key. A row may be a dict by guess."""
    rows = _by_key("pay-off", keys, payoff)
    if isinstance(rows, list | tuple) and rows and isinstance(rows[0], Mapping):
        guesses = keys if rows[0].keys() == set(keys) else list(rows[0])
        rows = [_by_key("pay-off's rows", guesses, row) for row in rows]
    return None if payoff is None else as_array("pay-off", rows)


def _by_key(name: str, keys: Sequence[Any], values: Any) -> Any:
    if not isinstance(values, Mapping):
        return values
    try:
        fits = values.keys() == set(keys)
    except TypeError:
        fits = False
    if not fits:
        raise InputError(
            f"the dict of the {name} has other keys than the game; give each key once, or a list"
        )
    return [values[key] for key in keys]


def _flat(array: Any) -> Any:
    return array.ravel() if array.ndim == 2 and 1 in array.shape else array
