"""From a sweep's config to its points, each with a name and a seed of its own."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from qsig_attack.batch.commands import REPUDIATE, STUDIES, parsed
from qsig_attack.batch.config_tables import (
    canonical_keys,
    canonical_name,
    point_tables,
)
from qsig_attack.batch.options import Values, parse_text
from qsig_attack.batch.sweep.device_options import DEVICE_OPTIONS
from qsig_attack.calibration.result import read_calibration
from qsig_attack.errors import InputError, TooLargeError
from qsig_attack.games.source import load_game
from qsig_attack.inputs import checks
from qsig_attack.inputs.numbers import parse_bits, parse_real
from qsig_attack.results.storage import Document, fingerprint
from qsig_attack.schemes.interface import SCHEMES

COMMANDS = {name: command for name, command in STUDIES.items() if command.can_sweep}
MAX_POINTS = 100_000
GAME_DIGEST = "game_digest"

# Where and in what portions a point runs is no part of what it is.
_PLACEMENT = ("accelerator", "batch_size", "checkpoint", DEVICE_OPTIONS)
# `repudiate` records what it played, which other options may have overruled.
_OVERRULED = ("adversary", "defence", "swap_test")

Axes = dict[str, list[Any]]


class Point(NamedTuple):
    """One call of one command."""

    command: str
    label: str
    values: Values

    @property
    def name(self) -> str:
        """The name of the point's file."""
        return fingerprint([self._identity(), self.label])[:20]

    @property
    def seed(self) -> int:
        """A seed that depends on this point alone, the config's seed being one of its values."""
        return int(fingerprint(self._identity())[:12], 16)

    def made(self, document: Document) -> bool:
        """Whether a stored result is this point's."""
        inputs = document.get("inputs", {})
        if document.get("command") != self.command or document.get("seed") not in (None, self.seed):
            return False
        # Such a result still has the point's seed, which is a hash of all its values.
        overruled = _OVERRULED if self.command == REPUDIATE.name else ()
        return all(
            inputs.get(name, value) == value
            for name, value in self.values.items()
            if name not in overruled
        )

    def _identity(self) -> list[Any]:
        values = {name: value for name, value in self.values.items() if name not in _PLACEMENT}
        return [self.command, {"seed": 0} | values]


class _Readers(NamedTuple):
    """Cached readers of the files that points name.

    What a file holds belongs to the point, so that an edited file makes another experiment.
    """

    game_digest: Callable[[str], str]
    named_keys: Callable[[str | None, str], Values]
    ranges: Callable[[str], Any]


def sweep_options() -> set[str]:
    """The options that a sweep passes on to its points."""
    return {name for command in COMMANDS.values() for name in command.options}


def read_points(config: Mapping[str, Any], overrides: Mapping[str, Any]) -> tuple[str, list[Point]]:
    """The title and the points: the grid, once for each table in `points`."""
    if any(canonical_name(key).startswith("device_option") for key in config):
        raise InputError(
            "a config is stored, and device options may hold a token; give them with "
            "--device-option, or in Python as device_options"
        )
    known = {*sweep_options(), "command", "label"}
    shared = canonical_keys(config, {*known, "title", "grid", "points"}, "the config")
    title = parse_text("title", shared.pop("title", "Sweep"))
    grid = canonical_keys(shared.pop("grid", {}), known, "[grid]")
    tables = shared.pop("points", [{}])
    if twice := shared.keys() & grid.keys():
        raise InputError(f"{min(twice)} is set both above [grid] and in it; keep one")
    blocks = _blocks(shared, grid, tables, overrides, known)
    read = _Readers(
        cache(lambda game: load_game(game).digest()),
        cache(_named_keys),
        cache(lambda source: read_calibration(source).to_dict()["device_ranges"]),
    )
    points = {point.name: point for axes in blocks for point in _points(axes, read)}
    used = {name for point in points.values() for name in point.values}
    given = {name for axes in blocks for name in axes}
    if unused := given - used - {"command", "label", "seed"}:
        raise InputError(f"no command of this sweep takes {min(unused)}; remove it")
    return title, list(points.values())


def _blocks(
    shared: Values, grid: Values, tables: Any, overrides: Mapping[str, Any], known: set[str]
) -> list[Axes]:
    """The axes of each table in `points`, laid over the config's, and under the overrides."""
    common = _axes(shared | grid)
    forced = _axes(overrides)
    blocks = []
    size = 0
    for place, table in enumerate(point_tables(tables), 1):
        of_point = canonical_keys(table, known, f"point {place}")
        if twice := of_point.keys() & grid.keys():
            raise InputError(f"{min(twice)} is set both in [grid] and in point {place}; keep one")
        axes = common | _axes(of_point) | forced
        size += math.prod(map(len, axes.values()))
        _require_size(size)
        blocks.append(axes)
    return blocks


def _require_size(size: float) -> None:
    if size > MAX_POINTS:
        raise TooLargeError(f"the grid has more than the limit of {MAX_POINTS:,} points; split it")


def _axes(table: Mapping[str, Any]) -> Axes:
    """Each entry as a list of parsed values, from one value, a list, an array or a range."""
    axes = {}
    for name, given in table.items():
        values = _span(name, given) if isinstance(given, Mapping) else given
        if isinstance(values, tuple | range) or getattr(values, "ndim", 0) > 0:
            _require_size(len(values))
            values = list(values)
        if name == "calibration" and not (np.iterable(values) and any(map(_is_list, values))):
            values = [values]  # one for each verifier; only a list of such lists is an axis
        if not isinstance(values, list):
            values = [values]
        axes[name] = [_value(name, value) for value in values]
        if not axes[name]:
            raise InputError(f"{name} has no values; give at least one")
    return axes


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple)


def _value(name: str, value: Any) -> Any:
    value = checks.scalar(value)
    if name == "command":
        return checks.choice(name, value, COMMANDS)
    return parse_text(name, value) if name == "label" else parsed({name: value})[name]


def _span(name: str, table: Mapping[str, Any]) -> list[float]:
    """The values of a range {from, to, step} or {from, to, times}, with both ends included."""
    span = canonical_keys(table, ("from", "to", "step", "times"), f"the range of {name}")
    if set(span) not in ({"from", "to", "step"}, {"from", "to", "times"}):
        raise InputError(
            f"the range of {name} is incomplete; give from, to, and either step or times"
        )
    read = parse_bits if name == "message_bits" else parse_real
    start, stop = read(name, span["from"]), read(name, span["to"])
    is_linear = "step" in span
    stride = read(name, span["step"]) if is_linear else parse_real(name, span["times"])
    try:
        steps = (stop - start) / stride if is_linear else math.log(stop / start, stride)
    except (ZeroDivisionError, ValueError):
        steps = -1
    if not steps >= 0:
        raise InputError(
            f"the range of {name} never gets from {start:g} to {stop:g}; change its stride"
        )
    _require_size(steps + 1)
    counts = range(math.floor(steps + 1e-9) + 1)  # rounding must not lose the far end
    values = (start + k * stride if is_linear else start * stride**k for k in counts)
    # Rounding makes a range give the very numbers that a typed list would.
    return [value if value == int(value) else float(f"{value:.13g}") for value in values]


def _named_keys(scheme: str | None, keys: str) -> Values:
    """The keys as a result records them, with their game's digest if they come from one."""
    for kind in SCHEMES.values():
        if scheme in (None, kind.name) and "keys" in kind.takes:
            choice = kind.candidate_sizes(keys, 1)[0][0].choice()
            return {name: choice[name] for name in ("keys", GAME_DIGEST) if choice.get(name)}
    return {}


def _points(axes: Axes, read: _Readers) -> Iterator[Point]:
    """For each command, every combination of the axes that it takes."""
    if "command" not in axes:
        raise InputError(
            f'the config names no command; add command = "..." with one of {", ".join(COMMANDS)}'
        )
    for command in (COMMANDS[name] for name in axes["command"]):
        names = [name for name in command.options if name in axes]
        labels = axes.get("label", [""])
        for label, *combination in itertools.product(labels, *(axes[name] for name in names)):
            values = command.applicable(dict(zip(names, combination, strict=True)))
            command.require_options(values)
            yield Point(command.name, label, values | _file_contents(values, read))


def _file_contents(values: Values, read: _Readers) -> Values:
    """What stands in a point for the contents of the games and calibrations that it names."""
    contents: Values = {}
    if "game" in values:
        contents[GAME_DIGEST] = read.game_digest(values["game"])
    if "keys" in values:
        contents |= read.named_keys(values.get("scheme"), values["keys"])
    if "calibration" in values:
        contents["calibrated"] = [read.ranges(source) for source in values["calibration"]]
    return contents
