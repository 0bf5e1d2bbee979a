"""Results on disk: strict JSON, with arrays in an .npz of the same name. Nothing is pickled."""

import hashlib
import itertools
import json
import os
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from qsig_attack.errors import InputError, TooLargeError
from qsig_attack.inputs import checks
from qsig_attack.inputs.files import PathLike, atomic_file, prepare_folder, read_text, write_text

FORMAT_VERSION = 4
RESULT_FILE = "result.json"
SWEEP_FILE = "sweep.json"
POINTS_FOLDER = "points"
RUN_AGAIN = "run the command that made it again, with the same --out"
MAX_JSON_BYTES = 2**26
_BEST_COMPRESSION = 1032  # of deflate, for whoever has packed the arrays again
_NOT_TABULATED = {
    "command",
    "format_version",
    "inputs",
    "versions",
    "arrays",
    "checksum",
    "curve",
    "load_certificate",
    "assumes",
}
# NumPy and zipfile name no common error for a broken archive.
_BAD_ARCHIVE = (OSError, ValueError, EOFError, MemoryError, RuntimeError, SyntaxError)
_BAD_PARTS = (zipfile.BadZipFile, zlib.error, tokenize.TokenError)

Document = dict[str, Any]
Arrays = dict[str, np.ndarray]


class NewerFormatError(InputError):
    """A file from a later release, which must be neither misread nor replaced."""


class DamagedError(InputError):
    """A file of a result is missing, or is no longer as it was written."""

    def __init__(self, fault: str, remedy: str = RUN_AGAIN) -> None:
        super().__init__(fault, remedy)
        self.fault = fault
        self.remedy = remedy

    def __str__(self) -> str:
        return f"{self.fault}; {self.remedy}"


def to_json(document: Document) -> str:
    """The document as strict JSON, which has no NaN or infinity."""
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def fingerprint(value: Any) -> str:
    """A hash of JSON content that ignores layout, key order, and 1 against 1.0."""
    canonical = json.loads(json.dumps(value), parse_int=lambda text: float(text) + 0.0)
    return hashlib.sha256(json.dumps(canonical, sort_keys=True).encode()).hexdigest()


def array_digests(arrays: Arrays) -> dict[str, str]:
    """A hash of each array's type, shape and content."""
    return {
        name: hashlib.sha256(
            f"{array.dtype.str}{array.shape}".encode() + array.tobytes()
        ).hexdigest()
        for name, array in arrays.items()
    }


def sealed(document: Document, arrays: Arrays) -> Document:
    """The document with its arrays' digests and a checksum, which show accidental changes."""
    content = {**document, "arrays": array_digests(arrays)}
    return {**content, "checksum": fingerprint(content)}


def is_intact(document: Document) -> bool:
    """Whether the document still matches its checksum."""
    content = {key: value for key, value in document.items() if key != "checksum"}
    return fingerprint(content) == document.get("checksum")


def flattened(document: Document) -> dict[str, Any]:
    """A result as one row of a table, with dotted names."""
    fields: dict[str, Any] = {}
    for name, value in document.items():
        if isinstance(value, dict) and name not in _NOT_TABULATED:
            fields |= {f"{name}.{key}": v for key, v in value.items() if key not in _NOT_TABULATED}
        elif name not in _NOT_TABULATED and value is not None:
            fields[name] = " ".join(value) if name == "notes" else value
    if interval := fields.pop("replay.interval", None):
        fields["replay.low"], fields["replay.high"] = interval
    return fields


def write(path: Path, document: Document, arrays: Arrays) -> None:
    """Write a document and its arrays: those first, so that a JSON file on disk has them."""
    if arrays:
        with atomic_file(path.with_suffix(".npz")) as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]
    write_text(path, to_json(document))


def point_files(folder: Path) -> list[Path]:
    """The results, arrays and failures of a sweep's points, whichever sweep it is."""
    return sorted((folder / POINTS_FOLDER).glob("[0-9a-f]" * 20 + ".*"))


def holds_sweep(folder: Path) -> bool:
    """Whether a sweep began in this folder, even if its list of points is lost."""
    return (folder / SWEEP_FILE).exists() or bool(point_files(folder))


def result_folder(folder: PathLike) -> Path:
    """A folder that can take a single result."""
    if holds_sweep(Path(folder)):
        raise InputError(f"{folder} holds a sweep; name another folder")
    return prepare_folder(folder)


def new_shelf(folder: Path) -> Path:
    """The next of earlier/1, earlier/2, ..., for files that would otherwise be overwritten."""
    shelves = (folder / "earlier" / str(number) for number in itertools.count(1))
    return prepare_folder(next(shelf for shelf in shelves if not shelf.exists()))


def save_result(folder: PathLike, document: Document, arrays: Arrays) -> Path:
    """Write a folder's result. A different one already there moves to earlier/1, earlier/2, ..."""
    path = result_folder(folder) / RESULT_FILE
    if path.exists() and path.read_bytes() != to_json(document).encode():
        shelf = new_shelf(path.parent)
        for name in (RESULT_FILE, "result.npz", "report.html", "report.csv", "figures"):
            if (path.parent / name).exists():
                (path.parent / name).rename(shelf / name)
    write(path, document, arrays)
    return path


def read_document(path: Path) -> Document:
    """A stored JSON object, in a format that this release knows."""
    with _as_damage(path):
        text = read_text(path, MAX_JSON_BYTES)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        cause = "it is cut short, or not JSON" if text.strip() else "it is empty"
        raise DamagedError(f"{path} is damaged: {cause}") from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if not isinstance(version, int | float) or not version >= 1:
        raise DamagedError(f"{path} has no format version, so it is damaged or is no result")
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade qsig-attack"
        )
    return document


def read_arrays(path: Path) -> Arrays:
    """The arrays beside the JSON file `path`."""
    path = path.with_suffix(".npz")
    try:
        with zipfile.ZipFile(path) as archive:
            size = _unpacked_size(archive, path.stat().st_size)
        checks.require_memory(4 * size, f"reading {path}", "raise the limit if you trust the file")
        with np.load(path, allow_pickle=False) as archive:
            return {name: np.asarray(archive[name]) for name in archive.files}
    except InputError:
        raise
    except (*_BAD_ARCHIVE, *_BAD_PARTS) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {path}: {cause}; keep it beside its JSON file") from None


def _unpacked_size(archive: zipfile.ZipFile, file_size: int) -> int:
    """What the archive claims to hold. One changed byte can make that more than it could."""
    entries = archive.infolist()
    for entry in entries:
        ratio = 1 if entry.compress_type == zipfile.ZIP_STORED else _BEST_COMPRESSION
        if entry.compress_size > file_size or entry.file_size > ratio * entry.compress_size:
            raise zipfile.BadZipFile("it claims to hold more than it can")
    return sum(entry.file_size for entry in entries)


def read_result(path: Path) -> tuple[Document, Arrays]:
    """A stored result, with its arrays if it has any."""
    document = read_document(path)
    with _as_damage(path.with_suffix(".npz")):
        arrays = read_arrays(path) if document.get("arrays") else {}
    return document, arrays


@contextmanager
def _as_damage(path: Path) -> Iterator[None]:
    """Turn a failure to read one of our own files into a DamagedError, unless it is locked."""
    try:
        yield
    except TooLargeError:
        raise
    except InputError:
        if not path.exists():
            raise DamagedError(f"{path} is missing, so the result is incomplete") from None
        if path.is_file() and os.access(path, os.R_OK):
            raise DamagedError(f"{path} is damaged: we cannot read what it holds") from None
        raise
