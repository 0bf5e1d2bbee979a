"""Codes that exist and encode fast. No one ever decodes.

A long message takes a random code. A short one takes the simplex code, whose distance is known.
"""

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import lru_cache
from typing import Protocol

import numpy as np
import scipy

from qsig_attack.model.randomness import Randomness

MAX_SIMPLEX_BITS = 17  # two bytes and their padding; its distance is found over all messages
_LOG_GAMMA_ROUNDING = 4e-15  # times N·log(NS), the size of the terms in a ball's log volume


class Code(Protocol):
    """Turns the bits of a message into a codeword's symbols."""

    @property
    def message_bits(self) -> int: ...

    def encode(self, message: np.ndarray) -> np.ndarray: ...


class CodeKind(StrEnum):
    """A family of codes. Repetition is the simplex code of a message that fits in one symbol."""

    RANDOM = "random"
    SIMPLEX = "simplex"
    REPETITION = "repetition"

    @staticmethod
    def best(message_bits: int, symbols: int, length: int, distance: int) -> "CodeKind":
        """The kind that is least likely to fall short of this distance."""
        if distance > simplex_distance(message_bits, symbols, length):
            return CodeKind.RANDOM
        return CodeKind.REPETITION if 2**message_bits <= symbols else CodeKind.SIMPLEX

    def log_bad(self, message_bits: int, symbols: int, length: int, distance: int) -> float:
        """A bound on the log probability that a code of this kind falls short of the distance."""
        if self is CodeKind.RANDOM:
            return log_bad_code(message_bits, symbols, length, distance)
        return 0.0 if distance > simplex_distance(message_bits, symbols, length) else -math.inf

    def drawn(self, message_bits: int, symbols: int, length: int, randomness: Randomness) -> Code:
        """A code of this kind. Only a random one uses `randomness`."""
        if self is not CodeKind.RANDOM:
            return SimplexCode(message_bits, symbols, length)
        diagonals = randomness.bits(diagonal_count(symbols, length))
        return ToeplitzCode(message_bits, symbols, length, diagonals)


def message_symbols(message_bits: int, symbols: int) -> int:
    """K: the symbols that hold a message."""
    return -(-message_bits // _symbol_bits(symbols))


def _symbol_bits(symbols: int) -> int:
    return symbols.bit_length() - 1


def log_ball(symbols: float, length: int, radius: int) -> float:
    """An upper bound on log Vol_S(N, r), the volume of a Hamming ball; ∞ for most of the space.

    The ball is at most its outer shell over 1 − ρ, where ρ is the next shell's share of that.
    """
    shell_ratio = radius / ((length - radius + 1) * (symbols - 1))
    if shell_ratio >= 1:
        return math.inf
    log_ways = math.lgamma(length + 1) - math.lgamma(radius + 1) - math.lgamma(length - radius + 1)
    return log_ways + radius * math.log(symbols - 1) - math.log1p(-shell_ratio)


def log_bad_code(message_bits: int, symbols: int, length: int, distance: int) -> float:
    """log[Vol_S(N, D − 1)/S^(N−K)], rounded up: bounds Pr[a random code's distance is below D]."""
    log_volume = log_ball(symbols, length, distance - 1)
    if log_volume == math.inf:
        return 0.0
    parity_symbols = length - message_symbols(message_bits, symbols)
    rounding = _LOG_GAMMA_ROUNDING * length * math.log(length * symbols)
    return log_volume - parity_symbols * math.log(symbols) + rounding


def diagonal_count(symbols: int, length: int) -> int:
    """The random, public bits that define the code: one for each diagonal of its matrix."""
    return length * _symbol_bits(symbols) - 1


@dataclass(frozen=True, eq=False)
class ToeplitzCode:
    """A systematic code with a random binary Toeplitz matrix. S is a power of two."""

    message_bits: int
    symbols: int
    length: int
    diagonals: np.ndarray

    def encode(self, message: np.ndarray) -> np.ndarray:
        """The message's bits and then their parity bits, as symbols."""
        width = _symbol_bits(self.symbols)
        systematic = np.zeros(message_symbols(self.message_bits, self.symbols) * width)
        systematic[: self.message_bits] = message
        # A product with a Toeplitz matrix is a convolution.
        size = scipy.fft.next_fast_len(self.length * width, real=True)
        sums = scipy.fft.irfft(
            scipy.fft.rfft(self.diagonals, size) * scipy.fft.rfft(systematic, size), size
        )
        parity = np.rint(sums[len(systematic) - 1 : self.length * width - 1]) % 2
        bits = np.concatenate([systematic, parity]).astype(np.int64)
        return bits.reshape(self.length, width) @ (1 << np.arange(width)[::-1])


@dataclass(frozen=True)
class SimplexCode:
    """The message starts a shift register of the longest period, and symbols are its windows.

    All messages but zero give shifts of one sequence. Over a whole period they differ at the
    most positions that any code allows (Plotkin).
    """

    message_bits: int
    symbols: int
    length: int

    def encode(self, message: np.ndarray) -> np.ndarray:
        """The windows of one period, over and over."""
        bits = self.message_bits
        period = 2**bits - 1
        width = min(_symbol_bits(self.symbols), bits)
        if bits == 1 or not message.any():
            return np.full(self.length, int(message[0]))
        sequence = scipy.signal.max_len_seq(bits, state=message)[0].astype(np.int64)
        # A stride that shares no factor with the period visits every window.
        stride = next(step for step in range(width, 2 * period) if math.gcd(step, period) == 1)
        places = np.add.outer(stride * np.arange(min(period, self.length)), np.arange(width))
        return np.resize(sequence[places % period] @ (1 << np.arange(width)), self.length)


@lru_cache(maxsize=4096)
def simplex_distance(message_bits: int, symbols: int, length: int) -> int:
    """The simplex code's exact distance, or 0 for a message that is too long for it.

    >>> simplex_distance(1, 2, 452), simplex_distance(3, 2, 70), simplex_distance(4, 4, 30)
    (452, 40, 24)
    """
    if message_bits > MAX_SIMPLEX_BITS:
        return 0
    weights = _running_weights(message_bits, min(symbols, 2**message_bits))
    period = 2**message_bits - 1
    whole_periods, rest = divmod(length, period)
    weights_of_rest = weights[rest : rest + period] - weights[:period]  # one for each shift
    return whole_periods * int(weights[period]) + int(weights_of_rest.min())


@lru_cache(maxsize=32)
def _running_weights(message_bits: int, symbols: int) -> np.ndarray:
    """How many of the first n symbols of one codeword are not zero, over two periods."""
    code = SimplexCode(message_bits, symbols, 2 * (2**message_bits - 1))
    codeword = code.encode(np.ones(message_bits, dtype=np.uint8))
    return np.r_[0, np.cumsum(codeword > 0)].astype(np.int32)
