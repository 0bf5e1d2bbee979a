import math

import brute
import numpy as np
import pytest
from scipy import linalg, stats

from qsig_attack.model.packed_bits import from_bits
from qsig_attack.model.randomness import Randomness
from qsig_attack.schemes.gottesman_chuang import FAMILIES

SMALL = [
    *[("uniform", 2, 1), ("uniform", 2, 2), ("uniform", 2, 3), ("uniform", 3, 1)],
    *[("ring", 2, 1), ("ring", 2, 2), ("ring", 2, 5)],
    *[("fingerprint", 4, 1), ("fingerprint", 4, 2), ("fingerprint", 5, 2), ("fingerprint", 4, 3)],
]


@pytest.fixture(params=SMALL, ids=str)
def family(request):
    name, dim, copies = request.param
    return FAMILIES[name](dim, copies)


def operators(family):
    """Each guess's pay-off and the mean state, from dense copies, on the span of those."""
    keys, priors = family.listed()
    states = family.states(keys)
    copies = np.array([brute.power(state, family.copies) for state in states])
    copies = copies @ linalg.orth(copies.conj().T)
    passes = abs(states.conj() @ states.T) ** 2
    *payoffs, mean = ((copies.T * row * priors) @ copies.conj() for row in [*passes, 1])
    return payoffs, mean


def test_the_closed_forms_against_cvxpy_and_generalised_eigenvalues(family):
    payoffs, mean = operators(family)
    assert family.optimum == pytest.approx(brute.best_measurement(payoffs), abs=1e-7)
    top = max(linalg.eigvalsh(payoff, mean)[-1] for payoff in payoffs)
    assert family.ceiling == pytest.approx(top, abs=1e-11) and family.optimum <= family.ceiling
    assert family.blind == pytest.approx(max(np.trace(payoff).real for payoff in payoffs))


def test_keys_are_drawn_with_their_listed_chances(family):
    keys, priors = family.listed()
    assert len(keys) == round(2**family.log2_count) and priors.sum() == pytest.approx(1)
    drawn = family.nearest(family.states(family.draw(20_000, Randomness(0))))
    listed, seen = (from_bits(rows, family.revealed).ravel() for rows in (keys, drawn))
    counts = (seen == listed[:, None]).sum(axis=1)
    assert stats.chisquare(counts, 20_000 * priors).pvalue > 1e-4


def test_a_state_is_nearest_to_its_own_key_whatever_its_phase(family):
    keys, _ = family.listed()
    assert np.array_equal(family.nearest(np.exp(0.7j) * family.states(keys)), keys)


def test_the_finite_qubit_keys_hide_as_well_as_uniform_ones_from_a_hundred_copies():
    family = FAMILIES["uniform"](2, 100)
    keys, priors = family.listed()
    overlaps = abs(family.states(keys) @ np.array([0.6, 0.8j])) ** 2
    assert len(keys) == 5202
    assert [priors @ overlaps**n for n in (100, 101)] == pytest.approx([1 / 101, 1 / 102])
    assert 1 - family.ceiling == pytest.approx(1 / 102)


@pytest.mark.parametrize(("name", "dim"), [("uniform", 2**40), ("ring", 2), ("fingerprint", 2**40)])
def test_the_closed_forms_stay_in_order_at_the_largest_sizes(name, dim):
    family = FAMILIES[name](dim, 5000)
    assert family.blind < family.optimum <= family.ceiling < 1 and math.isfinite(family.log2_count)
