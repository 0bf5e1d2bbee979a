"""The entry point. It takes charge of Ctrl-C before it imports anything that is slow."""

from collections.abc import Sequence

from qsig_attack.cli import interrupts


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status.

    Without `arguments` this is the program itself, which alone may choose JAX's settings and
    handle signals.
    """
    if arguments is not None:
        from qsig_attack.cli.program import run_line

        return run_line(arguments)
    try:
        try:
            interrupts.watch_for_interrupts()
            from qsig_attack.cli.program import run_program

            return run_program()
        finally:
            interrupts.work_is_over()
    except KeyboardInterrupt:
        interrupts.leave()
