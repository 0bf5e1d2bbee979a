"""Exact coherent states, and states from their Gram matrix."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_games import fidelities, random_states, ring

import qsig_attack as qs
from qsig_attack import Game


def phases(photons, count):
    return photons**0.5 * np.exp(2j * np.pi * np.arange(count) / count)


def gram(states):
    return states.conj() @ states.T


def coherent_gram(amplitudes):
    rows = amplitudes.reshape(len(amplitudes), -1)
    photons = (abs(rows) ** 2).sum(axis=1)
    return np.exp(gram(rows) - photons[:, None] / 2 - photons / 2)


def weights_of_phases(photons, count):
    """The probability of each photon number modulo `count`, which are the eigenvalues of ρ."""
    with mpmath.workdps(40):
        mean = mpmath.mpf(photons)
        terms = [mpmath.exp(-mean) * mean**n / mpmath.factorial(n) for n in range(400)]
        return np.array([float(sum(terms[rest::count])) for rest in range(count)])


@pytest.mark.parametrize(("photons", "count"), [(0.5, 4), (1e-4, 4), (0.25, 16), (60, 8), (3, 40)])
def test_evenly_spaced_phases_have_their_closed_forms(photons, count):
    game, weights = (
        Game.from_coherent_states(phases(photons, count)),
        weights_of_phases(photons, count),
    )
    sizes = np.linalg.svd(game.tables.factors[:, 0], compute_uv=False) / count**0.5
    assert sizes == pytest.approx(np.sort(weights**0.5)[::-1][: len(sizes)], abs=1e-13)
    found = qs.solve(game)
    assert found.rate == pytest.approx(np.sqrt(weights).sum() ** 2 / count, abs=2e-7)
    assert found.ceiling == 1 and not game.tables.rounding_notes()


def test_the_unambiguous_share_of_four_phases():
    found = qs.solve(Game.from_coherent_states(phases(0.25, 4), "projection"), unambiguous=True)
    assert found.keep_bound == pytest.approx(4 * weights_of_phases(0.25, 4).min(), abs=1e-6)


@given(st.integers(0, 10**6), st.integers(1, 9), st.integers(1, 4), st.sampled_from([1e-3, 0.3, 4]))
def test_any_amplitudes_in_any_modes_keep_their_overlaps(seed, keys, modes, size):
    amplitudes = size * np.random.default_rng(seed).normal(size=(keys, modes, 2)) @ [1, 1j]
    amplitudes[-1] = amplitudes[seed % keys]
    wanted = coherent_gram(amplitudes)
    for game in (Game.from_coherent_states(amplitudes), Game.from_overlaps(wanted)):
        found = gram(game.tables.factors[:, 0])
        assert abs(found) == pytest.approx(abs(wanted), abs=1e-12)
        # Each state has a phase of its own, which a product around a triangle does not see.
        triangles = [own * own[0][:, None] * own[:, 0] for own in (found, wanted)]
        assert triangles[0] == pytest.approx(triangles[1], abs=1e-12)


def test_bright_pulses_that_are_close_together():
    found = qs.solve(Game.from_coherent_states({"low": 1e6, "high": 1e6 + 0.5}))
    assert found.rate == pytest.approx((1 + (1 - np.exp(-0.25)) ** 0.5) / 2, abs=1e-7)


def test_overlaps_that_fade_into_rounding_keep_the_ceiling_of_independent_states():
    found = qs.solve(Game.from_overlaps(coherent_gram(phases(0.25, 16))))
    best = np.sqrt(weights_of_phases(0.25, 16)).sum() ** 2 / 16
    assert found.ceiling == 1 and best <= found.upper_bound < best + 1e-6


@pytest.mark.parametrize(
    "cut",
    [lambda a: a, lambda a: a.round(8), lambda a: a.round(4), lambda a: a.astype("complex64")],
)
def test_overlaps_of_qubits_give_qubits(cut):
    kets = random_states(np.random.default_rng(1), 5, 2)
    clean = qs.solve(Game.from_states(kets, fidelities(kets), 2))
    game = Game.from_overlaps(cut(gram(kets)), abs(cut(gram(kets))) ** 2, 2)
    found = qs.solve(game)
    assert game.tables.qubits == 1 and found.dimension == clean.dimension
    assert (found.rate, found.ceiling) == pytest.approx((clean.rate, clean.ceiling), abs=2e-4)
    assert game.tables.payoff == pytest.approx(fidelities(game.tables.factors[:, 0]), abs=1e-12)


@pytest.mark.parametrize("overlap", [0.9999, 0.999999, 1 - 1e-11])
def test_a_typed_overlap_close_to_one_is_meant(overlap):
    found = qs.solve(Game.from_overlaps([[1, overlap], [overlap, 1]]))
    assert found.upper_bound == pytest.approx((1 + (1 - overlap**2) ** 0.5) / 2, abs=2e-7)


def test_the_gradient_in_an_amplitude(double_precision):
    import jax

    slope = jax.grad(lambda a: qs.best_rate(Game.from_coherent_states([a, -a])))(0.5)
    assert slope == pytest.approx(np.exp(-1) / (1 - np.exp(-1)) ** 0.5, abs=1e-4)


@pytest.mark.parametrize(
    ("make", "values", "cause"),
    [
        (Game.from_overlaps, [[1, 2], [2, 1]], "no states have"),
        (Game.from_overlaps, [[1, 0.5j], [0.5j, 1]], "not Hermitian"),
        (Game.from_overlaps, [[0.9, 0], [0, 1]], "with itself"),
        (Game.from_overlaps, ring(3), "square"),
        (Game.from_overlaps, 0.5, "give a list"),
        (Game.from_coherent_states, [0, np.nan], "NaN"),
        (Game.from_coherent_states, np.ones((2, 2, 2)), "for each mode"),
        (Game.from_coherent_states, [0, 0, 1e9], "limit"),
        (Game.from_coherent_states, np.arange(9000), "8,192"),
        (Game.from_coherent_states, ["a", "b"], "numbers"),
    ],
)
def test_what_is_no_set_of_states_is_refused(make, values, cause):
    with pytest.raises(qs.InputError, match=cause):
        make(values)
