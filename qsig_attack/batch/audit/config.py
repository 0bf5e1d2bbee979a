"""From an audit's config to the list of attacks that it runs."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from qsig_attack.batch.commands import FORGE, PLAN, REPUDIATE, Command, parsed
from qsig_attack.batch.config_tables import (
    canonical_keys,
    canonical_name,
    point_tables,
)
from qsig_attack.batch.options import Values, parse_text
from qsig_attack.errors import InputError, TooLargeError
from qsig_attack.forgery.attacks.request import Request
from qsig_attack.forgery.methods import game_of, settled
from qsig_attack.inputs import checks
from qsig_attack.model.parameters import Targets
from qsig_attack.repudiation.attacks.request import ADVERSARIES
from qsig_attack.repudiation.repudiate import chosen_settings
from qsig_attack.schemes.choice import chosen_scheme, report_idle
from qsig_attack.schemes.interface import SignatureScheme, Sizes

MAX_ATTACKS = 200

_PAPER_SIZE = {"dim": 2**20, "symbols": 16, "copies": 100}
_TOY_THRESHOLDS = {"length": 3, "z_acc": 0, "z_rej": 2}
_SIGNERS = ["product", "entangled", "symmetric"]
# Two keys for 3 bytes: one planned for exactly this false fail, and one for up to it.
_UNLIKE_DEVICES = {"scheme": "gottesman-chuang", "copies": 2, "adversaries": ["symmetric"]} | {
    "defence": "shuffle",
    "false_fail": "0..1.33%",
}
_PLANNED = {"message_bits": "8KiB", "copies": 100}
BUILT_IN: dict[str, Any] = {
    "points": [
        {"dim": 16, "symbols": 4, "copies": 1, "methods": ["povm", "variational"]},
        {"dim": 16, "symbols": 4, "copies": 2, "methods": ["povm"]}
        | {"adversaries": _SIGNERS, **_TOY_THRESHOLDS},
        {"dim": 64, "symbols": 4, "copies": 1, "methods": ["moment", "per-copy"]},
        {"dim": 64, "symbols": 4, "copies": 1, "methods": ["covariant"], "choose": "symbol"},
        _PAPER_SIZE | {"methods": ["covariant"], "adversaries": _SIGNERS},
        _PAPER_SIZE | {"adversaries": ["entangled"], "swap_test": "position"},
        _PAPER_SIZE | {"adversaries": ["entangled", "different"], "defence": "shuffle"},
        {"scheme": "gottesman-chuang", "keys": "uniform", "copies": 3},
        _UNLIKE_DEVICES | {"length": 2598, "z_acc": 75, "z_rej": 171},
        _UNLIKE_DEVICES | {"length": 3487, "z_acc": 92, "z_rej": 255},
    ],
    "plans": [_PLANNED | {"defence": "none"}, _PLANNED, _PLANNED | {"honest_error": 0.01}],
}
_LISTS = {"methods": (FORGE, "method"), "adversaries": (REPUDIATE, "adversary")}


class Call(NamedTuple):
    """A command with its options."""

    command: Command
    values: Values


def audit_options() -> set[str]:
    """The options that an audit passes on to its attacks."""
    # The paper's claims are about perfect copies, and a point has sizes of its own.
    return {*FORGE.options, *REPUDIATE.options} - {"copy_noise", "calibration", "vouch", "loss"}


def read_attacks(config: Mapping[str, Any], overrides: Mapping[str, Any]) -> tuple[str, list[Call]]:
    """The title, and each attack as a command with its options. All is checked before any runs."""
    if {"command", "grid"} & {str(key).lower() for key in config}:
        raise InputError("the config has a command or a grid, as a sweep's does; run it with sweep")
    known = {*audit_options(), *_LISTS}
    shared = canonical_keys(config, {*known, "title", "points", "plans"}, "the config")
    title = parse_text("title", shared.pop("title", "Audit of Škorić's signature scheme"))
    shared.pop("plans", None)
    points = point_tables(shared.pop("points", [{}]))
    attacks: list[Call] = []
    idle = {*shared, *overrides}
    for place, point in enumerate(points, 1):
        own = canonical_keys(point, known, f"point {place}")
        values = shared | own | dict(overrides)
        try:
            fitting = FORGE.applicable(values)  # a shared size may be for another point's scheme
            idle -= fitting.keys()
            attacks += _attacks_at({n: v for n, v in values.items() if n in fitting or n in own})
        except InputError as error:
            raise type(error)(
                f"point {place}: {error}" if len(points) > 1 else str(error)
            ) from None
        if len(attacks) > MAX_ATTACKS:
            raise TooLargeError(f"an audit runs at most {MAX_ATTACKS} attacks; use a sweep")
    for name in sorted(idle):
        report_idle(name)
    if not attacks:
        raise InputError("the config names no attack; list some in methods or adversaries")
    return title, attacks


def read_plans(config: Mapping[str, Any], overrides: Mapping[str, Any]) -> list[Call]:
    """The options of each plan. The audit's allowed errors apply to them too."""
    shared = {canonical_name(key): value for key, value in config.items()}
    tables, known = shared.get("plans", []), PLAN.options
    if not isinstance(tables, list) or len(tables) > MAX_ATTACKS:
        raise InputError(f"plans is no list of up to {MAX_ATTACKS}; start each with [[plans]]")
    usual, forced = ({k: v for k, v in own.items() if "eps_" in k} for own in (shared, overrides))
    plans = (canonical_keys(t, known, f"plan {i}") for i, t in enumerate(tables, 1))
    return [Call(PLAN, parsed(usual | p | forced)) for p in plans]


def scheme_of(values: Values) -> SignatureScheme:
    """The scheme that a point's options name."""
    names = ("scheme", "verifier", *Sizes._fields)
    return chosen_scheme(**{name: values[name] for name in names if name in values})


def targets_of(values: Values) -> Targets:
    """The error targets among a point's options."""
    return Targets(
        **{name: values[name] for name in ("nu", "eps_c", "eps_f", "eps_r") if name in values}
    )


def _attacks_at(values: dict[str, Any]) -> Iterator[Call]:
    lists = {
        key: _as_list(values.pop(key, [])) + _as_list(values.pop(name, []))
        for key, (_, name) in _LISTS.items()
        if key in values or name in values
    }
    values = parsed(values)
    search, scheme = FORGE.keywords(values)["search"], scheme_of(values)
    if not lists or lists.get("methods"):
        game_of(scheme, Request(scheme, 0, search))  # refuses keys that are too many to list
    own_settings = [values.get(name) for name in ("length", "z_acc", "z_rej")]
    targets, can_repudiate = targets_of(values), scheme.copies > 1
    try:
        chosen_settings(scheme, targets, *own_settings)
    except InputError:
        if lists.get("adversaries") or own_settings != [None] * 3:
            raise
        can_repudiate = False
    lists = lists or {"methods": ["auto"], "adversaries": list(ADVERSARIES) * can_repudiate}
    for key, choices in lists.items():
        command, name = _LISTS[key]
        for choice in choices:
            attack = values | parsed({name: choice})
            if attack.get("method", "auto") != "auto":
                keep = checks.probability("keep", values.get("keep", 1.0), one=True)
                request = Request(scheme, 0, search, keep, None, values.get("train", "simulator"))
                settled(scheme, request, attack["method"], is_simulator=True)
            yield Call(command, attack)


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
