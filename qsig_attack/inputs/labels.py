"""The labels of dicts, named tuples, and tables of pandas and xarray, which are not imported."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qsig_attack.errors import InputError
from qsig_attack.inputs import checks


class Axis(NamedTuple):
    """The labels along one axis. `is_default` if nobody chose them, so that they only count."""

    labels: Sequence[Any]
    name: Any = None
    is_default: bool = False

    @classmethod
    def counting(cls, length: int, name: Any = None) -> "Axis":
        """An axis without labels."""
        return cls(range(length), name, is_default=True)


def axes_of(value: Any) -> list[Axis]:
    """The labelled axes of a value: none for a list or a plain array, and one for a dict."""
    if isinstance(value, Mapping):
        return [Axis(list(value))]
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        # A field whose name is no identifier, such as a column's number, is called _0, _1, ...
        is_named = not all(field.startswith("_") for field in value._fields)
        return [Axis(value._fields)] if is_named else []
    if hasattr(value, "dims") and hasattr(value, "coords"):
        return [
            Axis(np.asarray(value.coords[name]).tolist(), name)
            if name in value.coords
            else Axis.counting(length, name)
            for name, length in zip(value.dims, value.shape, strict=True)
        ]
    if hasattr(value, "axes") and hasattr(value, "iloc"):
        return [_pandas_axis(index) for index in value.axes]
    return []


def _pandas_axis(index: Any) -> Axis:
    labels = index.tolist()
    is_default = type(index).__name__ == "RangeIndex" and labels == list(range(len(labels)))
    return Axis(labels, index.name, is_default)


def own_labels(entries: Sequence[Any]) -> list[Any]:
    """The labels, if any, that a list's entries bring along, as the rows taken from a table do."""
    tags = [_tags(entry) for entry in entries]
    kinds = dict.fromkeys(kind for own in tags for kind in own)
    columns = {kind: [own.get(kind) for own in tags] for kind in kinds}
    # What all have in common, such as the name of a quantity, tells none apart.
    telling = {kind: column for kind, column in columns.items() if len(set(column)) > 1}
    if "key" in telling:
        return telling["key"]
    return [own[0] if len(own) == 1 else own for own in zip(*telling.values(), strict=True)]


def _tags(entry: Any) -> dict[Any, Any]:
    """What a part of a table remembers of the place that it was taken from."""
    is_xarray = hasattr(entry, "dims") and hasattr(entry, "coords")
    if not is_xarray and not hasattr(entry, "iloc"):
        return {}
    axes = axes_of(entry)
    tags: dict[Any, Any] = {}
    if is_xarray:
        points = {name: np.asarray(labels) for name, labels in entry.coords.items()}
        tags = {name: point.item() for name, point in points.items() if not point.ndim}
    if is_xarray or len(axes) == 1:
        tags.setdefault("name", checks.scalar(getattr(entry, "name", None)))
    for axis in axes:
        if len(axes) == 2 and len(axis.labels) == 1:
            tags[axis.name if is_xarray else "name"] = axis.labels[0]
    return tags


def has_labels_of(axis: Axis, wanted: Axis) -> bool:
    """Whether the two have the same labels, in any order, and `axis` has none twice."""
    try:
        labels = set(axis.labels)
        return len(labels) == len(axis.labels) and labels == set(wanted.labels)
    except TypeError:
        return False


def places_in(axis: Axis, wanted: Axis, name: str, kind: str = "keys") -> list[int]:
    """Where each wanted label lies along `axis`, which belongs to the `name`."""
    if has_labels_of(axis, wanted):
        places = {label: place for place, label in enumerate(axis.labels)}
        return [places[label] for label in wanted.labels]
    if axis.is_default or _are_equal(axis.labels, wanted.labels):
        return list(range(len(axis.labels)))
    given = reprlib.repr(list(axis.labels))
    expected = reprlib.repr(list(wanted.labels))
    raise InputError(
        f"the {name} are labelled with other {kind} than the game: {given}, and not {expected}; "
        "give each label once, or give plain lists in one order"
    )


def _are_equal(labels: Sequence[Any], others: Sequence[Any]) -> bool:
    return len(labels) == len(others) and all(map(_is_same_label, labels, others))


def _is_same_label(label: Any, other: Any) -> bool:
    """A label may be an array. As objects, since NumPy 2.1 cannot compare text with numbers."""
    return np.array_equal(np.asarray(label, dtype=object), np.asarray(other, dtype=object))
