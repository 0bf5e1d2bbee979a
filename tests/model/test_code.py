import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qsig_attack.model.code import (
    SimplexCode,
    ToeplitzCode,
    diagonal_count,
    log_bad_code,
    simplex_distance,
)


@given(st.integers(1, 40), st.integers(1, 4), st.integers(0, 30), st.integers(0, 99))
def test_encoding_is_the_matrix_product(bits, width, extra, seed):
    rng, symbols = np.random.default_rng(seed), -(-bits // width)
    diagonals = rng.integers(0, 2, diagonal_count(2**width, symbols + extra))
    message = np.pad(rng.integers(0, 2, bits), (0, symbols * width - bits))
    parity = [
        sum(diagonals[row - column + len(message) - 1] * bit for column, bit in enumerate(message))
        % 2
        for row in range(extra * width)
    ]
    expected = [
        int("".join(map(str, word)), 2) for word in np.reshape([*message, *parity], (-1, width))
    ]
    code = ToeplitzCode(bits, 2**width, symbols + extra, diagonals)
    assert code.encode(message[:bits]).tolist() == expected


def test_the_chance_of_a_bad_code_over_every_matrix():
    bits, symbols, length = 2, 4, 6
    messages = [np.array(message) for message in [(0, 1), (1, 0), (1, 1)]]
    distances = []
    for diagonals in itertools.product((0, 1), repeat=diagonal_count(symbols, length)):
        code = ToeplitzCode(bits, symbols, length, np.array(diagonals))
        distances.append(min(np.count_nonzero(code.encode(message)) for message in messages))
    for distance in (2, 3, 4):
        bad = np.mean(np.array(distances) < distance)
        assert 0 < bad <= math.exp(log_bad_code(bits, symbols, length, distance)) < 1


@pytest.mark.parametrize(
    ("bits", "symbols"), [(1, 2), (1, 8), (2, 2), (3, 8), (4, 4), (6, 8), (7, 2)]
)
def test_the_simplex_codes_distance_over_all_pairs_of_messages(bits, symbols):
    messages = np.array(list(itertools.product((0, 1), repeat=bits)), dtype=np.uint8)
    for length in (bits, 20, 2**bits - 1, 2 * 2**bits + 5):
        words = np.array([SimplexCode(bits, symbols, length).encode(own) for own in messages])
        apart = (words[:, None] != words).sum(axis=2)[np.triu_indices(len(words), 1)]
        assert words.max() < symbols and simplex_distance(bits, symbols, length) == apart.min()
    plotkin = 2**bits - max(2**bits // symbols, 1)
    assert simplex_distance(bits, symbols, 2**bits - 1) == plotkin
