"""Checking that a stored plan's keys meet its demand, without a search."""

import math
from collections.abc import Iterator

from qsig_attack.model.parameters import Scheme, Settings
from qsig_attack.planning.check_message import TOLERANCE, log_stored_forgery_bound
from qsig_attack.planning.demand import Demand, Design, KeyScheme
from qsig_attack.planning.key_records import ERRORS, cost_fields, key_fields
from qsig_attack.planning.plan import KEY_FIELDS, demand_of
from qsig_attack.results.compare import differences, overclaims
from qsig_attack.results.records import RangesRecord, log10
from qsig_attack.results.storage import Arrays, Document
from qsig_attack.schemes.game_keys import GameKeys, stored_game_keys
from qsig_attack.schemes.key_families import FAMILIES


def problems(saved: Document, arrays: Arrays) -> Iterator[str]:
    """What does not evaluate to the saved figures."""
    demand = demand_of(saved["inputs"])
    keys = {scheme: saved[field] for scheme, field in KEY_FIELDS.items() if saved[field]}
    smallest = min(keys, key=lambda scheme: keys[scheme]["qubits"])
    yield from differences(saved, {"defence": demand.defence, "smallest": smallest}, 0)
    yield from differences(saved, {"device_ranges": keys[smallest]["device_ranges"]}, 0)
    for scheme, key in keys.items():
        yield from (f"{KEY_FIELDS[scheme]}: {text}" for text in _problems(key, demand, arrays))


def _problems(key: Document, demand: Demand, arrays: Arrays) -> Iterator[str]:
    settings = Settings(key["N"], key["z_acc"], key["z_rej"])
    design = Design(_scheme(key, demand.copies, arrays), settings, key["distance"])
    sizes = key_fields(design) | cost_fields(design)
    yield from differences(key, {name: size for name, size in sizes.items() if name in key}, 0)
    ranges = demand.noise.usable_ranges(design.scheme.wires)
    yield from differences(key, {"device_ranges": RangesRecord.of(ranges)}, 1e-15)
    errors = demand.log_errors(design, log_stored_forgery_bound(*design, key, ranges))
    yield from overclaims(key, dict(zip(ERRORS, map(log10, errors), strict=True)), TOLERANCE)
    for name, error, target in zip(ERRORS, errors, ("eps_c", "eps_f", "eps_r"), strict=True):
        if error > math.log(getattr(demand.targets, target)) + TOLERANCE:
            yield f"{name} evaluates to {log10(error)!r}, which misses the target {target}"


def _scheme(key: Document, copies: int, arrays: Arrays) -> KeyScheme:
    if key.get("keys") == GameKeys.keys:
        return stored_game_keys(arrays, copies)
    if key.get("keys"):
        return FAMILIES[key["keys"]](key["d"], copies)
    return Scheme(key["d"], key["S"], copies)
