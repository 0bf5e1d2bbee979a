"""Running a game's file as if in a new interpreter, as far as the user's own modules go.

Python keeps a module under its name for good, so one game's `helpers` would serve the next, and
an edited one would never be read. Installed libraries stay loaded, as they must.
"""

import importlib
import os
import sys
import sysconfig
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.machinery import (
    ExtensionFileLoader,
    ModuleSpec,
    PathFinder,
    SourceFileLoader,
)
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

# These may run from a checkout, and a second copy of one would not know the first one's classes.
_LIBRARIES = ("__main__", "qsig_attack", "pennylane", "jax", "optax")
_one_at_a_time = threading.RLock()  # the path and the modules belong to the whole process


@contextmanager
def fresh_helpers(folder: Path) -> Iterator[None]:
    """In this block the modules in `folder` can be imported, and each helper is read afresh.

    Afterwards the helpers are forgotten, and the path and the working folder are as before.
    """
    with _one_at_a_time:
        path = sys.path[:]
        working_folder = Path.cwd()
        finder = _HelperFinder(folder)
        importlib.invalidate_caches()
        hidden = _taken_out(_namesakes(folder))
        sys.path.insert(0, str(folder))
        sys.meta_path.insert(_place_of_path_finder(), finder)
        try:
            yield
        finally:
            sys.meta_path.remove(finder)
            sys.path[:] = path
            os.chdir(working_folder)
            _taken_out(finder.helpers - finder.compiled)
            sys.modules.update(hidden)


class _FreshLoader(SourceFileLoader):
    """Python trusts its cached bytecode after an edit that keeps a file's size and second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _HelperFinder:
    """Finds what Python would, and notes the top-level names of the user's own modules."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.helpers: set[str] = set()
        self.compiled: set[str] = set()  # machine code cannot be loaded twice

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        top = name.partition(".")[0]
        if name != top and top not in self.helpers:
            return None
        spec = PathFinder.find_spec(name, path, target)
        if spec is None or (name == top and not _is_helper(spec, self._folder)):
            return None
        self.helpers.add(top)
        if isinstance(spec.loader, ExtensionFileLoader):
            self.compiled.add(top)
        elif isinstance(spec.loader, SourceFileLoader):
            spec.loader = _FreshLoader(name, spec.loader.path)
        return spec


def _place_of_path_finder() -> int:
    finders: list[Any] = sys.meta_path
    return finders.index(PathFinder) if PathFinder in finders else len(finders)


def _namesakes(folder: Path) -> set[str]:
    """The user's loaded modules that would stand in for one in `folder`."""
    names = {entry.name.removesuffix(".py") for entry in folder.iterdir()}
    found = set()
    for name in names & sys.modules.keys():
        spec = getattr(sys.modules[name], "__spec__", None)
        if spec and _is_helper(spec, folder) and not _is_compiled(name):
            found.add(name)
    return found


def _is_compiled(top: str) -> bool:
    loaders = (getattr(module, "__loader__", None) for module in _modules_of({top}).values())
    return any(isinstance(loader, ExtensionFileLoader) for loader in loaders)


def _modules_of(tops: set[str]) -> dict[str, ModuleType]:
    return {name: m for name, m in sys.modules.copy().items() if name.partition(".")[0] in tops}


def _taken_out(tops: set[str]) -> dict[str, ModuleType]:
    """Remove these packages and their submodules from sys.modules, and return them."""
    modules = _modules_of(tops)
    for name in modules:
        sys.modules.pop(name, None)
    return modules


def _is_helper(spec: ModuleSpec, folder: Path) -> bool:
    """Whether a top-level module is the user's own, and no installed library."""
    places = list(spec.submodule_search_locations or [])
    if not places and spec.has_location and spec.origin:
        places = [spec.origin]
    if spec.name in _LIBRARIES or not places:
        return False
    roots = {Path(place).resolve().parent for place in places}
    return all(root == folder or not _holds_libraries(root) for root in roots)


@cache
def _holds_libraries(root: Path) -> bool:
    standard = Path(sysconfig.get_path("stdlib")).resolve()
    is_standard = root.is_relative_to(standard) or root == standard.with_name("DLLs")
    is_site = root.name in ("site-packages", "dist-packages")
    return is_standard or is_site or any(root.glob("*.dist-info"))
