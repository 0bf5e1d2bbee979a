"""Optimised attacks and proved bounds for Škorić's quantum digital signature scheme.

The public API is the names in __init__.pyi: see docs/api.md. Each loads on first use, so that the
closed forms never wait for JAX or PennyLane.
"""

from importlib import import_module
from types import ModuleType
from typing import Any

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


class _CallableBounds(ModuleType):
    """`bounds` names a subpackage and a command's function, so the subpackage can be called."""

    @property
    def study(self) -> Any:
        return import_module(f"{__package__}.planning.closed_forms").bounds

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.study(*arguments, **options)


import_module(f"{__name__}.bounds").__class__ = _CallableBounds
