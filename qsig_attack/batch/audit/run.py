"""`audit`: a row for each attack, with what is attained, proved and claimed."""

from collections.abc import Iterator, Mapping
from typing import Any

from qsig_attack.batch import option_table
from qsig_attack.batch.audit.config import (
    BUILT_IN,
    audit_options,
    read_attacks,
    read_plans,
    targets_of,
)
from qsig_attack.batch.audit.findings import findings_of, notes_on
from qsig_attack.batch.audit.key_sizes import KeySizeRow, key_findings
from qsig_attack.batch.audit.verdicts import AuditRow, rows_of
from qsig_attack.inputs.files import PathLike
from qsig_attack.optimiser.shared_searches import sharing_searches
from qsig_attack.progress import progress_bar
from qsig_attack.results.records import Result


class AuditResult(Result):
    """The rows, and behind them the whole result of each attack and each plan."""

    command: str = "audit"
    title: str
    rows: list[AuditRow]
    key_sizes: list[KeySizeRow]
    findings: list[str]
    results: list[dict[str, Any]]
    plans: list[dict[str, Any]]

    def summary(self) -> Iterator[tuple[str, object]]:
        for row in self.rows:
            figures = "attained {}, proved {}, claimed {}".format(*row.figures())
            yield f"{row.point} {row.name}", f"{figures}: {row.verdict}"


def audit(
    config: PathLike | Mapping[str, Any] | None = None, *, progress: bool = False, **overrides: Any
) -> AuditResult:
    """Run the attacks of a TOML file, of a mapping like it, or of the built-in config.

    Keywords such as `seed` or `device` override the config. With no config, `dim`, `symbols`
    and `copies` name one point to audit.
    """
    overrides = option_table.canonical_keys(overrides, audit_options(), "the options")
    device = overrides.pop("device", None)
    one_point = overrides.keys() & {"dim", "symbols", "copies"}
    table, source = (
        option_table.read_config(config)
        if config is not None
        else ({} if one_point else BUILT_IN, None)
    )
    title, attacks = read_attacks(table, overrides)
    wanted_plans, extra = read_plans(table, overrides), {} if device is None else {"device": device}
    calls = [
        (command, option_table.keywords(command, values | extra)) for command, values in attacks
    ]
    work, done = [*calls, *(("plan", arguments) for arguments in wanted_plans)], []
    with sharing_searches():
        for place, (command, arguments) in enumerate(work, 1):
            with progress_bar(f"{place}/{len(work)} {_label(command, arguments)}", None, progress):
                done.append(option_table.study(command)(**arguments))
    results, plans = done[: len(calls)], done[len(calls) :]
    sizes = list(map(KeySizeRow.of, plans))
    points = [
        (call["scheme"], targets_of(v)) for (_, call), (_, v) in zip(calls, attacks, strict=True)
    ]
    rows = list(rows_of(points, results))
    given = option_table.parsed(overrides) | (
        {"device": results[0].inputs["device"]} if device else {}
    )
    return AuditResult(
        inputs={
            "config": source,
            "overrides": given,
            "attacks": [{"command": c, **v} for c, v in attacks],
        },
        seed=results[0].seed,
        notes=list(notes_on(rows)),
        arrays={
            f"{i}.{name}": array for i, r in enumerate(results) for name, array in r.arrays.items()
        },
        title=title,
        rows=rows,
        key_sizes=sizes,
        findings=[*findings_of(rows), *key_findings(sizes)],
        results=[result.to_dict() for result in results],
        plans=[result.to_dict() for result in plans],
    )


def _label(command: str, arguments: dict[str, Any]) -> str:
    names = ("method", "choose", "adversary", "swap_test", "defence", "length", "honest_error")
    options = (
        f"{option_table.flag(name)} {arguments[name]}" for name in names if name in arguments
    )
    size = f"for T = {arguments['copies']}" if command == "plan" else f"at {arguments['scheme']}"
    return " ".join([command, *options, size])
