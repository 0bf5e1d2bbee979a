"""A game's arrays as MATLAB's users save them: in pages, cell arrays and structs."""

import itertools
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import scipy

from qsig_attack.errors import InputError, TooLargeError
from qsig_attack.games.tables import MAX_KEYS

MAX_ARRAYS = 8 * MAX_KEYS  # in all the cells and structs of a file
_MAX_DEPTH = 8
_MAX_AXES = 32
_MOST_PARTS = 3  # states, priors and pay-off; a file with more struct arrays is refused
_HEADER_BYTES = 128
_CHUNK_BYTES = 2**16
_WIDEST_ENTRY = 24  # bytes of a sparse complex entry
_TAGS = 1024  # bytes for an array's name and tags
# Types of element, in MATLAB's MAT-File Format.
_MATRIX = 14
_COMPRESSED = 15
# Classes of array.
_CELL = 1
_STRUCT = 2
_TEXT = 4
_LAST_NUMERIC = 15
_FIELDS = {"state": "states", "ket": "states", "rho": "states", "psi": "states", "prior": "priors"}
_NAME_FIELDS = ("key", "name", "label", "id")
_NORM_SLACK = 1e-3
# What a file may give the states as, and the names that say so.
AMPLITUDES = ("amplitudes", "amplitude", "amps", "alpha", "alphas")
COHERENT = "coherent_amplitudes"
OVERLAPS = ("overlaps", "overlap", "gram")
SOURCES = ("states", COHERENT, *AMPLITUDES, *OVERLAPS)
OPTIONS = ("payoff", "copies", "priors")  # what it may give beside them

# Takes a variable's name and shape, and the entries in the file so far; raises past a limit.
SizeCheck = Callable[[str, tuple[int, ...], float], None]


def matlab_arrays(path: Path, require_size: SizeCheck) -> dict[str, Any]:
    """The file's variables. SciPy builds every cell before it returns, so sizes come first."""
    with path.open("rb") as file:
        if scipy.io.matlab.matfile_version(file)[0] == 1:
            _Survey(path, require_size).read(file)
        else:  # the oldest format has neither cells nor compression
            for name, shape, _ in scipy.io.whosmat(file):
                require_size(name, shape, math.prod(shape))
        loaded = scipy.io.loadmat(file)
    variables = {name: value for name, value in loaded.items() if not name.startswith("__")}
    if len(variables) == 1:
        (only,) = variables.values()
        if _is_struct(only) and only.size == 1 and _is_whole_game(only.dtype.names):
            variables = _fields(only)
    _require_clear_names([value for value in variables.values() if _is_struct_array(value)])
    arrays: dict[str, Any] = {}
    for name, value in variables.items():
        parts = _columns(name, value) if _is_struct_array(value) else {name: _variable(value)}
        for part, array in parts.items():
            if part in arrays:
                raise InputError(f"{path} gives the {part} twice; keep one")
            arrays[part] = array
    _order_grid_of_priors(arrays, variables)
    return arrays


def _variable(array: Any) -> Any:
    """A whole matrix keeps both its axes: one row is one key, and one column is one guess."""
    is_matrix = array.ndim == 2 and not array.dtype.hasobject
    return array if is_matrix else _plain(array)


def _is_struct(array: Any) -> bool:
    return bool(array.dtype.names)


def _is_struct_array(array: Any) -> bool:
    return _is_struct(array) and array.size > 1


def _is_whole_game(fields: tuple[str, ...]) -> bool:
    """Whether a lone struct's fields are a game's arrays, and not its keys, such as alpha, beta."""
    rest = set(fields) - set(OPTIONS)
    return "states" in rest or (len(rest) == 1 and rest.pop().lower() in SOURCES)


def _fields(array: np.ndarray) -> dict[str, Any]:
    return dict(zip(array.dtype.names or (), array.item(), strict=True))


def _columns(name: str, array: np.ndarray) -> dict[str, Any]:
    """A struct array has an element for each key, and a field for its state, prior and pay-off."""
    fields = array.dtype.names or ()
    texts = _texts(array)
    names = _key_names(texts)
    columns: dict[str, Any] = {}
    for field in fields:
        if field.lower() not in texts:
            cells = [_plain(cell) for cell in array[field].ravel("F")]
            columns[field] = dict(zip(names, cells, strict=True)) if names else cells
    named = {_FIELDS.get(field.lower(), field.lower()): cells for field, cells in columns.items()}
    if len(columns) == 1:
        ((field, cells),) = named.items()
        is_telling = field in SOURCES and name not in ("states", "priors", "payoff")
        return {field if is_telling else name: cells}
    rest = named.keys() - {"priors", "payoff"}
    is_known = len(rest) == 1 and rest <= set(SOURCES)
    if len(named) < len(columns) or not is_known:
        raise InputError(
            f"the struct array {name} has the fields {', '.join(fields)[:80]}; call the state's "
            "field state, and keep no others but prior and payoff"
        )
    return named


def _texts(array: np.ndarray) -> dict[str, list[str]]:
    """The fields of a struct array that hold text."""
    columns = {field.lower(): array[field].ravel("F") for field in array.dtype.names or ()}
    return {
        field: ["".join(map(str, cell.flat)) for cell in cells]
        for field, cells in sorted(columns.items())
        if any(map(_is_text, cells))
    }


def _key_names(texts: dict[str, list[str]]) -> list[Any] | None:
    """What tells a struct array's elements apart: a field such as name, or else all their text."""
    choices: list[list[Any]] = [texts[field] for field in _NAME_FIELDS if field in texts]
    together = zip(*texts.values(), strict=True)
    choices.append([words[0] if len(words) == 1 else words for words in together])
    return next((names for names in choices if names and len(set(names)) == len(names)), None)


def _require_clear_names(arrays: list[np.ndarray]) -> None:
    """Refuse struct arrays whose text shows different orders, but does not say how to match."""
    for texts, others in itertools.permutations(map(_texts, arrays[:_MOST_PARTS]), 2):
        differing = [field for field in texts if others.get(field, texts[field]) != texts[field]]
        if differing and not _key_names(texts):
            raise InputError(
                f"two struct arrays differ in their field {differing[0]}, which does not tell the "
                "keys apart; give each key its own name, or use one struct array"
            )


def _is_text(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind == "U"


def _plain(array: Any) -> Any:
    """Dicts for structs, lists for cells, and the key as the first axis of a stack."""
    if not isinstance(array, np.ndarray):  # a sparse matrix
        return array
    if _is_struct(array) and array.size == 1:
        return {name: _plain(value) for name, value in _fields(array).items()}
    if array.dtype == object:
        if all(cell.shape == (1, 1) and cell.dtype.kind in "biufc" for cell in array.flat):
            return np.array([cell[0, 0] for cell in array.flat]).reshape(array.shape)
        return [_plain(cell) for cell in array.ravel("F")]  # as MATLAB counts them
    if array.ndim > 3:
        array = array.reshape(*array.shape[:2], -1, order="F")
    if array.ndim == 3 and array.dtype.kind in "biufc":
        return _by_key(array)
    if array.ndim == 2 and array.size == 1:
        return array[0, 0]
    return array.ravel() if array.ndim == 2 and 1 in array.shape else array


def _by_key(stack: np.ndarray) -> np.ndarray:
    """MATLAB stacks along the last axis, but a file from NumPy has the key first."""
    pages = np.moveaxis(stack, 2, 0)
    rows, columns, count = stack.shape
    if count == 1:  # MATLAB itself drops such an axis
        return stack
    if 1 in (rows, columns):
        return pages if _are_kets(pages) or not (columns == 1 and _are_kets(stack)) else stack
    if rows != columns or columns != count:
        return pages if rows == columns else stack
    if _are_densities(stack) and _are_densities(pages) and not np.allclose(stack, pages):
        raise InputError("the states could be stacked along either axis; save them as a cell array")
    return stack if _are_densities(stack) else pages


def _are_kets(stack: np.ndarray) -> bool:
    return np.allclose(np.linalg.norm(stack, axis=(1, 2)), 1, atol=_NORM_SLACK)


def _are_densities(stack: np.ndarray) -> bool:
    is_hermitian = np.allclose(stack, stack.conj().mT, atol=_NORM_SLACK)
    return is_hermitian and np.allclose(np.einsum("kii->k", stack), 1, atol=_NORM_SLACK)


def _order_grid_of_priors(arrays: dict[str, Any], variables: dict[str, Any]) -> None:
    """Priors in a grid like that of the states are counted as the states are."""
    states = variables.get("states")
    priors = arrays.get("priors")
    if states is not None and isinstance(priors, np.ndarray):
        grid = states.shape if states.dtype.hasobject else states.shape[2:]
        if priors.shape == grid:
            arrays["priors"] = priors.ravel("F")


class _Stream:
    """The bytes of one variable, of which only a chunk is held at a time."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._held = b""
        self._start = 0
        self.position = 0

    def read(self, count: int) -> bytes:
        while len(self._held) - self._start < count:
            self._held = self._held[self._start :] + self._next()
            self._start = 0
        self._start += count
        self.position += count
        return self._held[self._start - count : self._start]

    def skip(self, count: int) -> None:
        for done in range(0, count, _CHUNK_BYTES):
            self.read(min(_CHUNK_BYTES, count - done))

    def _next(self) -> bytes:
        chunk = next(self._chunks, None)
        if chunk is None:
            raise EOFError("it is cut short")
        return chunk


def _chunks(file: BinaryIO, size: int, is_compressed: bool) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    while size > 0 and (chunk := file.read(min(size, _CHUNK_BYTES))):
        size -= len(chunk)
        if not is_compressed:
            yield chunk
        while is_compressed and (inflated := inflater.decompress(chunk, _CHUNK_BYTES)):
            yield inflated
            chunk = inflater.unconsumed_tail


class _Survey:
    """Walks through the headers of a file's arrays, and stops at the first limit that is passed."""

    def __init__(self, path: Path, require_size: SizeCheck) -> None:
        self._path = path
        self._require_size = require_size
        self._arrays = 0
        self._entries = 0
        self._order = "<"  # of the bytes

    def read(self, file: BinaryIO) -> None:
        file.seek(0)
        self._order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
        while tag := file.read(8):
            kind, size = struct.unpack(f"{self._order}II", tag)
            end = file.tell() + size
            stream = _Stream(_chunks(file, size, kind == _COMPRESSED))
            if kind == _COMPRESSED:
                kind, size = self._numbers(stream.read(8))
            self._count(1)
            self._array(stream, kind, size, depth=0)
            file.seek(end)
        file.seek(0)

    def _array(self, stream: _Stream, kind: int, size: int, depth: int) -> None:
        if kind != _MATRIX or depth > _MAX_DEPTH:
            raise ValueError("it is damaged, or its cells are nested too deeply")
        if not size:
            return
        end = stream.position + size
        array_class = self._numbers(self._element(stream, 8))[0] & 0xFF
        if array_class not in (_CELL, _STRUCT) and not _TEXT <= array_class <= _LAST_NUMERIC:
            raise ValueError("it holds an object, such as a table or a function")
        shape = self._numbers(self._element(stream, 4 * _MAX_AXES))
        name = self._element(stream, _TAGS).decode("latin-1")
        count = math.prod(shape)
        if array_class in (_CELL, _STRUCT):
            self._count(count)
            fields = self._field_count(stream) if array_class == _STRUCT else 1
            self._count(count * max(fields - 1, 0))
            for _ in range(count * fields):
                kind, size = self._numbers(stream.read(8))
                self._array(stream, kind, size, depth + 1)
        else:
            self._entries += count
            self._require_size(name, shape, self._entries)
            self._skip_numbers(stream, end, _WIDEST_ENTRY * (count + sum(shape)) + _TAGS)

    def _skip_numbers(self, stream: _Stream, end: int, most: int) -> None:
        """SciPy believes the size that each part states, so each is checked."""
        while stream.position < end:
            kind, size = self._numbers(stream.read(8))
            size = 0 if kind >> 16 else size + -size % 8
            if size > most or stream.position + size > end:
                raise ValueError("an array is longer than its shape says")
            most -= size + 8
            stream.skip(size)

    def _field_count(self, stream: _Stream) -> int:
        (width,) = self._numbers(self._element(stream, 4))
        return len(self._element(stream, 64 * MAX_KEYS)) // max(width, 1)

    def _element(self, stream: _Stream, most: int) -> bytes:
        tag = stream.read(8)
        kind, size = self._numbers(tag)
        if kind >> 16:  # up to four bytes stand in the tag itself
            return tag[4 : 4 + (kind >> 16)]
        if size > most:
            raise ValueError("an array has too many axes or fields, or is damaged")
        return stream.read(size + -size % 8)[:size]

    def _numbers(self, content: bytes) -> tuple[int, ...]:
        return struct.unpack(f"{self._order}{len(content) // 4}I", content)

    def _count(self, arrays: int) -> None:
        self._arrays += arrays
        if self._arrays > MAX_ARRAYS:
            raise TooLargeError(
                f"{self._path} holds more than the limit of {MAX_ARRAYS:,} arrays in its cells "
                f"and structs; a game has at most {MAX_KEYS:,} keys"
            )
