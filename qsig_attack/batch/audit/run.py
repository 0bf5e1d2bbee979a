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
from qsig_attack.batch.audit.table import StyledLine, attack_lines, key_size_lines
from qsig_attack.batch.audit.verdicts import AuditPoint, AuditRow, rows_of
from qsig_attack.batch.commands import parsed
from qsig_attack.batch.config_tables import (
    canonical_keys,
    read_config,
)
from qsig_attack.batch.options import flag
from qsig_attack.inputs.files import PathLike
from qsig_attack.optimiser.shared_searches import sharing_searches
from qsig_attack.progress import progress_bar
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.records import Result, wrapped
from qsig_attack.results.storage import Document

_TELLING_OPTIONS = (
    "method",
    "choose",
    "adversary",
    "swap_test",
    "defence",
    "length",
    "honest_error",
)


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

    def printed(self, explained: bool) -> Iterator[StyledLine]:
        """The answer, the findings and the tables; if `explained`, also the key to those."""
        yield StyledLine(wrapped("", self.answer()), "bold")
        sections = [
            [StyledLine(wrapped("* ", text)) for text in self.findings if text != NO_BREAK],
            list(attack_lines(self.rows)),
            list(key_size_lines(self.key_sizes)),
            [StyledLine(wrapped("- ", note)) for note in self.shown_notes(explained)],
        ]
        for lines in sections:
            if lines:
                yield StyledLine()
                yield from lines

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
    table, source = _chosen_config(config, overrides)
    title, attacks = read_attacks(table, overrides)
    finished = _run_calls([*attacks, *read_plans(table, overrides)], device, progress)
    results, plans = finished[: len(attacks)], finished[len(attacks) :]

    points = [AuditPoint(scheme_of(values), targets_of(values)) for _, values in attacks]
    rows = list(rows_of(points, results))
    key_sizes = [KeySizeRow.of(plan) for plan in plans]
    recorded_overrides = parsed(overrides)
    if device is not None:  # it may be an object, of which only the name is kept
        recorded_overrides["device"] = results[0].inputs["device"]
    return AuditResult(
        inputs={
            "config": source,
            "overrides": recorded_overrides,
            "attacks": [{"command": command.name, **values} for command, values in attacks],
        },
        seed=results[0].seed,
        notes=[*_warnings(attacks, results), *notes_on(rows)],
        arrays={
            f"{place}.{name}": array
            for place, result in enumerate(results)
            for name, array in result.arrays.items()
        },
        title=title,
        rows=rows,
        key_sizes=key_sizes,
        findings=[*findings_of(rows), *key_findings(key_sizes)],
        results=[result.to_dict() for result in results],
        plans=[result.to_dict() for result in plans],
    )


def _chosen_config(
    config: PathLike | Mapping[str, Any] | None, overrides: Mapping[str, Any]
) -> tuple[Mapping[str, Any], Any]:
    """The table to run, and what the result records of where it came from."""
    if config is not None:
        return read_config(config)
    if overrides.keys() & {"dim", "symbols", "copies"}:
        return {}, None  # the overrides name the only point
    return BUILT_IN, None


def _run_calls(calls: list[Call], device: Any, progress: bool) -> list[Any]:
    """Each call's result. The options of all are checked before the first one runs."""
    on_device = {} if device is None else {"device": device}
    all_keywords = [command.keywords(values | on_device) for command, values in calls]
    results = []
    with sharing_searches():
        for place, (call, keywords) in enumerate(zip(calls, all_keywords, strict=True), 1):
            with progress_bar(f"{place}/{len(calls)} {_label(call)}", None, progress):
                results.append(call.command.function(**keywords))
    return results


def _warnings(attacks: list[Call], results: list[Result]) -> Iterator[Note]:
    """Each warning of the attacks' results once, after the first attack that gave it."""
    labels: dict[str, list[str]] = {}
    for call, result in zip(attacks, results, strict=True):
        for warning in result.warnings:
            labels.setdefault(warning, []).append(_label(call))
    for warning, (first, *others) in labels.items():
        where = f"{first}, and {len(others):,} more" if others else first
        yield Note(f"{where}: {warning}", NoteKind.WARNING)


def _label(call: Call) -> str:
    """A call as a short command line, with the flags that tell an audit's calls apart."""
    command, values = call
    words = [command.name]
    for name in _TELLING_OPTIONS:
        if name in values and name in command.options:
            words.append(f"{flag(name)} {values[name]}")
    words.append(
        f"at {scheme_of(values)}" if command.at_one_size else f"for T = {values['copies']}"
    )
    return " ".join(words)
