import numpy as np
import pytest
from helpers import python
from sample_games import random_states, solver_rate

import qsig_attack as qs
from qsig_attack.games.give_up import certified_give_up, level_value
from qsig_attack.games.judge import stored_space
from qsig_attack.games.space import smallest_space


@pytest.mark.parametrize(("rank", "level"), [(1, 0.0), (1, 0.7), (2, 0.62), (2, 1.0)])
def test_the_value_with_giving_up_is_the_solvers_and_any_matrix_bounds_it(rank, level):
    rng = np.random.default_rng(rank)
    states, payoff = random_states(rng, 5, 2, rank), rng.uniform(size=(5, 3))
    tables = qs.Game.from_states(states, payoff, 2).tables
    space = smallest_space(tables)
    dual = level_value(space, level).dual
    value = solver_rate(states, np.c_[payoff, np.full(5, level)], 2)
    stored, _ = stored_space(tables, space.factors)
    assert value - 1e-9 < certified_give_up(stored, level, dual) < value + 1e-7
    for other in (0 * dual, 0.9 * dual, dual + rng.normal(size=dual.shape) / 100):
        assert certified_give_up(space, level, other) > value - 1e-9


@pytest.mark.parametrize(
    ("level", "dual"), [(1.1, np.eye(2)), (0.5, np.eye(3)), (0.5, np.full((2, 2), np.nan))]
)
def test_what_is_no_certificate_is_refused(level, dual):
    with pytest.raises(qs.InputError):
        certified_give_up(smallest_space(qs.Game.from_states(np.eye(2)).tables), level, dual)


def test_a_certificate_needs_neither_jax_nor_pennylane():
    python(
        "import sys, qsig_attack as qs\n"
        "from qsig_attack.games import give_up, space, verifier\n"
        "game = qs.Game.from_states([[1, 0], [0.6, 0.8]])\n"
        "give_up.level_value(space.smallest_space(game.tables), 0.95)\n"
        "assert not {'jax', 'pennylane'} & set(sys.modules)"
    )
