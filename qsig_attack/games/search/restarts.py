"""The first-order search for a measurement, from random starts. Only a large one loads JAX."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from itertools import takewhile
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from qsig_attack.games.measurement import principal_outcomes
from qsig_attack.games.search import iteration, on_numpy
from qsig_attack.games.search.operators import Operators, has_many_keys, operators_of
from qsig_attack.games.space import Space
from qsig_attack.inputs import checks
from qsig_attack.optimiser.options import FIXED_POINT, Found, Search, Trace
from qsig_attack.progress import progress_bar

TOLERANCE, LEAST_TOLERANCE = 1e-7, 1e-10
WORTH_COMPILING = 2**27  # multiplications in a step; with fewer, the compiler takes the longest
_ARRAYS_HELD = 32  # of the measurement's size, most of them Anderson's memory
_CHEAP = 4096  # entries of a measurement, up to which no outcome is worth sparing
_NEGLIGIBLE = 1e-13  # the weight of an outcome
_AIM = 0.5  # of the allowed gap; the rest is for the proof's margins
_NEAR_ENOUGH = 1.2  # times that aim
_STEP_OVERHEAD, _MULTIPLICATION = 1e-4, 1e-9  # rough times in seconds


Engine = Callable[..., tuple[Any, ...]]  # iteration.ascend, in one library and on one device
Chunk = tuple[np.ndarray, bool, np.ndarray]  # the measurement, whether it is certified, the rates


class Size(NamedTuple):
    """What a search's memory depends on. `rank` is the most that one key's state has."""

    keys: int
    guesses: int
    dim: int
    rank: int
    is_complex: bool

    def first_outcomes(self) -> int:
        """For each guess. Pure states seldom need many more outcomes than they have dimensions."""
        if self.rank > 1 or self.guesses * self.dim**2 <= _CHEAP:
            return self.dim
        return min(math.ceil(1.25 * self.dim / self.guesses), self.dim)

    def bytes(self, outcomes: int) -> float:
        """An estimate, for this many outcomes for each guess."""
        rows = self.keys * self.rank
        if has_many_keys(self.keys, self.dim):  # then only real tables have a number for each key
            measurement = self.guesses * outcomes * _ARRAYS_HELD * self.dim
            tables = 2 * self.guesses * (self.keys + rows)
            return 8.0 * ((1 + self.is_complex) * measurement + tables)
        each = _ARRAYS_HELD * self.dim + 3 * rows
        entries = self.guesses * (outcomes * each + 8 * rows) + 4 * rows * self.dim
        return 8.0 * (1 + self.is_complex) * entries


def prepare(
    size: Size, search: Search, what: str, remedy: str, outcomes: int | None = None
) -> Search:
    """The options with their defaults; raises if the search would not fit in memory."""
    options = search.with_defaults(FIXED_POINT, steps=5000, restarts=1)
    batch = 1 if options.optimiser == FIXED_POINT else 6 * (options.restarts or 1)
    checks.require_memory(batch * size.bytes(outcomes or size.first_outcomes()), what, remedy)
    return options


def options_for(space: Space, search: Search, outcomes: int | None = None) -> Search:
    """The options with their defaults; raises if a search in this space would not fit in memory."""
    size = _size(space)
    what = f"a search over {size.guesses:,} guesses in dimension {size.dim:,}"
    return prepare(size, search, what, "use fewer guesses or copies", outcomes)


def usual_outcomes(space: Space) -> int:
    """How many outcomes a search starts with for each guess."""
    options_for(space, Search())
    return _outcome_range(_size(space), operators_of(space))[0]


def step_seconds(space: Space, outcomes: int | None = None) -> float:
    """Roughly how long one step of the iteration takes."""
    size = _size(space)
    entries = size.guesses * (outcomes or size.first_outcomes()) * size.dim
    return _STEP_OVERHEAD + _MULTIPLICATION * (entries + 10 * size.dim**2) * size.dim


def first_order_search(
    space: Space,
    search: Search,
    allowed_gap: Callable[[float], float],
    seed: int,
    name: str,
    engine: Engine | None = None,
    outcomes: int | None = None,
) -> Found:
    """The arrays `vectors` and `guesses`, by the optimiser that `options_for` has settled.

    The iteration stops at a proof within `allowed_gap(cost)`. The cost is what a measurement earns
    less than one who knows the key.
    """
    size, operators = _size(space), operators_of(space)
    first, most = _outcome_range(size, operators)
    first = outcomes or first
    if search.optimiser != FIXED_POINT:
        from qsig_attack.games.search.gradient_search import climb_gradient

        each = max(min(3 * first, most), first)
        effects, trace = climb_gradient(operators, each, search, seed, name)
        return Found(principal_outcomes(effects, _NEGLIGIBLE), trace)
    counts = [max(min(first * 4**stage, most), first) for stage in range(8)]
    counts = [n for n in counts if n == first or size.bytes(n) < checks.memory_limit()]
    work = size.guesses * first * size.dim * (size.dim + operators.rows.shape[-2])
    most_gain = float(space.key_weights() @ np.ptp(space.payoff, axis=1))
    blind_gain = float(operators.traces().max())

    def gap_at(gain: float) -> float:
        return _AIM * allowed_gap(most_gain - max(gain, blind_gain))

    start = partial(_chunks, operators, counts, gap_at, search.steps or 1)
    effects, trace = _iterate(start, *_engines(search, engine, work), search, seed, name)
    return Found(principal_outcomes(effects, _NEGLIGIBLE), trace)


def _size(space: Space) -> Size:
    keys, rank, dim = space.factors.shape
    return Size(keys, space.payoff.shape[1], dim, rank, np.iscomplexobj(space.factors))


def _outcome_range(size: Size, operators: Operators) -> tuple[int, int]:
    """No guess needs more outcomes than its operator has rank, once all can span the space."""
    most = min(max(operators.rows.shape[-2], math.ceil(size.dim / size.guesses)), size.dim)
    return min(size.first_outcomes(), most), most


def _engines(search: Search, engine: Engine | None, work: int) -> tuple[list[Engine], str]:
    """One for each device, and the devices' kind."""
    if engine or (work <= WORTH_COMPILING and search.accelerator != "gpu"):
        return [engine or on_numpy.ascend], "cpu"
    from qsig_attack.games.search.on_jax import ascend_on
    from qsig_attack.optimiser.accelerator import find_devices

    devices = find_devices(search.accelerator)
    return [partial(ascend_on, device) for device in devices], devices[0].platform


def _iterate(
    start: Callable[[np.random.Generator, Engine], Iterator[Chunk]],
    engines: list[Engine],
    platform: str,
    search: Search,
    seed: int,
    name: str,
) -> tuple[np.ndarray, Trace]:
    """Restarts up to the first that is certified, which is the same on any number of devices."""
    restarts, history, best, highest, certified = 0, [], np.empty(0), -math.inf, False
    with (
        progress_bar(name, search.steps or 1, search.progress) as tick,
        closing(_restarts(start, engines, seed, search.restarts or 1)) as runs,
    ):
        for run in runs:
            restarts += 1
            for blocks, certified, values in run:
                history.append(values)
                tick(len(values))
                if certified or values[-1] > highest:
                    best, highest = blocks, values[-1]
            if certified:
                break
    curve = np.maximum.accumulate(np.concatenate(history))
    return best, Trace(FIXED_POINT, len(curve), restarts, certified, platform, curve)


def _restarts(
    start: Callable[[np.random.Generator, Engine], Iterator[Chunk]],
    engines: list[Engine],
    seed: int,
    count: int,
) -> Generator[Iterable[Chunk], None, None]:
    """Each restart in order. While the first device runs one, the others run the next ones."""
    is_over = Event()

    def run(number: int) -> Iterator[Chunk]:
        rng = np.random.default_rng([seed, number] if number else seed)
        return start(rng, engines[number % len(engines)])

    def ahead(number: int) -> list[Chunk]:
        return list(takewhile(lambda _: not is_over.is_set(), run(number)))

    if len(engines) == 1:
        yield from map(run, range(count))
        return
    with ThreadPoolExecutor(len(engines)) as pool:
        try:
            for first in range(0, count, len(engines)):
                others = pool.map(ahead, range(first + 1, min(first + len(engines), count)))
                yield run(first)
                yield from others
        finally:
            is_over.set()


def _chunks(
    operators: Operators,
    counts: list[int],
    gap_at: Callable[[float], float],
    budget: int,
    rng: np.random.Generator,
    ascend: Engine,
) -> Iterator[Chunk]:
    """One start's progress. Where it stalls short of a proof, it gets more outcomes."""

    def noise(count: int) -> np.ndarray:
        shape = (len(operators.weights), count, operators.rows.shape[-1])
        parts = rng.standard_normal((2, *shape)) / math.sqrt(shape[0] * count)
        return parts[0] + 1j * parts[1] if np.iscomplexobj(operators.rows) else parts[0]

    trial, later_counts = noise(counts[0]), iter(counts[1:])
    is_new, gap = True, gap_at(0.0)
    while budget > 0:
        ended = ascend(operators, trial, gap, min(budget, iteration.CHUNK), is_new)
        effects, status, steps, gains = map(np.asarray, ended)
        gains = gains[:steps]
        # A cost that has turned out small asks for a smaller gap.
        needed_gap = gap_at(float(gains[-1]))
        is_done = status == iteration.CERTIFIED and gap <= _NEAR_ENOUGH * needed_gap
        yield effects, bool(is_done), gains
        if is_done:
            return
        budget -= int(steps)
        is_new, gap = False, needed_gap
        if status == iteration.STALLED:
            trial = 0.01 * noise(next(later_counts, counts[-1]))
            trial[:, : effects.shape[1]] += effects
        else:
            trial = operators.applied(effects)
