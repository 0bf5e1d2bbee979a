"""Running a game's file as if in a new interpreter, as far as the user's own modules go.

Python keeps a module under its name for good, so one game's `helpers` would serve the next, and
an edited one would never be read. Installed libraries stay loaded, as they must. So do the calling
program's modules that the game does not ask for, since its other threads may be using them.
"""

import builtins
import importlib
import os
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, wraps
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
_starting_folders: dict[int, Path] = {}  # of the thread that is running a game's file, if any
_folders_lock = threading.Lock()


def located(path: Path) -> Path:
    """The absolute path, whatever folder a game's file in another thread has moved to."""
    if path.is_absolute():
        return path
    with _folders_lock:
        for thread, folder in _starting_folders.items():
            if thread != threading.get_ident():
                return folder / path
        return path.absolute()


@contextmanager
def fresh_helpers(folder: Path) -> Iterator[None]:
    """In this block the modules in `folder` can be imported, and each helper is read afresh.

    Afterwards the helpers are forgotten, and the path and the working folder are as before.
    """
    with _one_at_a_time, _working_folder_kept():
        path = sys.path[:]
        importers: tuple[Any, Any] = builtins.__import__, importlib.import_module
        finder = _HelperFinder(folder)
        importlib.invalidate_caches()
        sys.meta_path.insert(_place_of_path_finder(), finder)
        try:
            sys.path.insert(0, str(folder))
            for entry in folder.iterdir():  # importlib.util and runpy find these with no import
                finder.hide(entry.name.removesuffix(".py"))
            builtins.__import__, importlib.import_module = map(finder.watching, importers)
            yield
        finally:
            builtins.__import__, importlib.import_module = importers
            sys.meta_path.remove(finder)
            sys.path[:] = path
            finder.close()


@contextmanager
def _working_folder_kept() -> Iterator[None]:
    with _folders_lock:
        folder = Path.cwd()
        is_outermost = not _starting_folders  # one game's file may load another
        _starting_folders.setdefault(threading.get_ident(), folder)
    try:
        yield
    finally:
        with _folders_lock:
            if is_outermost:
                _starting_folders.clear()
            os.chdir(folder)


class _FreshLoader(SourceFileLoader):
    """Python trusts its cached bytecode after an edit that keeps a file's size and second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _HelperFinder:
    """Finds what a new interpreter would, and notes the top-level names of the user's modules."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._start = Path.cwd()
        self._callers_path = sys.path[:]
        self._callers_modules = sys.modules.copy()
        self._hidden: dict[str, ModuleType] = {}
        self._helpers: set[str] = set()
        self._compiled: set[str] = set()  # machine code cannot be loaded twice

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        top = name.partition(".")[0]
        if name != top and top not in self._helpers:
            return None
        spec = self._helper(top) if name == top else PathFinder.find_spec(name, path, target)
        if spec is None:
            return None
        self._helpers.add(top)
        if isinstance(spec.loader, ExtensionFileLoader):
            self._compiled.add(top)
        elif isinstance(spec.loader, SourceFileLoader):
            spec.loader = _FreshLoader(name, spec.loader.path)
        return spec

    def watching(self, importer: Callable[..., Any]) -> Callable[..., Any]:
        """The importer, made to hide first: Python asks no finder for a module that is loaded."""

        @wraps(importer)
        def watched(name: str, *arguments: Any, **keywords: Any) -> Any:
            namespace = sys._getframe(1).f_globals
            earlier = self._callers_modules.get(namespace.get("__name__", ""))
            level = arguments[3] if len(arguments) > 3 else keywords.get("level")
            if not level and getattr(earlier, "__dict__", None) is not namespace:
                self.hide(name.partition(".")[0])
            return importer(name, *arguments, **keywords)

        return watched

    def hide(self, top: str) -> None:
        """Set the caller's module of this name aside, if it would stand in for a helper."""
        module = self._callers_modules.get(top)
        if module is None or sys.modules.get(top) is not module:
            return
        loaded = getattr(module, "__spec__", None)
        if loaded and not _is_helper(loaded, self._folder):
            return
        found = self._helper(top)
        if found is None or _is_compiled(top):
            return
        # A module that loads the game while it is being imported would do so again without end.
        if loaded and getattr(loaded, "_initializing", False) and loaded.origin == found.origin:
            return
        self._hidden |= _taken_out({top})

    def close(self) -> None:
        """Forget the helpers, and give the caller's modules back."""
        self._callers_modules = {}  # a library may have kept a watching importer
        _taken_out(self._helpers - self._compiled)
        sys.modules.update(self._hidden)

    def _helper(self, top: str) -> ModuleSpec | None:
        """The user's module of this name. One on the game's own path goes before the caller's."""
        spec = PathFinder.find_spec(top)
        if spec is None or not _is_helper(spec, self._folder):
            return None
        own = PathFinder.find_spec(top, self._own_path())
        return own if own and _has_code(own) and _is_helper(own, self._folder) else spec

    def _own_path(self) -> list[str]:
        """The path without what only the calling program has on it."""
        shared = os.environ.get("PYTHONPATH", "").split(os.pathsep)
        shared = [os.path.normpath(self._start / entry) for entry in shared if entry]
        backwards = sys.path[::-1]
        for entry in self._callers_path:
            if entry in shared:
                shared.remove(entry)
            elif entry in backwards:
                backwards.remove(entry)
        return backwards[::-1]


def _place_of_path_finder() -> int:
    """Before Python's own, and before that of a game's file which is loading this one."""
    finders: list[Any] = sys.meta_path
    for place, finder in enumerate(finders):
        if finder is PathFinder or isinstance(finder, _HelperFinder):
            return place
    return len(finders)


def _has_code(spec: ModuleSpec) -> bool:
    """Python takes any folder for a package, also one of data."""
    folders = spec.submodule_search_locations or []
    return spec.has_location or any(any(Path(folder).rglob("*.py")) for folder in folders)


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
