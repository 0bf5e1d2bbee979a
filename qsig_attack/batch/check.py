"""`check`: evaluate a saved attack and its certificate again, without the optimiser."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qsig_attack.batch import paired_shots
from qsig_attack.batch.sweep.config import Point
from qsig_attack.batch.sweep.folder import failure_file, point_file, read_manifest, whole_result
from qsig_attack.errors import BoundViolationError, InputError
from qsig_attack.forgery import check as forgery_check
from qsig_attack.games import check as game_check
from qsig_attack.inputs import checks
from qsig_attack.inputs.files import PathLike
from qsig_attack.planning import check as plan_check
from qsig_attack.repudiation import check as repudiation_check
from qsig_attack.results import storage
from qsig_attack.results.migration import assumes_alike_devices, migrated
from qsig_attack.results.records import Result, counted
from qsig_attack.results.storage import Arrays, DamagedError, Document

_ATTACKS, _PROOFS = ("forge", "repudiate", "solve"), ("bounds", "plan")
_EVALUATED = {
    "forge": forgery_check.problems,
    "repudiate": repudiation_check.problems,
    "solve": game_check.problems,
    "bounds": plan_check.bounds_problems,
    "plan": plan_check.problems,
}
_UNDEFENDED = (
    "A plan with no defence holds only for a signer who sends product states, and an entangled "
    "one breaks it. Run plan again for a key that is safe against every signer."
)
_ALIKE = (
    "An earlier release made this for verifiers whose devices are exactly alike, and a signer can "
    "aim at any difference. It was checked with that meaning. Run it again for real devices."
)


class CheckResult(Result):
    """Whether a saved result holds, and what is wrong with it if not."""

    command: str = "check"
    valid: bool
    attacks: int
    proofs: int = 0  # results of `bounds` and `plan`
    problems: list[str]

    def summary(self) -> Iterator[tuple[str, object]]:
        yield "file", self.inputs["result"]
        yield "attacks evaluated", self.attacks
        if self.proofs:
            yield "plans and bounds evaluated", self.proofs
        yield "valid", "yes" if self.valid else "NO"
        yield from (("problem", problem) for problem in self.problems)


def check(result: PathLike) -> CheckResult:
    """Check a result.json, or the one in a folder. Raises InputError if it cannot be read.

    The checksums show any edit. The evaluation also catches an edit with new checksums.
    """
    path = _result_file(Path(result))
    is_sweep = path.name == storage.RESULT_FILE and storage.holds_sweep(path.parent)
    if is_sweep and not path.exists():
        raise DamagedError(_unfinished(path.parent), _resume(path.parent))
    remedy = storage.RUN_AGAIN if path.suffix == ".json" else f"give a {storage.RESULT_FILE}"
    with _mended_by(_resume(path.parent) if is_sweep else remedy):
        document, arrays = storage.read_result(path)
        if "command" not in document:
            raise DamagedError(f"{path} names no command, so it is damaged or is no result")
    problems, attacks, proofs, notes = [], 0, 0, []
    try:
        for label, attack, own_arrays in _attacks(document, arrays):
            command = checks.choice("command", attack["command"], _EVALUATED)
            attacks, proofs = attacks + (command in _ATTACKS), proofs + (command in _PROOFS)
            attack = migrated(attack)
            if command == "plan" and attack["defence"] == "none" and attack["inputs"]["copies"] > 1:
                notes += [] if label else [_UNDEFENDED]
            notes += [_ALIKE] * assumes_alike_devices(attack)
            problems += [label + problem for problem in _EVALUATED[command](attack, own_arrays)]
            problems += [label + problem for problem in paired_shots.problems(attack)]
        if document["command"] == "simulate":
            problems += paired_shots.problems(document)
            notes += [_ALIKE] * assumes_alike_devices(migrated(document))
    except (InputError, BoundViolationError) as error:
        problems.append(str(error))
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        problems.append(f"a field or an array is missing or of the wrong kind: {error!r}")
    if storage.array_digests(arrays) != document.get("arrays"):
        problems.append("an array was changed after the result was saved")
    if not storage.is_intact(document):
        problems.append("a field was changed after the result was saved")
    if document["command"] == "sweep":
        failed = 0
        for point in _listed_points(path.parent):
            if failure_file(path.parent, point).exists() and not whole_result(path.parent, point):
                failed += 1
                continue
            own = _checked_point(point_file(path.parent, point), point)
            attacks, proofs = attacks + own.attacks, proofs + own.proofs
            notes += [note for note in own.notes if note in (_UNDEFENDED, _ALIKE)]
            problems += [f"{point.name}.json: {text}" for text in own.problems]
        if failed:
            notes.append(f"{counted(failed, 'point')} failed; the report gives each cause.")
    if problems:
        notes.append(_remedy(path.parent, document["command"] == "sweep" or is_sweep))
    elif not attacks + proofs:
        notes.append("This result holds no attack or proof, so only checksums were checked.")
    return CheckResult(
        inputs={"result": str(path)},
        notes=list(dict.fromkeys(notes)),
        valid=not problems,
        attacks=attacks,
        proofs=proofs,
        problems=problems,
    )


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


def _resume(folder: Path) -> str:
    return f"run the same sweep again with --out {folder}, which keeps its intact points"


def _remedy(folder: Path, is_sweep: bool) -> str:
    if not is_sweep:
        return f"To replace this result, {storage.RUN_AGAIN}."
    return (
        f"To mend this sweep, {_resume(folder)}. If a point is named again after that, delete its "
        "file first."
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
            return check(file)
        problem = "another point is in its place"
    except DamagedError as error:
        problem = error.fault
    return CheckResult(inputs={"result": str(file)}, valid=False, attacks=0, problems=[problem])


def _attacks(document: Document, arrays: Arrays) -> Iterator[tuple[str, Document, Arrays]]:
    if document["command"] in _EVALUATED:
        yield "", document, arrays
    for place, attack in enumerate(document["results"] if document["command"] == "audit" else []):
        prefix = f"{place}."
        own = {
            name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)
        }
        yield f"result {place}: ", attack, own
    for place, plan in enumerate(document.get("plans", [])):
        yield f"plan {place}: ", plan, {}
