"""One command's run: read its options, call its study, and deliver the result."""

import json
import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path
from typing import Any

from qsig_attack.batch import option_table
from qsig_attack.batch.dry_run import dry_run
from qsig_attack.devices.hardware import SIMULATORS
from qsig_attack.errors import InputError
from qsig_attack.inputs.files import prepare_folder, write_text
from qsig_attack.inputs.numbers import parse_real
from qsig_attack.report.terminal import printable, show
from qsig_attack.results import storage

_AUDIT_FOLDER = "results/audit"
_MAX_DRAWN_GATES = 2000


def run_command(command: str, given: dict[str, Any], taken: list[str]) -> int:
    """Returns the exit status."""
    values = option_table.parsed(
        {name: given[name] for name in given if name in option_table.OPTIONS}
    )
    idle = [option_table.flag(name) for name in values if name not in taken]
    values = {name: value for name, value in values.items() if name in taken}
    out = given["out"] or (_AUDIT_FOLDER if command == "audit" else None)
    if given.get("dry_run") and (given.get("draw") or given.get("qasm")):
        raise InputError(
            "--dry-run only counts; for --draw or --qasm, run on the default simulator"
        )
    arguments = _arguments(command, given, values, out)
    saves = out is not None and command != "sweep"
    if saves:
        storage.result_folder(str(out))
    if given.get("qasm"):
        prepare_folder(given["qasm"])
    with redirect_stdout(sys.stderr):  # whatever a plugin prints stays out of the JSON
        study = option_table.study(command)
        result: Any = dry_run(study, **arguments) if given.get("dry_run") else study(**arguments)
    if idle:
        _say(f"{command} has no use for {', '.join(idle)}")
    # The result is shown first, so that a full disk cannot cost it.
    if given["json"]:
        print(storage.to_json(result.to_dict()), end="")
    else:
        show(result, given["explain"])
    if saves:
        _say(f"saved {result.save(str(out))}")
    if command in ("audit", "sweep") or (out and getattr(result, "curve", None)):
        from qsig_attack.report.write import write_report

        _say(f"saved {write_report(result, out or result.folder)}")
    if given.get("draw") or given.get("qasm"):
        _export(result.circuits(), given)
    return int(command == "check" and not result.valid)


def _arguments(
    command: str, given: dict[str, Any], values: dict[str, Any], out: str | None
) -> dict[str, Any]:
    if command in ("audit", "sweep"):
        return {"config": given["config"], "progress": True, **values} | (
            {"out": out} if command == "sweep" else {}
        )
    if command == "calibrate":
        values.setdefault("copies", 1)
    if out and values.get("device", SIMULATORS[0]) not in SIMULATORS:
        values.setdefault("checkpoint", Path(out, "jobs"))
    as_given = {name: given[name] for name in ("file", "game", "result", "cheat") if name in given}
    device_options = dict(map(_device_option, given.get("device_option") or []))
    return option_table.keywords(
        command, values | as_given | {"progress": True, "device_options": device_options}
    )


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


def _export(circuits: dict[str, Any], given: dict[str, Any]) -> None:
    from qsig_attack.circuits.gates import to_qasm

    for name, circuit in circuits.items():
        if given["draw"]:
            too_long = len(circuit.operations) > _MAX_DRAWN_GATES
            wires = sorted(circuit.wires)
            drawing = (
                "too long to draw"
                if too_long
                else circuit.draw(wires, decimals=2, show_matrices=False)
            )
            print(f"\n{name}:\n{drawing}", file=sys.stderr if given["json"] else sys.stdout)
        if given["qasm"]:
            write_text(path := Path(given["qasm"], f"{name}.qasm"), to_qasm(circuit))
            _say(f"saved {path}")


def _say(text: str) -> None:
    sys.stdout.flush()
    print(printable(text), file=sys.stderr)
