"""The command line, built from the commands' declarations."""

from collections.abc import Callable, Iterator
from inspect import Parameter, Signature
from typing import Annotated, Any

import typer

from qsig_attack import __version__
from qsig_attack.batch.audit.run import audit
from qsig_attack.batch.check import check
from qsig_attack.batch.commands import OPTIONS, STUDIES, Command, parsed
from qsig_attack.batch.options import LETTERS, flag, parse_paths, parse_switch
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
        app.command(name, help=command.help, short_help=short)(_function(command))
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"qsig-attack {__version__}")
        raise typer.Exit


def _function(command: Command) -> Callable[..., int]:
    def function(**given: Any) -> int:
        switches = Switches(**{name: given.pop(name) for name in Switches._fields if name in given})
        argument = {command.argument: given.pop(command.argument)} if command.argument else {}
        values = parsed(given, OPTIONS | command.options)
        if command.keeps_folder:
            interrupts.set_outlook("finished points are kept, so run it again to resume")
        try:
            return run_command(command, values | argument, switches)
        except KeyboardInterrupt as interrupt:
            if way_on := str(interrupt):  # from a device that has jobs under way
                interrupts.set_outlook(printable(way_on))
            raise typer.Abort from None

    parameters = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=info, annotation=kind)
        for name, kind, info in (*_options(command), *_switches(command))
    ]
    function.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return function


def _options(command: Command) -> Iterator[tuple[str, Any, Any]]:
    if command.argument:
        is_optional = command.parameters[command.argument].default is None
        yield command.argument, str, typer.Argument(None if is_optional else ...)
    taken = {name: OPTIONS[name] for name in command.forwards} | command.options
    for name, option in (taken | {name: OPTIONS[name] for name in COMMON}).items():
        if name == command.argument:
            continue
        flags = [f"-{LETTERS[name]}", flag(name)] if name in LETTERS else [flag(name)]
        kinds: dict[Any, Any] = {parse_paths: list[str] | None, parse_switch: bool | None}
        info = typer.Option(
            None, *flags, metavar=option.metavar, help=option.text(), hidden=name not in taken
        )
        yield name, kinds.get(option.parse, str | None), info


def _switches(command: Command) -> Iterator[tuple[str, Any, Any]]:
    def switch(name: str, text: str, metavar: str = "", kind: Any = str) -> tuple[str, Any, Any]:
        info = typer.Option(None if metavar else False, flag(name), metavar=metavar, help=text)
        return name, kind | None if metavar else bool, info

    if command.runs_on_device:
        yield switch("dry_run", "Count circuits, shots and gates, and send nothing.")
    if command.runs_on_device or "device_options" in command.parameters:
        text = "A keyword for the device. Its value is never recorded."
        yield switch("device_option", text, "KEY=VALUE", list[str])
    if command.is_attack:
        yield switch("draw", "Draw the attack's circuits.")
        yield switch("qasm", "Write the attack's circuits as OpenQASM 2.", "FOLDER")
    yield switch("out", "Save result.json and any arrays there.", "FOLDER")
    yield switch("explain", "Also print the details, and what the terms mean.")
    yield switch("json", "Print one JSON object, and nothing else.")
