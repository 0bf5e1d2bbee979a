"""`check`: evaluate a saved attack and its certificate again, without the optimiser."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qsig_attack.bounds.certificate import Certificate, certified_rate, is_feasible
from qsig_attack.errors import BoundViolationError, InputError
from qsig_attack.inputs import checks
from qsig_attack.inputs.files import PathLike
from qsig_attack.scheme.parameters import Scheme, Settings, Targets
from qsig_attack.studies import storage
from qsig_attack.studies.forgery_result import ROUNDING, attained_rate, reference_rates
from qsig_attack.studies.repudiate import judged_fields
from qsig_attack.studies.result import Record, Result
from qsig_attack.studies.storage import Arrays, Document
from qsig_attack.studies.sweep_config import Point


class CheckResult(Result):
    """Whether a saved result holds, and what is wrong with it if not."""

    command: str = "check"
    valid: bool
    attacks: int
    problems: list[str]

    def summary(self) -> Iterator[tuple[str, object]]:
        yield "file", self.inputs["result"]
        yield "attacks evaluated", self.attacks
        yield "valid", "yes" if self.valid else "NO"
        yield from (("problem", problem) for problem in self.problems)


def check(result: PathLike) -> CheckResult:
    """Check a result.json, or the one in a folder. Raises InputError if it cannot be read.

    The checksums show any edit. The evaluation also catches an edit with new checksums.
    """
    path = Path(result) / storage.RESULT_FILE if Path(result).is_dir() else Path(result)
    path = path.with_suffix(".json") if path.suffix == ".npz" else path
    document = storage.read_document(path)
    if "command" not in document:
        raise InputError(f"{path} holds no result; give a {storage.RESULT_FILE}")
    arrays = storage.read_arrays(path) if document.get("arrays") else {}
    problems, attacks = [], 0
    try:
        for label, attack, own_arrays in _attacks(document, arrays):
            attacks += 1
            problems += [label + problem for problem in _problems(attack, own_arrays)]
    except (InputError, BoundViolationError) as error:
        problems.append(str(error))
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        problems.append(f"a field or an array is missing or of the wrong kind: {error!r}")
    if storage.array_digests(arrays) != document.get("arrays"):
        problems.append("an array was changed after the result was saved")
    if not storage.is_intact(document):
        problems.append("a field was changed after the result was saved")
    if document["command"] == "sweep":
        for point in _checked_points(path):
            attacks += point.attacks
            problems += [f"{Path(point.inputs['result']).name}: {text}" for text in point.problems]
    notes = [] if attacks else ["This result holds no attack, so only checksums were checked."]
    return CheckResult(
        inputs={"result": str(path)},
        notes=notes,
        valid=not problems,
        attacks=attacks,
        problems=problems,
    )


def _checked_points(path: Path) -> Iterator[CheckResult]:
    manifest = storage.read_document(path.with_name(storage.SWEEP_FILE))
    for name, listed in manifest["points"].items():
        file = path.parent / "points" / f"{Path(name).name}.json"
        if file.exists() and Point(**listed).made(storage.read_document(file)):
            yield check(file)
        elif not file.with_suffix(".failed.json").exists():
            problems = ["the point is missing, or another is in its place"]
            yield CheckResult(
                inputs={"result": str(file)}, valid=False, attacks=0, problems=problems
            )


def _attacks(document: Document, arrays: Arrays) -> Iterator[tuple[str, Document, Arrays]]:
    if document["command"] in ("forge", "repudiate"):
        yield "", document, arrays
    for place, attack in enumerate(document["results"] if document["command"] == "audit" else []):
        prefix = f"{place}."
        own = {
            name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)
        }
        yield f"result {place}: ", attack, own


def _problems(saved: Document, arrays: Arrays) -> Iterator[str]:
    inputs = saved["inputs"]
    scheme = Scheme(inputs["dim"], inputs["symbols"], inputs["copies"])
    if saved["command"] == "forge":
        yield from _forgery_problems(scheme, saved, arrays)
        return
    settings = Settings(*(saved["settings"][name] for name in ("N", "z_acc", "z_rej")))
    targets = Targets(*(inputs[name] for name in ("nu", "eps_c", "eps_f", "eps_r")))
    adversary, swap_test = saved["adversary"], saved["swap_test"]
    foreign = {"product": {"state", "tallies", "flags", "pattern"}, "entangled": {"pattern"}}
    if arrays.keys() & foreign.get(adversary, {"state", "tallies", "flags"}) or (
        arrays.keys() & ({"state", "tallies"} if swap_test == "position" else {"flags"})
    ):
        yield f"the saved state is not one of a {adversary} adversary under these tests"
    fields = judged_fields(scheme, settings, targets, adversary, swap_test, arrays)
    # The wording of `state` may change between releases, and a bound's search may stop sooner.
    proved = {"log10_upper_bound": fields.pop("log10_upper_bound")}
    yield from _differences(saved, {k: v for k, v in fields.items() if k != "state"}, 1e-7)
    yield from _differences(saved, proved, 1e-3)


def _forgery_problems(scheme: Scheme, saved: Document, arrays: Arrays) -> Iterator[str]:
    keep = checks.probability("keep", saved["inputs"]["keep"], one=True)
    rate = attained_rate(scheme, keep, arrays)
    references = reference_rates(scheme, keep, rate)
    yield from _differences(saved, {"share": references.pop("share")}, 1e-4)
    yield from _differences(saved, {"rate": rate, **references}, ROUNDING)
    certificate = Certificate(saved["certificate"]["level"], arrays["multipliers"])
    if not is_feasible(scheme, certificate):
        yield "the certificate is not feasible, so it proves nothing"
        return
    yield from _differences(
        saved, {"upper_bound": certified_rate(scheme, certificate, keep)}, 1e-13
    )


def _differences(saved: Document, fresh: dict[str, Any], tolerance: float) -> Iterator[str]:
    for name, value in fresh.items():
        if isinstance(value, Record):
            yield from _differences(saved[name], value.model_dump(), tolerance)
        elif isinstance(value, float) and isinstance(saved[name], int | float):
            if not math.isclose(saved[name], value, rel_tol=1e-13, abs_tol=tolerance):
                yield f"{name} is saved as {saved[name]!r}, but evaluates to {float(value)!r}"
        elif saved[name] != value:
            yield f"{name} is saved as {saved[name]!r}, but evaluates to {value!r}"
