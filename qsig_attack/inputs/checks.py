"""Checks of single values, each with a one-line message."""

import difflib
import math
import numbers
import os
import reprlib
from collections.abc import Collection
from typing import Any, TypeVar

from qsig_attack.errors import InputError, TooLargeError

MEMORY_VARIABLE = "QSIG_MEMORY_GIB"
DEFAULT_MEMORY_GIB = 4.0
MAX_SEED = 2**53
OUT_OF_MEMORY = "the machine or its GPU ran out of memory; use a smaller size or fewer --restarts"

Kind = TypeVar("Kind")


class Usual(str):
    """A default that other options may overrule, as they may not a value that the user gives."""


def scalar(value: Any) -> Any:
    """The Python number in a scalar of NumPy, JAX, PennyLane or PyTorch; anything else as it is."""
    if getattr(value, "shape", None) != () or not hasattr(value, "item"):
        return value
    try:
        return value.item()
    except TypeError:  # JAX is tracing it
        return value


def real(name: str, value: Any) -> float:
    """`value` as a finite float."""
    value = scalar(value)
    try:
        usable = isinstance(value, numbers.Real) and math.isfinite(value)
    except OverflowError:
        raise TooLargeError(f"{name} is too large for a float; give a smaller number") from None
    if isinstance(value, bool) or not usable:
        raise InputError(f"{name} is {reprlib.repr(value)}; give a finite number")
    return float(value)


def whole(name: str, value: Any, minimum: int, maximum: int = 2**53) -> int:
    """`value` as an int in [minimum, maximum]."""
    value = scalar(value)
    if not real(name, value).is_integer():
        raise InputError(f"{name} is {value}; give a whole number")
    if value < minimum:
        raise InputError(f"{name} is {value}; give at least {minimum}")
    if value > maximum:
        raise TooLargeError(f"{name} is {value}, past the limit; give at most {maximum:,}")
    return int(value)


def probability(name: str, value: Any, *, zero: bool = False, one: bool = False) -> float:
    """`value` as a float between 0 and 1; the flags let in the ends."""
    number = real(name, value)
    if not (0 < number < 1 or (zero and number == 0) or (one and number == 1)):
        low = "at least 0" if zero else "above 0"
        high = "at most 1" if one else "below 1"
        raise InputError(f"{name} is {value}; give a number that is {low} and {high}")
    return number


def flag(name: str, value: Any) -> bool:
    """True or False, of any library, and nothing that merely counts as one."""
    value = scalar(value)
    if not isinstance(value, bool):
        raise InputError(f"{name} is a {type(value).__name__}; give True or False")
    return value


def seed(value: Any) -> int:
    """A seed that survives a trip through JSON."""
    return whole("seed", value, 0, MAX_SEED)


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    """One of `choices`, whatever the letter case and with `_` or `-`."""
    word = str(value).strip().lower().replace("_", "-")
    if word not in choices:
        raise InputError(f"unknown {name} {reprlib.repr(value)}; use one of {', '.join(choices)}")
    return word


def optional(name: str, value: Any, kind: type[Kind]) -> Kind | None:
    """`value`, if it is None or of this class."""
    if value is not None and not isinstance(value, kind):
        raise InputError(f"{name} is a {type(value).__name__}; give {kind.__name__}(...)")
    return value


def nearest(word: str, known: Collection[str]) -> str:
    """The known word that `word` most resembles."""
    return difflib.get_close_matches(word[:100], list(known), n=1, cutoff=0)[0]


def memory_limit() -> float:
    """Bytes that one piece of work may take."""
    text = os.environ.get(MEMORY_VARIABLE, DEFAULT_MEMORY_GIB)
    try:
        return real(MEMORY_VARIABLE, float(text)) * 2**30
    except ValueError:
        raise InputError(f"{MEMORY_VARIABLE} is {text!r}; set it to a number of GiB") from None


def require_memory(size: float, work: str, remedy: str) -> None:
    """Refuse `work` if its estimated `size` in bytes is past the limit."""
    if size > memory_limit():
        need = f"about {size / 2**30:.3g} GiB" if size < 2**70 else "more memory than exists"
        limit = f"{memory_limit() / 2**30:g} GiB ({MEMORY_VARIABLE})"
        raise TooLargeError(f"{work} needs {need}, and the limit is {limit}; {remedy}")


def is_out_of_memory(error: BaseException) -> bool:
    """Whether Python or JAX ran out. JAX raises several types, and names the cause in words."""
    return isinstance(error, MemoryError) or (
        isinstance(error, RuntimeError | ValueError)
        and any(words in str(error) for words in ("RESOURCE_EXHAUSTED:", "Out of memory"))
    )
