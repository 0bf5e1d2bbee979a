"""One command's run: read its options, call its study, and deliver the result."""

import json
import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any, NamedTuple

from qsig_attack.batch.check import CheckResult
from qsig_attack.batch.commands import Command
from qsig_attack.batch.dry_run import dry_run
from qsig_attack.batch.options import Values, flag
from qsig_attack.cli import interrupts
from qsig_attack.devices.hardware import DEFAULT_DEVICE, SIMULATORS
from qsig_attack.errors import InputError
from qsig_attack.inputs.files import PathLike, prepare_folder, write_text
from qsig_attack.inputs.numbers import parse_real
from qsig_attack.progress import heartbeat
from qsig_attack.report.terminal import printable, show
from qsig_attack.results import storage
from qsig_attack.results.records import Result

_MAX_DRAWN_GATES = 2000


class Switches(NamedTuple):
    """The flags that are the command line's own, and no argument of a function."""

    out: str | None
    explain: bool
    json: bool
    dry_run: bool = False
    device_option: list[str] | None = None
    draw: bool = False
    qasm: str | None = None


def run_command(command: Command, given: Values, switches: Switches) -> int:
    """Run a command with the flags that were given, and return the exit status."""
    values = _usable_values(command, given)
    out = switches.out or command.default_out
    exports_circuits = switches.draw or switches.qasm
    if switches.dry_run and exports_circuits:
        raise InputError(
            "--dry-run only counts; for --draw or --qasm, run on the default simulator"
        )
    keywords = command.keywords(_implied_values(values, out, switches) | values)
    # A folder that cannot be used should fail before the work, and not after it.
    folder = None if out is None or command.keeps_folder else storage.result_folder(out)
    if switches.qasm:
        prepare_folder(switches.qasm)

    result = _call(command, keywords, switches)
    if unused := [flag(name) for name in given if name not in values]:
        _say(f"{command.name} has no use for {', '.join(unused)}")
    _show_and_save(result, folder, switches)
    if (folder or command.keeps_folder) and not switches.dry_run and command.has_report(result):
        _save_report(result, folder or result.folder)
    if exports_circuits:
        _export(result.circuits(), switches)
    return 1 if isinstance(result, CheckResult) and not result.valid else 0


def _usable_values(command: Command, given: Values) -> Values:
    """The given options that the command takes, and that apply to the scheme which is named."""
    taken = (*command.options, *command.forwards, command.argument)
    values = {name: value for name, value in given.items() if name in taken}
    applicable = {*command.applicable(values), "keys"}  # stray keys are the command's to refuse
    return {name: value for name, value in values.items() if name in applicable}


def _implied_values(values: Values, out: str | None, switches: Switches) -> Values:
    """The keywords that the command line sets itself. Paid jobs are kept beside the result."""
    device_options = dict(map(_device_option, switches.device_option or []))
    implied: Values = {"out": out, "progress": True, "device_options": device_options}
    if out and values.get("device", DEFAULT_DEVICE) not in SIMULATORS:
        implied["checkpoint"] = Path(out, "jobs")
    return implied


def _call(command: Command, keywords: Values, switches: Switches) -> Any:
    """The command's result. Whatever a plugin prints meanwhile stays out of the JSON."""
    with heartbeat(command.name), redirect_stdout(sys.stderr):
        if switches.dry_run:
            result = dry_run(command.function, **keywords)
        else:
            result = command.function(**keywords)
    if interrupts.was_interrupted():  # and some library has swallowed the exception
        raise KeyboardInterrupt
    return result


def _show_and_save(result: Result, folder: Path | None, switches: Switches) -> None:
    """Print the result first, so that a full disk cannot cost it; save it even if that fails."""
    try:
        if switches.json:
            print(storage.to_json(result.to_dict()), end="")
        else:
            show(result, switches.explain)
    finally:
        saved = result.save(folder) if folder else None
        if saved:
            interrupts.set_outlook(printable(f"the result is saved in {saved}"))
    if saved:
        _say(f"saved {saved}")


def _save_report(result: Result, folder: PathLike) -> None:
    from qsig_attack.report.write import write_report

    with heartbeat("writing the report"):
        page = write_report(result, folder)
    _say(f"saved {page}")


def _device_option(text: str) -> tuple[str, Any]:
    """KEY=VALUE as a keyword, whose value is JSON, a number, true or false, or else text."""
    key, equals, value = text.partition("=")
    if not equals or not key.isidentifier():
        raise InputError("a --device-option is not of the form KEY=VALUE; write it so")
    if value.lstrip().startswith(("{", "[")):
        try:
            return key, json.loads(value)
        except (ValueError, RecursionError):
            raise InputError(
                f"--device-option {key} is not valid JSON; write it like {key}='{{\"opt\": 0}}'"
            ) from None
    with suppress(InputError):
        number = parse_real(key, value)
        return key, int(number) if number.is_integer() else number
    return key, {"true": True, "false": False}.get(value.lower(), value)


def _export(circuits: dict[str, Any], switches: Switches) -> None:
    from qsig_attack.circuits.gates import to_qasm

    for name, circuit in circuits.items():
        if switches.draw:
            stream = sys.stderr if switches.json else sys.stdout
            print(f"\n{name}:\n{_drawing(circuit)}", file=stream)
        if switches.qasm:
            path = Path(switches.qasm, f"{name}.qasm")
            write_text(path, to_qasm(circuit))
            _say(f"saved {path}")


def _drawing(circuit: Any) -> str:
    if len(circuit.operations) > _MAX_DRAWN_GATES:
        return "too long to draw"
    return circuit.draw(sorted(circuit.wires), decimals=2, show_matrices=False)


def _say(text: str) -> None:
    sys.stdout.flush()
    print(printable(text), file=sys.stderr)
