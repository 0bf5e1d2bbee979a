"""`check`: evaluate a saved attack and its certificate again, without the optimiser."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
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
        found.notes.append(Note(_remedy(path), NoteKind.WARNING))
    elif not found.attacks + found.proofs:
        found.notes.append(_ONLY_CHECKSUMS)
    return CheckResult(
        inputs={"result": str(path)},
        notes=list(dict.fromkeys(found.notes)),
        valid=not found.problems,
        attacks=found.attacks,
        proofs=found.proofs,
        problems=found.problems,
    )


@dataclass
class _Findings:
    """What a check has evaluated and found so far."""

    attacks: int = 0
    proofs: int = 0
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _evaluated(path: Path) -> _Findings:
    """Check the file at `path`: its figures, its checksums, and a sweep's points."""
    document, arrays = _read(path)
    found = _Findings()
    try:
        for label, stored, its_arrays in _parts(document, arrays):
            _evaluate_part(found, label, stored, its_arrays)
    except (InputError, BoundViolationError) as error:
        found.problems.append(str(error))
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        found.problems.append(f"a field or an array is missing or of the wrong kind: {error!r}")
    if storage.array_digests(arrays) != document.get("arrays"):
        found.problems.append("an array was changed after the result was saved")
    if not storage.is_intact(document):
        found.problems.append("a field was changed after the result was saved")
    if document["command"] == _SWEEP:
        _evaluate_points(found, path.parent)
    return found


def _read(path: Path) -> tuple[Document, Arrays]:
    """A stored result. If it is damaged, the error has the remedy that fits its kind."""
    if _is_sweep(path):
        remedy = _resume(path.parent)
        if not path.exists():
            raise DamagedError(_unfinished(path.parent), remedy)
    else:
        remedy = storage.RUN_AGAIN if path.suffix == ".json" else f"give a {storage.RESULT_FILE}"
    with _mended_by(remedy):
        document, arrays = storage.read_result(path)
        if "command" not in document:
            raise DamagedError(f"{path} names no command, so it is damaged or is no result")
    return document, arrays


def _evaluate_part(found: _Findings, label: str, stored: Document, arrays: Arrays) -> None:
    """Evaluate one command's result again, and add to `found`. Only an audit's has a `label`."""
    command = STUDIES[checks.choice("command", stored["command"], STUDIES)]
    if command.problems and command.is_attack:
        found.attacks += 1
    elif command.problems:
        found.proofs += 1
    saved = migrated(stored)
    if not label:
        found.notes += command.cautions(saved)
    if assumes_alike_devices(saved):
        found.notes.append(_ALIKE)
    if rests_on_shared_errors(saved):
        found.notes.append(Note(SHARED_ERRORS, NoteKind.WARNING))
    problems = list(command.problems(saved, arrays)) if command.problems else []
    problems += _digest_problems(stored, arrays)
    problems += paired_shots.problems(saved)
    found.problems += [label + problem for problem in problems]


def _evaluate_points(found: _Findings, folder: Path) -> None:
    """Check each point of the sweep in `folder`, and add to `found`."""
    failed = 0
    for point in _listed_points(folder):
        if failure_file(folder, point).exists() and not whole_result(folder, point):
            failed += 1
            continue
        at_point = _checked_point(point_file(folder, point), point)
        found.attacks += at_point.attacks
        found.proofs += at_point.proofs
        found.notes += at_point.notes
        found.problems += [f"{point.name}.json: {text}" for text in at_point.problems]
    if failed:
        text = f"{counted(failed, 'point')} failed; the report gives each cause."
        found.notes.append(Note(text, NoteKind.WARNING))


def _digest_problems(stored: Document, arrays: Arrays) -> Iterator[str]:
    """A problem if the stored game does not have the digest that the result records."""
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
    """Give any DamagedError of this block another remedy."""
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


def _checked_point(file: Path, point: Point) -> _Findings:
    try:
        document = storage.read_document(file)
        if not storage.is_intact(document) or point.made(document):
            return _evaluated(file)
        problem = "another point is in its place"
    except DamagedError as error:
        problem = error.fault
    return _Findings(problems=[problem])


def _parts(document: Document, arrays: Arrays) -> Iterator[tuple[str, Document, Arrays]]:
    """The result itself, or those that an audit holds, each with a label and its arrays."""
    if document["command"] in STUDIES:
        yield "", document, arrays
    for place, attack in enumerate(document.get("results", [])):
        prefix = f"{place}."
        names = [name for name in arrays if name.startswith(prefix)]
        its_arrays = {name.removeprefix(prefix): arrays[name] for name in names}
        yield f"result {place}: ", attack, its_arrays
    for place, plan in enumerate(document.get("plans", [])):
        yield f"plan {place}: ", plan, {}
