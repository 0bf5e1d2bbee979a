"""A reader who leaves early, as `| head` does, must not cost the result."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO


class _PipeSafeStream:
    """A stream that writes to nowhere once its pipe is closed."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except BrokenPipeError:
            with open(os.devnull, "w") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())
        return len(text)


@contextmanager
def outlasting_pipes() -> Iterator[None]:
    """Within this block, a closed standard output or error is no failure."""
    with redirect_stdout(_PipeSafeStream(sys.stdout)), redirect_stderr(_PipeSafeStream(sys.stderr)):
        yield
