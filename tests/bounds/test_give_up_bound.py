"""The bound beside the true best of a forger who picks among keys, as one semidefinite program."""

import itertools
import math
from functools import reduce

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qsig_attack as qs
from qsig_attack.bounds.give_up_bound import _best_weight, log_give_up_bound
from qsig_attack.games.give_up import certified_give_up, level_value
from qsig_attack.games.space import smallest_space
from qsig_attack.model.device_ranges import DeviceRanges
from qsig_attack.model.parameters import Settings


def values(game):
    space = smallest_space(game.tables)
    for level in np.linspace(0, 0.99, 34):
        yield level, certified_give_up(space, level, level_value(space, level).dual)


def _log_chernoff(level, value, keys, picked, failures):
    weight = _best_weight(level, value, keys, picked, failures)
    low, high = (math.log(rate + (1 - rate) * weight) for rate in (level, value))
    return keys * high - (keys - picked) * low - failures * math.log(weight) + 1e-7


def test_the_bound_is_that_formula_for_two_keys_at_each_position():
    found = log_give_up_bound(0.8, 0.82, Settings(2000, 0, 31), 700, DeviceRanges(), None)
    assert found == pytest.approx(_log_chernoff(0.8, 0.82, 4000, 700, 30), abs=1e-9)


def bound(game, keys, picked, failures):
    logs = (_log_chernoff(*own, keys, picked, failures) for own in values(game) if own[1] < 1)
    return math.exp(min(logs))


def best_pick(weighted, payoff, keys, picked, failures, opens):
    """`weighted` is each key's chance times its state. If it `opens`, she learns the others."""
    mean, passing = weighted.sum(axis=0), np.tensordot(payoff.T, weighted, 1)
    size, gain, rules, firsts = len(mean) ** keys, 0, [], []
    for subset in itertools.combinations(range(keys), picked):
        firsts.append(cp.Variable((size, size), symmetric=True))
        for seen in itertools.product(weighted if opens else [mean], repeat=keys - picked):
            effects = []
            for guesses in itertools.product(passing, repeat=picked):
                wins = 0
                for fails in itertools.product((0, 1), repeat=picked):
                    own = iter(mean - g if f else g for g, f in zip(guesses, fails, strict=True))
                    rest = iter(seen)
                    factors = [next(own if key in subset else rest) for key in range(keys)]
                    wins = wins + reduce(np.kron, factors) * (sum(fails) <= failures)
                effects.append(cp.Variable((size, size), PSD=True))
                gain += cp.trace(wins @ effects[-1])
            rules.append(sum(effects) == firsts[-1])
    problem = cp.Problem(cp.Maximize(gain), [*rules, sum(firsts) == np.eye(size)])
    return problem.solve(solver="SCS", eps=1e-7)


def test_picking_beats_the_optimum_squared_and_not_the_bound():
    kets = np.array([[1, 0], [0.5**0.5, 0.5**0.5]])
    best = best_pick(np.einsum("ki,kj->kij", kets, kets) / 2, np.eye(2), 3, 2, 0, False)
    assert best == pytest.approx(0.83236, abs=1e-5) and best > 0.72855
    assert best < bound(qs.Game.from_states(kets), 3, 2, 0) < 0.8445


@pytest.mark.parametrize("opens", [False, True])
@pytest.mark.parametrize(
    ("seed", "sizes"), [(0, (2, 1, 0)), (1, (2, 1, 0)), (2, (3, 2, 0)), (3, (3, 2, 1))]
)
def test_never_below_the_best_pick_in_a_random_game(seed, sizes, opens):
    rng, count = np.random.default_rng(seed), 5 - sizes[0]
    roots = rng.normal(size=(count, 2, 1 + seed % 2))
    states = roots @ roots.mT / (roots**2).sum(axis=(1, 2), keepdims=True)
    priors, payoff = rng.dirichlet([5] * count), rng.uniform(size=(count, 2)) * 0.3
    payoff[[0, 1], [0, 1]] += 0.6
    best = best_pick(priors[:, None, None] * states, payoff, *sizes, opens)
    assert best <= bound(qs.Game.from_states(states, payoff, 1, priors), *sizes) + 1e-5


@given(
    st.floats(0, 0.98), st.floats(0, 1), st.integers(1, 5000), st.floats(1, 9), st.floats(0, 0.99)
)
def test_the_weight_is_the_best(level, gain, picked, spare, share):
    value = max(level + gain * (0.99 - level), 0.01)
    keys, failures = int(picked * spare), int(picked * share)
    weights = np.r_[np.geomspace(1e-300, 1, 3000), np.linspace(0.001, 1, 3000)]
    low, high = (np.log(own + (1 - own) * weights) for own in (level, value))
    scanned = (keys * high - (keys - picked) * low - failures * np.log(weights)).min()
    found = _log_chernoff(level, value, keys, picked, failures)
    assert scanned - 0.01 * (1 - scanned) <= found <= scanned + 1e-6


def test_a_false_pass_counts_as_a_game_that_is_that_much_easier():
    sizes = Settings(2000, 0, 31), 700
    real = log_give_up_bound(0.8, 0.82, *sizes, DeviceRanges(false_pass=(0, 0.1)), 64)
    assert real == pytest.approx(log_give_up_bound(0.82, 0.838, *sizes, DeviceRanges(), 64))
    assert real < log_give_up_bound(0.8, 0.82, *sizes, DeviceRanges((0, 0), (0, 0.1), 0.02), 64) < 0
