"""The commands and their flags, built from the studies' own table of options."""

from collections.abc import Callable, Iterator
from inspect import Parameter, Signature
from typing import Annotated, Any, NamedTuple

import typer

from qsig_attack import __version__
from qsig_attack.batch.option_table import LETTERS, OPTIONS, flag, options_of, parse_paths
from qsig_attack.cli.run import run_command
from qsig_attack.games.built_in import BUILT_IN

COMMON = ("dim", "symbols", "copies", "nu", "eps_c", "eps_f", "eps_r", "seed", "device", "shots")


class Command(NamedTuple):
    """A command's help, its file argument if it has one, and whether it runs circuits."""

    help: str
    argument: str | None = None
    switches: tuple[str, ...] = ()
    passed_on: tuple[str, ...] = ()  # options that it hands to other commands
    details: str = ""


_ON_DEVICE = ("dry_run", "device_option")
COMMANDS = {
    "audit": Command(
        "Run every attack, and set each beside its bounds.", "config", (), (*COMMON, "accelerator")
    ),
    "bounds": Command("Evaluate the paper's bounds and the exact rates."),
    "forge": Command(
        "Search for the best forgery of one position.", None, (*_ON_DEVICE, "draw", "qasm")
    ),
    "solve": Command(
        "Find the best forger in your own game, and prove that none does better.",
        "game",
        (*_ON_DEVICE, "draw", "qasm"),
        details="GAME is a .py file that defines `game`, an .npz, .npy or .mat file, or one of "
        f"{', '.join(BUILT_IN)}. A .py file is run as code, so give only one that you trust.",
    ),
    "repudiate": Command(
        "Search for the signer who best makes the verifiers disagree.",
        None,
        (*_ON_DEVICE, "draw", "qasm"),
    ),
    "plan": Command("Find the smallest key of either scheme that is proved safe."),
    "simulate": Command(
        "Sign a file and verify it through circuits; then forge, or cheat.",
        "file",
        ("cheat", *_ON_DEVICE),
    ),
    "calibrate": Command(
        "Measure the three ranges of a verifier's device, for plan.", None, _ON_DEVICE
    ),
    "sweep": Command(
        "Run a command over a grid; run it again to resume.", "config", (), (*COMMON, "accelerator")
    ),
    "check": Command("Evaluate a saved attack, plan or proof again.", "result"),
}
_SWITCHES: dict[str, tuple[Any, str | None, str]] = {
    "cheat": (bool, None, "Also play a signer who wants the verifiers to disagree."),
    "dry_run": (bool, None, "Count circuits, shots and gates, and send nothing."),
    "device_option": (
        list[str] | None,
        "KEY=VALUE",
        "A keyword for the device. It is never recorded.",
    ),
    "draw": (bool, None, "Draw the attack's circuits."),
    "qasm": (str | None, "FOLDER", "Write the attack's circuits as OpenQASM 2."),
    "out": (str | None, "FOLDER", "Save result.json and any arrays there."),
    "explain": (bool, None, "Also print the details, and what the terms mean."),
    "json": (bool, None, "Print one JSON object, and nothing else."),
}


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
        text = f"{command.help}\n\n{command.details}".strip()
        app.command(name, help=text, short_help=command.help)(_function(name, command))
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"qsig-attack {__version__}")
        raise typer.Exit


def _function(name: str, command: Command) -> Callable[..., int]:
    taken = [option for option in OPTIONS if option in (*options_of(name), *command.passed_on)]

    def function(**given: Any) -> int:
        try:
            return run_command(name, given, taken)
        except KeyboardInterrupt as interrupt:
            kept = (
                "finished points are kept, so run it again to resume"
                if name == "sweep"
                else "nothing was saved"
            )
            raise typer.Abort(str(interrupt) or kept) from None

    parameters = list(_parameters(name, command, taken))
    function.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return function


def _parameters(name: str, command: Command, taken: list[str]) -> Iterator[Parameter]:
    def parameter(name: str, kind: Any, info: Any) -> Parameter:
        return Parameter(name, Parameter.KEYWORD_ONLY, default=info, annotation=kind)

    if command.argument:
        yield parameter(command.argument, str, typer.Argument(None if name == "audit" else ...))
    # Every command accepts the common options, so that one script can serve them all.
    for option in dict.fromkeys([*taken, *COMMON]):
        if option == command.argument:
            continue
        short = [f"-{LETTERS[option]}"] if option in LETTERS else []
        parse, metavar, text = OPTIONS[option]
        info = typer.Option(
            None, *short, flag(option), metavar=metavar, help=text, hidden=option not in taken
        )
        yield parameter(option, list[str] | None if parse is parse_paths else str | None, info)
    for switch in (*command.switches, "out", "explain", "json"):
        kind, shown, text = _SWITCHES[switch]
        info = typer.Option(False if kind is bool else None, flag(switch), metavar=shown, help=text)
        yield parameter(switch, kind, info)
