"""Unambiguous discrimination: the forger is never wrong, and goes on as often as that allows.

docs/solver.md, "Inconclusive outcomes", has the argument.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qsig_attack.errors import BoundViolationError, InputError
from qsig_attack.games.bound import require_certificate, top_eigenvalue
from qsig_attack.games.judge import ROUNDING, Attained, Judgement, judgement_of
from qsig_attack.games.keep import LEAST_KEEP
from qsig_attack.games.measurement import (
    assembled,
    blind_measurement,
    completed_outcomes,
    conclusive_probability,
    mean_of,
    require_measurement,
)
from qsig_attack.games.precision import Precision, rounding_of
from qsig_attack.games.search.best import AIM, joined_traces
from qsig_attack.games.search.interior_point import INTERIOR_POINT, MOST_STEPS
from qsig_attack.games.search.programs import Path, largest_share
from qsig_attack.games.space import (
    GameSpace,
    Space,
    block_diagonal,
    placed_blocks,
    threads_of,
)
from qsig_attack.games.tables import densities
from qsig_attack.inputs.arrays import EPS
from qsig_attack.optimiser.options import Found, Search, Trace
from qsig_attack.results.storage import Arrays

_CERTAIN = 1 - 1e-12  # a pay-off from circuits misses 1 by rounding
_NO_SEARCH = Trace(INTERIOR_POINT, 1, 1, True, "cpu", np.zeros(1))


class _Kernel(NamedTuple):
    """The outcomes, as columns, that no key gives for which `guess` can fail.

    A true such outcome of norm 1 is basis·a + drift·c, where neither a nor c is longer than 1.
    """

    guess: int
    basis: np.ndarray
    drift: np.ndarray


def best_unambiguous(space: GameSpace, search: Search, seed: int, tolerance: float) -> Found:
    """A measurement whose last guess is inconclusive, and the certificate `dual`."""
    if search.optimiser or search.restarts or search.accelerator == "gpu":
        raise InputError(
            "--unambiguous has a search of its own, from one start on the processor; "
            "leave out --optimiser, --restarts and --accelerator"
        )
    precision = Precision(tolerance, LEAST_KEEP / 100)

    def aim(share: float) -> float:
        return AIM * precision.allowed_gap(share) / len(space.blocks)

    path = Path(aim, seed, search.steps or MOST_STEPS)
    with threads_of(space):
        found = [_best_in_block(space, block, path) for block in space.blocks]
    arrays = assembled([own.arrays for own in found])
    arrays["dual"] = block_diagonal([own.arrays["dual"] for own in found])
    return Found(arrays, joined_traces([own.trace for own in found if own.trace]) or _NO_SEARCH)


def judge_unambiguous(space: GameSpace, arrays: Arrays) -> Judgement:
    """The share in which `vectors` and `guesses` go on, and the most that `dual` allows."""
    vectors, guesses = arrays["vectors"], arrays["guesses"]
    require_measurement(space, vectors, guesses, space.payoff.shape[1] + 1)
    kept = conclusive_probability(space, vectors, guesses)
    wrong = mean_of(space, 1 - space.payoff, vectors, guesses)
    if wrong > kept * ROUNDING:
        raise InputError(f"the measurement is wrong in a share {wrong / kept:.2g} of guesses")
    with threads_of(space):
        most = _certified_keep(space, arrays["dual"])
    if kept > most + ROUNDING:
        raise BoundViolationError(f"she goes on in a share {kept!r}, above the proved {most!r}")
    rate = 1 - wrong / kept if kept else 0.0
    # A share below the least that can be asked for is given as 0.
    resolution = 2 * LEAST_KEEP if not kept else LEAST_KEEP / 10
    attained = Attained(rate, (kept,), resolution, min(kept, most))
    return judgement_of(space, attained, 1.0, arrays)._replace(keep_bound=most)


def _best_in_block(space: GameSpace, block: Space, path: Path) -> Found:
    kernels = {guess: basis for guess, basis, _ in _kernels(space, block) if basis.size}
    never = blind_measurement(block.dim, block.payoff.shape[1])
    if not kernels:
        return Found(never | {"dual": np.zeros((block.dim, block.dim))})
    solved = largest_share(block, kernels, path)
    arrays = completed_outcomes(solved.vectors[0], solved.guesses[0])
    if conclusive_probability(block, **arrays) < LEAST_KEEP / len(space.blocks):
        arrays = never
    return Found(arrays | {"dual": solved.duals[0]}, solved.trace)


def _certified_keep(space: GameSpace, dual: np.ndarray) -> float:
    """tr Y + nδ, where Y + δ is positive, and above ρ on each kernel. Any Y gives a proof."""
    require_certificate(space, dual)
    parts = [_block_keep(space, block, dual[place, place]) for block, place in placed_blocks(space)]
    # A share is a squared norm of amplitudes, which the states' error and our products move.
    amplitude_error = space.error + 4 * space.dim * EPS
    return min((math.sqrt(sum(parts)) + amplitude_error) ** 2, 1.0)


def _block_keep(space: GameSpace, block: Space, dual: np.ndarray) -> float:
    dual = (dual + dual.conj().T) / 2
    room, weighted_rows = block.mixture() - dual, block.weighted_rows()
    room_size, size = np.linalg.norm(room, 2), abs(dual.diagonal()).sum()
    excess, turned, largest = top_eigenvalue([-dual[None]]), 0.0, 0.0
    for _, basis, drift in _kernels(space, block):
        if basis.size:
            share = densities(weighted_rows @ basis.conj())
            excess = max(excess, top_eigenvalue([(share - basis.conj().T @ dual @ basis)[None]]))
            largest = max(largest, share.trace().real)
        pulled, angle = room @ drift, np.linalg.norm(drift)
        moved = 2 * np.linalg.norm(basis.conj().T @ pulled) + np.linalg.norm(
            drift.conj().T @ pulled
        )
        turned = max(turned, moved + rounding_of(block) * room_size * angle * (2 + angle))
    excess = max(excess, 0) + rounding_of(block) * (size + largest + block.dim * abs(excess))
    # The true states span no more dimensions than they have rows.
    return max(float(dual.trace().real + block.dim * excess + len(block.rows) * turned), 0.0)


def _kernels(space: GameSpace, block: Space) -> Iterator[_Kernel]:
    """One for each set of keys that a guess is sure to pass for."""
    occurs = block.priors > 0
    is_sure = block.payoff[occurs].T >= _CERTAIN
    fills = np.zeros(len(occurs), bool) if isinstance(space, Space) else space.is_full_rank
    error = block.error * occurs.sum() ** 0.5 + 4 * block.dim * EPS * np.linalg.norm(block.rows, 2)
    for guess in sorted(np.unique(is_sure, axis=0, return_index=True)[1].tolist()):
        can_fail = ~is_sure[guess]
        if can_fail.all() or fills[occurs][can_fail].any():
            continue
        others = block.factors[occurs][can_fail].reshape(-1, block.dim).conj()
        _, sizes, right = np.linalg.svd(others, full_matrices=len(others) < block.dim)
        rank = int((sizes > 4 * error).sum())
        yield _Kernel(guess, right[rank:].conj().T, right[:rank].conj().T * (error / sizes[:rank]))
