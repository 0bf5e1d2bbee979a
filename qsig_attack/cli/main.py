"""The entry point: every failure that we expect ends in one line and an exit status."""

import os
import sys
from collections.abc import Sequence

import typer

from qsig_attack.batch.sweep.gpu_sharing import take_memory_as_needed
from qsig_attack.cli.closed_pipes import outlasting_pipes
from qsig_attack.cli.commands import application
from qsig_attack.cli.compile_cache import compile_cache
from qsig_attack.cli.old_consoles import spell_out_on_old_consoles
from qsig_attack.errors import DeviceError, InputError
from qsig_attack.inputs.checks import OUT_OF_MEMORY, is_out_of_memory
from qsig_attack.report.terminal import printable

BAD_INPUT, BROKEN_OFF, INTERRUPTED = 2, 3, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status.

    Without `arguments` this is the program itself, which alone may choose JAX's settings.
    """
    spell_out_on_old_consoles()
    if arguments is not None:
        return _run(arguments)
    os.environ.update(take_memory_as_needed())
    with outlasting_pipes(), compile_cache():
        return _run(sys.argv[1:])


def _run(arguments: Sequence[str]) -> int:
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
        cause = f"{error.strerror or error}{f' ({error.filename})' if error.filename else ''}"
        return _fail(
            f"{cause}; finished work is kept, so mend that and run the command again", BROKEN_OFF
        )
    except typer.Abort as error:
        return _fail(f"interrupted; {error}", INTERRUPTED)
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        return _fail(OUT_OF_MEMORY, BROKEN_OFF)


def _fail(message: str, status: int) -> int:
    print(f"qsig-attack: {printable(' '.join(message.split()))}", file=sys.stderr)
    return status
