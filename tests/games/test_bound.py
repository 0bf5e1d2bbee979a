import mpmath
import numpy as np
import pytest
from sample_games import fidelities, operators, random_states, ring

from qsig_attack import Game
from qsig_attack.games.bound import ceiling_and_sharpness, certified_rate
from qsig_attack.games.space import Space, smallest_space


@pytest.mark.parametrize("seed", range(6))
def test_any_matrix_gives_a_bound_that_is_rounded_up(seed):
    rng = np.random.default_rng(seed)
    states, payoff = random_states(rng, 5, 3, 1, seed % 2), rng.uniform(size=(5, 4))
    dual = random_states(rng, 1, 3, 3, seed % 2)[0] * rng.normal()
    bound = certified_rate(Space(states[:, None], payoff, np.full(5, 0.2)), dual)
    with mpmath.workdps(40):
        gaps = (mpmath.matrix(gain - dual) for gain in operators(states, payoff))
        excess = max(max(mpmath.eigh(gap, eigvals_only=True)) for gap in gaps)
        exact = mpmath.fsum(dual.diagonal().real) + 3 * excess
        exact = min(exact, mpmath.fsum(payoff.max(axis=1)) / 5)  # as if she knew the key
    assert exact < bound < exact + 1e-11


def ceiling(*game):
    return ceiling_and_sharpness(smallest_space(Game.from_states(*game).tables))


def test_independent_states_can_be_named_for_certain_now_and_then():
    assert ceiling([[1, 0], [np.cos(1e-9), np.sin(1e-9)]]) == (1, True)
    assert ceiling(ring(6), fidelities(ring(6)), 5) == (1, True)


def test_a_ceiling_that_rounding_hides_is_safe_and_called_loose():
    """An outcome at right angles to the first two states names the third for certain."""
    states = [[1, 0, 0], [0, 1, 0], [0.6, 0.8, 1e-13], [0, 1, 0]]
    assert ceiling(states) == (1, False)
