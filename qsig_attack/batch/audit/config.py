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
from qsig_attack.defences.exchange import EXCHANGE
from qsig_attack.errors import InputError, TooLargeError
from qsig_attack.forgery.attacks.request import ForgeryRequest
from qsig_attack.forgery.methods import game_of, settled
from qsig_attack.inputs import checks
from qsig_attack.model.parameters import Targets
from qsig_attack.optimiser.options import Search
from qsig_attack.repudiation.attacks.request import ADVERSARIES
from qsig_attack.repudiation.repudiate import chosen_settings
from qsig_attack.schemes.choice import chosen_scheme, report_idle
from qsig_attack.schemes.interface import SignatureScheme, Sizes

MAX_ATTACKS = 200

_ALLOWED_ERRORS = ("eps_c", "eps_f", "eps_r")
_PAPER_SIZE = {"dim": 2**20, "symbols": 16, "copies": 100}
_TOY_THRESHOLDS = {"length": 3, "z_acc": 0, "z_rej": 2}
_SIGNERS = ["product", "entangled", "symmetric"]
# Two keys for 3 bytes: one planned for exactly this false-reject rate, and one for up to it.
_UNLIKE_DEVICES = {
    "scheme": "gottesman-chuang",
    "copies": 2,
    "adversaries": ["symmetric"],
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
# A point's lists of attacks: the command that runs each entry, and the option that it fills.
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
    unused = {*shared, *overrides}
    for place, point in enumerate(points, 1):
        of_point = canonical_keys(point, known, f"point {place}")
        values = shared | of_point | dict(overrides)
        try:
            applicable = FORGE.applicable(values)  # a shared size may be for another scheme
            unused -= applicable.keys()
            kept = applicable.keys() | of_point.keys()
            attacks += _attacks_at({name: values[name] for name in values if name in kept})
        except InputError as error:
            where = f"point {place}: " if len(points) > 1 else ""
            raise type(error)(f"{where}{error}") from None
        if len(attacks) > MAX_ATTACKS:
            raise TooLargeError(f"an audit runs at most {MAX_ATTACKS} attacks; use a sweep")
    for name in sorted(unused):
        report_idle(name)
    if not attacks:
        raise InputError("the config names no attack; list some in methods or adversaries")
    return title, attacks


def read_plans(config: Mapping[str, Any], overrides: Mapping[str, Any]) -> list[Call]:
    """The options of each plan. The audit's allowed errors apply to them too."""
    shared = {canonical_name(key): value for key, value in config.items()}
    tables = shared.get("plans", [])
    if not isinstance(tables, list) or len(tables) > MAX_ATTACKS:
        raise InputError(f"plans is no list of up to {MAX_ATTACKS}; start each with [[plans]]")
    calls = []
    for place, table in enumerate(tables, 1):
        of_plan = canonical_keys(table, PLAN.options, f"plan {place}")
        values = _allowed_errors(shared) | of_plan | _allowed_errors(overrides)
        calls.append(Call(PLAN, parsed(values)))
    return calls


def _allowed_errors(values: Mapping[str, Any]) -> Values:
    return {name: values[name] for name in _ALLOWED_ERRORS if name in values}


def scheme_of(values: Values) -> SignatureScheme:
    """The scheme that a point's options name."""
    names = ("scheme", "verifier", *Sizes._fields)
    return chosen_scheme(**{name: values[name] for name in names if name in values})


def targets_of(values: Values) -> Targets:
    """The error targets among a point's options."""
    return Targets(**{name: values[name] for name in ("nu", *_ALLOWED_ERRORS) if name in values})


def _attacks_at(values: dict[str, Any]) -> Iterator[Call]:
    """The attacks that a point lists, or every one that applies if it lists none."""
    lists = {}
    for key, (_, option) in _LISTS.items():
        if key in values or option in values:
            lists[key] = _as_list(values.pop(key, [])) + _as_list(values.pop(option, []))
    values = parsed(values)
    search = FORGE.keywords(values)["search"]
    scheme = scheme_of(values)
    if not lists or lists.get("methods"):
        game_of(scheme, ForgeryRequest(0, search))  # refuses keys that are too many to list
    has_settings = _has_settings(scheme, values, are_needed=bool(lists.get("adversaries")))
    if not lists:
        lists = {"methods": ["auto"]}
        if has_settings and scheme.copies > 1:
            lists["adversaries"] = _every_adversary(scheme, values)
    for key, choices in lists.items():
        command, option = _LISTS[key]
        for choice in choices:
            attack = values | parsed({option: choice})
            if attack.get("method", "auto") != "auto":
                _require_method_fits(scheme, search, attack)
            yield Call(command, attack)


def _has_settings(scheme: SignatureScheme, values: Values, are_needed: bool) -> bool:
    """Whether the point has a length and thresholds. Raises if it needs them, or gives bad ones."""
    given = [values.get(name) for name in ("length", "z_acc", "z_rej")]
    targets = targets_of(values)
    try:
        chosen_settings(scheme, targets, *given)
    except InputError:
        if are_needed or any(setting is not None for setting in given):
            raise
        return False
    return True


def _every_adversary(scheme: SignatureScheme, values: Values) -> list[str]:
    """Against the exchange, `repudiate` plays one signer, whichever is asked for."""
    if scheme.verifier.keeps_records or values.get("defence") == EXCHANGE.name:
        return ["different"]
    return list(ADVERSARIES)


def _require_method_fits(scheme: SignatureScheme, search: Search, attack: Values) -> None:
    """Refuse now a forgery method that `forge` would refuse once the audit is under way."""
    keep = checks.probability("keep", attack.get("keep", 1.0), one=True)
    request = ForgeryRequest(0, search, keep, training=attack.get("train", "simulator"))
    settled(scheme, request, attack["method"], is_simulator=True)


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
