"""The command line, built from the commands' declarations."""

from collections.abc import Callable, Iterator
from inspect import Parameter, Signature
from typing import Annotated, Any, NamedTuple

import typer

from qsig_attack import __version__
from qsig_attack.batch.audit.run import audit
from qsig_attack.batch.check import check
from qsig_attack.batch.commands import OPTIONS, STUDIES, Command, parsed
from qsig_attack.batch.options import LETTERS, Option, flag, parse_paths, parse_switch
from qsig_attack.batch.sweep.run import sweep
from qsig_attack.cli import interrupts
from qsig_attack.cli.run import Switches, run_command
from qsig_attack.report.terminal import printable

# Every command accepts these, so that one script can serve them all.
COMMON = ("dim", "symbols", "copies", "nu", "eps_c", "eps_f", "eps_r", "seed", "device", "shots")

AUDIT = Command(
    audit,
    "Run every attack, and set each beside its bounds.",
    argument="config",
    forwards=(*COMMON, "accelerator"),
    default_out="results/audit",
    has_report=lambda result: True,
)
SWEEP = Command(
    sweep,
    "Run a command over a grid; run it again to resume.",
    argument="config",
    forwards=(*COMMON, "accelerator"),
    has_report=lambda result: True,
)
CHECK = Command(check, "Evaluate a saved attack, plan or proof again.", argument="result")
COMMANDS = {command.name: command for command in (AUDIT, *STUDIES.values(), SWEEP, CHECK)}


def application() -> typer.Typer:
    """The whole command line."""
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

    @app.callback(context_settings={"help_option_names": ["-h", "--help"]})
    def qsig_attack(
        version: Annotated[
            bool,
            typer.Option(
                "--version", callback=_print_version, is_eager=True, help="Print the version."
            ),
        ] = False,
    ) -> None:
        """Attack quantum digital signatures, test their bounds, and plan safe keys."""

    for name, command in COMMANDS.items():
        short = command.help.partition("\n")[0]
        app.command(name, help=command.help, short_help=short)(_typer_function(command))
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"qsig-attack {__version__}")
        raise typer.Exit


class _Declaration(NamedTuple):
    """A flag or an argument, as typer reads it off a signature."""

    name: str
    annotation: Any
    info: Any


def _typer_function(command: Command) -> Callable[..., int]:
    """A function that runs the command, with a signature from which typer builds its flags."""

    def function(**given: Any) -> int:
        switches = Switches(**{name: given.pop(name) for name in Switches._fields if name in given})
        argument = {command.argument: given.pop(command.argument)} if command.argument else {}
        values = parsed(given, OPTIONS | command.options)
        if command.keeps_folder:
            interrupts.set_outlook("finished points are kept, so run it again to resume")
        try:
            return run_command(command, values | argument, switches)
        except KeyboardInterrupt as interrupt:
            if how_to_resume := str(interrupt):  # from a device that has jobs under way
                interrupts.set_outlook(printable(how_to_resume))
            raise typer.Abort from None

    parameters = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=info, annotation=annotation)
        for name, annotation, info in (*_options(command), *_switches(command))
    ]
    function.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return function


def _options(command: Command) -> Iterator[_Declaration]:
    """The command's argument and options, and hidden flags for the COMMON ones that it lacks."""
    if command.argument:
        is_optional = command.parameters[command.argument].default is None
        yield _Declaration(command.argument, str, typer.Argument(None if is_optional else ...))
    shown = {name: OPTIONS[name] for name in command.forwards} | command.options
    for name, option in shown.items():
        if name != command.argument:
            yield _option(name, option, hidden=False)
    for name in COMMON:
        if name not in shown:
            yield _option(name, OPTIONS[name], hidden=True)


def _option(name: str, option: Option, hidden: bool) -> _Declaration:
    """A flag whose value typer hands on as text, for the option's parser to read."""
    flags = [f"-{LETTERS[name]}", flag(name)] if name in LETTERS else [flag(name)]
    syntax = option.syntax
    info = typer.Option(None, *flags, metavar=syntax.metavar, help=option.help(), hidden=hidden)
    if syntax.parse is parse_paths:
        return _Declaration(name, list[str] | None, info)
    if syntax.parse is parse_switch:
        return _Declaration(name, bool | None, info)
    return _Declaration(name, str | None, info)


def _switches(command: Command) -> Iterator[_Declaration]:
    """The flags that belong to the command line itself: the fields of `Switches` that apply."""
    if command.runs_on_device:
        yield _switch("dry_run", "Count circuits, shots and gates, and send nothing.")
    if command.runs_on_device or "device_options" in command.parameters:
        text = "A keyword for the device. Its value is never recorded."
        yield _with_value("device_option", text, "KEY=VALUE", list[str])
    if command.is_attack:
        yield _switch("draw", "Draw the attack's circuits.")
        yield _with_value("qasm", "Write the attack's circuits as OpenQASM 2.", "FOLDER")
    yield _with_value("out", "Save result.json and any arrays there.", "FOLDER")
    yield _switch("explain", "Also print the details, and what the terms mean.")
    yield _switch("json", "Print one JSON object, and nothing else.")


def _switch(name: str, text: str) -> _Declaration:
    return _Declaration(name, bool, typer.Option(False, flag(name), help=text))


def _with_value(name: str, text: str, metavar: str, kind: Any = str) -> _Declaration:
    info = typer.Option(None, flag(name), metavar=metavar, help=text)
    return _Declaration(name, kind | None, info)
