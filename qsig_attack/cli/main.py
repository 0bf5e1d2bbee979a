"""The entry point: every failure that we expect ends in one line and an exit status."""

import io
import sys
from collections.abc import Sequence

import typer

from qsig_attack.cli.commands import application
from qsig_attack.errors import DeviceError, InputError
from qsig_attack.report.terminal import printable

BAD_INPUT, BROKEN_OFF, INTERRUPTED = 2, 3, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console without Greek letters still prints
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    try:
        return application()(words, prog_name="qsig-attack", standalone_mode=False) or 0
    except typer.TyperException as error:
        return _fail(f"{error.format_message().rstrip('.')}; see --help", BAD_INPUT)
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except DeviceError as error:
        return _fail(str(error), BROKEN_OFF)
    except MemoryError:
        return _fail(
            "the machine ran out of memory; use a smaller size or fewer --restarts", BROKEN_OFF
        )
    except OSError as error:
        cause = f"{error.strerror or error}{f' ({error.filename})' if error.filename else ''}"
        return _fail(
            f"{cause}; finished work is kept, so mend that and run the command again", BROKEN_OFF
        )
    except typer.Abort as error:
        return _fail(f"interrupted; {error}", INTERRUPTED)


def _fail(message: str, status: int) -> int:
    print(f"qsig-attack: {printable(' '.join(message.split()))}", file=sys.stderr)
    return status
