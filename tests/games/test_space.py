import numpy as np
import pytest
from sample_games import random_states, ring, whole_states

from qsig_attack import Game
from qsig_attack.games.space import smallest_space
from qsig_attack.games.tables import densities


def space_of(states, copies):
    return smallest_space(Game.from_states(states, copies=copies).tables)


@pytest.mark.parametrize("copies", [2, 7, 1000])
@pytest.mark.parametrize("spread", [1, 0.03, 1e-5])
def test_pure_keys_keep_their_overlaps_in_as_many_dimensions_as_keys(spread, copies):
    states = np.eye(1, 4) + spread * random_states(np.random.default_rng(0), 6, 4)
    states /= np.linalg.norm(states, axis=1, keepdims=True)
    space = space_of(states, copies)
    assert space.dim == 6 and space.error < 1e-9
    overlaps = (states @ states.conj().T) ** copies
    assert space.rows @ space.rows.conj().T == pytest.approx(overlaps, abs=2 * space.error)


@pytest.mark.parametrize("copies", [1, 3, 10])
def test_many_qubit_keys_need_only_the_symmetric_space(copies):
    space = space_of(ring(40), copies)
    assert space.dim == copies + 1 and space.is_whole and np.isrealobj(space.factors)


@pytest.mark.parametrize("is_complex", [False, True])
def test_mixed_keys_keep_their_products(is_complex):
    states = np.pad(
        random_states(np.random.default_rng(0), 3, 2, 2, is_complex), [(0, 0), *[(0, 3)] * 2]
    )
    space = space_of(states, 3)
    small, whole = densities(space.factors), whole_states(states[:, :2, :2], 3)
    assert space.dim == 8
    products = [np.einsum("aij,bjk,cki->abc", *[each] * 3) for each in (small, whole)]
    assert products[0] == pytest.approx(products[1], abs=1e-13)
