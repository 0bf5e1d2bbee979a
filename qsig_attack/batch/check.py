"""`check`: evaluate a saved attack and its certificate again, without the optimiser."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qsig_attack.batch import paired_shots
from qsig_attack.batch.commands import STUDIES
from qsig_attack.batch.sweep.config import GAME_DIGEST, Point
from qsig_attack.batch.sweep.folder import failure_file, point_file, read_manifest, whole_result
from qsig_attack.batch.sweep.run import SweepResult
from qsig_attack.errors import BoundViolationError, InputError
from qsig_attack.games.digest import digest_problems
from qsig_attack.inputs import checks
from qsig_attack.inputs.files import PathLike
from qsig_attack.results import storage
from qsig_attack.results.migration import (
    SHARED_ERRORS,
    assumes_alike_devices,
    migrated,
    rests_on_shared_errors,
)
from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.records import Result, counted
from qsig_attack.results.storage import Arrays, DamagedError, Document

_SHOWN_PROBLEMS = 6
_FIRST_WITH_GIVEN_GAME = 4  # earlier formats hold only the mended game, whose digest may differ
_SWEEP = SweepResult.model_fields["command"].default
_ALIKE = Note(
    "An earlier release made this for verifiers whose devices are exactly alike, and a signer can "
    "aim at any difference. It was checked with that meaning. Run it again for real devices.",
    NoteKind.WARNING,
)
_ONLY_CHECKSUMS = Note("This result holds no attack or proof, so only checksums were checked.")


class CheckResult(Result):
    """Whether a saved result holds, and what is wrong with it if not."""

    command: str = "check"
    valid: bool
    attacks: int
    proofs: int = 0  # results of `bounds` and `plan`
    problems: list[str]

    def answer(self) -> str:
        if not self.valid:
            found = counted(len(self.problems), "problem")
            return f"This result does NOT hold: the check found {found}."
        if not self.attacks + self.proofs:
            return "This result is unchanged since it was saved, and has nothing to evaluate again."
        return "This result holds: it is unchanged, and evaluating it again confirms its figures."

    def summary(self) -> Iterator[tuple[str, object]]:
        yield "file", self.inputs["result"]
        if self.attacks:
            yield "attacks evaluated", self.attacks
        if self.proofs:
            yield "plans and bounds evaluated", self.proofs
        yield from (("problem", problem) for problem in self.problems[:_SHOWN_PROBLEMS])
        if more := self.problems[_SHOWN_PROBLEMS:]:
            yield "", f"and {len(more):,} more, which --explain lists"

    def details(self) -> Iterator[tuple[str, object]]:
        yield from (("problem", problem) for problem in self.problems[_SHOWN_PROBLEMS:])


def check(result: PathLike) -> CheckResult:
    """Evaluate a saved attack, plan or proof again, without a search and without a user's code.

    The checksums show any edit. The evaluation also catches an edit with new checksums.

    Args:
        result: A result.json or its folder; also an audit, a sweep, or one of its points.

    Returns:
        Whether the result is `valid`, and its `problems` if not.

    Raises:
        InputError: If the result cannot be read, or is unfinished.
    """
    path = _result_file(Path(result))
    found = _evaluated(path)
    if found.problems:
        last = [Note(_remedy(path), NoteKind.WARNING)]
    else:
        last = [] if found.attacks + found.proofs else [_ONLY_CHECKSUMS]
    return found.model_copy(update={"notes": [*found.notes, *last]})


def _evaluated(path: Path) -> CheckResult:
    is_sweep = _is_sweep(path)
    if is_sweep and not path.exists():
        raise DamagedError(_unfinished(path.parent), _resume(path.parent))
    remedy = storage.RUN_AGAIN if path.suffix == ".json" else f"give a {storage.RESULT_FILE}"
    with _mended_by(_resume(path.parent) if is_sweep else remedy):
        document, arrays = storage.read_result(path)
        if "command" not in document:
            raise DamagedError(f"{path} names no command, so it is damaged or is no result")
    notes: list[str] = []
    problems, attacks, proofs = [], 0, 0
    try:
        for label, stored, own_arrays in _parts(document, arrays):
            command = STUDIES[checks.choice("command", stored["command"], STUDIES)]
            attacks += bool(command.problems and command.is_attack)
            proofs += bool(command.problems and not command.is_attack)
            saved = migrated(stored)
            notes += [] if label else command.cautions(saved)
            notes += [_ALIKE] * assumes_alike_devices(saved)
            if rests_on_shared_errors(saved):
                notes.append(Note(SHARED_ERRORS, NoteKind.WARNING))
            found = [*command.problems(saved, own_arrays)] if command.problems else []
            found += _digest_problems(stored, own_arrays)
            problems += [label + problem for problem in (*found, *paired_shots.problems(saved))]
    except (InputError, BoundViolationError) as error:
        problems.append(str(error))
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        problems.append(f"a field or an array is missing or of the wrong kind: {error!r}")
    if storage.array_digests(arrays) != document.get("arrays"):
        problems.append("an array was changed after the result was saved")
    if not storage.is_intact(document):
        problems.append("a field was changed after the result was saved")
    if document["command"] == _SWEEP:
        failed = 0
        for point in _listed_points(path.parent):
            if failure_file(path.parent, point).exists() and not whole_result(path.parent, point):
                failed += 1
                continue
            own = _checked_point(point_file(path.parent, point), point)
            attacks, proofs = attacks + own.attacks, proofs + own.proofs
            notes += own.notes
            problems += [f"{point.name}.json: {text}" for text in own.problems]
        if failed:
            text = f"{counted(failed, 'point')} failed; the report gives each cause."
            notes.append(Note(text, NoteKind.WARNING))
    return CheckResult(
        inputs={"result": str(path)},
        notes=list(dict.fromkeys(notes)),
        valid=not problems,
        attacks=attacks,
        proofs=proofs,
        problems=problems,
    )


def _digest_problems(stored: Document, arrays: Arrays) -> Iterator[str]:
    digest = stored["inputs"].get(GAME_DIGEST)
    if digest and "factors" in arrays and stored["format_version"] >= _FIRST_WITH_GIVEN_GAME:
        yield from digest_problems(digest, arrays)


def _result_file(given: Path) -> Path:
    """The JSON file that a folder, an .npz file or a sweep's manifest belongs to."""
    if given.name == storage.SWEEP_FILE and storage.point_files(given.parent):
        given = given.parent
    if given.is_dir():
        path = given / storage.RESULT_FILE
        if not path.exists() and not storage.holds_sweep(given):
            raise InputError(
                f"{given} has no {path.name}, so its run is unfinished or was saved elsewhere; "
                f"run the command again with --out {given}"
            )
        return path
    path = given.with_suffix(".json") if given.suffix == ".npz" else given
    is_ours = path.with_suffix(".npz").exists() or storage.holds_sweep(path.parent)
    if not path.exists() and not is_ours:
        raise InputError(f"cannot read {given}: there is no such file; check the path")
    return path


def _is_sweep(path: Path) -> bool:
    return path.name == storage.RESULT_FILE and storage.holds_sweep(path.parent)


def _resume(folder: Path) -> str:
    return f"run the same sweep again with --out {folder}, which keeps its intact points"


def _remedy(path: Path) -> str:
    if not _is_sweep(path):
        return f"To replace this result, {storage.RUN_AGAIN}."
    return (
        f"To mend this sweep, {_resume(path.parent)}. If a point is named again after that, "
        "delete its file first."
    )


@contextmanager
def _mended_by(remedy: str) -> Iterator[None]:
    try:
        yield
    except DamagedError as error:
        raise DamagedError(error.fault, remedy) from None


def _listed_points(folder: Path) -> list[Point]:
    with _mended_by(_resume(folder)):
        return list(read_manifest(folder).points.values())


def _unfinished(folder: Path) -> str:
    points = _listed_points(folder)
    done = sum(whole_result(folder, point) is not None for point in points)
    return f"the sweep in {folder} is unfinished, with {done:,} of {counted(len(points), 'point')}"


def _checked_point(file: Path, point: Point) -> CheckResult:
    try:
        document = storage.read_document(file)
        if not storage.is_intact(document) or point.made(document):
            return _evaluated(file)
        problem = "another point is in its place"
    except DamagedError as error:
        problem = error.fault
    return CheckResult(inputs={"result": str(file)}, valid=False, attacks=0, problems=[problem])


def _parts(document: Document, arrays: Arrays) -> Iterator[tuple[str, Document, Arrays]]:
    """The result itself, or those that an audit holds, each with a label and its own arrays."""
    if document["command"] in STUDIES:
        yield "", document, arrays
    for place, attack in enumerate(document.get("results", [])):
        prefix = f"{place}."
        own = {
            name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)
        }
        yield f"result {place}: ", attack, own
    for place, plan in enumerate(document.get("plans", [])):
        yield f"plan {place}: ", plan, {}
