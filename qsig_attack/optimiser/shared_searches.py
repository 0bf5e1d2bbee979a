"""A search that several attacks of one run start from is made once."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")
_FOUND: ContextVar[dict[Hashable, Any]] = ContextVar("found")


@contextmanager
def sharing_searches() -> Iterator[None]:
    """A block in which `remembered` runs each search only once."""
    token = _FOUND.set({})
    try:
        yield
    finally:
        _FOUND.reset(token)


def remembered(key: Hashable, search: Callable[[], Outcome]) -> Outcome:
    """What `search` finds, or found before in this block. `key` must hold all that it needs."""
    found = _FOUND.get({})
    if key not in found:
        found[key] = search()
    return found[key]
