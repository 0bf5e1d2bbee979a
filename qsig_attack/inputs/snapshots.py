"""Copies of a user's values, so that what she does to her own afterwards changes nothing."""

import copy
import sys
from collections import deque
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache
from types import MemberDescriptorType
from typing import Any

import numpy as np

from qsig_attack.inputs.arrays import as_array, is_traced

_DEEPEST = 50  # an object may refer to itself
_ATOMS = (int, float, complex, bool, str, bytes, type(None), np.number)
_ABSENT = object()


class Turns:
    """The attributes of the objects that one iterable has shown, turn by turn."""

    def __init__(self) -> None:
        self._latest: dict[int, dict[str, Any]] = {}
        self.refilled: set[tuple[int, str]] = set()  # an object's id, and the attribute's name

    def attributes(self, owner: Any, copied: Callable[[Any], Any]) -> dict[str, Any]:
        """Copies of the attributes. One that is as in the last turn is not copied again."""
        now = _fields(owner)
        latest = self._latest.get(id(owner))
        changed = set(now) if latest is None else _changed(now, latest)
        if latest is not None:
            self.refilled |= {(id(owner), name) for name in changed}
        same = {name: entry for name, entry in (latest or {}).items() if name not in changed}
        self._latest[id(owner)] = same | {name: copied(now[name]) for name in changed & now.keys()}
        return self._latest[id(owner)]


class Kept:
    """A value as it is now, however it is changed later.

    No copy can stand in for an object that equals only itself, as an instance of an ordinary class
    does. So `copy` holds such an object itself, and `restored` sets its attributes back. One that
    the value only refers to may have other uses, and loses only what changed between the `turns`.
    """

    def __init__(self, value: Any, turns: Turns | None = None) -> None:
        self._original = value
        self._turns = turns or Turns()
        self._unique, owners = _unique_objects(value)
        self.copy = self._copied(value)
        self._attributes = [(own, self._turns.attributes(own, self._copied)) for own in owners]

    def restored(self) -> Any:
        """The user's own object while it is unchanged, since she may know it by its identity."""
        for owner, earlier in self._attributes:
            for name in _changed(_fields(owner), earlier):
                if owner is self._original or (id(owner), name) in self._turns.refilled:
                    entry = self._copied(earlier[name]) if name in earlier else _ABSENT
                    _set_field(owner, name, entry)
        if _is_unchanged(self._original, self.copy):
            return self._original
        return self._copied(self.copy)

    def _copied(self, value: Any) -> Any:
        return _snapshot(value, self._unique, {})


def _changed(now: dict[str, Any], earlier: dict[str, Any], depth: int = 0) -> set[str]:
    both = now.keys() & earlier.keys()
    differing = {name for name in both if not _is_unchanged(now[name], earlier[name], depth)}
    return differing | (now.keys() ^ earlier.keys())


def _unique_objects(value: Any) -> tuple[dict[int, Any], list[Any]]:
    """By id, the objects within a value that equal only themselves; and those that are the user's.

    A library's object, such as a logger or a device, has a life of its own, and is left alone.
    """
    seen: dict[int, Any] = {}
    owners = []
    waiting = [value]
    while waiting:
        part = waiting.pop()
        if isinstance(part, _ATOMS) or id(part) in seen:
            continue
        seen[id(part)] = part
        if not _is_unique(part):
            waiting += _parts(part)
        elif _is_users(part, is_whole=part is value):
            owners.append(part)
            waiting += _parts(part)
    # JAX's arrays cannot change, so they need no copy either.
    shared = (part for part in seen.values() if _is_unique(part) or _is_jax_array(part))
    return {id(part): part for part in shared}, owners


def _is_unique(value: Any) -> bool:
    kind: Any = type(value)
    return kind.__eq__ is object.__eq__


def _is_users(value: Any, *, is_whole: bool) -> bool:
    """A key's own class may be from an installed package, but not the class of a part of it."""
    module = str(type(value).__module__)
    if isinstance(value, type) or module.partition(".")[0] in sys.stdlib_module_names:
        return False
    file = str(getattr(sys.modules.get(module), "__file__", ""))
    return is_whole or not ("site-packages" in file or "dist-packages" in file)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, dict):
        return [*value, *value.values()]
    if isinstance(value, list | tuple | set | frozenset | deque):
        return list(value)
    if isinstance(value, np.ndarray):
        return list(value.flat) if value.dtype == object else []
    is_library_array = hasattr(value, "__array__") and not _is_users(value, is_whole=False)
    return [] if is_library_array or _is_jax_array(value) else list(_fields(value).values())


@cache
def _slots(kind: type) -> dict[str, Any]:
    bases = [base for base in kind.__mro__ if "__slots__" in vars(base)]
    members = {name: member for base in bases for name, member in vars(base).items()}
    return {name: m for name, m in members.items() if isinstance(m, MemberDescriptorType)}


def _fields(value: Any) -> dict[str, Any]:
    kind: type = type(value)
    slots = {name: getattr(value, name) for name in _slots(kind) if hasattr(value, name)}
    return {**getattr(value, "__dict__", {}), **slots}


def _set_field(owner: Any, name: str, entry: Any) -> None:
    """Set or delete it, past any property or freezing of the class."""
    kind: type = type(owner)
    slot = _slots(kind).get(name)
    if slot and entry is _ABSENT:
        slot.__delete__(owner)
    elif slot:
        slot.__set__(owner, entry)
    elif entry is _ABSENT:
        del vars(owner)[name]
    else:
        vars(owner)[name] = entry


def _is_unchanged(value: Any, earlier: Any, depth: int = 0) -> bool:
    if value is earlier:
        return True
    if type(value) is not type(earlier) or _is_unique(value) or depth > _DEEPEST:
        return False
    if isinstance(value, list | tuple | deque):
        pairs = zip(value, earlier, strict=False)
        return len(value) == len(earlier) and all(_is_unchanged(*p, depth + 1) for p in pairs)
    if isinstance(value, dict):
        return _is_unchanged(list(value.items()), list(earlier.items()), depth + 1)
    if isinstance(value, np.ndarray) and value.dtype == object:
        return _is_unchanged(value.tolist(), earlier.tolist(), depth + 1)
    return _has_same_contents(value, earlier, depth)


def _has_same_contents(value: Any, earlier: Any, depth: int) -> bool:
    if hasattr(value, "nnz"):  # SciPy's sparse arrays
        return value.shape == earlier.shape and not (value != earlier).nnz
    if _is_jax_array(value):  # which is never copied, so that it has been replaced
        return False
    if hasattr(value, "equals") and hasattr(value, "shape"):  # a table, with its labels and name
        names = (getattr(table, "name", None) for table in (value, earlier))
        return bool(value.equals(earlier)) and (len(value.shape) > 1 or len(set(names)) == 1)
    try:
        if hasattr(value, "__array__"):
            now, then = as_array("keys", value), as_array("keys", earlier)
            return np.array_equal(now, then, equal_nan=now.dtype.kind in "fc")
        if _has_own_fields(value):
            return not _changed(_fields(value), _fields(earlier), depth + 1)
        return bool(value == earlier)
    except (ValueError, TypeError):  # it holds what cannot be compared
        return False


def _is_jax_array(value: Any) -> bool:
    jax = sys.modules.get("jax")
    return jax is not None and isinstance(value, jax.Array | jax.core.Tracer)


def _has_own_fields(value: Any) -> bool:
    """Whether its attributes are what it is. A library's slots are often only a cache."""
    has_dict = bool(getattr(value, "__dict__", None))
    return has_dict or (_is_users(value, is_whole=False) and bool(_fields(value)))


def snapshot(value: Any) -> Any:
    """A value with the same contents that shares nothing mutable, but for libraries' objects."""
    unique, owners = _unique_objects(value)
    for owner in owners:
        del unique[id(owner)]
    return _snapshot(value, unique, {})


def _snapshot(value: Any, shared: dict[int, Any], copies: dict[int, Any]) -> Any:
    """A copy in which the `shared` objects stay themselves. `copies` are those begun, by id."""
    if isinstance(value, _ATOMS) or id(value) in shared:
        return value
    if id(value) in copies:
        return copies[id(value)]

    def copied(part: Any) -> Any:
        return _snapshot(part, shared, copies)

    if type(value) in (list, tuple):
        return type(value)(map(copied, value))
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(copied, value))
    if type(value) is dict:
        return {label: copied(entry) for label, entry in value.items()}
    if isinstance(value, np.ndarray):
        return copy.deepcopy(value, dict(shared)) if value.dtype == object else value.copy()
    return _copied_object(value, shared, copies)


def _copied_object(value: Any, shared: dict[int, Any], copies: dict[int, Any]) -> Any:
    if hasattr(value, "clone") and hasattr(value, "requires_grad"):  # PyTorch's, which hash
        return value if value.requires_grad else value.clone()
    if not isinstance(value, Hashable) and not is_traced(value):
        with suppress(TypeError, copy.Error):  # it holds a file or a lock
            return copy.deepcopy(value, dict(shared))
    twin = _shallow_copy(value)
    if twin is not value:
        copies[id(value)] = twin
        for name, entry in _fields(value).items():
            _set_field(twin, name, _snapshot(entry, shared, copies))
    return twin


def _shallow_copy(value: Any) -> Any:
    """Or the value itself: if it has no attributes, or a copy's end could close its files."""
    if _has_own_fields(value) and not hasattr(value, "__del__"):
        with suppress(TypeError, copy.Error):
            return copy.copy(value)
    return value


def frozen(array: Any) -> Any:
    """A copy of a NumPy array that cannot be written to. JAX's arrays are that already."""
    if not isinstance(array, np.ndarray):
        return array
    array = np.array(array)
    array.flags.writeable = False
    return array
