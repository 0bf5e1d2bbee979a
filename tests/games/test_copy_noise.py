import itertools

import numpy as np
import pytest
from helpers import run_json
from sample_games import solver_rate, whole_states

import qsig_attack as qs
from qsig_attack import Scheme, Search


def whole_game(scheme, noise):
    """The d-dimensional keys, with the known signs undone, and the paper's projector."""
    blocks = np.array(list(itertools.product([1.0, -1.0], repeat=scheme.hidden)))
    signs = np.hstack([np.ones((len(blocks), scheme.revealed)), blocks])
    vouched = signs[:, scheme.hidden :] / scheme.revealed**0.5
    payoff = (signs[:, scheme.hidden :] @ vouched.T) ** 2 / scheme.dim
    states = ((1 - noise) * whole_states(signs) + noise * np.eye(scheme.dim)) / scheme.dim
    return states, payoff, scheme.copies


@pytest.mark.parametrize(
    "point", [(4, 4, 1), (4, 2, 2), pytest.param((6, 3, 2), marks=pytest.mark.heavy)]
)
def test_noisy_copies_agree_with_cvxpy_on_the_whole_keys(capsys, point):
    result = run_json(capsys, "forge -d {} -S {} -T {} --copy-noise 0.3".format(*point))
    expected = solver_rate(*whole_game(Scheme(*point), 0.3))
    assert result["rate"] - 2e-9 <= expected <= result["upper_bound"] + 2e-9
    assert result["upper_bound"] - result["rate"] <= 1e-7
    assert result["blind"] < result["rate"] < result["optimum"] and result["method"] == "povm"


def test_the_ends_are_the_closed_forms():
    faint, white = (qs.forge(Scheme(4, 2, 2), copy_noise=noise) for noise in (1e-9, 1))
    assert faint.rate == pytest.approx(faint.optimum, abs=1e-7)
    assert white.rate == pytest.approx(white.blind, abs=1e-7)
    assert white.ceiling == pytest.approx(white.blind, abs=1e-7)


def test_noisy_copies_replay_on_a_device():
    result = qs.forge(Scheme(4, 4, 1), copy_noise=0.2, device="default.qubit")
    assert result.replay.rate == pytest.approx(result.rate, abs=1e-10)


@pytest.mark.parametrize(
    "options", [{"copy_noise": 1.5}, {"method": "covariant"}, {"keep": 0.5}, {"copy_noise": -0.1}]
)
def test_what_does_not_go_with_noise_is_refused(options):
    with pytest.raises(qs.InputError, match="copy-noise"):
        qs.forge(Scheme(8, 4, 1), **{"copy_noise": 0.1} | options)


@pytest.mark.heavy
@pytest.mark.parametrize("optimiser", ["lbfgs", "adam"])
def test_forge_still_takes_the_optax_optimisers(optimiser):
    result = qs.forge(Scheme(12, 4, 2), method="povm", search=Search(optimiser=optimiser))
    assert result.search.optimiser == optimiser
    assert result.rate == pytest.approx(result.optimum, abs=1e-7)
