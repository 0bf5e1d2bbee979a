"""The forger who may give up: at a set share, and so as never to be wrong."""

from pathlib import Path

import numpy as np
import pytest
from helpers import run, run_json
from sample_games import fidelities, operators, random_states, whole_states
from scipy import linalg, special

import qsig_attack as qs
from qsig_attack import Game
from qsig_attack.games.attack import judged_at

ZERO_OR_PLUS = [[1, 0], [0.5**0.5, 0.5**0.5]]


def coherent_game():
    photons = np.arange(16)
    states = (0.5 * 1j ** np.arange(4)[:, None]) ** photons / special.factorial(photons) ** 0.5
    states /= np.linalg.norm(states, axis=1, keepdims=True)
    return Game.from_states(states, fidelities(states), 2)


def solver_value(gains, mean, keep=None, kernels=None):
    """The most passes per case, by cvxpy; effect g stays in the span of kernels[g]."""
    import cvxpy as cp

    kernels = kernels or [np.eye(len(mean))] * len(gains)
    blocks = [cp.Variable((kernel.shape[1],) * 2, hermitian=True) for kernel in kernels]
    effects = [k @ block @ k.conj().T for k, block in zip(kernels, blocks, strict=True)]
    rules = [np.eye(len(mean)) >> sum(effects), *(block >> 0 for block in blocks)]
    rules += [cp.real(cp.trace(sum(effects) @ mean)) == keep] if keep else []
    passes = sum(cp.real(cp.trace(e @ w)) for e, w in zip(effects, gains, strict=True))
    return cp.Problem(cp.Maximize(passes), rules).solve(solver="SCS", eps=1e-9)


def assert_plays(found, game):
    """From the effects alone, in the game's own basis."""
    chances = np.einsum("gij,kji->kg", found.effects, found.states).real
    chances = game.tables.priors[:, None] * chances[:, :-1]
    assert found.effects.sum(axis=0) == pytest.approx(np.eye(found.effects.shape[1]), abs=1e-10)
    assert chances.sum() == pytest.approx(found.keep, abs=1e-10)
    assert (chances * game.tables.payoff).sum() == pytest.approx(found.keep * found.rate, abs=1e-10)


def test_known_values_are_met():
    pair = Game.from_states(ZERO_OR_PLUS)
    for game, keep, rate in [(pair, 0.5, 0.9550899), (coherent_game(), 0.25, 0.9617626)]:
        found = qs.solve(game, keep=keep)
        assert found.optimal and found.keep == keep
        assert (found.rate, found.upper_bound) == pytest.approx((rate, rate), abs=2e-7)
    assert (found.curve[0].keep, found.curve[-1].keep) == (1, 0)
    assert found.curve[0].rate == pytest.approx(0.8878477, abs=1e-6)
    sure = qs.solve(pair, unambiguous=True)
    assert sure.optimal and sure.keep <= 1 - 0.5**0.5 <= sure.keep_bound
    assert (sure.rate, sure.upper_bound) == pytest.approx((1, 1), abs=1e-12)


@pytest.mark.filterwarnings("ignore:Initializing a Constant")  # cvxpy's, on 1 by 1 blocks
@pytest.mark.parametrize(("dim", "rank", "copies", "keep"), [(3, 2, 1, 0.7), (2, 2, 2, 0.33)])
def test_random_mixed_games_agree_with_cvxpy_at_every_share(dim, rank, copies, keep):
    rng = np.random.default_rng(dim)
    states, payoff = random_states(rng, 4, dim, rank), rng.uniform(size=(4, 3))
    parts = states, payoff, copies, rng.dirichlet([5] * 4)
    found = qs.solve(game := Game.from_states(*parts), keep=keep, seed=dim)
    gains, mean = operators(*parts), np.tensordot(parts[3], whole_states(states, copies), 1)
    best = solver_value(gains, mean, keep) / keep
    assert found.optimal and found.rate - 1e-8 <= best <= found.upper_bound + 1e-8
    assert_plays(found, game)
    for point in found.curve[:-1]:
        assert -1e-7 < point.rate - solver_value(gains, mean, point.keep) / point.keep < 1e-6


@pytest.mark.filterwarnings("ignore:Initializing a Constant")
@pytest.mark.parametrize(
    ("keys", "dim", "rank", "copies", "sure"),
    [(3, 6, 2, 1, 1), (2, 3, 2, 2, 1), (3, 2, 1, 2, 1), (4, 4, 1, 1, 2), (7, 3, 1, 1, 6)],
)
def test_the_share_of_a_forger_who_is_never_wrong_agrees_with_cvxpy(keys, dim, rank, copies, sure):
    rng = np.random.default_rng(keys)
    states = random_states(rng, keys, dim, rank)
    states = states if sure < 6 else states + np.eye(1, dim) * 4  # too close to rule out always
    states = states if rank > 1 else states / np.linalg.norm(states, axis=1, keepdims=True)
    is_sure = sum(np.roll(np.eye(keys), step, axis=0) for step in range(sure)) > 0
    parts = states, np.maximum(is_sure, rng.uniform(0, 0.9, is_sure.shape)), copies
    found = qs.solve(game := Game.from_states(*parts), unambiguous=True)
    whole = whole_states(states, copies)
    kernels = [linalg.null_space(whole[~own].sum(axis=0), 1e-10) for own in is_sure.T]
    best = solver_value(operators(*parts), whole.mean(axis=0), kernels=kernels)
    assert found.optimal and 0.01 < found.keep - 1e-8 <= best <= found.keep_bound + 1e-8 < 0.999
    assert found.rate == pytest.approx(1, abs=1e-12)
    assert_plays(found, game)
    for dual in (0 * found.arrays["dual"], found.arrays["dual"] / 2, -found.arrays["dual"]):
        assert judged_at(found.held[1], None, found.arrays | {"dual": dual}).keep_bound >= best


def test_dependent_states_are_never_named_without_error():
    found = qs.solve("trine", unambiguous=True, device="default.qubit")
    assert found.optimal and found.keep == 0 and found.replay is None


def test_the_rarest_share_reaches_the_ceiling():
    found = qs.solve(Game.from_states([[1, 0], [np.cos(1e-3), np.sin(1e-3)]]), keep=1e-12)
    assert found.optimal and found.rate == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("option", ["--keep 0.5", "--unambiguous"])
def test_the_command_replays_and_its_result_is_checked(capsys, option):
    found = run_json(capsys, f"solve bb84 -T 3 {option} --out found")
    assert found["optimal"] and found["keep"] == pytest.approx(0.5, abs=1e-7)
    assert found["replay"]["rate"] == pytest.approx(found["rate"], abs=1e-9)
    assert Path("found/figures/keep.png").exists() == (found["curve"] is not None)
    assert run(capsys, "check found")[0] == 0


@pytest.mark.parametrize("name", ["arrays", "circuits"])
def test_sampled_trials_count_only_where_she_goes_on(name):
    game, copies = (Game.from_states(ZERO_OR_PLUS), 1) if name == "arrays" else ("ring", 4)
    hardware = qs.Hardware(trials=400)
    found = qs.solve(game, copies=copies, keep=0.5, shots=2000, hardware=hardware)
    assert found.replay.interval[0] < found.rate < found.replay.interval[1]
    assert 160 < found.replay.trials < 240


def test_check_notices_a_figure_that_is_not_proved():
    game = Game.from_states(ZERO_OR_PLUS)
    kept, sure = qs.solve(game, keep=0.5), qs.solve(game, unambiguous=True)
    lower = [point.model_copy(update={"rate": point.rate - 1e-5}) for point in kept.curve]
    changes = [
        (kept, {"upper_bound": kept.upper_bound - 1e-8}),
        (kept, {"keep": 0.6}),
        (kept, {"curve": lower}),
        (kept, {"arrays": kept.arrays | {"levels": kept.arrays["levels"] / 2}}),
        (sure, {"keep_bound": sure.keep}),
        (sure, {"arrays": sure.arrays | {"guesses": np.roll(sure.arrays["guesses"], 1)}}),
    ]
    assert qs.check(kept.save("kept")).valid and qs.check(sure.save("sure")).valid
    for place, (found, change) in enumerate(changes):
        assert not qs.check(found.model_copy(update=change).save(str(place))).valid, change


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"keep": 0}, "above 0"),
        ({"keep": 1e-13}, "at least 1e-12"),
        ({"keep": 0.5, "unambiguous": True}, "leave out"),
        ({"unambiguous": "no"}, "True or False"),
        ({"unambiguous": True, "search": qs.Search(optimiser="adam")}, "of its own"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(qs.InputError, match=cause):
        qs.solve(Game.from_states(ZERO_OR_PLUS), **options)
