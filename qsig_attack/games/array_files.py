"""A game from a file of NumPy's or MATLAB's. Such a file is only data: nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from qsig_attack.errors import InputError
from qsig_attack.games.game import Game
from qsig_attack.games.matlab_files import matlab_arrays
from qsig_attack.games.tables import MAX_DIM, MAX_KEYS
from qsig_attack.inputs import checks

_NAMES = ("states", "payoff", "copies", "priors")
_MOST_MEMBERS = 64
_HEADER_BYTES = 2**14
_BYTES_AN_ENTRY = 40  # the least that a game takes for an entry of its states or its pay-off


def game_in(path: Path) -> Game:
    """The game in a file that has `Game.from_states`'s arguments by name, or only the states."""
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
    arrays = _known_names(path, arrays)
    copies = np.asarray(arrays.get("copies", 1))
    count: Any = copies.item() if copies.size == 1 else copies
    return Game.from_states(arrays["states"], arrays.get("payoff"), count, arrays.get("priors"))


def _known_names(path: Path, arrays: dict[str, Any]) -> dict[str, Any]:
    """The arrays under names that a game takes. A lone array of another name is the states."""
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
    return arrays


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
    _known_names(path, dict.fromkeys(headers))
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
