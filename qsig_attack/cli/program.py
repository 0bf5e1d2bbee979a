"""One command line: every failure that we expect ends in one line and an exit status."""

import os
import sys
from collections.abc import Sequence

import typer

from qsig_attack.batch.sweep.gpu_sharing import take_memory_as_needed
from qsig_attack.cli import interrupts
from qsig_attack.cli.closed_pipes import outlasting_pipes
from qsig_attack.cli.commands import application
from qsig_attack.cli.compile_cache import compile_cache
from qsig_attack.cli.early_interrupts import INTERRUPTED, NOTHING_SAVED
from qsig_attack.cli.old_consoles import spell_out_on_old_consoles
from qsig_attack.errors import DeviceError, InputError
from qsig_attack.inputs.checks import OUT_OF_MEMORY, is_out_of_memory
from qsig_attack.progress import allow_heartbeat
from qsig_attack.report.terminal import printable

# Exit statuses.
BAD_INPUT = 2
BROKEN_OFF = 3


def run_program() -> int:
    """Run the process's own command line, and return its exit status."""
    spell_out_on_old_consoles()
    os.environ.update(take_memory_as_needed())
    allow_heartbeat()
    with outlasting_pipes(), compile_cache():
        return _run(sys.argv[1:])


def run_line(arguments: Sequence[str]) -> int:
    """Run a command line that another program gives, and return its exit status."""
    spell_out_on_old_consoles()
    return _run(arguments)


def _run(arguments: Sequence[str]) -> int:
    interrupts.set_outlook(NOTHING_SAVED)
    words = list(arguments) or ["--help"]
    try:
        return application()(words, prog_name="qsig-attack", standalone_mode=False) or 0
    except typer.TyperException as error:
        return _fail(f"{error.format_message().rstrip('.')}; see --help", BAD_INPUT)
    except InputError as error:
        return _fail(str(error), BAD_INPUT)
    except DeviceError as error:
        return _fail(str(error), BROKEN_OFF)
    except OSError as error:
        cause = str(error.strerror or error)
        if error.filename:
            cause += f" ({error.filename})"
        return _fail(
            f"{cause}; finished work is kept, so mend that and run the command again", BROKEN_OFF
        )
    except typer.Abort:
        return _fail(f"interrupted; {interrupts.outlook()}", INTERRUPTED)
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        return _fail(OUT_OF_MEMORY, BROKEN_OFF)


def _fail(message: str, status: int) -> int:
    if interrupts.was_interrupted():  # a library may have made any error of the interrupt
        return INTERRUPTED
    print(f"qsig-attack: {printable(' '.join(message.split()))}", file=sys.stderr)
    return status
