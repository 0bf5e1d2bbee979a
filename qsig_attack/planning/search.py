"""The scheme whose shortest key has the fewest qubits: docs/planning.md, "How the key is found"."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from qsig_attack.errors import InputError
from qsig_attack.model.device_ranges import MAX_PROBED_WIRES, DeviceRanges
from qsig_attack.model.noise import NO_NOISE
from qsig_attack.planning.demand import (
    Demand,
    Design,
    Ladder,
)
from qsig_attack.planning.length import Candidate, Forger
from qsig_attack.schemes.interface import MAX_WIRES, SCHEMES
from qsig_attack.schemes.verifier import PAPER_VERIFIER


def smallest_design(
    demand: Demand, ladders: list[Ladder], *, safe: Design | None = None
) -> Design | None:
    """The smallest key that is proved safe.

    Given such a `safe` key, it is the smallest that withstands the best forger whom we know.
    """
    ladders, forger = demand.within_limits(ladders), Forger.BEST_KNOWN if safe else Forger.ANY
    if len(ladders) > 1:  # a good first key lets most of the others be ruled out at once
        schemes = [scheme for ladder in ladders for scheme in ladder]
        first = safe.scheme if safe else schemes[_rough_qubits(demand, schemes).argmin()]
        ladders = [[first], *ladders]
    # A rough pass finds the winner's size, so that only those close to it are settled exactly.
    for settle in (Candidate.nearly_shortest, Candidate.shortest):
        for ladder in ladders:
            safe = _best_on(ladder, demand, forger, settle, safe)
    return safe


def required_design(demand: Demand, ladders: list[Ladder]) -> Design:
    """The smallest design; where there is none, an error that names the limit to relax."""
    if design := smallest_design(demand, ladders):
        return design
    wires = MAX_PROBED_WIRES if demand.noise.measured else MAX_WIRES
    free = replace(demand, max_wires=wires, dim=None, symbols=None)
    narrowed = dict(demand.noise.narrowed())
    helping = [
        advice
        for advice, noise in narrowed.items()
        if smallest_design(replace(demand, noise=noise), ladders)
    ]
    if free != demand and (design := smallest_design(free, ladders)):
        limits = [
            ("--max-qubits", demand.max_wires < MAX_WIRES),
            ("--dim", demand.dim),
            ("--symbols", demand.symbols),
        ]
        remedy = (
            f"relax {' or '.join(flag for flag, is_set in limits if is_set)} (the best key has "
            f"{design.scheme.wires} qubits in a state, and S = {design.scheme.symbols})"
        )
        if demand.noise.measured:
            remedy = f"calibrate at d = {design.scheme.dim} and S = {design.scheme.symbols}"
        remedy = ", or ".join([demand.noise.remedy(helping)] * bool(helping) + [remedy])
    elif helping or (narrowed and smallest_design(replace(demand, noise=NO_NOISE), ladders)):
        remedy = demand.noise.remedy(helping or [" and ".join(narrowed)])
    elif demand.message_bits > 1 and smallest_design(replace(demand, message_bits=1), ladders):
        remedy = f"sign a shorter message, or use {ladders[0][0].harder}"
    else:
        allowed = demand.within_limits(ladders) or ladders
        scheme = allowed[0][-1]  # the weakest forger among the sizes that were asked for
        remedy = (
            f"at d = {scheme.dim:,} and S = {scheme.symbols:,} a forger passes a position with "
            f"probability {scheme.optimum:.6g}, too close to a true signature's "
            f"{1 - scheme.flaw:.6g}, so use {scheme.harder}"
        )
        if demand.noise.measured and demand.dim:
            remedy += ", or calibrate larger states with more --shots"
    for other in SCHEMES.values() if not demand.noise.measured else ():
        is_other = other.name != ladders[0][0].name
        if (
            is_other
            and not demand.noise.loss
            and smallest_design(demand, other.ladders(None, demand.copies))
        ):
            has_own_verifier = ladders[0][0].verifier_name != PAPER_VERIFIER
            without = " without --verifier" if has_own_verifier else ""
            remedy += f", or use --scheme {other.name}{without}, which has such a key"
    limit = round(math.log2(demand.longest(ladders[0][0])))
    raise InputError(f"no key of up to 2^{limit} positions meets these demands; {remedy}")


def _best_on(
    ladder: Ladder,
    demand: Demand,
    forger: Forger,
    settle: Callable[[Candidate, int], Design | None],
    best: Design | None,
) -> Design | None:
    """`best`, or a smaller key on this ladder. It halves the ladder until a part is hopeless."""
    cheapest, safest = ladder[0], ladder[-1]
    longest = demand.longest(cheapest)
    if best:
        qubits_per_length = demand.parts * cheapest.position_qubits
        longest = min((best.qubits - 1) // qubits_per_length, longest)
    # No rung has fewer qubits or less noise than the first, or a weaker forger than the last.
    if longest < 1 or Candidate(demand, cheapest, safest.blind).is_hopeless(longest):
        return best
    hope = Candidate(demand, cheapest, safest.optimum)
    if hope.is_hopeless(longest):
        return best
    if len(ladder) == 1:
        return settle(replace(hope, forger=forger), longest) or best
    for part in (ladder[: len(ladder) // 2], ladder[len(ladder) // 2 :]):
        best = _best_on(part, demand, forger, settle, best)
    return best


def _rough_qubits(demand: Demand, schemes: Ladder) -> np.ndarray:
    """Key sizes by the normal approximation. They only pick where the search starts."""
    table = [(s.position_qubits, s.symbols, s.failure_floor, s.rough_optimum) for s in schemes]
    qubits, symbols, floor, forged = np.array(table, dtype=float).T
    gap = 1 - floor - forged
    noise = np.array([_rough_noise(demand.ranges(s), s.failure_floor) for s in schemes])
    targets = demand.targets
    chances = [targets.eps_c, targets.eps_f, *[math.sqrt(targets.eps_r) / demand.copies] * 2]
    deviations = np.maximum(-special.ndtri(chances), 0.1).sum()
    share = np.linspace(0.0005, 0.9995, 1000)[:, None] ** 2 * (1 - 1 / symbols)
    ball = special.entr(share) + special.entr(1 - share) + share * np.log(symbols - 1)
    for_code = (demand.message_bits * math.log(2) + 30) / (np.log(symbols) - ball)
    for_tally = (floor + noise) * (deviations / np.maximum(share * gap - noise, 1e-30)) ** 2
    # Where a true signature never fails, that spread is 0. A forger must still reach z_rej.
    z_rej = 2 * math.log2(demand.copies) - math.log2(targets.eps_r)
    least_mismatches = z_rej - 3 * math.log(targets.eps_f)  # with room for her luck
    for_rejection = least_mismatches / np.maximum(share * gap, 1e-30)
    for_tally = np.where(floor > 0, for_tally, np.maximum(for_tally, for_rejection))
    return np.maximum(for_code, for_tally).min(axis=0) * qubits


def _rough_noise(ranges: DeviceRanges, floor: float) -> float:
    """How much more often than a forger's unchanged positions the threshold must let one fail."""
    if not ranges.tells_states_apart:
        return 1.0
    return ranges.rival_failure(ranges.most_failure(floor)) - ranges.least_failure(floor)
