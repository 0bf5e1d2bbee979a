"""The scheme whose shortest key has the fewest qubits, with d and S among the powers of two."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.planning.length import Candidate, ForgerModel
from qsig_attack.planning.requirements import (
    Design,
    Requirements,
    SizeList,
)

_ROUGH_LOG_ODDS = 30  # against a bad code
_TINY = 1e-30  # stands for a lead of 0, which no length makes up for


def smallest_design(
    requirements: Requirements, size_lists: list[SizeList], *, safe: Design | None = None
) -> Design | None:
    """The smallest key that is proved safe.

    Given such a `safe` key, it is the smallest that withstands the best forger whom we know.
    """
    size_lists = requirements.within_limits(size_lists)
    forger = ForgerModel.BEST_KNOWN if safe else ForgerModel.ANY
    if len(size_lists) > 1:  # a good first key lets most of the others be ruled out at once
        schemes = [scheme for size_list in size_lists for scheme in size_list]
        first = safe.scheme if safe else schemes[_rough_qubits(requirements, schemes).argmin()]
        size_lists = [[first], *size_lists]
    best = safe
    # A rough pass finds the winner's size, so that only those close to it are settled exactly.
    for settle in (Candidate.nearly_shortest, Candidate.shortest):
        for size_list in size_lists:
            best = _best_on(size_list, requirements, forger, settle, best)
    return best


def _best_on(
    size_list: SizeList,
    requirements: Requirements,
    forger: ForgerModel,
    settle: Callable[[Candidate, int], Design | None],
    best: Design | None,
) -> Design | None:
    """`best`, or a smaller key among these sizes. It halves the list until a part is hopeless."""
    cheapest, safest = size_list[0], size_list[-1]
    longest = requirements.longest(cheapest)
    if best:
        qubits_per_length = requirements.parts * cheapest.position_qubits
        longest = min((best.qubits - 1) // qubits_per_length, longest)
    # No size has fewer qubits or less noise than the first, or a weaker forger than the last.
    if longest < 1 or Candidate(requirements, cheapest, safest.blind).is_hopeless(longest):
        return best
    hope = Candidate(requirements, cheapest, safest.optimum)
    if hope.is_hopeless(longest):
        return best
    if len(size_list) == 1:
        return settle(replace(hope, forger=forger), longest) or best
    for part in (size_list[: len(size_list) // 2], size_list[len(size_list) // 2 :]):
        best = _best_on(part, requirements, forger, settle, best)
    return best


def _rough_qubits(requirements: Requirements, schemes: SizeList) -> np.ndarray:
    """Key sizes by the normal approximation. They only pick where the search starts."""
    table = [(s.position_qubits, s.symbols, s.failure_floor, s.rough_optimum) for s in schemes]
    qubits, symbols, floor, forged = np.array(table, dtype=float).T
    gap = 1 - floor - forged
    noise = np.array([_rough_noise(requirements.ranges(s), s.failure_floor) for s in schemes])
    # A row for each relative distance D/N that is tried, and a column for each scheme.
    share = np.linspace(0.0005, 0.9995, 1000)[:, None] ** 2 * (1 - 1 / symbols)

    # The code needs the length of Gilbert and Varshamov's bound.
    log_ball = special.entr(share) + special.entr(1 - share) + share * np.log(symbols - 1)
    log_codewords = requirements.message_bits * math.log(2) + _ROUGH_LOG_ODDS
    for_code = log_codewords / (np.log(symbols) - log_ball)

    # The forger's lead must span four tails: hers, the true signature's and two verifiers'.
    targets = requirements.targets
    one_verifier = math.sqrt(targets.eps_r) / requirements.copies
    tails = [targets.eps_c, targets.eps_f, one_verifier, one_verifier]
    deviations = np.maximum(-special.ndtri(tails), 0.1).sum()
    for_counts = (floor + noise) * (deviations / np.maximum(share * gap - noise, _TINY)) ** 2

    # Where a true signature never fails, that spread is 0. A forger must still reach z_rej.
    z_rej = 2 * math.log2(requirements.copies) - math.log2(targets.eps_r)
    least_mismatches = z_rej - 3 * math.log(targets.eps_f)  # with room for her luck
    for_rejection = least_mismatches / np.maximum(share * gap, _TINY)
    for_counts = np.where(floor > 0, for_counts, np.maximum(for_counts, for_rejection))
    return np.maximum(for_code, for_counts).min(axis=0) * qubits


def _rough_noise(ranges: DeviceRanges, floor: float) -> float:
    """How much more often than a forger's unchanged positions the threshold must let one fail."""
    if not ranges.tells_states_apart:
        return 1.0
    return ranges.rival_failure(ranges.most_failure(floor)) - ranges.least_failure(floor)
