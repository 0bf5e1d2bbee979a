"""Arrays from the forms in which people hold them. No library is imported to recognise its own."""

import itertools
import math
import sys
from collections.abc import Mapping, Sequence, Set, Sized
from typing import Any

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.games.tables import MAX_KEYS, require_room
from qsig_attack.inputs import checks


def is_traced(values: Any) -> bool:
    """Whether JAX is tracing any of the values."""
    jax = sys.modules.get("jax")
    return jax is not None and any(isinstance(v, jax.core.Tracer) for v in jax.tree.leaves(values))


def listed(name: str, values: Any) -> list[Any]:
    """The values of an iterable, which is not read past the limit."""
    try:
        if isinstance(values, Sized):
            checks.whole(f"the number of {name}", len(values), 1, MAX_KEYS)
        return list(itertools.islice(values, MAX_KEYS + 1))
    except TypeError:
        raise InputError(f"{name} is a {type(values).__name__}; give a list of them") from None


def as_array(name: str, value: Any) -> Any:
    """A NumPy array, or a JAX array if JAX is tracing it."""
    value = _unwrapped(name, value)
    try:
        if is_traced(value):
            return sys.modules["jax"].numpy.asarray(value)
        array = np.asarray(value)
    except (ValueError, TypeError):
        raise InputError(f"the {name} are of uneven sizes; give all the same size") from None
    if array.dtype == object and all(hasattr(entry, "__float__") for entry in array.flat):
        try:  # fractions, or SymPy's numbers
            return array.astype(complex)
        except (ValueError, TypeError):
            pass
    return array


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


def _unwrapped(name: str, value: Any) -> Any:
    if type(value) in (np.ndarray, float, int, complex):
        return value
    if isinstance(value, list | tuple):
        return [_unwrapped(name, entry) for entry in value]
    library = type(value).__module__.partition(".")[0]
    is_torch = hasattr(value, "detach") and hasattr(value, "requires_grad")
    if library == "autograd" or (is_torch and value.requires_grad):
        raise InputError(
            f"{'PyTorch' if is_torch else 'qml.grad (autograd)'} is differentiating the {name}, "
            "and only JAX can differentiate a game; use jax.grad of best_rate, or plain numbers"
        )
    if is_torch:
        return value.detach().cpu().resolve_conj().numpy()
    if hasattr(value, "toarray") or hasattr(value, "full"):  # SciPy's sparse arrays, and QuTiP's
        size = 64.0 * math.prod(getattr(value, "shape", ()))
        checks.require_memory(size, f"the {name} as a dense array", "use fewer or smaller ones")
        if hasattr(value, "toarray"):
            return value.toarray()
        if (kind := getattr(value, "type", "")) in ("super", "operator-ket", "operator-bra"):
            raise InputError(f"a QuTiP {kind} is among the {name}; give kets or density matrices")
        return value.full().conj() if kind == "bra" or getattr(value, "isbra", 0) else value.full()
    if not hasattr(value, "__array__") and isinstance(getattr(value, "data", None), np.ndarray):
        return value.data
    return value
