"""`audit`: a row for each attack, with what is attained, proved and claimed."""

from collections.abc import Iterator, Mapping
from typing import Any

from qsig_attack.batch.audit.config import (
    BUILT_IN,
    Call,
    audit_options,
    read_attacks,
    read_plans,
    scheme_of,
    targets_of,
)
from qsig_attack.batch.audit.findings import NO_BREAK, answer_of, findings_of, notes_on
from qsig_attack.batch.audit.key_sizes import KeySizeRow, key_findings
from qsig_attack.batch.audit.table import Line, attack_lines, key_size_lines
from qsig_attack.batch.audit.verdicts import AuditRow, rows_of
from qsig_attack.batch.commands import parsed
from qsig_attack.batch.config_tables import (
    canonical_keys,
    read_config,
)
from qsig_attack.batch.options import flag
from qsig_attack.inputs.files import PathLike
from qsig_attack.optimiser.shared_searches import sharing_searches
from qsig_attack.progress import progress_bar
from qsig_attack.results.records import Result, wrapped
from qsig_attack.results.storage import Document


class AuditResult(Result):
    """The rows, and behind them the whole result of each attack and each plan."""

    command: str = "audit"
    title: str
    rows: list[AuditRow]
    key_sizes: list[KeySizeRow]
    findings: list[str]
    results: list[Document]
    plans: list[Document]

    def answer(self) -> str:
        return answer_of(self.rows)

    def printed(self, explained: bool) -> Iterator[Line]:
        """The answer, the findings and the tables; if `explained`, also the key to those."""
        yield Line(wrapped("", self.answer()), "bold")
        for part in (
            [Line(wrapped("* ", finding)) for finding in self.findings if finding != NO_BREAK],
            list(attack_lines(self.rows)),
            list(key_size_lines(self.key_sizes)) if self.key_sizes else [],
            [Line(wrapped("- ", note)) for note in self.shown_notes(explained)],
        ):
            yield from [Line(), *part] if part else []

    def _text(self, explained: bool) -> str:
        return "\n".join(line.text for line in self.printed(explained))

    def summary(self) -> Iterator[tuple[str, object]]:
        for row in self.rows:
            figures = "attained {}, proved {}, claimed {}".format(*row.figures())
            yield f"{row.point} {row.name}", f"{figures}: {row.verdict}"


def audit(
    config: PathLike | Mapping[str, Any] | None = None, *, progress: bool = False, **overrides: Any
) -> AuditResult:
    """Run a list of attacks, and set each beside what is proved and what the paper claims.

    Args:
        config: A TOML file, or a mapping like it. Without one the built-in config is run, or the
            one point that `dim`, `symbols` and `copies` name.
        progress: Whether to name each attack on standard error as it runs.
        **overrides: Options of `forge` and `repudiate`, such as `seed` or `device`. They take the
            place of the config's.

    Returns:
        The findings, a row for each attack, and the whole result behind each row.
    """
    overrides = canonical_keys(overrides, audit_options(), "the options")
    device = overrides.pop("device", None)
    one_point = overrides.keys() & {"dim", "symbols", "copies"}
    table, source = (
        read_config(config) if config is not None else ({} if one_point else BUILT_IN, None)
    )
    title, attacks = read_attacks(table, overrides)
    work, done = [*attacks, *read_plans(table, overrides)], []
    on_device = {} if device is None else {"device": device}
    keywords = [command.keywords(values | on_device) for command, values in work]
    with sharing_searches():
        for place, (call, own) in enumerate(zip(work, keywords, strict=True), 1):
            with progress_bar(f"{place}/{len(work)} {_label(call)}", None, progress):
                done.append(call.command.function(**own))
    results, plans = done[: len(attacks)], done[len(attacks) :]
    sizes = list(map(KeySizeRow.of, plans))
    points = [(scheme_of(values), targets_of(values)) for _, values in attacks]
    rows = list(rows_of(points, results))
    given = parsed(overrides) | ({"device": results[0].inputs["device"]} if device else {})
    return AuditResult(
        inputs={
            "config": source,
            "overrides": given,
            "attacks": [{"command": c.name, **v} for c, v in attacks],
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


def _label(call: Call) -> str:
    command, values = call
    names = ("method", "choose", "adversary", "swap_test", "defence", "length", "honest_error")
    flags = (f"{flag(n)} {values[n]}" for n in names if n in values.keys() & command.options)
    size = f"at {scheme_of(values)}" if command.at_one_size else f"for T = {values['copies']}"
    return " ".join([command.name, *flags, size])
