"""Ctrl-C always ends the program: soon, with one line and status 130.

Raising KeyboardInterrupt is not enough. Python drops one that lands in a garbage-collection
callback, of which JAX has one. A half-imported library may abort, compiled code holds the
exception back, and shutting the interpreter down while JAX compiles may crash.
This module is loaded before the commands, so it imports nothing that is slow.
"""

import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from types import FrameType
from typing import Any, NoReturn

from qsig_attack.cli.early_interrupts import INTERRUPTED, NOTHING_SAVED, leave_at_once

_GRACE_SECONDS = 1.5  # for files and workers to be closed in good order
_SHOW_CURSOR_ON_CLEAR_LINE = "\x1b[?25h\r\x1b[K"

_was_pressed = threading.Event()
_leaving = threading.Lock()
_outlook = NOTHING_SAVED
_is_over = False


def watch_for_interrupts() -> None:
    """Take charge of Ctrl-C, unless whoever started us has it ignored or handled."""
    is_main = threading.current_thread() is threading.main_thread()
    is_ours = signal.getsignal(signal.SIGINT) in (signal.default_int_handler, leave_at_once)
    if not (is_main and is_ours):
        return
    signal.signal(signal.SIGINT, _interrupt)
    # Python writes to this socket at once, even while the main thread is in compiled code.
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.fileno(), warn_on_full_buffer=False)
    threading.Thread(target=_leave_after_grace, args=(receiver, sender), daemon=True).start()
    report_unraisable = sys.unraisablehook
    report_in_thread = threading.excepthook

    def on_unraisable(event: Any) -> None:
        if not _was_pressed.is_set():
            report_unraisable(event)
        elif isinstance(event.exc_value, KeyboardInterrupt):
            leave()

    def in_thread(event: Any) -> None:
        if not _was_pressed.is_set():
            report_in_thread(event)

    sys.unraisablehook = on_unraisable
    threading.excepthook = in_thread


def was_interrupted() -> bool:
    """Whether Ctrl-C was pressed, whatever became of its exception."""
    return _was_pressed.is_set()


def set_outlook(text: str) -> None:
    """What to tell a user who interrupts from now on: what is kept, and how to go on."""
    global _outlook
    _outlook = text


def outlook() -> str:
    """What a user who interrupts now is told: the text that `set_outlook` last got."""
    return _outlook


def work_is_over() -> None:
    """Mark that nothing is left to unwind, so that Ctrl-C ends the process at once."""
    global _is_over
    _is_over = True
    if _was_pressed.is_set():
        leave()


def leave() -> NoReturn:
    """End the process now, and skip the interpreter's own shutdown."""
    _leaving.acquire()  # whichever thread comes second waits here for the end
    with suppress(OSError):
        start = _SHOW_CURSOR_ON_CLEAR_LINE if os.isatty(2) else ""
        line = f"{start}qsig-attack: interrupted; {_outlook}\n"
        os.write(2, line.encode(errors="replace"))
    if multiprocessing := sys.modules.get("multiprocessing"):
        with suppress(Exception):
            for child in multiprocessing.active_children():
                child.kill()
    os._exit(INTERRUPTED)


def _interrupt(_: int, frame: FrameType | None) -> None:
    if _was_pressed.is_set():  # the first one is being handled
        return
    _was_pressed.set()
    if _is_over or _is_importing(frame):
        leave()
    raise KeyboardInterrupt


def _is_importing(frame: FrameType | None) -> bool:
    while frame is not None:
        if frame.f_code.co_filename.startswith("<frozen importlib"):
            return True
        frame = frame.f_back
    return False


def _leave_after_grace(receiver: socket.socket, sender: socket.socket) -> None:
    with receiver, sender:
        while receiver.recv(1) != bytes([signal.SIGINT]):
            pass
        time.sleep(_GRACE_SECONDS)
        leave()
