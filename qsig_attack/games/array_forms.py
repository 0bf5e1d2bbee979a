"""A game's states, priors and pay-off, from the lists, dicts and arrays that people hold.

Whatever has labels is matched by them, or refused.
"""

import itertools
import math
import reprlib
from collections.abc import Callable, Iterable, Mapping, Set, Sized
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.games.payoff import squared_overlaps
from qsig_attack.games.tables import MAX_KEYS, require_room
from qsig_attack.inputs import checks
from qsig_attack.inputs.arrays import as_array
from qsig_attack.inputs.labels import Axis, axes_of, has_labels_of, own_labels, places_in
from qsig_attack.inputs.snapshots import Kept, Turns, snapshot

PROJECTION = "projection"
_KEY_NAMES = ("key", "keys")
_GUESS_NAMES = ("guess", "guesses")


class KeyLabels(NamedTuple):
    """The keys' labels. Keys that come in a table also have that table's index."""

    axis: Axis
    table_index: Axis | None = None
    is_ordered: bool = True


def listed(name: str, values: Any) -> list[Any]:
    """The values of an iterable, which is not read past the limit, each as it was in its turn."""
    return _each(name, values, snapshot)


def _each(name: str, values: Any, keep: Callable[[Any], Any]) -> list[Any]:
    try:
        if isinstance(values, Sized):
            checks.whole(f"the number of {name}", len(values), 1, MAX_KEYS)
        return [keep(value) for value in itertools.islice(values, MAX_KEYS + 1)]
    except TypeError:
        raise InputError(f"{name} is a {type(values).__name__}; give a list of them") from None


def listed_keys(name: str, keys: Any) -> tuple[list[Kept], KeyLabels]:
    """Keys or guesses of any type, which are their own labels."""
    if hasattr(keys, "columns"):
        raise InputError(f"{name} is a table, whose rows or columns could be meant; give a list")
    axes = [] if isinstance(keys, Mapping) else axes_of(keys)
    given = np.asarray(keys) if hasattr(keys, "coords") else keys
    values = _each(name, given, partial(Kept, turns=Turns()))
    is_ordered = not isinstance(keys, set | frozenset)
    labels = Axis([value.copy for value in values])
    index = axes[0] if axes else None
    names = own_labels(labels.labels)
    if index is None and names and _are_distinct(names):
        index = Axis(names)
    return values, KeyLabels(labels, index, is_ordered)


def keyed_states(states: Any) -> tuple[Any, KeyLabels]:
    """The states as one array of vectors or of density matrices, and the keys' labels."""
    if hasattr(states, "dims") and not hasattr(states, "coords"):  # QuTiP's or Qiskit's
        raise InputError(f"states is one {type(states).__name__}; give a list, one for each key")
    _require_clear_rows(states)
    values, axis = _along_keys("states", states)
    stack = _stacked(values)
    return stack, KeyLabels(axis or Axis.counting(len(stack) if stack.ndim else 0))


def keyed_amplitudes(amplitudes: Any) -> tuple[Any, KeyLabels]:
    """Coherent amplitudes, with a row for each key and a column for each mode; and the labels."""
    values, axis = _along_keys("amplitudes", amplitudes)
    if not hasattr(values, "shape"):
        values = _in_one_basis("amplitudes", listed("amplitudes", values))
    array = _numbers("amplitudes", values)
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"the amplitudes have shape {array.shape}; give a number for each key, or a row with "
            "one for each mode"
        )
    require_room(len(array), 1, 1)
    return array.reshape(len(array), -1), KeyLabels(axis or Axis.counting(len(array)))


def keyed_overlaps(overlaps: Any) -> tuple[Any, KeyLabels]:
    """The Gram matrix, with its columns in the order of its rows; and the keys' labels."""
    overlaps = _by_own_labels("rows of the overlaps", overlaps)
    axes = axes_of(overlaps)
    labels = KeyLabels(axes[0] if axes else Axis.counting(len(listed("overlaps", overlaps))))
    array = _table("overlaps", overlaps, labels, is_square=True)
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise InputError(f"the overlaps have shape {array.shape}; give a square matrix")
    require_room(len(array), 1, 1)
    return array, labels


def priors_for(keys: KeyLabels, priors: Any) -> Any:
    """The priors in the keys' order, from a list, a row, a column, or anything with labels."""
    if priors is None:
        return None
    priors = _by_own_labels("priors", priors)
    if isinstance(priors, list | tuple) and len(priors) == 1 and axes_of(priors[0]):  # one row
        priors = priors[0]
    axes = axes_of(priors)
    if len(axes) == 2 and len(axes[0].labels) == 1:
        priors = priors.T
    return _flat(_numbers("priors", _by_key("priors", keys, priors)))


def payoff_for(keys: KeyLabels, payoff: Any, states: Any) -> Any:
    """The pay-off matrix in the keys' order, from a table, from rows by key, or "projection"."""
    if payoff is None:
        return None
    if not isinstance(checks.scalar(payoff), str):
        payoff = _by_own_labels("rows of the pay-off", payoff)
        return _table("pay-off", _keys_first(payoff, keys.axis.name), keys)
    checks.choice("pay-off", payoff, [PROJECTION])
    if states.ndim != 2 or states.dtype.kind not in "biufc":
        raise InputError("a projection needs pure states; give vectors, or the pay-off as a table")
    require_room(len(states), len(states), states.shape[1])
    return squared_overlaps(states, states)


def _by_own_labels(name: str, values: Any, *, makes_keys: bool = False) -> Any:
    """A dict for a named tuple, or for entries that bring their labels along."""
    if isinstance(values, tuple) and (axes := axes_of(values)):
        return dict(zip(axes[0].labels, values, strict=True))
    if isinstance(values, np.ndarray) and values.dtype == object and values.ndim == 1:
        values = list(values)
    is_array = hasattr(values, "shape") or hasattr(values, "__array__")
    if is_array or isinstance(values, Mapping | Set | str) or not isinstance(values, Iterable):
        return values
    entries = values if isinstance(values, list | tuple) else listed(name, values)
    labels = own_labels(entries)
    if labels and _are_distinct(labels):
        return dict(zip(labels, entries, strict=True))
    if labels and not makes_keys:  # the keys' own order cannot be wrong
        raise InputError(
            f"the {name} bring the names {reprlib.repr(labels)}; name each by its own key, or "
            "give them as a dict by key"
        )
    return entries


def _are_distinct(labels: list[Any]) -> bool:
    return None not in labels and len(set(labels)) == len(labels)


def _numbers(name: str, values: Any) -> Any:
    """An array of what has been put in order. Labels that lie deeper were matched with nothing."""
    if _holds_labels(values):
        raise InputError(
            f"there are labels inside the entries of the {name}, which cannot be matched there; "
            "give one dict or table with the labels, or plain numbers"
        )
    return as_array(name, values)


def _holds_labels(values: Any) -> bool:
    if not isinstance(values, list | tuple) or set(map(type, values)) <= {int, float, complex}:
        return False
    axes = (axis for entry in values for axis in axes_of(entry))
    return not all(axis.is_default for axis in axes) or any(map(_holds_labels, values))


def _along_keys(name: str, given: Any) -> tuple[Any, Axis | None]:
    """Values without labels, whose first axis is the key, and the labels that it had."""
    if isinstance(given, Set):
        raise InputError(f"the {name} are a set, which has no order; give a list or a dict")
    given = _keys_first(_by_own_labels(name, given, makes_keys=True), None)
    axes = axes_of(given)
    if not axes:
        return given, None
    if isinstance(given, Mapping):
        return list(given.values()), axes[0]
    values = np.asarray(given)
    if len(axes) == 3 and values.shape[1] == values.shape[2]:
        values = values[:, :, _column_places(name, axes[2], axes[1])]
    return values, axes[0]


def _keys_first(table: Any, key_name: Any) -> Any:
    """The table transposed, if the names of its axes say that the keys are not the first."""
    names = [axis.name for axis in axes_of(table)]
    words = [str(name).lower() for name in names]
    if len(names) < 2 or words[0] in _KEY_NAMES or (key_name and names[0] == key_name):
        return table
    for place, word in enumerate(words):
        if word in _KEY_NAMES or (key_name and names[place] == key_name):
            return table.T if len(names) == 2 else table.transpose(names[place], ...)
    return table.T if len(names) == 2 and words[0] in _GUESS_NAMES else table


def _require_clear_rows(states: Any) -> None:
    """Refuse a table whose columns could be the states, as in a DataFrame made from a dict."""
    axes = axes_of(states)
    if len(axes) != 2 or not axes[0].is_default or axes[1].is_default or axes[0].name:
        return
    values = np.asarray(states)
    if axes[1].name or values.dtype.kind not in "biufc":
        return
    if np.allclose(np.linalg.norm(values, axis=0), 1, atol=1e-3):
        raise InputError(
            "the table's columns have labels and norm 1, so they could be the states; give the "
            "states as a dict by key, or as rows with the keys as their index"
        )


def _stacked(states: Any) -> Any:
    """One array with the key as its first axis. A vector among density matrices becomes one."""
    if isinstance(states, np.ndarray) and states.dtype == object:
        if states.ndim > 1 and 1 not in states.shape and np.ndim(states.flat[0]):
            raise InputError(
                f"the states are a grid of shape {states.shape}, with no one order; give a list"
            )
        states = list(states.ravel() if 1 in states.shape else states)
    if hasattr(states, "shape"):
        stack = as_array("states", states)
        is_lines = stack.ndim == 3 and 1 in stack.shape[1:]
        return stack.reshape(len(stack), math.prod(stack.shape[1:])) if is_lines else stack
    if isinstance(states, list | tuple):  # before any is copied
        sizes = [math.prod(state.shape) for state in states if hasattr(state, "shape")]
        require_room(len(states) or 1, 1, max(sizes, default=0))
    given = _in_one_basis("states", listed("states", states))
    each = [_flat(_numbers("states", state)) for state in given]
    if any(state.ndim == 2 for state in each):
        require_room(len(each), 1, max(len(state) ** 2 for state in each if state.ndim))
        each = [_as_density_matrix(state) for state in each]
    require_room(len(each), 1, max((state.size for state in each), default=0))
    return as_array("states", each)


def _as_density_matrix(state: Any) -> Any:
    is_vector = state.ndim == 1 and state.dtype.kind in "biufc"
    return state[:, None] * state.conj() if is_vector else state


def _in_one_basis(name: str, states: list[Any]) -> list[Any]:
    """States whose entries have labels, each in the order of the first such state."""
    labelled = [axes for axes in map(axes_of, states) if axes]
    if not labelled:
        return states
    basis = max(labelled[0], key=lambda axis: len(axis.labels))
    orders = {repr(axis.labels) for axes in labelled for axis in axes if len(axis.labels) > 1}
    if len(labelled) < len(states) and len(orders) > 1:
        raise InputError(f"only some {name} have labels, in several orders; label all or none")
    ordered = []
    for state in states:
        axes = axes_of(state)
        if axes:
            state = _numbers(name, list(state.values()) if isinstance(state, Mapping) else state)
        for number, axis in enumerate(axes):
            if len(axes) == 1 or len(axis.labels) > 1:
                places = places_in(axis, basis, f"entries of the {name}", "basis states")
                state = state.take(np.array(places), axis=number)
        ordered.append(state)
    return ordered


def _table(name: str, table: Any, keys: KeyLabels, is_square: bool = False) -> Any:
    """Rows in the keys' order, and columns too if they have the keys' labels."""
    axes = axes_of(table)
    rows = _by_key(f"rows of the {name}", keys, table)
    if len(axes) == 2:
        if is_square or has_labels_of(axes[1], keys.axis):
            places = _column_places(name, axes[1], keys.axis)
            if places != sorted(places) and not has_labels_of(axes[0], keys.axis):
                raise InputError(f"only the columns of the {name} have labels; label its rows too")
            rows = rows[:, places]
    elif isinstance(rows, list | tuple) and any(map(axes_of, rows)):
        if not all(map(axes_of, rows)):
            raise InputError(f"only some rows of the {name} have labels; label all or none")
        first = axes_of(rows[0])[0]
        if not is_square and str(first.name).lower() in _KEY_NAMES:
            raise InputError(
                f"the rows of the {name} run along {first.name!r}, so they could be its columns; "
                "give the whole table"
            )
        if isinstance(rows[0], tuple) and first.labels[0] == "Index":  # from itertuples
            raise InputError(f"the rows of the {name} begin with their index; give the whole table")
        columns = keys.axis if is_square or has_labels_of(first, keys.axis) else first
        rows = [_by_key(f"columns of the {name}", KeyLabels(columns), row) for row in rows]
    return _numbers(name, rows)


def _column_places(name: str, columns: Axis, rows: Axis) -> list[int]:
    return places_in(columns, rows, f"columns of the {name}")


def _by_key(name: str, keys: KeyLabels, values: Any) -> Any:
    """The values in the order of the keys."""
    axes = axes_of(values)
    if isinstance(values, Set):
        raise InputError(f"the {name} are a set, which has no order; give a list or a dict")
    if not keys.is_ordered and not (axes and has_labels_of(axes[0], keys.axis)):
        raise InputError(f"the keys are a set, which has no order; give the {name} as a dict")
    if not axes:
        return values
    places = places_in(axes[0], _meant_labels(name, keys, values), name)
    if isinstance(values, Mapping | tuple):
        entries = list(values.values() if isinstance(values, Mapping) else values)
        return [entries[place] for place in places]
    array = np.asarray(values)[places]
    return list(array) if array.dtype == object and array.ndim == 1 else array


def _meant_labels(name: str, keys: KeyLabels, values: Any) -> Axis:
    """What the labels of `values` stand for: the index of the keys' table, or else the keys."""
    axis = axes_of(values)[0]
    index = keys.table_index
    if index is None or not has_labels_of(axis, index):
        return keys.axis
    if not has_labels_of(axis, keys.axis) or list(index.labels) == list(keys.axis.labels):
        return index
    if isinstance(values, Mapping):
        return keys.axis
    raise InputError(
        f"the labels of the {name} fit both the keys and their index; give the keys as a list"
    )


def _flat(array: Any) -> Any:
    return array.ravel() if array.ndim == 2 and 1 in array.shape else array
