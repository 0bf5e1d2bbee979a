"""A game from a file of NumPy's or MATLAB's. Such a file is only data: nothing is unpickled."""

import io
import math
import warnings
import zipfile
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from qsig_attack.errors import InputError
from qsig_attack.games.array_forms import keyed_states
from qsig_attack.games.game import Game
from qsig_attack.games.matlab_files import (
    AMPLITUDES,
    COHERENT,
    OPTIONS,
    OVERLAPS,
    SOURCES,
    matlab_arrays,
)
from qsig_attack.games.tables import MAX_DIM, MAX_KEYS
from qsig_attack.inputs import checks

_NAMES = ("states", *OPTIONS)
_NORM_SLACK = 1e-2  # more than any rounding that a game mends
_MOST_MEMBERS = 64
_HEADER_BYTES = 2**14
_BYTES_AN_ENTRY = 40  # the least that a game takes for an entry of its states or its pay-off


def game_in(path: Path) -> Game:
    """The game in a file that has a constructor's arguments by name, or only the states."""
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
    name = _source_name(path, arrays.keys())
    build, source = _meaning(path, name, arrays[name], is_alone=len(arrays) == 1)
    copies = np.asarray(arrays.get("copies", 1))
    count: Any = copies.item() if copies.size == 1 else copies
    return build(source, _option(arrays.get("payoff")), count, _option(arrays.get("priors")))


def _source_name(path: Path, names: Collection[str]) -> str:
    """The name of the array that gives the states. A lone array may have any."""
    others = sorted(set(names) - set(OPTIONS))
    if not others:
        raise InputError(f"{path} has no states; save them under the name states")
    unknown = [name for name in others if name.lower() not in SOURCES]
    if len(others) == 1 and (not unknown or len(names) == 1 or unknown == ["arr_0"]):
        return others[0]
    if not unknown:
        raise InputError(f"{path} gives the states as {others[0]} and as {others[1]}; keep one")
    if unknown[0].startswith("arr_"):
        raise InputError(
            f"{path} has arrays without names; save it as numpy.savez(file, states=..., payoff=...)"
        )
    nearest = checks.nearest(unknown[0], (*_NAMES, COHERENT, OVERLAPS[0]))
    raise InputError(f"unknown array {unknown[0][:60]!r} in {path}; did you mean {nearest!r}?")


def _meaning(
    path: Path, name: str, source: Any, *, is_alone: bool
) -> tuple[Callable[..., Game], Any]:
    """The constructor that the array's name and shape call for, and its first argument."""
    word = name.lower()
    if word == "states":
        return Game.from_states, source
    stack = keyed_states(source)[0]
    is_line = stack.ndim == 1 or (stack.ndim == 2 and 1 in stack.shape)
    if word == COHERENT or (word in AMPLITUDES and is_line):
        if isinstance(source, np.ndarray) and source.ndim == 2 and len(source) == 1:
            source = source.T  # a vector from MATLAB is often a row
        return Game.from_coherent_states, source
    # Earlier releases took any lone array for the states, which such files still rely on.
    were_states = is_alone and _could_be_states(stack)
    if word in OVERLAPS and (not were_states or _has_unit_diagonal(stack)):
        return Game.from_overlaps, source
    is_unclear = word in (*AMPLITUDES, *OVERLAPS) and stack.ndim == 2
    remedy = f"name it states, or {COHERENT} for coherent states"
    if stack.shape[1:] == (1,) or (is_unclear and not were_states):
        raise InputError(
            f"the array {name[:60]!r} in {path} could hold state vectors or the amplitudes of "
            f"coherent states; {remedy}"
        )
    if is_unclear:
        message = f"the rows of {name!r} in {path.name} have norm 1, and are read as state vectors"
        warnings.warn(f"{message}; {remedy}", stacklevel=2)
    return Game.from_states, source


def _could_be_states(stack: np.ndarray) -> bool:
    """Vectors that differ only by a phase make no game, unlike coherent states that do."""
    if stack.ndim != 2 or stack.dtype.kind not in "biufc" or not stack.size:
        return stack.ndim == 3
    rows = stack.astype(complex)
    norms = np.linalg.norm(rows, axis=1)
    if not np.allclose(norms, 1, rtol=0, atol=_NORM_SLACK):
        return False
    rows /= norms[:, None]
    phases = rows @ rows[0].conj()
    is_one_state = np.allclose(rows, np.outer(phases, rows[0]), rtol=0, atol=_NORM_SLACK)
    return not is_one_state or np.allclose(phases, 1, rtol=0, atol=_NORM_SLACK)


def _has_unit_diagonal(stack: np.ndarray) -> bool:
    is_square = stack.ndim == 2 and len(stack) == stack.shape[1]
    return is_square and np.allclose(stack.diagonal(), 1, rtol=0, atol=_NORM_SLACK)


def _option(array: Any) -> Any:
    """A file holds a word as an array of text, and MATLAB's [] stands for None."""
    if not isinstance(array, np.ndarray):
        return array
    if array.dtype.kind in "US" and array.size == 1:
        return array.astype(str).item()
    return None if array.size == 0 else array


def _require_size(path: Path, name: str, shape: tuple[int, ...], entries: float) -> None:
    """Refuse an array that is past the limits, from its header alone.

    A small file may unpack to gigabytes. `entries` is the total in the file so far.
    """
    sides = [side for side in shape if side > 1] or [1]
    is_state_or_column = len(sides) == 1 and name not in ("priors", "copies")
    if name == "payoff":
        checks.whole(f"a side of the pay-off in {path}", max(sides), 1, MAX_KEYS)
    elif not is_state_or_column:
        keys = sides[0] if len(sides) <= 2 and len(shape) <= 2 else min(sides[0], sides[-1])
        checks.whole(f"the number of keys in {path}", keys, 1, MAX_KEYS)
    checks.whole(f"the dimension of a state in {path}", max(sides), 1, MAX_DIM)
    _require_room(path, entries)


def _require_room(path: Path, entries: float) -> None:
    size = _BYTES_AN_ENTRY * entries
    checks.require_memory(size, f"reading {path}", "use fewer keys or smaller states")


def _from_npz(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        members = archive.namelist()
        if len(members) > _MOST_MEMBERS:
            raise InputError(f"{path} holds {len(members):,} arrays; save only {', '.join(_NAMES)}")
        headers = {member.removesuffix(".npy"): _header(archive, member) for member in members}
    is_sparse = {"format", "shape", "data"} <= headers.keys()
    entries = 0.0
    for name, (shape, dtype) in headers.items():
        entries += math.prod(shape) * max(1, dtype.itemsize / 16)
        _require_size(path, name, () if is_sparse else shape, entries)
    if is_sparse:
        return {"states": scipy.sparse.load_npz(path)}
    _source_name(path, headers)
    with np.load(path, allow_pickle=False) as arrays:
        return {name: np.asarray(arrays[name]) for name in arrays}


def _header(archive: zipfile.ZipFile, member: str) -> tuple[tuple[int, ...], np.dtype]:
    with archive.open(member) as file:
        start = io.BytesIO(file.read(_HEADER_BYTES))
    formats = np.lib.format
    is_first = formats.read_magic(start) == (1, 0)
    read = formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0
    shape, _, dtype = read(start)
    return shape, dtype


def _from_npy(path: Path) -> dict[str, Any]:
    mapped = np.lib.format.open_memmap(path, mode="r")
    _require_size(path, "states", mapped.shape, max(mapped.size, mapped.nbytes / 16))
    return {"states": np.array(mapped)}


def _from_mat(path: Path) -> dict[str, Any]:
    return matlab_arrays(path, partial(_require_size, path))


READERS: dict[str, tuple[Callable[[Path], dict[str, Any]], str]] = {
    ".npz": (_from_npz, "numpy.savez"),
    ".npy": (_from_npy, "numpy.save"),
    ".mat": (_from_mat, "MATLAB's save -v7"),
}
