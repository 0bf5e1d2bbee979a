"""Signs of life: a bar in a terminal or a notebook, and a line now and then in a file or a pipe."""

import html
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

_REDRAW_SECONDS = 0.1  # a notebook's server drops output that comes too fast
_QUIET_SECONDS = 3.0  # work that is over by then needs no sign of life
_LONGEST_SILENCE = 30.0  # in a log, where lines stay

Advance = Callable[[int], None]
Draw = Callable[[float], None]


@dataclass
class _Bar:
    label: str
    total: int | None
    draw: Draw
    steps: int = 0
    share: float = 0.0  # of the step that is under way

    def advance(self, steps: int) -> None:
        self.steps += steps
        self.share = 0.0
        self.draw(self.steps)

    def __str__(self) -> str:
        if not self.total:
            return self.label
        return f"{self.label}, {min((self.steps + self.share) / self.total, 1):.0%}"


_innermost: ContextVar[_Bar | None] = ContextVar("innermost bar", default=None)
_shown: list[_Bar] = []
_writing = threading.Lock()
_has_heartbeat = False


@contextmanager
def progress_bar(label: str, total: int | None, show: bool) -> Iterator[Advance]:
    """Yields a function that advances the bar. A file or a pipe gets only the label.

    With no `total`, the bar only shows that work goes on.
    """
    bar = _Bar(label, total, lambda _: None)
    outer = _innermost.set(bar)
    try:
        if show:
            with _listed(bar), _drawing(label, total) as bar.draw:
                yield bar.advance
        else:
            yield bar.advance
    finally:
        _innermost.reset(outer)


def report_share(share: float) -> None:
    """Say how much of the innermost bar's current step is done, from wherever the work is."""
    if bar := _innermost.get():
        bar.share = share
        bar.draw(bar.steps + share)


def allow_heartbeat() -> None:
    """Switch `heartbeat` on. Only the program itself may, since it owns its standard error."""
    global _has_heartbeat
    _has_heartbeat = True


@contextmanager
def heartbeat(label: str) -> Iterator[None]:
    """Once this block has run for a few seconds, say so, also where its work has no bar."""
    if not _has_heartbeat:
        yield
        return
    is_over = threading.Event()
    thread = threading.Thread(target=_beat, args=(label, is_over), daemon=True)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()
        _clear_line()


def _beat(label: str, is_over: threading.Event) -> None:
    """Write a sign of life until `is_over`: each second in a terminal, less often in a log."""
    start = time.monotonic()
    pause = _QUIET_SECONDS
    is_terminal = _is_terminal()
    while not is_over.wait(pause):
        seconds = time.monotonic() - start
        with _writing:
            if not is_terminal:
                doing = _shown[-1] if _shown else label
                sys.stderr.write(f"{doing}: still working after {seconds:.0f} s\n")
            elif not _shown:
                sys.stderr.write(f"{label}: working, {seconds:.0f} s\r")
            sys.stderr.flush()
        pause = 1.0 if is_terminal else min(max(seconds / 2, _QUIET_SECONDS), _LONGEST_SILENCE)


def _is_terminal() -> bool:
    return Console(stderr=True).is_interactive


def _clear_line() -> None:
    if _has_heartbeat and _is_terminal():
        sys.stderr.write("\r\x1b[K")
        sys.stderr.flush()


@contextmanager
def _listed(bar: _Bar) -> Iterator[None]:
    """Keep a bar among those that are shown, for the heartbeat to name."""
    with _writing:
        if not _shown:
            _clear_line()
        _shown.append(bar)
    try:
        yield
    finally:
        with _writing:
            _shown[:] = [other for other in _shown if other is not bar]


@contextmanager
def _drawing(label: str, total: int | None) -> Iterator[Draw]:
    console = Console(stderr=True)
    if console.is_jupyter:
        yield from _in_notebook(label, total)
    elif console.is_terminal:
        with Progress(console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(label), total=total)
            yield lambda done: bar.update(task, completed=done)
    else:
        console.print(f"{label} ...", markup=False, highlight=False, soft_wrap=True)
        yield lambda _: None


def _in_notebook(label: str, total: int | None) -> Iterator[Draw]:
    """The browser's own bar, since rich's needs ipywidgets. It is cleared at the end."""
    from IPython.display import display

    drawn_at = 0.0

    def bar(done: float) -> dict[str, str]:
        state = f' value="{round(min(done, total), 3)}" max="{total}"' if total else ""
        element = f"<progress{state}></progress>"
        return {"text/html": f"{element} {html.escape(label)}", "text/plain": f"{label} ..."}

    def draw(done: float) -> None:
        nonlocal drawn_at
        if time.monotonic() - drawn_at >= _REDRAW_SECONDS:
            drawn_at = time.monotonic()
            output.update(bar(done), raw=True)

    output = display(bar(0), raw=True, display_id=True)
    try:
        yield draw
    finally:
        output.update({"text/html": "", "text/plain": ""}, raw=True)
