"""Ctrl-C always ends a command, with status 130 and one line."""

import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import COMMAND, python

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")

GRID = 'command = "forge"\nd = 16\nS = 4\nT = 3\nseed = { from = 1, to = 5000, step = 1 }\n'
LINES = [
    "forge -d 16 -S 4 -T 4 --method povm --steps 100000 --restarts 64 --optimiser adam",
    "simulate message.txt -T 100",
    "sweep grid.toml",
    "sweep grid.toml --jobs 2",
]
PRESS = (
    "import gc, hashlib, os, signal, time\npress = lambda *_: signal.raise_signal(signal.SIGINT)\n"
)
GAME = "\nimport qsig_attack as qs\ngame = qs.Game.from_states([[1, 0], [0, 1]])"


def started(line):
    # A test run in the background ignores Ctrl-C, and its children would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([*COMMAND, *line.split()], start_new_session=True, **pipes)
    finally:
        signal.signal(signal.SIGINT, before)


def assert_interrupted(process):
    """The pipes close only when every worker has ended too."""
    try:
        out, err = process.communicate(timeout=30)
    finally:
        process.kill()
    assert process.returncode == 130 and not out, err
    last = [line for line in err.splitlines() if not line.endswith(("...", " s"))]
    assert len(last) == 1 and last[0].startswith("qsig-attack: interrupted; "), err


@pytest.mark.parametrize(
    "code",
    [
        "gc.callbacks.append(press)\ngc.collect()\ntime.sleep(60)",
        "try:\n    press()\nexcept KeyboardInterrupt:\n    raise ImportError('broken')",
        "try:\n    press()\nexcept KeyboardInterrupt:\n    pass",
        pytest.param(
            "import threading\n"
            "threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()\n"
            "hashlib.pbkdf2_hmac('sha256', b'', b'', 10**9)",
            marks=pytest.mark.heavy,
        ),
    ],
    ids=["in garbage collection", "made another error", "swallowed", "in compiled code"],
)
def test_an_interrupt_that_python_would_lose(code):
    Path("game.py").write_text(PRESS + code + GAME)
    assert_interrupted(started("solve game.py --out saved"))
    assert not Path("saved/result.json").exists()


def test_an_interrupt_while_the_package_is_imported():
    Path("lazy_loader.py").write_text(PRESS + "press()")  # found first, as `-m` looks here
    assert_interrupted(started("--version"))


def test_importing_the_package_leaves_ctrl_c_alone():
    code = "import signal; before = signal.getsignal(2); import qsig_attack.cli.main\n"
    assert python(code + "print(signal.getsignal(2) is before)") == "True\n"


@pytest.mark.heavy
@pytest.mark.parametrize("line", LINES)
def test_interrupts_at_random_moments(line):
    Path("grid.toml").write_text(GRID)
    Path("message.txt").write_text("a message")
    moments = random.Random(line)
    for _ in range(int(os.environ.get("QSIG_TEST_INTERRUPTS", 3))):
        process = started(line)
        time.sleep(moments.uniform(0.2, 5))  # before that, Python itself is still starting
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        assert_interrupted(process)
