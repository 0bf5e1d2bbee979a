"""Keeps what JAX compiles for the next command, without loading JAX.

JAX neither checks an entry nor replaces a damaged one, and an entry is machine code. So a command
records a checksum of each entry that it leaves, and the next one removes any that does not match.
"""

import json
import os
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from platformdirs import user_cache_path

from qsig_attack.inputs.files import write_text

CACHE_VARIABLE = "QSIG_CACHE"
_OFF = ("off", "0", "no", "false")
_CHECKSUMS = "checksums.json"
_ENTRIES = "*-cache"
_MAX_ENTRIES = 1000  # every command reads them all, so they stay few
_MAX_BYTES = 2**26

Checksums = dict[str, int]


@contextmanager
def compile_cache() -> Iterator[None]:
    """Point a JAX that is yet to be imported at the cache. One that cannot be used is left out."""
    try:
        folder = _private_folder()
        known = _remove_damaged(folder) if folder else {}
    except (OSError, RuntimeError):  # the latter for a user without a home folder
        folder = None
    if folder is None:
        yield
        return
    os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    os.environ.setdefault("JAX_PERSISTENT_CACHE_ENABLE_XLA_CACHES", "none")  # they go unchecked
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    try:
        yield
    finally:
        with suppress(OSError):
            _record(folder, known)


def _private_folder() -> Path | None:
    """The cache's folder, or None if it is switched off, set elsewhere, or open to other users."""
    setting = os.environ.get(CACHE_VARIABLE, "").strip()
    if setting.lower() in _OFF or "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return None
    root = Path(setting).expanduser() if setting else user_cache_path("qsig-attack", False)
    folder = root.absolute() / "compiled"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    status = folder.stat()
    # Whoever can write there chooses the code that we run.
    is_shared = hasattr(os, "getuid") and (status.st_uid != os.getuid() or status.st_mode & 0o022)
    return None if is_shared else folder


def _remove_damaged(folder: Path) -> Checksums:
    """Delete each entry that does not match its checksum, and return the checksums of the rest."""
    try:
        recorded = dict(json.loads((folder / _CHECKSUMS).read_bytes()))
    except (OSError, ValueError, TypeError, RecursionError):
        recorded = {}
    sound = {}
    for entry in folder.glob(_ENTRIES):
        with suppress(OSError):
            checksum = zlib.crc32(entry.read_bytes())
            if checksum == recorded.get(entry.name):
                sound[entry.name] = checksum
                continue
        entry.unlink(missing_ok=True)
    return sound


def _record(folder: Path, known: Checksums) -> None:
    """Add the new entries' checksums, and drop the oldest entries past the limits."""
    entries = {entry: entry.stat() for entry in folder.glob(_ENTRIES)}
    kept: Checksums = {}
    room = _MAX_BYTES
    for entry in sorted(entries, key=lambda entry: -entries[entry].st_mtime_ns):
        if len(kept) < _MAX_ENTRIES and entries[entry].st_size <= room:
            room -= entries[entry].st_size
            kept[entry.name] = known.get(entry.name) or zlib.crc32(entry.read_bytes())
        else:
            entry.unlink(missing_ok=True)
    if kept != known:
        write_text(folder / _CHECKSUMS, json.dumps(kept))
