"""`solve`: the best forger in any finite game, and the proof that none does better."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field, computed_field

from qsig_attack.devices.hardware import Hardware
from qsig_attack.devices.setup import DeviceSetup
from qsig_attack.errors import InputError
from qsig_attack.games.attack import CurveSource, attack_game
from qsig_attack.games.bound import informed_rate
from qsig_attack.games.digest import digest_arrays
from qsig_attack.games.game import Game
from qsig_attack.games.keep import LEAST_KEEP, with_certificates
from qsig_attack.games.measurement import effects_in_copies, effects_of
from qsig_attack.games.search.restarts import LEAST_TOLERANCE, TOLERANCE
from qsig_attack.games.source import load_game
from qsig_attack.games.space import BlockSpace, tensor_power
from qsig_attack.games.spin_blocks import outcomes_on_qubits
from qsig_attack.games.tables import Tables, densities
from qsig_attack.inputs import checks
from qsig_attack.inputs.files import PathLike
from qsig_attack.optimiser.options import Search
from qsig_attack.results.keep_curve import CurvePoint
from qsig_attack.results.probabilities import probability_text, rounded_up
from qsig_attack.results.records import CEILING, AttackResult, counted
from qsig_attack.results.storage import Arrays

_WHOLE_SPACE = 256  # the most dimensions of several copies in which `effects` are spelt out
_SMALL_MARGIN = 1e-3
_PRINTED = 2e-4  # a gap of this share of a small figure reaches its printed digits


class SolveResult(AttackResult):
    """`rate` is attained. `upper_bound` is proved, and `optimal` says whether the two meet.

    `ceiling`, the maximum-confidence bound, holds also for a forger who may give up once she has
    measured. The rates are for the share `keep` of cases in which she goes on, and `curve` has the
    proved rate at other shares. If she is never wrong, `keep` is attained and `keep_bound` proved.
    A guess counts as sure if its pay-off is within 1e-12 of 1.

    `effects` has a POVM element for each guess, and then any inconclusive one. `states` has all her
    copies, for each key. Their basis is the game's own for one copy or up to 256 dimensions, and
    else one of the copies' span or spin blocks.
    """

    command: str = "solve"
    rate: float
    upper_bound: float
    ceiling: float
    optimal: bool
    blind: float
    keys: int
    guesses: int
    dimension: int
    keep: float = 1.0
    keep_bound: float | None = None
    curve_source: CurveSource | None = Field(None, exclude=True, repr=False)
    given_curve: list[CurvePoint] | None = Field(None, alias="curve", exclude=True, repr=False)
    held: Any = Field(exclude=True, repr=False)

    @computed_field(repr=False)  # type: ignore[prop-decorator]
    @cached_property
    def curve(self) -> list[CurvePoint] | None:
        """The proved rate at other shares. It is computed when first read, saved or drawn."""
        if self.given_curve is not None:
            return self.given_curve
        return self._curve_and_certificates[0]

    def stored_arrays(self) -> Arrays:
        """`arrays`, with the curve's certificates after that for the share asked for."""
        return with_certificates(self.arrays, self._curve_and_certificates[1])

    def answer(self) -> str:
        if self.keep_bound is not None:
            share = _known_digits(self.keep, self.keep_bound, self.optimal)
            found = f"A forger who is never wrong goes on in a share {share} of the cases"
            most = self.keep_bound
        else:
            who = "A forger"
            if self.keep < 1:
                who += f" who goes on in a share {_share_text(self.keep)} of the cases"
            rate = _known_digits(self.rate, self.upper_bound, self.optimal)
            found, most = f"{who} passes with probability {rate}", self.upper_bound
        if self.optimal:
            return f"{found}, and it is proved that none does better."
        return f"{found}, and it is proved that none gets above {rounded_up(most)}."

    def describe_game(self) -> str:
        """Its name, if it has one, and its sizes."""
        copies, name = self.inputs["copies"], self.inputs["game"]
        sizes = (
            f"{counted(self.keys, 'key')}, {self.guesses:,} to guess from, "
            f"{copies:,} {'copy' if copies == 1 else 'copies'}"
        )
        return f"{name}: {sizes}" if name else sizes

    def summary(self) -> Iterator[tuple[str, object]]:
        space, dimensions = self.held[1], counted(self.dimension, "dimension")
        span = f"the states that she may hold span {dimensions}"
        if isinstance(space, BlockSpace):
            span = f"her states split into {len(space.blocks)} spin blocks, of {dimensions} in all"
        yield "game", f"{self.describe_game()}; {span}"
        yield "blind guess", f"{probability_text(self.blind, 10)}  without measuring"
        if self.keep_bound is None:
            yield "attained", f"{probability_text(self.rate, 10)}  by the measurement found"
            yield "proved", f"{rounded_up(self.upper_bound)}  for every measurement of the copies"
            informed = informed_rate(space)
            if self.keep == 1 and informed < 1 and 0 < informed - self.upper_bound < _SMALL_MARGIN:
                margin = probability_text(informed - self.upper_bound)
                yield "margin", f"{margin}  proved, between her rate and a true signature's"
        else:
            yield "share attained", f"{probability_text(self.keep, 10)}  by the measurement found"
            yield "share proved", f"{rounded_up(self.keep_bound)}  for all that are never wrong"
        yield "ceiling", f"{rounded_up(self.ceiling)}  {CEILING}"
        yield from self.run_lines(self.rate, self.blind)

    def details(self) -> Iterator[tuple[str, object]]:
        for point in self.curve or []:
            yield f"keep {point.keep:g}" if point.keep else "keep → 0", rounded_up(point.rate)

    @cached_property
    def effects(self) -> np.ndarray:
        """The POVM element of each guess, in the same basis as `states`.

        That is the game's own for one copy, or for several with up to 256 dimensions in all.
        Past that it is a basis of the copies' span, or of their spin blocks. If she may give up,
        the inconclusive outcome is one more element, the last.
        """
        (tables, space), vectors = self.held, self.arrays["vectors"]
        dim = tables.factors.shape[2] ** tables.copies if _is_small(tables) else space.dim
        checks.require_memory(32.0 * self.guesses * dim**2, "listing the effects", "use `arrays`")
        count = self.guesses + (self.keep < 1 or self.keep_bound is not None)
        if not _is_small(tables):
            return effects_of(vectors, self.arrays["guesses"], count)
        if isinstance(space, BlockSpace):
            return effects_of(*outcomes_on_qubits(space, vectors, self.arrays["guesses"]), count)
        return effects_in_copies(space, tables, vectors, self.arrays["guesses"], count)

    @cached_property
    def states(self) -> np.ndarray:
        """For each key, the density matrix of all the forger's copies."""
        tables, space = self.held
        factors = (
            tensor_power(tables.factors, tables.copies) if _is_small(tables) else space.factors
        )
        size = 16.0 * self.keys * factors.shape[2] ** 2
        checks.require_memory(size, "listing the states", "use `arrays`")
        return densities(factors)

    @cached_property
    def _curve_and_certificates(self) -> tuple[list[CurvePoint] | None, list[Arrays]]:
        return self.curve_source() if self.curve_source else (None, [])


def solve(
    game: Game | PathLike,
    *,
    copies: int | None = None,
    keep: float = 1.0,
    unambiguous: bool = False,
    tolerance: float = TOLERANCE,
    seed: int = 0,
    device: Any = None,
    shots: int | None = None,
    search: Search | None = None,
    hardware: Hardware | None = None,
) -> SolveResult:
    """Search from a random start, until attack and proof are within `tolerance` of each other.

    >>> round(solve(Game.from_states([[1, 0], [0.6, 0.8]])).rate, 6)
    0.9
    >>> round(solve(Game.from_states([[1, 0], [0.6, 0.8]]), unambiguous=True).keep, 6)
    0.4

    Args:
        game: A Game, a built-in name, an .npz, .npy or .mat file, or a .py file, which is run as
            code.
        copies: The forger's copies, in place of the game's own number.
        keep: The post-selection probability: the forger goes on in only this share of the cases,
            and her outcome is inconclusive in the rest.
        unambiguous: The forger is never wrong, and goes on as often as that allows.
        tolerance: How close attack and proof must come. A cost, rate or share below 0.01 is
            found to as many digits as 0.01 would be.
        seed: The seed of everything random.
        device: The PennyLane device that runs the circuits; default.qubit if left out.
        shots: Sample the replay with this many shots.
        search: Options for the optimiser.
        hardware: Options for runs on a device.

    Returns:
        The attained rate with its measurement, and the proved bounds.
    """
    if not LEAST_TOLERANCE <= checks.real("tolerance", tolerance) < 1:
        raise InputError(f"tolerance is {tolerance}; give at least {LEAST_TOLERANCE}, and below 1")
    seed, search = checks.seed(seed), checks.optional("search", search, Search) or Search()
    share = checked_keep(keep, unambiguous)
    setup = DeviceSetup(device, shots, hardware, seed)
    name, loaded = None if isinstance(game, Game) else str(game), load_game(game)
    played = loaded if copies is None else loaded.with_copies(copies)
    tables = played.tables
    label = f"solve {name or 'a game'}"
    attack = attack_game(
        played, search, seed, setup, tolerance, label, keep=share, with_curve=False
    )
    inputs = {"game": name, "game_digest": name and loaded.digest(), "copies": tables.copies}
    options = {"keep": share or 1.0, "unambiguous": share is None, "tolerance": float(tolerance)}
    own = {"factors": tables.factors, "payoff": tables.payoff, "priors": tables.priors}
    if name:
        own |= digest_arrays(loaded.given(), tables)
    return SolveResult(
        inputs={**inputs, **options, **search.inputs(), **setup.inputs()},
        optimal=attack.is_optimal,
        dimension=attack.space.dim,
        held=(tables, attack.space),
        seed=seed,
        rate=attack.rate,
        upper_bound=attack.upper_bound,
        arrays=attack.arrays | own,
        notes=attack.notes,
        search=attack.search,
        replay=attack.replay,
        circuit_source=attack.circuit_source,
        ceiling=attack.ceiling,
        keep=attack.keep,
        keep_bound=attack.keep_bound,
        curve_source=attack.curve_source,
        **plain_facts(tables),
    )


def checked_keep(keep: float, unambiguous: bool) -> float | None:
    """The share in which she goes on, or None if that is whenever she is sure."""
    unambiguous = checks.flag("unambiguous", unambiguous)
    if (keep := checks.probability("keep", keep, one=True)) < LEAST_KEEP:
        raise InputError(f"keep is {keep:g}; give at least {LEAST_KEEP:g}, or read the ceiling")
    if unambiguous and keep < 1:
        raise InputError("--unambiguous finds the share to keep itself; leave out it or --keep")
    return None if unambiguous else keep


def plain_facts(tables: Tables) -> dict[str, Any]:
    """The fields that need no measurement."""
    keys, guesses = tables.payoff.shape
    return {"blind": float((tables.priors @ tables.payoff).max()), "keys": keys, "guesses": guesses}


def _known_digits(attained: float, proved: float, is_optimal: bool) -> str:
    """The attained figure. If rounding hides some of an optimum's digits, the text says so."""
    gap, distance = proved - attained, min(attained, 1 - attained)
    if not is_optimal or distance > _SMALL_MARGIN or not 0 < _PRINTED * distance < gap:
        return probability_text(attained)
    if gap > distance / 2:
        return f"{round(attained)} (to within {1.05 * (gap + distance):.1e})"
    return f"{probability_text(attained)} (to within {1.05 * gap:.1e})"


def _share_text(keep: float) -> str:
    return probability_text(keep) if 1 - keep < _SMALL_MARGIN else f"{keep:g}"


def _is_small(tables: Tables) -> bool:
    return tables.copies == 1 or tables.factors.shape[2] ** tables.copies <= _WHOLE_SPACE
