"""The shortest codeword for one choice of scheme.

For one N the rest follows. z_acc is the lowest threshold that meets ε_c, z_rej the lowest above it
that meets ε_r, and D the largest distance at which forgery and a bad code together meet ε_f.
Bisection on N would miss the least, so it only rules out lengths that fail by a wide margin.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cache, cached_property, lru_cache, partial

from scipy import special

from qsig_attack.bounds.bisection import first_true
from qsig_attack.bounds.message import (
    forged_groups,
    log_message_forgery,
)
from qsig_attack.bounds.repudiation.unlike_devices import least_unlike_rejection
from qsig_attack.bounds.tails import log_at_least, log_complement, mean_mismatches
from qsig_attack.model.code import message_symbols
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.parameters import Settings
from qsig_attack.planning.requirements import MARGIN, Design, Requirements
from qsig_attack.schemes.interface import SignatureScheme

# Thresholds are whole numbers, so a longer key can fail where a shorter one works. But then it
# fails narrowly: it would work with z_rej lower by this much.
_NARROW_MISS = 4
_SECANT_STEPS = 6
_ROUGH_STEPS = 2000  # for each factor of e in the length
# A forgery that leads by so many standard deviations, and positions, meets any target above 1e-300.
_SURE_DEVIATIONS, _SURE_POSITIONS = 200, 10_000
_MEDIAN_SHIFT = 2  # two counts' medians each lie within 1 of their means
_WALK_WORK = 3e4  # what the walk to a feasible length may cost, in standard deviations summed over


class ForgerModel(Enum):
    """Whom a key has to withstand."""

    PLAIN = auto()  # passes each changed position with a given rate; the quickest to judge
    BEST_KNOWN = auto()
    ANY = auto()


@dataclass(frozen=True)
class Candidate:
    """One scheme against one forger. `pass_rate` is the plain one's, whom the others outdo."""

    requirements: Requirements
    scheme: SignatureScheme
    pass_rate: float
    forger: ForgerModel = ForgerModel.PLAIN

    def shortest(self, longest: int) -> Design | None:
        """The design with the least N up to `longest`."""
        if self.is_hopeless(longest):
            return None
        start = first_true(
            lambda n: not self.is_hopeless(n), self._message_symbols, longest, longest
        )
        return self._first_feasible(max(start - 1, 1), longest)

    def nearly_shortest(self, longest: int) -> Design | None:
        """A design whose N is within about a thousandth of that, from far fewer steps."""
        if self.is_hopeless(longest):
            return None

        def length(step: int) -> int:
            return max(int(longest * math.exp(-step / _ROUGH_STEPS)), self._message_symbols)

        # What the plain forger rules out is ruled out sooner, and a proof is slow for each new D/N.
        plain = replace(self, forger=ForgerModel.PLAIN)
        all_steps = int(_ROUGH_STEPS * math.log(longest))
        too_far = first_true(lambda step: plain.is_hopeless(length(step)), 1, all_steps)
        start = max(too_far - _ROUGH_STEPS // 4, 1)
        if start > 1 and self.is_hopeless(length(start)):
            start = 1
        last = first_true(lambda step: self.is_hopeless(length(step)), start, too_far - 1) - 1
        # Two steps longer is mostly feasible. In a short key, narrow misses reach further.
        return self.design(length(max(last - 2, 0))) or self._first_feasible(length(last), longest)

    def design(self, length: int) -> Design | None:
        """The design of this length, if it meets all three targets."""
        z_acc, z_rej = self._thresholds(length)
        distance = self._safe_distance(length, z_rej)
        if not distance:
            return None
        return self.requirements.design(self.scheme, Settings(length, z_acc, z_rej), distance)

    def is_hopeless(self, length: int) -> bool:
        """Whether this length fails by more than a narrow miss, and so every shorter one fails."""
        if not self._ranges.tells_states_apart:
            return True
        distance = self._longest_distance(length)
        # A signer can make one verifier fail this often, while another fails as an honest one may.
        rival_rate = self._honest_rate
        if self.requirements.copies > 1:
            rival_rate = self._aimable_ranges.rival_failure(self._honest_rate)

        def mean_margin(pass_rate: float) -> float:
            """How many more mismatches a forgery has than that verifier, on average."""
            forged = forged_groups(self.scheme, length, distance, pass_rate, self._ranges)
            return mean_mismatches(forged) - length * rival_rate

        if distance == 0 or mean_margin(self.pass_rate) < -_MEDIAN_SHIFT:
            return True  # such a forgery passes about half the time
        best_rate = self.pass_rate if self.forger is ForgerModel.PLAIN else self.scheme.ceiling
        least_margin = mean_margin(best_rate)
        deviation = math.sqrt(max(least_margin, 0) + length * rival_rate)
        if least_margin > _SURE_DEVIATIONS * deviation + _SURE_POSITIONS:
            return False  # so far ahead that the tails need not be summed to go on
        _, z_rej = self._thresholds(length)
        return not self._safe_distance(length, max(z_rej - _NARROW_MISS, 1))

    def _first_feasible(self, length: int, longest: int) -> Design | None:
        """Walk up from a length that is too short, each time to the one that its z_rej needs.

        That never steps over a feasible length. At the very edge of feasibility the steps grow
        tiny and costly; then it settles for a feasible length just above the least.
        """
        jump = 0
        deviation = math.sqrt(length * self._honest_rate + 100)
        for _ in range(8 + int(_WALK_WORK / deviation)):
            if length > longest:
                return None
            if design := self.design(length):
                return design
            z_rej = self._thresholds(length)[1]
            is_safe = partial(self._safe_distance, z_rej=z_rej)
            jump = first_true(is_safe, length + 1, longest, length + jump) - length
            length += jump
        length = first_true(self.design, length, longest, length + jump)
        return self.design(length) if length <= longest else None

    def _safe_distance(self, length: int, z_rej: int) -> int:
        """The largest D at which forgery and a bad code together meet ε_f, or 0."""
        distance = self._longest_distance(length) if z_rej <= length else 0
        while distance:
            forgery = self._log_bundle_forgery(Settings(length, 0, z_rej), distance)
            forgery += self.requirements.union_factors.log_forgery
            affordable = self._longest_distance(length, forgery + MARGIN)
            if affordable >= distance:
                break
            distance = affordable
        return distance

    def _log_bundle_forgery(self, settings: Settings, distance: int) -> float:
        if self.forger is ForgerModel.ANY:
            return self.requirements.forgery_bound(
                Design(self.scheme, settings, distance)
            ).log_probability
        if self.forger is ForgerModel.BEST_KNOWN:
            held = self.requirements.message_bits / math.log2(self.scheme.symbols)
            return self.scheme.log_forgery_attack(settings, distance, held, self._ranges)
        return log_message_forgery(self.scheme, settings, distance, self.pass_rate, self._ranges)

    def _longest_distance(self, length: int, log_spent: float = -math.inf) -> int:
        """The largest D for which a bad code stays within what is left of ε_f, or 0."""
        log_allowed = math.log(self.requirements.targets.eps_f)
        log_left = log_allowed + log_complement(log_spent - log_allowed)
        return self.requirements.codes(self.scheme, length).longest_distance(log_left)

    def _thresholds(self, length: int) -> tuple[int, int]:
        return thresholds(self.requirements, self._aimable_ranges, self._honest_rate, length)

    @property
    def _message_symbols(self) -> int:
        return message_symbols(self.requirements.message_bits, self.scheme.symbols)

    @cached_property
    def _ranges(self) -> DeviceRanges:
        return self.requirements.ranges(self.scheme)

    @cached_property
    def _aimable_ranges(self) -> DeviceRanges:
        return self.requirements.aimable_ranges(self.scheme)

    @cached_property
    def _honest_rate(self) -> float:
        return self._ranges.honest_failure(self.scheme.flaw)


@lru_cache(maxsize=4096)
def thresholds(
    requirements: Requirements, ranges: DeviceRanges, honest_rate: float, length: int
) -> tuple[int, int]:
    """The lowest z_acc that meets ε_c, and then the lowest z_rej that meets ε_r, or N + 1."""
    copies, factors = requirements.copies, requirements.union_factors
    eps_c = requirements.bundle_correctness_error
    eps_r = requirements.targets.eps_r / factors.repudiation
    group, log_allowed = [(length, honest_rate)], math.log(eps_c) - MARGIN
    mean = length * honest_rate
    deviation = math.sqrt(mean * (1 - honest_rate))
    guess = int(mean - deviation * special.ndtri(eps_c))
    z_acc = first_true(lambda z: log_at_least(group, z + 1) <= log_allowed, 0, length, guess)
    if copies > 1 and not ranges.are_alike:
        return z_acc, least_unlike_rejection(length, z_acc, copies, ranges, math.log(eps_r))
    one_verifier = math.sqrt(eps_r) / math.sqrt(copies * (copies - 1)) if copies > 1 else 0.5
    # A count's square root is close to normal, with a deviation of ½ where failures are rare.
    root_gap = -math.sqrt(1 - honest_rate) * special.ndtri(one_verifier)
    guess = int((math.sqrt(z_acc + 1) + root_gap) ** 2)
    log_bound = partial(requirements.log_bundle_repudiation, ranges)
    return z_acc, least_rejection(log_bound, length, z_acc, eps_r, guess)


def least_rejection(
    log_bound: Callable[[Settings], float], length: int, z_acc: int, eps_r: float, guess: int
) -> int:
    """The lowest z_rej that holds this bound on repudiation to ε_r, or N + 1."""

    @cache
    def excess(z_rej: int) -> float:
        return log_bound(Settings(length, z_acc, z_rej)) - math.log(eps_r)

    # The logarithm is nearly straight, so a few secant steps land next to the answer.
    last = guess + 1
    for _ in range(_SECANT_STEPS):
        if guess == last or not z_acc < min(guess, last) < max(guess, last) <= length:
            break
        fall = (excess(last) - excess(guess)) / (guess - last)
        if not 1e-9 < fall < math.inf:
            break
        last, guess = guess, guess + math.ceil(excess(guess) / fall)
    return first_true(lambda z_rej: excess(z_rej) <= 0, z_acc + 1, length, guess)
