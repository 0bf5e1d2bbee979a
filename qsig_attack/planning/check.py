"""Checking a stored plan or stored closed forms, without a search."""

import math
from collections.abc import Iterator

from qsig_attack.inputs import checks
from qsig_attack.model.code import CodeKind
from qsig_attack.model.parameters import Settings
from qsig_attack.planning.key_records import ERRORS, cost_fields, key_fields
from qsig_attack.planning.plan import requirements_of
from qsig_attack.planning.requirements import Requirements
from qsig_attack.results.compare import differences, overclaims
from qsig_attack.results.records import RangesRecord, log10
from qsig_attack.results.storage import Arrays, Document
from qsig_attack.schemes.choice import stored_scheme
from qsig_attack.schemes.interface import SCHEMES, SignatureScheme
from qsig_attack.schemes.verifiers.sifting import SiftingVerifier

_TOLERANCE = 1e-6  # in a logarithm


def bounds_problems(saved: Document, arrays: Arrays) -> Iterator[str]:
    """What does not evaluate to the saved figures."""
    scheme = stored_scheme(saved["inputs"], arrays)
    rates = {"optimum": scheme.optimum, "ceiling": scheme.ceiling}
    yield from differences(saved, rates, scheme.precision)
    if saved["log10_forgery_bound"] is not None:
        proved = scheme.log_stored_bound(saved, *_code(saved["settings"], saved["distance"]))
        yield from overclaims(saved, {"log10_forgery_bound": log10(proved)}, _TOLERANCE)


def problems(saved: Document, arrays: Arrays) -> Iterator[str]:
    """What keeps a plan's keys from meeting its requirements."""
    requirements = requirements_of(saved["inputs"])
    keys = {kind: key for kind in SCHEMES.values() if (key := saved.get(kind.plan_field()))}
    smallest = min(keys, key=lambda kind: keys[kind]["qubits"])
    yield from differences(
        saved, {"defence": requirements.defence.name, "smallest": smallest.name}, 0
    )
    yield from differences(saved, {"device_ranges": keys[smallest]["device_ranges"]}, 0)
    for kind, key in keys.items():
        scheme = _scheme_of(key, saved["inputs"] | {"scheme": kind.name}, arrays)
        yield from (f"{kind.plan_field()}: {text}" for text in _problems(key, scheme, requirements))
    if key := saved.get("sifting"):
        choice = {"scheme": SiftingVerifier.serves.name, "verifier": SiftingVerifier.name}
        scheme = _scheme_of(key, saved["inputs"] | choice, arrays)
        yield from (f"sifting: {text}" for text in _problems(key, scheme, requirements))


def _scheme_of(key: Document, inputs: Document, arrays: Arrays) -> SignatureScheme:
    sizes = {"keys": key.get("keys"), "dim": key["d"], "symbols": key["S"]}
    return stored_scheme(inputs | sizes, arrays)


def _problems(key: Document, scheme: SignatureScheme, requirements: Requirements) -> Iterator[str]:
    design = requirements.design(scheme, *_code(key, key["distance"]))
    sizes = key_fields(design) | cost_fields(design)
    yield from differences(key, {name: size for name, size in sizes.items() if name in key}, 0)
    ranges = requirements.noise.usable_ranges(scheme.wires)
    scheme.verifier.require_ranges(ranges)
    requirements.defence.require_verifier(scheme.verifier.keeps_records, requirements.noise)
    requirements.within_limits([[scheme]])  # raises if the defence does not suit these keys
    if key.get("most_noise", 0) > (most := requirements.most_noise(design)) * (1 + _TOLERANCE):
        yield f"most_noise is saved as {key['most_noise']!r}, but evaluates to {most!r}"
    yield from differences(key, {"device_ranges": RangesRecord.of(ranges)}, 1e-15)
    forgery = scheme.log_stored_bound(
        key, design.settings, design.distance, ranges, requirements.message_bits
    )
    errors = requirements.log_errors(design, forgery, CodeKind(key["code"]))
    yield from overclaims(key, dict(zip(ERRORS, map(log10, errors), strict=True)), _TOLERANCE)
    for name, error, target in zip(ERRORS, errors, ("eps_c", "eps_f", "eps_r"), strict=True):
        if error > math.log(getattr(requirements.targets, target)) + _TOLERANCE:
            yield f"{name} evaluates to {log10(error)!r}, which misses the target {target}"


def _code(saved: Document, distance: int) -> tuple[Settings, int]:
    settings = Settings(saved["N"], saved["z_acc"], saved["z_rej"])
    return settings, checks.whole("distance", distance, 1, settings.length)
