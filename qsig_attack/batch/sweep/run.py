"""`sweep`: a command over a grid, which loses no finished point and resumes where it stopped."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field, SkipValidation

from qsig_attack.batch import options
from qsig_attack.batch.commands import BOUNDS, PLAN, parsed
from qsig_attack.batch.sweep import workers
from qsig_attack.batch.sweep.config import Point, read_points, sweep_options
from qsig_attack.batch.sweep.folder import SweepFolder
from qsig_attack.devices.hardware import SIMULATORS
from qsig_attack.errors import InputError
from qsig_attack.inputs import checks
from qsig_attack.inputs.files import PathLike
from qsig_attack.optimiser.options import Search
from qsig_attack.progress import progress_bar
from qsig_attack.results import storage
from qsig_attack.results.migration import assumes_alike_devices
from qsig_attack.results.records import Result, counted

MAX_JOBS = 256
_ALIKE = (
    "An earlier release finished {} with noise, for verifiers whose devices are exactly alike. "
    "That is not safe on real devices. Points made since hold for every device up to that noise: "
    "the column of false fail shows each point's range. Use a new --out folder to have only those."
)
_BEGUN_IN_FORMAT_1 = {
    PLAN.name: "Release 0.1.0 began this sweep, so all its plans have no defence, and an entangled "
    "signer breaks them. Plans made since may be smaller, by a stronger proof against forgery: the "
    "column forgery_proof names it. For safe keys, run the sweep into a new --out folder.",
    BOUNDS.name: "Release 0.1.0 began this sweep. Bounds on forgery that were made since may be "
    "lower, by a stronger proof: the column forgery_proof names it.",
}


class SweepRow(NamedTuple):
    """A point, and its result's fields with dotted names; `error` is there if it failed."""

    point: Point
    fields: dict[str, Any]


class SweepResult(Result):
    """Counts of points. `resumed` are those that an earlier run had finished."""

    command: str = "sweep"
    title: str
    folder: str
    points: int
    failed: int
    resumed: int
    rows: SkipValidation[list[SweepRow]] = Field(exclude=True, repr=False)

    def summary(self) -> Iterator[tuple[str, object]]:
        yield from (
            (name, getattr(self, name)) for name in ("folder", "points", "failed", "resumed")
        )


def sweep(
    config: PathLike | Mapping[str, Any],
    *,
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **overrides: Any,
) -> SweepResult:
    """Run the grid of a TOML file, or of a mapping like it, into the folder `out`.

    The default folder is results/ and the config's name. Running again resumes, and tries failed
    points anew. Keywords such as `seed` or `device` override the config.
    """
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs starts a cluster and --scheduler joins one; give only one of them")
    jobs = None if jobs is None else checks.whole("jobs", jobs, 1, MAX_JOBS)
    overrides = options.canonical_keys(overrides, sweep_options(), "the options")
    table, source = options.read_config(config)
    title, points = read_points(table, overrides)
    if not (jobs or scheduler) and any(p.values.get("accelerator") == "gpu" for p in points):
        Search(accelerator="gpu").require_accelerator()
    folder = SweepFolder(
        out or Path("results", Path(source).stem if isinstance(source, str) else "sweep"),
        title,
        points,
    )

    fields, outdated = {}, 0
    for point in points:
        if stored := folder.finished(point):
            fields[point.name] = storage.flattened(stored)
            outdated += assumes_alike_devices(stored)
    resumed, missing = len(fields), [point for point in points if point.name not in fields]
    todo = [_as_run(point, folder) for point in missing]
    listed = {run.name: point for run, point in zip(todo, missing, strict=True)}
    with ExitStack() as stack:
        outcomes = workers.run_here(todo)
        if todo and (jobs or scheduler):
            run = workers.run_on_cluster if jobs else workers.run_without_shared_disk
            outcomes = run(workers.connect(stack, jobs, scheduler), todo)
        advance = stack.enter_context(
            progress_bar(counted(len(todo), "point"), len(todo), progress)
        )
        for as_run, (document, arrays) in outcomes:
            point = listed[as_run.name]
            folder.save(point, document, arrays)
            fields[point.name] = storage.flattened(document)
            advance(1)

    rows = [SweepRow(point, fields[point.name]) for point in points]
    errors = [row.fields["error"] for row in rows if "error" in row.fields]
    begun = _BEGUN_IN_FORMAT_1 if folder.format_version == 1 else {}
    result = SweepResult(
        inputs={"config": source, "overrides": parsed(overrides)},
        notes=[f"The first failure: {error}" for error in errors[:1]]
        + folder.notes
        + [_ALIKE.format(counted(outdated, "point"))] * bool(outdated)
        + [note for command, note in begun.items() if any(p.command == command for p in points)],
        title=title,
        folder=str(folder.path),
        points=len(points),
        failed=len(errors),
        resumed=resumed,
        rows=rows,
    )
    storage.write(folder.path / storage.RESULT_FILE, result.to_dict(), {})
    return result


def _as_run(point: Point, folder: SweepFolder) -> Point:
    """A point keeps the model that its sweep began with, and a plugin's jobs beside the results."""
    if folder.format_version == 1 and point.command == PLAN.name:
        return point._replace(values={"defence": "none", "scheme": "skoric"} | point.values)
    if point.values.get("device", SIMULATORS[0]) in SIMULATORS:
        return point
    return point._replace(values={"checkpoint": str(folder.path.resolve() / "jobs")} | point.values)
