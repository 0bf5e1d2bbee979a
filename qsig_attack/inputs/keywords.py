"""Keywords that several public functions share, and that are declared once."""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from qsig_attack.errors import KeywordError

Function = TypeVar("Function", bound=Callable[..., Any])


def described_arguments(function: Callable[..., Any]) -> dict[str, str]:
    """What the `Args:` of a docstring say of each argument.

    >>> described_arguments(passes_on)
    {'reader': 'The function that declares the keywords, and describes them.'}
    """
    section = (inspect.getdoc(function) or "").partition("Args:\n")[2]
    listed = re.split(r"^\S", section, flags=re.MULTILINE)[0]
    entries = re.findall(r"^ {4}(\w+):(.*(?:\n {5,}.*)*)", listed, flags=re.MULTILINE)
    return {name: " ".join(text.split()) for name, text in entries}


def passes_on(reader: Callable[..., Any]) -> Callable[[Function], Function]:
    """Decorate a function that hands its `**keywords` to `reader`.

    They appear in its signature and its help, from where flags and configs get them too.

    Args:
        reader: The function that declares the keywords, and describes them.
    """
    shared = inspect.signature(reader).parameters.values()
    keywords = [parameter for parameter in shared if parameter.kind is parameter.KEYWORD_ONLY]
    described = inspect.cleandoc(reader.__doc__ or "").partition("Args:\n")[2]

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        named = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        signature = signature.replace(parameters=named + keywords)

        @wraps(function)
        def checked(*arguments: Any, **given: Any) -> Any:
            if unknown := given.keys() - signature.parameters.keys():
                raise TypeError(
                    f"{function.__name__}() got an unexpected keyword argument {min(unknown)!r}"
                )
            return function(*arguments, **given)

        head, returns, tail = inspect.cleandoc(function.__doc__ or "").partition("\n\nReturns:")
        checked.__doc__ = f"{head}\n{described}{returns}{tail}"
        checked.__signature__ = signature  # type: ignore[attr-defined]
        return cast(Function, checked)

    return decorate


def corrects(**meant: str) -> Callable[[Function], Function]:
    """Decorate a class, so that each of these wrong keywords raises, and names the right one."""

    def decorate(kind: Any) -> Any:
        initialise = kind.__init__

        @wraps(initialise)
        def checked(self: Any, *arguments: Any, **given: Any) -> None:
            if slips := [f"{meant[name]}= for {name}=" for name in given if name in meant]:
                raise KeywordError(f"{kind.__name__} takes words; write {' and '.join(slips)}")
            initialise(self, *arguments, **given)

        kind.__init__ = checked
        return kind

    return decorate
