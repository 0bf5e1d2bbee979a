"""The distance that a code keeps on the positions which a verifier has detected."""

import math
from dataclasses import dataclass
from functools import lru_cache

from qsig_attack.bounds.bisection import first_true
from qsig_attack.bounds.tails import log_at_most
from qsig_attack.model.code import CodeKind, message_symbols, simplex_distance

_TAIL_ROUNDING = 1e-7  # covers the error in the logarithm of a binomial tail
_RELATIVE_ROUNDING = 1e-12  # the tail and the count of words nearly cancel, and each is huge


@dataclass(frozen=True)
class Codes:
    """The codes of one length. One is bad if two codewords differ at too few detected positions.

    The forger knows which states were lost, and picks her two messages accordingly.

    detection: the probability that a state is detected.
    states: in one position. With two, which of them counts depends on the message.
    bundles: how many sets of losses she can choose from.
    """

    message_bits: int
    symbols: int
    length: int
    detection: float = 1.0
    states: int = 1
    bundles: int = 1

    def best(self, distance: int) -> CodeKind:
        """The kind that is least likely to fall short of this distance."""
        if self.detection == 1:
            return CodeKind.best(*self._sizes, distance)
        fixed = CodeKind.best(*self._sizes, 1)
        return min((fixed, CodeKind.RANDOM), key=lambda kind: self.log_bad(kind, distance))

    def log_bad(self, kind: CodeKind, distance: int) -> float:
        """A bound on the log probability that a code of this kind falls short of this distance."""
        if self.detection == 1:
            return kind.log_bad(*self._sizes, distance)
        log_messages = self.message_bits * math.log(2)
        if kind is CodeKind.RANDOM:
            log_words = message_symbols(self.message_bits, self.symbols) * math.log(self.symbols)
            differing = self.length, self.detection * (1 - 1 / self.symbols)
        else:
            log_words = log_messages + math.log1p(-(0.5**self.message_bits))
            differing = simplex_distance(*self._sizes), self.detection
        if self.states > 1:
            log_words += log_messages
        log_bound = log_words + math.log(self.bundles) + log_at_most([differing], distance - 1)
        return log_bound + _TAIL_ROUNDING + _RELATIVE_ROUNDING * log_words

    def longest_distance(self, log_allowed: float) -> int:
        """The largest distance that some kind misses with at most this log probability, or 0."""
        if log_allowed == -math.inf:
            return 0
        return _longest_distance(self, log_allowed)

    @property
    def _sizes(self) -> tuple[int, int, int]:
        return self.message_bits, self.symbols, self.length


@lru_cache(maxsize=4096)
def _longest_distance(codes: Codes, log_allowed: float) -> int:
    def longest(kind: CodeKind, most: int) -> int:
        return first_true(lambda distance: codes.log_bad(kind, distance) > log_allowed, 1, most) - 1

    fixed = simplex_distance(codes.message_bits, codes.symbols, codes.length)
    if codes.detection == 1:
        return max(longest(CodeKind.RANDOM, codes.length), fixed)
    detected = math.ceil(codes.detection * codes.length)  # she is left with fewer half the time
    return max(longest(CodeKind.RANDOM, detected), longest(CodeKind.SIMPLEX, min(fixed, detected)))
