"""A game from a file of NumPy's or MATLAB's. Such a file is only data: nothing is unpickled."""

import math
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from qsig_attack.errors import InputError
from qsig_attack.games.game import Game
from qsig_attack.inputs import checks

_NAMES = ("states", "payoff", "copies", "priors")


def game_in(path: Path) -> Game:
    """The arguments of `Game.from_states` by name, or one array of any other name: the states."""
    read, writer = READERS[path.suffix.lower()]
    try:
        arrays = read(path)
    except InputError:
        raise
    except Exception as error:  # each reader has errors of its own for a damaged file
        cause = " ".join(str(getattr(error, "strerror", None) or error).split())[:200]
        raise InputError(
            f"cannot read {path}: {cause}; give a file from {writer} that holds numbers"
        ) from None
    unknown = sorted(arrays.keys() - _NAMES)
    if "states" not in arrays and (len(arrays) == len(unknown) == 1 or unknown == ["arr_0"]):
        arrays["states"] = arrays.pop(unknown.pop())
    if unknown and unknown[0].startswith("arr_"):
        raise InputError(
            f"{path} has arrays without names; save it as numpy.savez(file, states=..., payoff=...)"
        )
    if unknown:
        nearest = checks.nearest(unknown[0], _NAMES)
        raise InputError(f"unknown array {unknown[0][:60]!r} in {path}; did you mean {nearest!r}?")
    if "states" not in arrays:
        raise InputError(f"{path} has no states; save them under the name states")
    copies = np.asarray(arrays.get("copies", 1))
    count: Any = copies.item() if copies.size == 1 else copies
    return Game.from_states(arrays["states"], arrays.get("payoff"), count, arrays.get("priors"))


def _require_room(path: Path, size: float) -> None:
    checks.require_memory(4 * size, f"reading {path}", "raise the limit if you trust the file")


def _from_npz(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        _require_room(path, sum(entry.file_size for entry in archive.infolist()))
    with np.load(path, allow_pickle=False) as arrays:
        if {"format", "shape", "data"} <= set(arrays):
            return {"states": scipy.sparse.load_npz(path)}
        return {name: np.asarray(arrays[name]) for name in arrays}


def _from_npy(path: Path) -> dict[str, Any]:
    mapped = np.lib.format.open_memmap(path, mode="r")
    _require_room(path, mapped.nbytes)
    return {"states": np.array(mapped)}


def _from_mat(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        entries = sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(file))
        _require_room(path, max(16 * entries, path.stat().st_size))
        variables = scipy.io.loadmat(file)
    return {name: _from_matlab(v) for name, v in variables.items() if not name.startswith("__")}


def _from_matlab(array: Any) -> Any:
    """A struct is its fields, and matrices may be stacked along the last axis, as MATLAB does."""
    if array.dtype.names and array.size == 1:
        return list(array.item())
    if array.ndim != 3 or array.shape[0] != array.shape[1] or array.dtype == object:
        return array
    pages = np.moveaxis(array, 2, 0)
    if array.shape[1] != array.shape[2]:
        return pages if array.shape[2] > 1 else array
    if _are_densities(array) and _are_densities(pages) and not np.allclose(array, pages):
        raise InputError("the states could be stacked along either axis; save them as a cell array")
    return array if _are_densities(array) else pages


def _are_densities(stack: np.ndarray) -> bool:
    traces = np.einsum("kii->k", stack)
    return np.allclose(traces, 1, atol=1e-4) and np.allclose(stack, stack.conj().mT, atol=1e-4)


READERS: dict[str, tuple[Callable[[Path], dict[str, Any]], str]] = {
    ".npz": (_from_npz, "numpy.savez"),
    ".npy": (_from_npy, "numpy.save"),
    ".mat": (_from_mat, "MATLAB's save -v7"),
}
