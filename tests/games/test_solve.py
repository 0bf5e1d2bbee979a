import sys

import numpy as np
import pytest
from helpers import PEAK_BYTES, python
from sample_games import (
    fidelities,
    helstrom,
    operators,
    random_states,
    ring,
    solver_rate,
    whole_states,
)
from scipy import linalg

import qsig_attack as qs
from qsig_attack import Game, Search


def assert_solves(game, expected, slack=1e-12):
    """`slack` is the reference's own error."""
    found = qs.solve(Game.from_states(*game))
    assert found.optimal and found.search.converged and found.upper_bound - found.rate <= 1e-7
    assert found.rate - slack <= expected <= found.upper_bound + slack
    assert found.blind - 1e-7 <= found.rate <= found.upper_bound <= found.ceiling
    return found


@pytest.mark.parametrize(
    ("name", "rate"), [("trine", 2 / 3), ("bb84", 7 / 8), ("ring", 3 / 4), ("six-state", 2 / 3)]
)
def test_built_in_games_have_their_known_rates(name, rate):
    found = qs.solve(name)
    assert rate - 1e-7 <= found.rate <= rate + 1e-12 and rate <= found.upper_bound <= rate + 1e-7


def test_a_ring_with_noisy_copies_has_its_known_rate():
    noisy = 0.8 * whole_states(ring(6)) + 0.1 * np.eye(2)
    assert_solves((noisy, fidelities(ring(6)), 3), 0.8412051, slack=5e-8)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("rank", "copies"), [(1, 3), (2, 2)])
def test_two_states_meet_helstroms_formula(rank, copies, seed):
    rng = np.random.default_rng(seed)
    states, prior = random_states(rng, 2, 2, rank), rng.uniform()
    expected = helstrom(*whole_states(states, copies), prior)
    assert_solves((states, None, copies, [prior, 1 - prior]), expected)


@pytest.mark.parametrize(("angle", "copies"), [(0.03, 1000), (1e-6, 1), (1e-6, 1000), (1e-10, 2)])
def test_nearly_parallel_states_meet_helstroms_formula(angle, copies):
    apart = -np.expm1(copies * np.log1p(-(np.sin(angle) ** 2)))
    states = [[1, 0], [np.cos(angle), np.sin(angle)]]
    assert assert_solves((states, None, copies), (1 + apart**0.5) / 2).dimension == 2


def random_game(seed, keys, guesses, dim, rank, is_complex, copies):
    rng = np.random.default_rng(seed)
    states = random_states(rng, keys, dim, rank, is_complex)
    payoff = rng.uniform(size=(keys, guesses)) if guesses else None
    return states, payoff, copies, rng.dirichlet(np.ones(keys))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(
    ("keys", "guesses", "dim", "rank", "copies"),
    [(7, 0, 4, 1, 1), (5, 4, 2, 1, 2), (4, 3, 2, 2, 2)],
)
def test_random_games_agree_with_cvxpy(keys, guesses, dim, rank, copies, is_complex, seed):
    game = random_game(seed, keys, guesses, dim, rank, is_complex, copies)
    found = assert_solves(game, solver_rate(*game), slack=2e-9)

    effects, gains = found.effects, operators(*game)
    assert np.linalg.eigvalsh(effects).min() > -1e-12
    assert effects.sum(axis=0) == pytest.approx(np.eye(dim**copies), abs=1e-12)
    assert np.einsum("gij,gji", effects, gains) == pytest.approx(found.rate, abs=1e-12)
    assert found.states == pytest.approx(whole_states(game[0], copies), abs=1e-12)

    mean = np.tensordot(game[3], found.states, axes=1)
    span = linalg.orth(mean, rcond=1e-12)
    inside = [span.conj().T @ matrix @ span for matrix in (mean, *gains)]
    ceiling = max(linalg.eigvalsh(gain, inside[0])[-1] for gain in inside[1:])
    assert ceiling - 1e-12 <= found.ceiling <= ceiling + 1e-9


@pytest.mark.heavy
@pytest.mark.parametrize("seed", range(60))
def test_games_of_random_sizes_agree_with_cvxpy(seed):
    rng = np.random.default_rng([seed, 1])
    keys, guesses, dim = rng.integers([2, 0, 2], [13, 9, 9]).tolist()
    rank, copies = int(rng.choice([1, 1, 2, dim])), 1 + (dim <= 3)
    game = random_game(seed, keys, guesses, dim, rank, seed % 2, copies)
    assert_solves(game, solver_rate(*game), slack=2e-9)


def test_exclusion_games_have_their_known_rates():
    """One of the trine can always be ruled out, as can one of Pusey, Barrett and Rudolph's."""
    assert_solves((ring(3), 1 - np.eye(3)), 1)
    pairs = [np.kron(first, second) for first in ring(4)[:2] for second in ring(4)[:2]]
    assert_solves((pairs, 1 - np.eye(4)), 1)
    game = (0.1 * random_states(np.random.default_rng(0), 4, 4) + np.eye(1, 4), 1 - np.eye(4))
    close = (game[0] / np.linalg.norm(game[0], axis=1, keepdims=True), game[1])
    assert assert_solves(close, solver_rate(*close), slack=2e-9).rate < 0.99


def test_repeated_states_and_zero_priors_change_nothing():
    trine = np.pad(ring(3), [(0, 0), (0, 1)])
    states = [*trine, -1j * trine[0], [0, 0, 1]]
    payoff = np.eye(3)[[0, 1, 2, 0, 1]]
    found = assert_solves((states, payoff, 1, [1 / 6, 1 / 3, 1 / 3, 1 / 6, 0]), 2 / 3)
    assert found.dimension == 2 and found.ceiling == pytest.approx(2 / 3, abs=1e-9)
    assert found.effects.sum(axis=0) == pytest.approx(np.eye(3), abs=1e-12)


@pytest.mark.parametrize(
    ("game", "rate"),
    [
        (([[1.0]],), 1),
        (([[1, 0], [1, 0]], None, 1, [0.3, 0.7]), 0.7),
        ((ring(3), np.zeros((3, 3))), 0),
        ((ring(3), np.full((3, 3), 0.4)), 0.4),
        ((ring(3), [[1], [0], [0.5]]), 0.5),
    ],
)
def test_games_with_nothing_to_learn(game, rate):
    assert_solves(game, rate)


def test_a_search_that_is_cut_short_says_so_and_its_bounds_still_hold():
    game = random_game(0, 7, 0, 4, 1, True, 1)
    found = qs.solve(Game.from_states(*game), search=Search(steps=2))
    assert not found.optimal and not found.search.converged and "do not meet" in str(found)
    assert found.rate + 1e-4 < solver_rate(*game) < found.upper_bound


def test_the_start_is_random_and_the_tolerance_decides_the_end():
    game = Game.from_states(*random_game(0, 7, 0, 4, 1, True, 1))
    rough, fine = (qs.solve(game, tolerance=tolerance) for tolerance in (1e-2, 1e-10))
    assert rough.search.steps < fine.search.steps and fine.upper_bound - fine.rate <= 1e-10
    assert qs.solve(game, tolerance=1e-10).to_dict() == fine.to_dict()
    other = qs.solve(game, seed=1).arrays["history"]
    assert other[0] != fine.arrays["history"][0] and other[0] < other[-1] - 0.01


@pytest.mark.parametrize("optimiser", ["lbfgs", pytest.param("adam", marks=pytest.mark.heavy)])
def test_the_optax_optimisers_get_the_same_proof(optimiser):
    game = Game.from_states(*random_game(0, 5, 4, 2, 1, True, 2))
    found = qs.solve(game, tolerance=1e-4, search=Search(optimiser=optimiser))
    assert found.search.optimiser == optimiser and found.optimal
    assert found.rate == pytest.approx(qs.solve(game).rate, abs=1e-7)


def test_a_game_of_the_same_size_compiles_nothing_and_jax_keeps_its_settings(monkeypatch):
    import jax

    from qsig_attack.games.search.on_jax import ascend

    monkeypatch.setattr("qsig_attack.games.search.restarts.WORTH_COMPILING", 0)
    qs.solve(Game.from_states(*random_game(0, 7, 0, 4, 1, True, 1)))
    compiled = ascend._cache_size()
    qs.solve(Game.from_states(*random_game(9, 7, 0, 4, 1, True, 1)), tolerance=1e-9, seed=3)
    assert ascend._cache_size() == compiled > 0 and not jax.config.jax_enable_x64


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"game": 3}, "game is a int"),
        ({"game": "bb85"}, "one of bb84"),
        ({"tolerance": 0}, "tolerance is 0"),
        ({"tolerance": float("nan")}, "finite"),
        ({"copies": 0}, "at least 1"),
        ({"search": "adam"}, "give Search"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(qs.InputError, match=cause):
        qs.solve(**{"game": Game.from_states(ring(3))} | options)


@pytest.mark.heavy
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_256_states_in_dimension_128_take_less_than_10_seconds_and_2_gib():
    code = f"""
import time, numpy as np, qsig_attack as qs
start, parts = time.perf_counter(), np.random.default_rng(0).standard_normal((2, 256, 128))
states = parts[0] + 1j * parts[1]
game = qs.Game.from_states(states / np.linalg.norm(states, axis=1, keepdims=True))
found = qs.solve(game, tolerance=1e-6)
print(found.upper_bound - found.rate, time.perf_counter() - start)
{PEAK_BYTES}
"""
    gap, seconds, peak = map(float, python(code).split())
    assert gap <= 1e-6 and seconds < 10 and peak < 2 * 2**30
