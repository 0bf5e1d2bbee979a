"""Reading users' files, and writing ours so that a crash leaves no half of one."""

import codecs
import os
import re
import tomllib
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from qsig_attack.errors import InputError, TooLargeError
from qsig_attack.inputs.numbers import POWER

MAX_CONFIG_BYTES = 2**20
PARTIAL_SUFFIX = ".partial"

PathLike = str | os.PathLike[str]

# UTF-32 comes first, since its little-endian mark starts with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_STRING_OR_COMMENT = (
    r'"""(?:[^\\]|\\.)*?(?:"{3,5}|\Z)|'
    r"'''.*?(?:'{3,5}|\Z)|"
    r'"(?:[^"\\\n]|\\.)*"?|'
    r"'[^'\n]*'?|#[^\n]*"
)
_BARE_VALUE = rf"(?<![\w.])(?:{POWER}|[0-9][0-9_.]* ?[kKMG]?i?(?:B|bits?|bytes?)\b)"
_TOKEN = re.compile(
    rf"{_STRING_OR_COMMENT}|(?P<bare>{_BARE_VALUE})|(?P<space>[^\S\n\t ])", flags=re.DOTALL
)


def read_bytes(path: PathLike, limit: int) -> bytes:
    """The file's content; never reads more than `limit` + 1 bytes."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if len(content) > limit:
        raise TooLargeError(f"{path} is past the limit of {limit:,} bytes; use a smaller file")
    return content


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if 0 in content[:2]:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return "utf-8"


def read_text(path: PathLike, limit: int) -> str:
    """Text in any Unicode encoding, without its byte-order mark and with plain newlines."""
    content = read_bytes(path, limit)
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}, is not Unicode text; save it as UTF-8") from None
    return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def _as_toml(token: re.Match[str]) -> str:
    """A bare power or size in quotes, an odd space as a plain one, and the rest as it is."""
    if token["bare"]:
        return f'"{token[0]}"'
    return " " if token["space"] else token[0]


def read_toml(path: PathLike) -> dict[str, Any]:
    """A TOML file, in which `2**20` and `8kB` may also stand without quotes."""
    text = read_text(path, MAX_CONFIG_BYTES)
    try:
        return tomllib.loads(_TOKEN.sub(_as_toml, text))
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = ""
        if place:
            quoted = text.split("\n")[int(place[1]) - 1].strip()[:60]
            line = f" in {quoted!r}"
        raise InputError(
            f"{path} is not valid TOML: {error}{line}; "
            'write key = value, with words in straight "quotes" and numbers like 0.5 or 1024'
        ) from None


def prepare_folder(path: PathLike) -> Path:
    """Make an output folder, so that a bad path fails before the work and not after it."""
    folder = Path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}; name another") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write to the folder {path}; name another")
    return folder


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """A file that appears at `path` whole or not at all."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_file(path) as file:
        file.write(text.encode(errors="backslashreplace"))
