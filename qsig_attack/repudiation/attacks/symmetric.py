"""A signer who gives the T verifiers a Dicke state at each position.

The attack is a pattern: for each k, the number of positions at which k of the verifiers fail.
"""

from collections.abc import Callable

import numpy as np

from qsig_attack.repudiation.attacks import product
from qsig_attack.repudiation.attacks.request import Attack, Request
from qsig_attack.repudiation.strategies import (
    DickePattern,
    Strategy,
    even_pattern,
)

_KINDS = 3  # of position in one pattern; each one more slows the exact evaluation
_MAX_ROUNDS = 60


def search(request: Request) -> Attack:
    """Take the failures of the best product state, share them out exactly, and climb from there.

    Equal product states are symmetric too, and win where a pattern has only a weak lower bound.
    """
    scheme, length, plain = (
        request.stage.scheme,
        request.stage.settings.length,
        product.search(request),
    )
    failures = round(product.mean_mismatches(scheme, plain) * scheme.copies)
    return better_pattern(
        request, DickePattern, even_pattern(failures, length, scheme.copies), plain
    )


def better_pattern(
    request: Request, kind: Callable[[np.ndarray], Strategy], start: np.ndarray, plain: Attack
) -> Attack:
    """The best pattern near `start`, of this `kind`, or else `plain` if that does better."""
    pattern = _settle(start, lambda pattern: request.evaluate(kind(pattern)))
    return request.best(Attack(kind(pattern), plain.trace), plain)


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
