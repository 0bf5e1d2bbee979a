"""A search that several attacks of one run start from is made once."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Found = TypeVar("Found")
_FOUND: ContextVar[dict[Hashable, Any]] = ContextVar("found")


@contextmanager
def sharing_searches() -> Iterator[None]:
    """Within this, `remembered` remembers."""
    token = _FOUND.set({})
    try:
        yield
    finally:
        _FOUND.reset(token)


def remembered(key: Hashable, search: Callable[[], Found]) -> Found:
    """What `search` finds. `key` must hold all that it depends on."""
    found = _FOUND.get({})
    if key not in found:
        found[key] = search()
    return found[key]
