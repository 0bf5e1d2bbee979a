"""`sweep`: a command over a grid, which loses no finished point and resumes where it stopped."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pydantic import Field, SkipValidation

from qsig_attack.batch.commands import BOUNDS, PLAN, parsed
from qsig_attack.batch.config_tables import (
    canonical_keys,
    read_config,
)
from qsig_attack.batch.sweep import workers
from qsig_attack.batch.sweep.config import COMMANDS, Point, read_points, sweep_options
from qsig_attack.batch.sweep.device_options import DEVICE_DIGEST, DEVICE_OPTIONS, digest_of
from qsig_attack.batch.sweep.folder import SweepFolder
from qsig_attack.batch.sweep.views import PointRemark, SweepRow, findings_in
from qsig_attack.devices.hardware import SIMULATORS
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.inputs.files import PathLike
from qsig_attack.optimiser.options import Search
from qsig_attack.progress import progress_bar
from qsig_attack.results import storage
from qsig_attack.results.migration import (
    SHARED_ERRORS,
    assumes_alike_devices,
    rests_on_shared_errors,
)
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.records import Result, counted

FieldsByPoint = dict[str, dict[str, Any]]  # each point's flattened result, by the point's name

MAX_JOBS = 256
_ALIKE = (
    "An earlier release finished {} with noise, for verifiers whose devices are exactly alike. "
    "That is not safe on real devices. Points made since hold for every device up to that noise: "
    "the table shows each point's false-reject range. Use a new --out folder to have only those."
)
_SHOWN_WARNINGS = 10  # one that quotes a figure may differ at each point
_UNREADABLE = (
    "The device option {} is an object that we cannot read, so nothing shows that the resumed "
    "points were made with the same one. If it differs, use a new --out folder."
)
_BEGUN_IN_FORMAT_1 = {
    PLAN.name: "Release 0.1.0 began this sweep, so all its plans have no defence, and an entangled "
    "signer breaks them. Plans made since may be smaller, by a stronger proof against forgery: the "
    "column forgery_proof names it. For safe keys, run the sweep into a new --out folder.",
    BOUNDS.name: "Release 0.1.0 began this sweep. Bounds on forgery that were made since may be "
    "lower, by a stronger proof: the column forgery_proof names it.",
}


class SweepResult(Result):
    """Counts of points. `resumed` are those that an earlier run had finished."""

    command: str = "sweep"
    title: str
    folder: str
    points: int
    failed: int
    resumed: int
    rows: SkipValidation[list[SweepRow]] = Field(exclude=True, repr=False)

    def answer(self) -> str:
        total = counted(self.points, "point")
        done = f"{self.points - self.failed:,} of {total} finished"
        if gravest := self._gravest_finding():
            return f"{done}: {gravest[0].lower()}{gravest[1:]}"
        if self.failed:
            return f"{done}, and {self.failed:,} FAILED."
        return f"{done}, and none shows a broken claim or an undefended key."

    def summary(self) -> Iterator[tuple[str, object]]:
        for name in ("folder", "points", "failed", "resumed"):
            yield name, getattr(self, name)
        in_answer = self._gravest_finding()
        for text in self._findings().values():
            if text != in_answer:
                yield "finding", text

    def details(self) -> Iterator[tuple[str, object]]:
        causes = Counter(row.fields["error"] for row in self.rows if "error" in row.fields)
        yield from ((f"{count:,} failed", cause) for cause, count in causes.most_common())

    def _findings(self) -> dict[PointRemark, str]:
        return findings_in([row for row in self.rows if "error" not in row.fields])

    def _gravest_finding(self) -> str | None:
        """The first finding whose points are shaded, if there is one."""
        return next((text for remark, text in self._findings().items() if remark.shaded), None)


def sweep(
    config: PathLike | Mapping[str, Any],
    *,
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    device_options: Mapping[str, Any] | None = None,
    progress: bool = False,
    **overrides: Any,
) -> SweepResult:
    """Run a command over a grid. Running it again resumes, and tries failed points anew.

    Args:
        config: A TOML file, or a mapping like it, which names the command and its options.
        out: The folder for the results. By default it is results/ and the config's name.
        jobs: How many workers to start on this machine.
        scheduler: The address of a running dask scheduler, to use in place of `jobs`.
        device_options: Keywords for the device of every point. Their values are never stored,
            and a sweep resumes only with the same ones, credentials aside.
        progress: Whether to show a progress bar on standard error.
        **overrides: Options such as `seed` or `device`, which take the place of the config's.

    Returns:
        The counts of points, and their folder. `write_report` makes a page of it.
    """
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs starts a cluster and --scheduler joins one; give only one of them")
    jobs = None if jobs is None else checks.whole("jobs", jobs, 1, MAX_JOBS)
    overrides = canonical_keys(overrides, sweep_options(), "the options")
    table, source = read_config(config)
    title, points = read_points(table, overrides)
    device_options = _checked_device_options(device_options, points)
    digest, unreadable = digest_of(device_options)
    points = [_on_device(point, DEVICE_DIGEST, digest) for point in points]
    wants_gpu = any(point.values.get("accelerator") == "gpu" for point in points)
    if wants_gpu and not (jobs or scheduler):
        Search(accelerator="gpu").require_accelerator()
    folder = SweepFolder(out or _default_folder(source), title, points)

    fields, outdated = _read_finished(folder, points)
    resumed = len(fields)
    missing = [point for point in points if point.name not in fields]
    fields |= _run_points(folder, missing, device_options, jobs, scheduler, progress)

    rows = [SweepRow(point, fields[point.name]) for point in points]
    warnings = list(_warnings(rows, folder, outdated))
    if resumed:
        warnings += [_UNREADABLE.format(name) for name in unreadable]
    inputs = {"config": source, "overrides": parsed(overrides)}
    if device_options:
        inputs[DEVICE_OPTIONS] = sorted(device_options)  # their names, and never their values
    result = SweepResult(
        inputs=inputs,
        notes=[Note(text, NoteKind.WARNING) for text in warnings],
        title=title,
        folder=str(folder.path),
        points=len(points),
        failed=sum("error" in row.fields for row in rows),
        resumed=resumed,
        rows=rows,
    )
    storage.write(folder.path / storage.RESULT_FILE, result.to_dict(), {})
    return result


def _default_folder(source: Any) -> Path:
    """results/ and the config file's name."""
    return Path("results", Path(source).stem if isinstance(source, str) else "sweep")


def _read_finished(folder: SweepFolder, points: list[Point]) -> tuple[FieldsByPoint, int]:
    """The points that an earlier run finished, and how many of them assume identical devices."""
    fields: FieldsByPoint = {}
    outdated = 0
    for point in points:
        if stored := folder.finished(point):
            if rests_on_shared_errors(stored):
                stored = stored | {"warnings": [SHARED_ERRORS]}
            fields[point.name] = storage.flattened(stored)
            outdated += assumes_alike_devices(stored)
    return fields, outdated


def _run_points(
    folder: SweepFolder,
    points: list[Point],
    device_options: Mapping[str, Any],
    jobs: int | None,
    scheduler: str | None,
    progress: bool,
) -> FieldsByPoint:
    """Run the points, here or on a cluster, and save each as soon as it ends."""
    to_run = [_as_run(_on_device(p, DEVICE_OPTIONS, device_options), folder) for p in points]
    as_listed = {run.name: point for run, point in zip(to_run, points, strict=True)}
    fields: FieldsByPoint = {}
    with ExitStack() as stack:
        if to_run and (jobs or scheduler):
            run = workers.run_on_cluster if jobs else workers.run_without_shared_disk
            outcomes = run(workers.connect(stack, jobs, scheduler), to_run)
        else:
            outcomes = workers.run_here(to_run)
        label = counted(len(to_run), "point")
        advance = stack.enter_context(progress_bar(label, len(to_run), progress))
        for as_run, (document, arrays) in outcomes:
            point = as_listed[as_run.name]
            folder.save(point, document, arrays)
            fields[point.name] = storage.flattened(document)
            advance(1)
    return fields


def _warnings(rows: list[SweepRow], folder: SweepFolder, outdated: int) -> Iterator[str]:
    """The first failure, the points' warnings, and what to know of a damaged or old folder."""
    if errors := [row.fields["error"] for row in rows if "error" in row.fields]:
        yield f"The first failure: {errors[0]}"
    yield from _warnings_of_points(rows)
    yield from folder.notes
    if outdated:
        yield _ALIKE.format(counted(outdated, "point"))
    if folder.format_version == 1:
        commands = {row.point.command for row in rows}
        yield from (note for command, note in _BEGUN_IN_FORMAT_1.items() if command in commands)


def _warnings_of_points(rows: list[SweepRow]) -> Iterator[str]:
    """Each warning once, with the number of points that have it, the commonest first."""
    counts = Counter(warning for row in rows for warning in row.fields.get("warnings", ()))
    for warning, count in counts.most_common(_SHOWN_WARNINGS):
        yield f"At {counted(count, 'point')}: {warning}"
    if len(counts) > _SHOWN_WARNINGS:
        yield f"report.csv has {counted(len(counts) - _SHOWN_WARNINGS, 'more warning')}."


def _checked_device_options(device_options: Any, points: list[Point]) -> dict[str, Any]:
    given = {} if device_options is None else device_options
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError("device_options is no mapping of names; give it like {'backend': 'NAME'}")
    if given and not any(COMMANDS[point.command].runs_on_device for point in points):
        raise InputError("no command of this sweep runs on a device; leave out --device-option")
    return dict(given)


def _on_device(point: Point, name: str, value: Any) -> Point:
    """The point with one more value, if there is one and the point runs on a device."""
    applies = value and COMMANDS[point.command].runs_on_device
    return point._replace(values=point.values | {name: value}) if applies else point


def _as_run(point: Point, folder: SweepFolder) -> Point:
    """The point as it is run: with the model that its sweep began with, and with a checkpoint."""
    if folder.format_version == 1 and point.command == PLAN.name:
        return point._replace(values={"defence": "none", "scheme": "skoric"} | point.values)
    if point.values.get("device", SIMULATORS[0]) in SIMULATORS:
        return point
    return point._replace(values={"checkpoint": str(folder.path.resolve() / "jobs")} | point.values)
