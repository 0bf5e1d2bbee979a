"""Ways to run the command line, for the tests."""

import json
import os
import subprocess
import sys
from pathlib import Path

from qsig_attack.cli.main import main

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "qsig_attack"]


def run(capsys, line):
    """Exit status, standard output and standard error of one command, in this process."""
    status = main(line.split() if isinstance(line, str) else [str(word) for word in line])
    return status, *capsys.readouterr()


def run_json(capsys, line):
    status, out, err = run(capsys, f"{line} --json")
    assert status == 0, err
    return json.loads(out, parse_constant=_refuse)


def python(code, **environment):
    """What `code` prints in a new interpreter."""
    done = subprocess.run(
        [sys.executable, "-c", code],
        capture_output=True,
        text=True,
        timeout=300,
        env=os.environ | environment,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


PEAK_BYTES = (
    "print(next(int(line.split()[1]) * 1024 for line in open('/proc/self/status') "
    "if line.startswith('VmHWM')))"
)


def _refuse(constant):
    raise AssertionError(f"{constant} is not strict JSON")
