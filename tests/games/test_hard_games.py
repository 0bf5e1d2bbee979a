"""Games on which a first-order search stalls, or an absolute tolerance says nothing."""

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_games import fidelities, random_states, ring, solver_rate, whole_states
from scipy import optimize, stats

import qsig_attack as qs
from qsig_attack import Game
from qsig_attack.games.give_up import level_value
from qsig_attack.games.search import interior_point
from qsig_attack.games.space import smallest_space

seeded = settings(max_examples=30, derandomize=True, deadline=None, database=None)


def powers_of_ten(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


angles = st.one_of(powers_of_ten(-5, 0), powers_of_ten(-4, 0).map(lambda x: np.pi / 2 - x))
skewed = st.one_of(st.just(0.5), powers_of_ten(-8, -0.31))
shares = st.one_of(powers_of_ten(-10, -0.01), powers_of_ten(-12, -0.3).map(lambda x: 1 - x))
scales = st.one_of(st.just(1.0), powers_of_ten(-8, -2))


def pair(angle):
    return np.array([[1, 0], [np.cos(angle), np.sin(angle)]])


def pulses(photons, phases, levels=30):
    counts = np.arange(levels)
    turns = np.exp(2j * np.pi * np.outer(np.arange(phases), counts) / phases)
    return np.sqrt(stats.poisson.pmf(counts, photons)) * turns


def cost_table(costs, scale):
    """The pay-off of a link on which a true key fails 3·scale, and a guess scale·costs more."""
    return 1 - costs if scale == 1 else 1 - 3 * scale - scale * costs


def assert_cost(found, cost, best=1.0, slack=0.0):
    """Attack and proof lie on either side of best − cost, and have its digits where floats do."""
    assert found.optimal and found.search.converged
    spread = np.ptp(found.arrays["payoff"])
    assert best - found.upper_bound - slack <= cost
    assert cost <= best - found.rate + 4e-16 + 1e-14 * spread / found.keep**0.5
    floor = 1e-14 + 3e-12 * spread / found.keep**0.5
    assert found.upper_bound - found.rate <= min(1e-7, max(1.001e-5 * cost, floor))


@seeded
@given(angles, skewed, scales, st.integers(1, 5))
def test_a_pair_has_helstroms_cost_to_five_digits(angle, prior, scale, copies):
    payoff = cost_table(1 - np.eye(2), scale)
    found = qs.solve(Game.from_states(pair(angle), payoff, copies, [prior, 1 - prior]))
    with mpmath.workdps(60):
        overlap = mpmath.cos(angle) ** (2 * copies)
        error = (1 - mpmath.sqrt(1 - 4 * prior * (1 - mpmath.mpf(prior)) * overlap)) / 2
    assert_cost(found, float(error) * np.ptp(payoff), payoff.max())


@seeded
@given(angles, st.one_of(shares, st.none()), powers_of_ten(-8, -1), scales)
def test_a_pair_has_its_known_cost_at_every_share(angle, keep, past_sure, scale):
    """Chefles and Barnett's formula. Without a share, it is one just past the unambiguous one."""
    sure = 2 * np.sin(angle / 2) ** 2
    keep = keep or min(sure * (1 + past_sure), 1 - 1e-12)
    payoff = cost_table(1 - np.eye(2), scale)
    found = qs.solve(Game.from_states(pair(angle), payoff), keep=keep)
    with mpmath.workdps(60):
        excess = max(1 - (1 - mpmath.cos(angle)) / keep, 0)
        error = (1 - mpmath.sqrt(1 - excess**2)) / 2
    assert_cost(found, float(error) * np.ptp(payoff), payoff.max(), 1e-15 * scale / keep**0.5)


@seeded
@given(angles, skewed)
def test_a_pair_has_jaeger_and_shimonys_unambiguous_share(angle, prior):
    found = qs.solve(Game.from_states(pair(angle), None, 1, [prior, 1 - prior]), unambiguous=True)
    with mpmath.workdps(60):
        overlap, prior = mpmath.cos(angle), mpmath.mpf(prior)
        share = (1 - prior) * (1 - overlap**2)
        if prior / (1 - prior) >= overlap**2:
            share = 1 - 2 * mpmath.sqrt(prior * (1 - prior)) * overlap
    assert found.optimal and found.keep * (1 - 1e-10) <= share <= found.keep_bound
    assert found.keep == pytest.approx(float(share), rel=1e-5, abs=1e-13)


def hard_game(seed, spread):
    """A few nearly parallel states, with skewed priors and any costs."""
    rng = np.random.default_rng(seed)
    keys, guesses, dim = rng.integers(2, 6, 3)
    rank = rng.choice([1, 1, 2])
    parts = rng.standard_normal((2, keys, rank, dim))
    rows = np.eye(rank, dim) + spread * (parts[0] + (1j * parts[1] if seed % 2 else 0))
    rows /= np.linalg.norm(rows, axis=(1, 2), keepdims=True)
    priors = 10 ** rng.uniform(-rng.choice([0.5, 6]), 0, keys)
    states = rows[:, 0] if rank == 1 else rows.mT @ rows.conj()
    return states, rng.uniform(size=(keys, guesses)), priors / priors.sum()


@seeded
@given(st.integers(0, 10**6), powers_of_ten(-3, 0), scales, st.one_of(st.just(1.0), shares))
def test_any_hard_game_ends_optimal_and_scales_with_its_costs(seed, spread, scale, keep):
    states, costs, priors = hard_game(seed, spread)
    plain, faint = (
        qs.solve(Game.from_states(states, cost_table(costs, own), 1, priors), keep=keep, seed=seed)
        for own in (1, scale)
    )
    assert plain.optimal and faint.optimal
    cost = 1 - faint.rate - 3 * scale * (scale < 1)
    assert cost == pytest.approx(scale * (1 - plain.rate), abs=1e-14 + 2e-5 * scale)


@pytest.mark.parametrize("seed", range(6))
def test_hard_games_agree_with_cvxpy_at_a_level_of_giving_up(seed):
    states, costs, priors = hard_game(seed, 0.1)
    found = qs.solve(Game.from_states(states, 1 - costs, 1, priors))
    level = (found.rate + found.ceiling) / 2
    value = level_value(found.held[1], level)
    expected = solver_rate(states, np.c_[1 - costs, np.full(len(costs), level)], 1, priors)
    assert value.gap <= value.allowed_gap and value.proved == pytest.approx(expected, abs=1.1e-7)


@pytest.mark.parametrize("below_1", [1e-2, 1e-4, 1e-6, 1e-9])
def test_a_level_close_to_1_does_not_stall(below_1):
    states = pair(np.arccos(0.6))
    value = level_value(
        smallest_space(Game.from_states(states, fidelities(states)).tables), 1 - below_1
    )
    assert value.gap <= value.allowed_gap <= max(1e-5 * below_1, 2e-13)

    def loss(keep):
        error = (1 - (1 - (1 - 0.4 / keep) ** 2) ** 0.5) / 2
        return (1 - keep) * below_1 + keep * 0.64 * error

    least = optimize.minimize_scalar(loss, bounds=(0.4, 1), options={"xatol": 1e-12}).fun
    assert 1 - value.proved == pytest.approx(least, rel=1e-5, abs=2e-13)


def noisy(vectors, noise):
    noise = np.reshape(noise, (-1, 1, 1))
    return (1 - noise) * whole_states(vectors) + noise * np.eye(2) / 2


def noisy_game(seed, spread, noise, copies):
    """A few qubits with skewed priors and any pay-off. For one seed in three a key is pure."""
    rng = np.random.default_rng(seed)
    keys = rng.integers(2, 5)
    vectors = np.eye(1, 2) + spread * random_states(rng, keys, 2, 1, seed % 2)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    noises = noise * rng.uniform(0.1, 1, keys) * (np.arange(keys) >= (seed % 3 == 0))
    payoff = (None, fidelities(vectors), rng.uniform(size=(keys, 3)))[rng.integers(3)]
    priors = 10 ** rng.uniform(-rng.choice([0.5, 6]), 0, keys)
    return Game.from_states(noisy(vectors, noises), payoff, copies, priors / priors.sum())


noises = powers_of_ten(-4, -0.3)
usual_shares = st.one_of(powers_of_ten(-7, -0.01), powers_of_ten(-12, -0.3).map(lambda x: 1 - x))


@seeded
@given(st.integers(0, 10**6), powers_of_ten(-2, 0.7), noises, st.integers(2, 16), usual_shares)
def test_noisy_copies_end_optimal_at_any_share_and_level(seed, spread, noise, copies, keep):
    game = noisy_game(seed, spread, noise, copies)
    plain, found = qs.solve(game), qs.solve(game, keep=keep, seed=seed)
    assert found.optimal and found.search.converged
    assert plain.rate <= found.upper_bound and keep * found.rate <= plain.upper_bound
    level = found.arrays["levels"][0]
    value = level_value(found.held[1], level)
    assert value.gap <= value.allowed_gap
    assert value.proved == pytest.approx(keep * found.rate + (1 - keep) * level, abs=2e-7)


@seeded
@given(noises, st.integers(2, 24), usual_shares)
def test_noisy_copies_of_a_bit_keep_the_clearest_counts(noise, copies, keep):
    ones = stats.binom.pmf(np.arange(copies + 1), copies, noise / 2)
    sizes, wrong = (ones + ones[::-1]) / 2, np.minimum(ones, ones[::-1]) / 2
    order = np.argsort(wrong / sizes)
    error = np.interp(keep, np.r_[0, sizes[order].cumsum()], np.r_[0, wrong[order].cumsum()]) / keep
    found = qs.solve(Game.from_states(noisy(np.eye(2), noise), None, copies), keep=keep)
    assert found.optimal and found.rate - 1e-12 <= 1 - error <= found.upper_bound


@seeded
@given(powers_of_ten(-1.5, 0.15), noises, st.integers(2, 30))
def test_noisy_copies_are_known_for_sure_only_outside_a_pure_state(angle, noise, copies):
    states = noisy(pair(angle), [0, noise])
    found = qs.solve(Game.from_states(states, None, copies), unambiguous=True)
    share = (1 - states[1, 0, 0] ** copies) / 2
    assert found.optimal and found.keep - 1e-12 <= share <= found.keep_bound


@pytest.mark.parametrize(
    ("vectors", "noise", "copies", "keep"),
    [(pair(0.5), 1e-3, 12, 0.999), (pair(0.5), 0.01, 12, 0.9), (ring(4), 0.01, 8, 0.9)],
)
def test_noisy_copies_at_a_share_agree_with_cvxpy(vectors, noise, copies, keep):
    import cvxpy

    found = qs.solve(Game.from_states(noisy(vectors, noise), None, copies), keep=keep)
    passed, kept, conditions = 0, 0, []
    for block in found.held[1].blocks:
        states = block.factors.mT @ block.factors / len(vectors)
        effects = [cvxpy.Variable(state.shape, PSD=True) for state in states]
        conditions.append(np.eye(block.dim) - sum(effects) >> 0)
        passed += sum(cvxpy.trace(a @ b) for a, b in zip(effects, states, strict=True))
        kept += cvxpy.trace(sum(effects) @ states.sum(axis=0))
    problem = cvxpy.Problem(cvxpy.Maximize(passed / keep), [*conditions, kept == keep])
    assert found.optimal and found.rate == pytest.approx(problem.solve("CLARABEL"), abs=3e-7)


def test_a_path_that_runs_off_gives_its_best_point_and_no_advice_to_take_more_steps(monkeypatch):
    game = Game.from_states(noisy(pair(0.5), 0.01), None, 6)
    short = qs.solve(game, keep=0.9, search=qs.Search(steps=6))
    assert not short.search.converged and "more --steps" in short.notes[0]
    moved, steps = interior_point._moved, iter(range(1000))

    def astray(blocks, *step):
        if next(steps) < 5:
            return moved(blocks, *step)
        return [own._replace(spectra=[1.1 * part for part in own.spectra]) for own in blocks]

    monkeypatch.setattr(interior_point, "_moved", astray)
    lost = qs.solve(game, keep=0.9, search=qs.Search(steps=500))
    assert (lost.rate, lost.upper_bound) == (short.rate, short.upper_bound)
    assert not lost.search.converged and "--steps" not in lost.notes[0]


def test_a_gap_that_rounding_leaves_is_not_called_converged():
    game = Game.from_states(noisy(pair(0.5), 0.3), None, 16)
    found = qs.solve(game, keep=1e-12, tolerance=1e-10)
    assert not found.optimal and not found.search.converged
    assert "margin for rounding" in found.notes[0]


def planned(game, bits=1):
    return qs.plan(bits, copies=2, scheme="gottesman-chuang", keys=game)


def test_the_planned_length_is_smooth_in_the_overlap():
    games = (pair(np.arccos(overlap)) for overlap in (0.58, 0.59, 0.6, 0.61))
    plans = [planned(Game.from_states(own, fidelities(own)), 256) for own in games]
    lengths = [plan.certified_gottesman_chuang.N for plan in plans]
    assert lengths[2] <= 50_400 and abs(np.diff(np.log(lengths), 2)).max() < 0.005


def test_the_planned_length_grows_as_the_loss():
    amplitudes = 0.5**0.5 * 1j ** np.arange(4)
    detected = []
    for transmission in (1e-4, 1e-7):
        payoff = np.exp(-transmission * abs(amplitudes[:, None] - amplitudes) ** 2)
        plan = planned(Game.from_states(pulses(0.5, 4), payoff))
        detected.append(plan.certified_gottesman_chuang.N * transmission)
    assert detected[0] == pytest.approx(detected[1], rel=1e-3)


def test_a_plan_says_when_its_certificate_is_loose(monkeypatch):
    game = Game.from_states(pair(0.9), fidelities(pair(0.9)))
    sharp = planned(game)
    monkeypatch.setattr("qsig_attack.games.give_up.Search", lambda: qs.Search(steps=8))
    loose = planned(game)
    assert "certificate is loose" in " ".join(loose.notes) and "loose" not in str(sharp.notes)
    assert loose.certified_gottesman_chuang.N >= sharp.certified_gottesman_chuang.N


def test_one_share_is_one_search_until_the_curve_is_read():
    found = qs.solve(Game.from_states(pulses(1, 4)), keep=0.5)
    assert "probability" in str(found) and "curve" not in vars(found)
    assert len(found.arrays["levels"]) == 1 and found.search.steps < 30
    saved = found.save("kept")
    assert len(found.to_dict()["curve"]) == len(found.curve) > 5 and qs.check(saved).valid


def test_small_figures_are_printed_and_checked_with_their_digits():
    found = qs.solve(Game.from_states(pair(np.arccos(0.6)), 1 - 4e-7 - 1e-7 * (1 - np.eye(2))))
    assert "1 − 4.100e-7" in found.answer() and "1.000e-8" in dict(found.lines())["margin"]
    claim = {"rate": found.rate - 1e-13, "upper_bound": found.upper_bound - 1e-13}
    assert not qs.check(found.model_copy(update=claim).save("claimed")).valid
    assert "5.000e-9" in qs.solve(Game.from_states(pair(1e-4)), unambiguous=True).answer()


def test_many_pure_states_are_told_apart_without_error_by_the_smaller_system():
    states = random_states(np.random.default_rng(0), 40, 60)
    found = qs.solve(Game.from_states(states), unambiguous=True)
    assert found.optimal and found.keep > np.linalg.eigvalsh(states @ states.conj().T)[0]
