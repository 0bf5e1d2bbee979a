"""The labels of dicts and of pandas' and xarray's tables, neither of which is imported."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from qsig_attack.errors import InputError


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
