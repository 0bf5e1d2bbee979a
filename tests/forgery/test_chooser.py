import brute
import numpy as np
import pytest
from known import CHOOSERS

import qsig_attack as qs


@pytest.mark.parametrize(("choose", "point"), CHOOSERS)
def test_the_search_reaches_her_best_between_the_optimum_and_the_bound(choose, point):
    result = qs.forge(qs.Scheme(*point), choose=choose)
    assert result.rate == pytest.approx(CHOOSERS[choose, point], abs=1e-5)
    assert result.optimum + 0.03 < result.rate <= result.upper_bound <= result.ceiling + 1e-9
    assert qs.check(result.save("saved")).valid


@pytest.mark.parametrize("point", [(4, 4, 1), (8, 4, 1), (4, 2, 2), (8, 4, 2)])
def test_picking_a_position_agrees_with_the_semidefinite_program(point):
    payoffs, mean = brute.payoff_operators(*point)
    either = [np.kron(*pair) for payoff in payoffs for pair in [(payoff, mean), (mean, payoff)]]
    found = qs.forge(qs.Scheme(*point), choose="position")
    assert found.rate == pytest.approx(brute.best_measurement(either), abs=1e-6)


def test_too_many_cases_are_refused():
    with pytest.raises(qs.InputError, match=r"past the limit of (100|200,000).* a smaller T"):
        qs.forge(qs.Scheme(2**20, 16, 101), choose="position")
