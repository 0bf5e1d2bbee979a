"""A code that exists and encodes fast: systematic, with a random binary Toeplitz matrix."""

import math
from dataclasses import dataclass

import numpy as np
import scipy


def message_symbols(message_bits: int, symbols: int) -> int:
    """K: the symbols that hold a message."""
    return -(-message_bits // (symbols.bit_length() - 1))


def log_bad_code(message_bits: int, symbols: int, length: int, distance: int) -> float:
    """log[Vol_S(N, D − 1)/S^(N−K)], rounded up: bounds the chance of a distance below D.

    The ball is at most its outer shell over 1 − ρ, where ρ is the next shell's share of that.
    """
    radius, parity = distance - 1, length - message_symbols(message_bits, symbols)
    shrink = radius / ((length - radius + 1) * (symbols - 1))
    if shrink >= 1:
        return 0.0
    choices = math.lgamma(length + 1) - math.lgamma(radius + 1) - math.lgamma(length - radius + 1)
    ball = choices + radius * math.log(symbols - 1) - math.log1p(-shrink)
    return ball - parity * math.log(symbols) + 4e-15 * length * math.log(length * symbols)


def diagonal_count(symbols: int, length: int) -> int:
    """The random, public bits that define the code: one for each diagonal of its matrix."""
    return length * (symbols.bit_length() - 1) - 1


@dataclass(frozen=True, eq=False)
class ToeplitzCode:
    """Codewords of `length` symbols over an alphabet whose size is a power of two."""

    message_bits: int
    symbols: int
    length: int
    diagonals: np.ndarray

    def encode(self, message: np.ndarray) -> np.ndarray:
        """The message's bits and then their parity bits, as symbols. No one ever decodes."""
        width = self.symbols.bit_length() - 1
        systematic = np.zeros(message_symbols(self.message_bits, self.symbols) * width)
        systematic[: self.message_bits] = message
        size = scipy.fft.next_fast_len(self.length * width, real=True)
        sums = scipy.fft.irfft(
            scipy.fft.rfft(self.diagonals, size) * scipy.fft.rfft(systematic, size), size
        )
        parity = np.rint(sums[len(systematic) - 1 : self.length * width - 1]) % 2
        bits = np.concatenate([systematic, parity]).astype(np.int64)
        return bits.reshape(self.length, width) @ (1 << np.arange(width)[::-1])
