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
from qsig_attack.inputs.files import prepare_folder, write_text
from qsig_attack.inputs.numbers import parse_real
from qsig_attack.progress import heartbeat
from qsig_attack.report.terminal import printable, show
from qsig_attack.results import storage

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
    """Returns the exit status."""
    taken = (*command.options, *command.forwards, command.argument)
    values = {name: value for name, value in given.items() if name in taken}
    fitting = {*command.applicable(values), "keys"}  # stray keys are the command's to refuse
    values = {name: value for name, value in values.items() if name in fitting}
    out, exports = switches.out or command.default_out, switches.draw or switches.qasm
    if switches.dry_run and exports:
        raise InputError(
            "--dry-run only counts; for --draw or --qasm, run on the default simulator"
        )
    device_options = dict(map(_device_option, switches.device_option or []))
    ours: Values = {"out": out, "progress": True, "device_options": device_options}
    if out and values.get("device", DEFAULT_DEVICE) not in SIMULATORS:
        ours["checkpoint"] = Path(out, "jobs")
    keywords = command.keywords(ours | values)
    folder = None if out is None or command.keeps_folder else storage.result_folder(out)
    if switches.qasm:
        prepare_folder(switches.qasm)
    # Whatever a plugin prints stays out of the JSON.
    with heartbeat(command.name), redirect_stdout(sys.stderr):
        function = command.function
        result: Any = dry_run(function, **keywords) if switches.dry_run else function(**keywords)
    if interrupts.was_interrupted():  # and some library has swallowed the exception
        raise KeyboardInterrupt
    if idle := [flag(name) for name in given if name not in values]:
        _say(f"{command.name} has no use for {', '.join(idle)}")
    try:  # the result is shown first, so that a full disk cannot cost it
        if switches.json:
            print(storage.to_json(result.to_dict()), end="")
        else:
            show(result, switches.explain)
    finally:
        saved = folder and result.save(folder)
        if saved:
            interrupts.set_outlook(printable(f"the result is saved in {saved}"))
    if saved:
        _say(f"saved {saved}")
    if (folder or command.keeps_folder) and not switches.dry_run and command.has_report(result):
        from qsig_attack.report.write import write_report

        with heartbeat("writing the report"):
            page = write_report(result, folder or result.folder)
        _say(f"saved {page}")
    if exports:
        _export(result.circuits(), switches)
    return int(isinstance(result, CheckResult) and not result.valid)


def _device_option(text: str) -> tuple[str, Any]:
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
            too_long = len(circuit.operations) > _MAX_DRAWN_GATES
            wires = sorted(circuit.wires)
            drawing = (
                "too long to draw"
                if too_long
                else circuit.draw(wires, decimals=2, show_matrices=False)
            )
            print(f"\n{name}:\n{drawing}", file=sys.stderr if switches.json else sys.stdout)
        if switches.qasm:
            write_text(path := Path(switches.qasm, f"{name}.qasm"), to_qasm(circuit))
            _say(f"saved {path}")


def _say(text: str) -> None:
    sys.stdout.flush()
    print(printable(text), file=sys.stderr)
