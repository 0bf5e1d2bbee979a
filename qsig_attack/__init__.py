"""Optimised attacks and proved bounds for quantum digital signatures.

The public API is the names in __init__.pyi: see docs/api.md. Each loads on first use, so that the
closed forms never wait for JAX or PennyLane.
"""

from qsig_attack.cli import early_interrupts  # noqa: F401

# isort: split
import sys
from types import ModuleType
from typing import Any

import lazy_loader

from qsig_attack.results import display

__version__ = "0.4.0"

_public, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    found = _public(name)
    if name == "bounds":  # the function stands in for its namesake's public modules
        from qsig_attack.bounds import gottesman_chuang, paper

        found.paper, found.gottesman_chuang = paper, gottesman_chuang
    return found


class _Package(ModuleType):
    """Keeps an import of the subpackage `bounds` from hiding the function of that name."""

    def __setattr__(self, name: str, value: Any) -> None:
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


def _as_html(result: Any) -> str:
    from qsig_attack.report.notebook import as_html

    return as_html(result)


sys.modules[__name__].__class__ = _Package
display.as_html = _as_html
