import itertools
import math

import numpy as np
import pytest
from known import STEERING
from scipy import stats

from qsig_attack.bounds import steering, symbol
from qsig_attack.model.code import SimplexCode, ToeplitzCode, diagonal_count
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.parameters import Scheme, Settings


@pytest.mark.parametrize("point", STEERING)
def test_the_quick_rule_does_as_well_as_taking_the_heaviest_block(point):
    simple, best = STEERING[point]
    assert simple - 1e-6 < steering.steered_rate(Scheme(*point)) < (best or 1) + 1e-4


def freed(words, support, width):
    """How many of these positions Gaussian elimination frees, from the generators `words`."""
    basis, count = [], 0
    for place in support:
        grown = list(basis)
        for bit in range(width):
            row = int.from_bytes(np.packbits(words[:, place] >> bit & 1).tobytes())
            for own in grown:
                row = min(row, row ^ own)
            grown += [row] * bool(row)
        if len(grown) == len(basis) + width:
            basis, count = grown, count + 1
    return count


def generators(bits, symbols, length, diagonals):
    code = ToeplitzCode(bits, symbols, length, diagonals)
    return np.array([code.encode(row) for row in np.eye(bits)], dtype=np.uint8)


@pytest.mark.parametrize(
    ("bits", "symbols", "length"), [(16, 2, 30), (16, 2, 70), (16, 4, 16), (17, 8, 9), (16, 16, 20)]
)
def test_the_lightest_codeword_of_a_small_code_frees_the_count(bits, symbols, length):
    width, rng = symbols.bit_length() - 1, np.random.default_rng(length)
    for _ in range(20):
        diagonals = rng.integers(0, 2, diagonal_count(symbols, length))
        words = generators(bits, symbols, length, diagonals)
        every = np.zeros((1, length), np.uint8)
        for word in words:
            every = np.vstack([every, every ^ word])
        support = np.flatnonzero(every[1 + np.count_nonzero(every[1:], axis=1).argmin()])
        count = steering.steered_positions(bits / width, symbols, len(support))
        assert freed(words, support, width) >= count


@pytest.mark.parametrize("distance", [45, 58, 62, 90])
def test_a_longer_code_with_a_codeword_of_weight_d_frees_the_count(distance):
    """The diagonals are drawn among those that make a random word of that weight a codeword."""
    held, length, rng = 60, 160, np.random.default_rng(distance)
    for _ in range(5):
        support = np.sort(np.append(0, 1 + rng.permutation(length - 1)[: distance - 1]))
        word = np.zeros(length, int)
        word[support] = rng.integers(1, 16, distance)
        word[0] |= 8  # the first bit is 1, so each parity bit fixes one more diagonal
        bits = (word[:, None] >> np.arange(4)[::-1] & 1).ravel()
        message, diagonals = bits[: 4 * held], rng.integers(0, 2, diagonal_count(16, length))
        for place in range(4 * held - 1, len(diagonals)):
            window = diagonals[place - 4 * held + 1 : place + 1][::-1]
            diagonals[place] ^= (window @ message + bits[place + 1]) % 2
        assert (ToeplitzCode(4 * held, 16, length, diagonals).encode(message) == word).all()
        count = steering.steered_positions(held, 16, distance)
        words = generators(4 * held, 16, length, diagonals)
        assert count <= freed(words, support, 4) <= count + 3


@pytest.mark.parametrize("symbols", [2, 4, 8, 64])
def test_the_simplex_code_frees_the_count_too(symbols):
    width, code = symbols.bit_length() - 1, SimplexCode(17, symbols, 300)
    words = np.array([code.encode(row) for row in np.eye(17, dtype=np.uint8)], dtype=np.uint8)
    for word in words:
        count = steering.steered_positions(17 / width, symbols, np.count_nonzero(word))
        assert freed(words, np.flatnonzero(word), width) >= count > 0


def test_the_count_stays_within_the_message_and_the_changed_positions():
    for held, distance in itertools.product([0.25, 1, 7.5, 60, 900, 900.5], [1, 40, 700]):
        count = steering.steered_positions(held, 16, distance)
        assert 0 <= count <= min(math.floor(held), distance - (held % 1 > 0))


def test_a_message_has_three_kinds_of_position_on_the_same_devices():
    scheme, ranges = Scheme(64, 4, 3), DeviceRanges((0, 0.01), (0, 0.02), 0.03)
    count = steering.steered_positions(40, 4, 90)
    assert 0 < count < 90
    rates = [1 - steering.steered_rate(scheme), 1 - symbol.optimum_rate(scheme), 1 / 4]
    law = np.ones(1)
    for size, rate in zip([count, 90 - count, 110], rates, strict=True):
        law = np.convolve(law, stats.binom.pmf(range(size + 1), size, ranges.least_failure(rate)))
    found = steering.log_steered_forgery(scheme, Settings(200, 10, 45), 90, 40, ranges)
    assert found == pytest.approx(math.log(law[:45].sum()), abs=1e-10)
