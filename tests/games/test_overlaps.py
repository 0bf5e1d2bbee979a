"""Exact coherent states, and states from their Gram matrix."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sample_games import fidelities, random_states, ring

import qsig_attack as qs
from qsig_attack import Game
from qsig_attack.games import verifier
from qsig_attack.results.notes import NoteKind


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


@pytest.mark.parametrize("size", [1e3, 1e5, 1e7, 1e7 * (0.6 + 0.8j), 1e12j])
@pytest.mark.parametrize("step", [0.1, 1e-3])
def test_bright_pulses_beside_a_far_one(size, step):
    found = qs.solve(Game.from_coherent_states([size, -size, size + step]))
    apart = -np.expm1(-(abs(size + step - size) ** 2))
    assert found.upper_bound == pytest.approx((2 + apart**0.5) / 3, abs=1e-7)


def test_two_equal_pulses_beside_a_far_one():
    assert qs.solve(Game.from_coherent_states([0, 0, 1e9])).rate == pytest.approx(2 / 3, abs=1e-7)


def test_a_long_chain_of_pulses_keeps_its_overlaps():
    amplitudes = (3.1 + 0.7j) * np.arange(300)
    found = abs(gram(Game.from_coherent_states(amplitudes).tables.factors[:, 0]))
    assert found == pytest.approx(
        np.exp(-(abs(amplitudes[:, None] - amplitudes) ** 2) / 2), abs=1e-14
    )


def test_the_gradient_in_a_bright_amplitude(double_precision):
    import jax

    slope = jax.grad(lambda a: qs.best_rate(Game.from_coherent_states([1e7 + a, 1e7 - a])))(0.5)
    assert slope == pytest.approx(np.exp(-1) / (1 - np.exp(-1)) ** 0.5, abs=1e-4)


def warnings_of(game):
    return " ".join(note for note in game.tables.rounding_notes() if note.kind is NoteKind.WARNING)


@pytest.mark.parametrize("places", [4, 5, 6, 8, 10])
def test_a_pay_off_is_mended_with_overlaps_that_need_no_mending(places):
    overlaps = np.array([[1, np.cos(0.7)], [np.cos(0.7), 1]])
    game = Game.from_overlaps(overlaps.round(places), (overlaps**2).round(places))
    assert game.tables.payoff == pytest.approx(overlaps.round(places) ** 2, abs=1e-14)
    assert verifier.tested_states(game) is not None


def test_a_loss_that_is_meant_is_kept_beside_rounded_overlaps():
    kets = random_states(np.random.default_rng(1), 5, 2)
    payoff = 0.998 * fidelities(kets)
    assert np.array_equal(Game.from_overlaps(gram(kets).round(4), payoff).tables.payoff, payoff)


@pytest.mark.parametrize("places", [4, 5, 6])
@pytest.mark.parametrize("is_complex", [False, True])
def test_five_rounded_states_in_four_dimensions_are_never_known_for_sure(places, is_complex):
    for seed in range(20):
        overlaps = gram(random_states(np.random.default_rng(seed), 5, 4, 1, is_complex))
        game = Game.from_overlaps(overlaps.round(places), "projection")
        assert game.tables.rounding_notes()
        if np.linalg.eigvalsh(overlaps)[1] > 0.06:
            assert qs.solve(game, unambiguous=True).keep_bound < 1e-12
        else:
            assert game.tables.factors.shape[2] == 4 or "kept as meant" in warnings_of(game)


def test_rounded_overlaps_of_weak_pulses_stay_independent_and_say_so():
    game = Game.from_overlaps(coherent_gram(phases(0.25, 8)).round(4))
    assert qs.solve(game).ceiling == 1 and "kept as meant" in warnings_of(game)


@pytest.mark.parametrize("below_1", [1e-11, 1e-12, 1e-13, 1e-14, 2e-15])
def test_many_copies_tell_the_closest_states_apart_or_a_note_covers_it(below_1):
    overlap = 1 - below_1
    game = Game.from_overlaps([[1, overlap], [overlap, 1]], copies=20_000)
    with mpmath.workdps(40):
        best = float(1 + mpmath.sqrt(1 - mpmath.mpf(overlap) ** 40_000)) / 2
    assert below_1 < 1e-13 or not game.tables.rounding
    assert abs(qs.solve(game).upper_bound - best) <= 1e-7 + 20_000 * game.tables.rounding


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
        (Game.from_coherent_states, np.arange(9000), "8,192"),
        (Game.from_coherent_states, ["a", "b"], "numbers"),
    ],
)
def test_what_is_no_set_of_states_is_refused(make, values, cause):
    with pytest.raises(qs.InputError, match=cause):
        make(values)
