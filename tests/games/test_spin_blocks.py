"""Noisy copies of a qubit in blocks of total spin, against the whole space and closed forms."""

import mpmath
import numpy as np
import pytest
from sample_games import fidelities, operators, random_states, ring, whole_states
from scipy import stats

import qsig_attack as qs
from qsig_attack import Game
from qsig_attack.games.bound import ceiling_and_sharpness
from qsig_attack.games.give_up import level_value
from qsig_attack.games.space import smallest_space
from qsig_attack.games.spin_blocks import spin_space


def noisy(vectors, noise):
    return (1 - noise) * whole_states(vectors) + noise * np.eye(2) / 2


def random_game(seed, copies):
    """One key is pure, and one never occurs."""
    rng = np.random.default_rng(seed)
    states = random_states(rng, 5, 2, 2, seed % 2)
    states[0] = whole_states(random_states(rng, 1, 2, 1, seed % 2))[0]
    return states, rng.uniform(size=(5, 3)), copies, np.r_[rng.dirichlet([3] * 4), 0]


@pytest.mark.parametrize(("seed", "copies"), [(0, 4), (1, 4), (2, 5)])
def test_blocks_have_the_whole_spaces_optimum_ceiling_and_levels(seed, copies):
    tables = Game.from_states(*random_game(seed, copies)).tables
    blocks, whole = spin_space(tables), smallest_space(tables)
    ceiling = ceiling_and_sharpness(whole)[0]
    assert ceiling_and_sharpness(blocks)[0] == pytest.approx(ceiling, abs=1e-8)
    for level in (0, ceiling - 0.02):
        expected = level_value(whole, level).proved
        assert level_value(blocks, level).proved == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    "options", [{}, {"keep": 0.3}, {"keep": 0.3, "search": qs.Search(restarts=1)}]
)
def test_the_effects_are_a_measurement_of_the_qubits_with_that_rate(options):
    game = random_game(1, 4)
    found = qs.solve(Game.from_states(*game), device="default.qubit", **options)
    assert found.optimal and found.dimension == 9
    assert found.effects.sum(axis=0) == pytest.approx(np.eye(16), abs=1e-12)
    passed = np.einsum("gij,gji", found.effects[:3], operators(*game)).real
    assert passed == pytest.approx(found.keep * found.rate, abs=1e-12)
    assert found.replay.rate == pytest.approx(found.rate, abs=1e-9)


def test_fifty_copies_of_a_noisy_bit_have_the_binomial_error():
    found = qs.solve(Game.from_states(noisy(np.eye(2), 0.5), copies=50))
    error = stats.binom.sf(25, 50, 0.25) + stats.binom.pmf(25, 50, 0.25) / 2
    assert found.optimal and 1 - found.upper_bound <= error
    assert 1 - found.rate == pytest.approx(error, rel=1e-5)
    assert qs.check(found.save("fifty")).valid


def test_the_states_lie_within_their_stated_error():
    tables = Game.from_states(random_states(np.random.default_rng(0), 1, 2, 2), copies=30).tables
    space = spin_space(tables)
    with mpmath.workdps(50):
        (a, b), (c, d) = (map(mpmath.mpc, row) for row in tables.factors[0])
        for singlets in (0, 7):
            n, ways = 30 - 2 * singlets, mpmath.binomial
            weight = (ways(30, singlets) - ways(30, singlets - 1)) ** 0.5
            weight *= abs(a * d - b * c) ** singlets

            def entry(row, column, n=n, ways=ways):
                return (ways(n, row) / ways(n, column)) ** 0.5 * sum(
                    ways(row, k) * ways(n - row, column - k)
                    * d**k * c ** (row - k) * b ** (column - k) * a ** (n - row - column + k)
                    for k in range(max(0, row + column - n), min(row, column) + 1)
                )  # fmt: skip

            exact = [[complex(weight * entry(r, s)) for s in range(n + 1)] for r in range(n + 1)]
            block = space.blocks[singlets]
            assert np.linalg.norm(block.factors[0] - exact) < block.error / 10


def test_only_a_pure_state_can_be_ruled_out_for_certain():
    states = [np.diag([1.0, 0]), np.diag([0.9, 0.1])]
    found = qs.solve(Game.from_states(states, copies=12), unambiguous=True)
    assert found.optimal and found.keep == pytest.approx((1 - 0.9**12) / 2, abs=1e-7)
    mixed = qs.solve(Game.from_states(noisy(ring(2), 0.01), copies=50), unambiguous=True)
    assert mixed.optimal and mixed.keep == 0


@pytest.mark.heavy
def test_a_plan_takes_twelve_noisy_copies_and_its_certificate_is_checked():
    states = noisy(ring(16), 0.02)
    game = Game.from_states(states, 0.98 * fidelities(ring(16)) + 0.01)
    plan = qs.plan(1, copies=12, scheme="gottesman-chuang", keys=game)
    assert plan.certified_gottesman_chuang.forgery_proof == "give-up"
    assert qs.check(plan.save("plan")).valid


def test_too_many_copies_are_refused_at_once():
    with pytest.raises(qs.InputError, match="noisy qubit"):
        qs.solve(Game.from_states(noisy(ring(2), 0.1), copies=1000))
