"""Ctrl-C in the program's first moments, while the package itself is still being imported.

This is the package's first import. It does nothing in a process that is not our program.
"""

import os
import signal
import sys

INTERRUPTED = 130
NOTHING_SAVED = "nothing was saved"


def leave_at_once(*_: object) -> None:
    """End the process on Ctrl-C. This is the handler until `interrupts` takes over."""
    os.write(2, f"qsig-attack: interrupted; {NOTHING_SAVED}\n".encode())
    os._exit(INTERRUPTED)


def _is_our_program() -> bool:
    script = sys.argv[0] if sys.argv else ""
    if script == "-m":  # Python has yet to find the module
        return sys.orig_argv[-len(sys.argv)] == "qsig_attack"
    return script.replace("\\", "/").rpartition("/")[2] in ("qsig-attack", "qsig-attack.exe")


if _is_our_program() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, leave_at_once)
