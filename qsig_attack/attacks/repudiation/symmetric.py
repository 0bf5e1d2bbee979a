"""A signer who gives the T verifiers a Dicke state at each position.

The attack is a pattern: for each k, the number of positions at which k of the verifiers fail.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from qsig_attack.attacks.optimiser import Problem, maximise, require_room
from qsig_attack.attacks.options import Found
from qsig_attack.attacks.repudiation import product
from qsig_attack.attacks.repudiation.request import Request

_KINDS = 3  # of position, kept from the relaxed search
_MAX_ROUNDS = 200


def closeness(free: jax.Array, data: Any) -> jax.Array:
    """Minus the log of the normal exponent for one verifier at z_acc and another at z_rej."""
    failing, gap, middle, smallest = data
    shares, copies = free**2 / (free**2).sum(), len(free) - 1
    variance = shares @ (failing * (1 - failing))
    # Two verifiers' failures at a position have correlation −1/(T − 1).
    apart, together = variance * copies / (copies - 1), variance * (copies - 2) / (copies - 1)
    miss = shares @ failing - middle
    return -jnp.log(gap**2 / (apart + smallest) + miss**2 / (together + gap))


def search(request: Request) -> Found:
    """Optimise the shares of each k, round them, and settle the counts on the exact rate."""
    scheme, settings = request.scheme, request.settings
    options = request.search.with_defaults("lbfgs", steps=5000, restarts=4)
    require_room(options, scheme.copies + 1, 0, "this search", "use fewer --restarts")
    gap = (settings.z_rej - settings.z_acc) / (2 * settings.length)
    middle = (settings.z_rej + settings.z_acc) / (2 * settings.length)
    failing = np.arange(scheme.copies + 1) / scheme.copies
    data = (failing, np.array(gap), np.array(middle), np.array(1e-3 / settings.length))
    problem = Problem(closeness, data, failing.shape, tolerance=1e-9)
    free, trace = maximise(problem, options, request.seed, f"symmetric {scheme}")
    pattern = _settle(
        _rounded(free**2, settings.length), lambda p: request.evaluate({"pattern": p})
    )
    dicke = Found({"pattern": pattern}, trace)
    # Equal product states are symmetric too, and win where a pattern has only a weak lower bound.
    plain = product.search(request)
    return max(dicke, plain, key=lambda found: request.evaluate(found.arrays))


def _rounded(shares: np.ndarray, length: int) -> np.ndarray:
    """Whole counts on the two values of k around the mean.

    The relaxed search drifts there too, since spreading k only narrows the verifiers' difference.
    """
    copies = len(shares) - 1
    failures = round(length * float(shares @ np.arange(copies + 1) / shares.sum()))
    return _even_pattern(failures, length, copies)


def _even_pattern(failures: int, length: int, copies: int) -> np.ndarray:
    fewer, extra = divmod(failures, length)
    pattern = np.zeros(copies + 2, dtype=np.int64)
    pattern[fewer : fewer + 2] = length - extra, extra
    return pattern[:-1]


def _settle(pattern: np.ndarray, evaluate: Callable[[np.ndarray], float]) -> np.ndarray:
    """Move positions to a neighbouring k while that helps, in ever smaller numbers."""
    best, step = evaluate(pattern), max(1, int(pattern.sum() ** 0.5))
    for _ in range(_MAX_ROUNDS):
        moves = [moved for moved in _moves(pattern, step) if np.count_nonzero(moved) <= _KINDS]
        rate, index = max(
            ((evaluate(moved), i) for i, moved in enumerate(moves)), default=(best, 0)
        )
        if rate > best + 1e-4:
            best, pattern = rate, moves[index]
        elif step > 1 and not best > rate > best - 1e-4:
            step = max(1, step // 3)
        else:
            break
    return pattern


def _moves(pattern: np.ndarray, step: int) -> list[np.ndarray]:
    moves = []
    for source in map(int, np.flatnonzero(pattern)):
        for target in {max(source - 1, 0), min(source + 1, len(pattern) - 1)} - {source}:
            moved, count = pattern.copy(), min(step, pattern[source])
            moved[[source, target]] += -count, count
            moves.append(moved)
    return moves
