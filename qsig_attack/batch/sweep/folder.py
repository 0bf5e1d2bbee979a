"""A sweep's folder: a manifest, and a file for each finished point."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from qsig_attack.batch.commands import PLAN
from qsig_attack.batch.sweep.config import Point
from qsig_attack.batch.sweep.device_options import DEVICE_DIGEST
from qsig_attack.errors import InputError, TooLargeError
from qsig_attack.inputs.files import PARTIAL_SUFFIX, PathLike, prepare_folder
from qsig_attack.results import storage
from qsig_attack.results.migration import migrated
from qsig_attack.results.storage import Arrays, DamagedError, Document

_OUTPUTS = (storage.RESULT_FILE, "report.html", "report.csv", "figures")


class Manifest(NamedTuple):
    """What sweep.json says: the format of the release that began the sweep, and its points."""

    format_version: int
    points: dict[str, Point]


def read_manifest(folder: Path) -> Manifest:
    """Read sweep.json. Raises DamagedError if its points no longer match their hashes."""
    path = folder / storage.SWEEP_FILE
    document = storage.read_document(path)
    with suppress(LookupError, TypeError, AttributeError):
        points = {name: Point(**listed) for name, listed in document["points"].items()}
        are_named = all(point.name == name for name, point in points.items())
        if are_named and document["experiment"] == storage.fingerprint(sorted(points)):
            return Manifest(document["format_version"], points)
    raise DamagedError(f"{path} is damaged: its list of points was changed")


def point_file(folder: Path, point: Point) -> Path:
    """Where a finished point is kept."""
    return folder / storage.POINTS_FOLDER / f"{point.name}.json"


def failure_file(folder: Path, point: Point) -> Path:
    """Where the cause of a point's failure is kept."""
    return point_file(folder, point).with_suffix(".failed.json")


def whole_result(folder: Path, point: Point) -> Document | None:
    """The point's result as it was stored, if it and its arrays are there and unchanged."""
    try:
        document, arrays = storage.read_result(point_file(folder, point))
    except (DamagedError, TooLargeError):  # a damaged archive may claim any size
        return None
    is_whole = storage.is_intact(document) and storage.array_digests(arrays) == document["arrays"]
    return document if is_whole and point.made(document) else None


def _device_digests(points: Iterable[Point]) -> set[str]:
    return {point.values[DEVICE_DIGEST] for point in points if DEVICE_DIGEST in point.values}


class SweepFolder:
    """Opens an empty folder, or one that this very experiment began; any other is refused."""

    def __init__(self, path: PathLike, title: str, points: list[Point]) -> None:
        self.path = prepare_folder(path)
        self.notes: list[str] = []
        named = {point.name: point for point in points}
        try:
            manifest = read_manifest(self.path)
        except DamagedError:
            self._refuse_foreign_files(named)
            manifest = Manifest(self._earliest_format(points), named)
            self._write_manifest(title, manifest)
        if manifest.points.keys() != named.keys():
            content = "a different experiment"
            if _device_digests(manifest.points.values()) != _device_digests(points):
                content += ", with other device options"
            raise self._refusal(content)
        self.format_version = manifest.format_version
        points_folder = prepare_folder(self.path / storage.POINTS_FOLDER)
        for leftover in points_folder.glob(f".*{PARTIAL_SUFFIX}"):
            leftover.unlink(missing_ok=True)

    def finished(self, point: Point) -> Document | None:
        """The point's result in today's format, if it is there and whole."""
        document = whole_result(self.path, point)
        return document and migrated(document)

    def save(self, point: Point, document: Document, arrays: Arrays) -> None:
        """Write a result, or a failure, which a later run tries again."""
        failure = failure_file(self.path, point)
        if "error" in document:
            storage.write(failure, {"format_version": storage.FORMAT_VERSION, **document}, {})
        else:
            storage.write(point_file(self.path, point), document, arrays)
            failure.unlink(missing_ok=True)

    def _refuse_foreign_files(self, named: dict[str, Point]) -> None:
        """Refuse a folder without a manifest if its files, named by hashes, are another run's."""
        stored = {file.name.partition(".")[0] for file in storage.point_files(self.path)}
        if stored - named.keys():
            raise self._refusal("points of a different experiment")
        taken = [name for name in _OUTPUTS if (self.path / name).exists()]
        if any((self.path / storage.POINTS_FOLDER).glob("[!.]*")):
            taken.append(storage.POINTS_FOLDER)
        if taken and not stored:
            raise self._refusal(f"other results ({taken[0]})")
        with suppress(DamagedError):
            last = storage.read_document(self.path / storage.RESULT_FILE)
            is_ours = (last.get("command"), last.get("points")) == ("sweep", len(named))
            if storage.is_intact(last) and not is_ours:
                raise self._refusal("a different experiment")

    def _earliest_format(self, points: list[Point]) -> int:
        """The format that the sweep began in, so that new points mean what the old ones do."""
        earliest = storage.FORMAT_VERSION
        for point in points:
            if document := whole_result(self.path, point):
                # Only a sweep of format 1 makes such a plan unasked, whichever release resumes it.
                is_bare = point.command == PLAN.name and document.get("defence") == "none"
                is_unasked = is_bare and "defence" not in point.values
                earliest = min(earliest, 1 if is_unasked else document["format_version"])
        return earliest

    def _write_manifest(self, title: str, manifest: Manifest) -> None:
        path = self.path / storage.SWEEP_FILE
        if storage.holds_sweep(self.path):
            self.notes.append(f"{path.name} was damaged or missing, and has been written again.")
        if path.exists():
            path.replace(storage.new_shelf(self.path) / path.name)
        document = {
            "format_version": manifest.format_version,
            "title": title,
            "experiment": storage.fingerprint(sorted(manifest.points)),
            "points": {name: point._asdict() for name, point in manifest.points.items()},
        }
        storage.write(path, document, {})

    def _refusal(self, content: str) -> InputError:
        return InputError(f"{self.path} holds {content}; name another folder with --out")
