"""A signer who gives the T verifiers a Dicke state at each position.

The attack is a pattern: for each k, the number of positions at which k of the verifiers fail.
"""

from collections.abc import Callable

import numpy as np

from qsig_attack.repudiation.attacks import product
from qsig_attack.repudiation.attacks.request import FoundStrategy, RepudiationRequest
from qsig_attack.repudiation.strategies import (
    DickePattern,
    Strategy,
    even_pattern,
)

_KINDS = 3  # of position in one pattern; each one more slows the exact evaluation
_MAX_ROUNDS = 60
_LEAST_GAIN = 1e-4  # in the log rate, for a move to count


def search(request: RepudiationRequest) -> FoundStrategy:
    """Take the failures of the best product state, share them out exactly, and climb from there.

    Equal product states are symmetric too, and win where a pattern has only a weak lower bound.
    """
    scheme = request.stage.scheme
    plain = product.search(request)
    failures = round(product.mean_mismatches(scheme, plain) * scheme.copies)
    start = even_pattern(failures, request.stage.settings.length, scheme.copies)
    return better_pattern(request, DickePattern, start, plain)


def better_pattern(
    request: RepudiationRequest,
    kind: Callable[[np.ndarray], Strategy],
    start: np.ndarray,
    plain: FoundStrategy,
) -> FoundStrategy:
    """The best pattern near `start`, of this `kind`, or else `plain` if that does better."""
    pattern = _settle(start, lambda pattern: request.evaluate(kind(pattern)))
    return request.best(FoundStrategy(kind(pattern), plain.trace), plain)


def _settle(pattern: np.ndarray, evaluate: Callable[[np.ndarray], float]) -> np.ndarray:
    """Move positions to a neighbouring k while that helps, in ever smaller numbers."""
    best = evaluate(pattern)
    step = max(1, int(pattern.sum() ** 0.5))
    for _ in range(_MAX_ROUNDS):
        moves = [moved for moved in _moves(pattern, step) if np.count_nonzero(moved) <= _KINDS]
        rated = [(evaluate(moved), index) for index, moved in enumerate(moves)]
        rate, index = max(rated, default=(best, 0))
        is_flat = best - _LEAST_GAIN < rate < best  # then a smaller step has nothing to gain
        if rate > best + _LEAST_GAIN:
            best = rate
            pattern = moves[index]
        elif step > 1 and not is_flat:
            step = max(1, step // 3)
        else:
            break
    return pattern


def _moves(pattern: np.ndarray, step: int) -> list[np.ndarray]:
    """Each pattern in which up to `step` positions have one failing copy more, or one fewer."""
    moves = []
    for source in map(int, np.flatnonzero(pattern)):
        for target in {max(source - 1, 0), min(source + 1, len(pattern) - 1)} - {source}:
            count = min(step, pattern[source])
            moved = pattern.copy()
            moved[source] -= count
            moved[target] += count
            moves.append(moved)
    return moves
