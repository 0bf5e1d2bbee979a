import numpy as np
from scipy import stats

from qsig_attack.defences.interface import DEFENCES
from qsig_attack.model.randomness import Randomness


def orders(seed, defence="shuffle"):
    return (
        DEFENCES[defence].hand_out(6000, 3, Randomness(seed)).routes(slice(0, 6000), range(3)).copy
    )


def test_every_order_is_as_likely_and_each_position_has_its_own():
    for seed in (0, None):
        drawn = orders(seed)
        assert (np.sort(drawn) == [0, 1, 2]).all()
        _, counts = np.unique(drawn.reshape(-1, 6), axis=0, return_counts=True)
        assert len(counts) == 36 and stats.chisquare(counts).pvalue > 1e-9


def test_the_order_comes_from_the_system_unless_seeded():
    assert np.array_equal(orders(1), orders(1))
    assert 0.6 < np.mean(orders(None) != orders(None)) < 0.73
    assert (orders(None, "none") == [0, 1, 2]).all()


def test_a_swap_test_catches_one_odd_copy_in_three_twice_as_often_as_not():
    distributor = DEFENCES["swap-test"].hand_out(5, 3, Randomness(0))
    assert 0.6 < np.mean([distributor.catches(np.array([4, 1, 0, 0])) for _ in range(999)]) < 0.73
    assert not distributor.catches(np.array([3, 0, 0, 2]))
