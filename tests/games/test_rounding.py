"""A rounded or slightly cut game has the clean game's answers."""

import numpy as np
import pennylane as qml
import pytest
from sample_games import fidelities, random_states, ring, whole_states
from scipy import stats

import qsig_attack as qs
from qsig_attack import Game
from qsig_attack.games import verifier
from qsig_attack.results.notes import NoteKind

KETS = random_states(np.random.default_rng(3), 3, 3)
CUTS = {
    "10 decimals": lambda a: a.round(10),
    "7 decimals": lambda a: a.round(7),
    "5 decimals": lambda a: a.round(5),
    "4 decimals": lambda a: a.round(4),
    "single": lambda a: a.astype(np.complex64 if np.iscomplexobj(a) else np.float32),
    "single in lists": lambda a: np.array(CUTS["single"](a).tolist()),
}


def pulses(photons, phases, levels):
    counts = np.arange(levels)
    turns = np.exp(2j * np.pi * np.outer(np.arange(phases), counts) / phases)
    return np.sqrt(stats.poisson.pmf(counts, photons)) * turns


def rounded_games(cut):
    states, matrices = cut(KETS), cut(whole_states(KETS))
    yield Game.from_states(states, fidelities(states))
    yield Game.from_states(states, cut(fidelities(states)))
    yield Game.from_states(states, fidelities(KETS))
    yield Game.from_states(KETS, cut(fidelities(KETS)))
    yield Game.from_states(states, "projection")
    yield Game.from_states(matrices, np.einsum("kij,gji->kg", matrices, matrices))


@pytest.mark.parametrize("cut", CUTS)
def test_sure_guesses_and_projections_survive_rounding(cut):
    clean = qs.solve(Game.from_states(KETS), unambiguous=True).keep
    for number, game in enumerate(rounded_games(CUTS[cut])):
        found = qs.solve(game, unambiguous=True)
        assert (found.keep, found.keep_bound) == pytest.approx((clean, clean), abs=3e-4), number
        assert verifier.tested_states(game) is not None, number
        assert found.notes, number


def test_overlaps_of_rounded_states():
    states = np.array([[np.cos(x), np.sin(x)] for x in (0.3, 1.0)]).round(10)
    found = qs.solve(Game.from_states(states, fidelities(states)), unambiguous=True)
    assert found.keep_bound == pytest.approx(1 - np.cos(0.7), abs=1e-6)


@pytest.mark.parametrize("cut", CUTS)
def test_a_test_that_is_no_projection_is_still_sure(cut):
    states = CUTS[cut](KETS)
    game = Game.from_states(states, 0.5 + 0.5 * fidelities(states))
    clean = qs.solve(Game.from_states(KETS), unambiguous=True).keep
    assert qs.solve(game, unambiguous=True).keep_bound == pytest.approx(clean, abs=3e-4)
    verifier.require_verifier(game.tables)


def test_a_rounded_density_matrix_in_a_circuit():
    kets = random_states(np.random.default_rng(5), 2, 2)

    def prepare(key, wires):
        qml.QubitDensityMatrix(whole_states(kets)[key].round(8), wires)

    def verify(guess, wires):
        qml.adjoint(qml.StatePrep(kets[guess], wires))

    found = qs.solve(Game(range(2), prepare, verify), unambiguous=True)
    assert found.keep_bound == pytest.approx(1 - abs(kets[0].conj() @ kets[1]), abs=1e-6)


@pytest.mark.parametrize("is_exact", [False, True])
def test_pulses_that_are_slightly_cut_have_their_share_and_a_warning(is_exact):
    states, exact = pulses(0.25, 4, 7), Game.from_coherent_states(0.5 * 1j ** np.arange(4))
    game = Game.from_states(states, fidelities(exact.tables.factors[:, 0] if is_exact else states))
    found = qs.solve(game, unambiguous=True)
    assert found.keep_bound == pytest.approx(qs.solve(exact, unambiguous=True).keep, abs=1e-6)
    assert verifier.tested_states(game) is not None
    assert any(note.kind is NoteKind.WARNING and "cut off" in note for note in found.notes)


@pytest.mark.parametrize("states", [pulses(0.5, 4, 2), whole_states(pulses(0.5, 4, 2))])
def test_a_short_list_is_refused_with_the_advice_not_to_normalise_it(states):
    with pytest.raises(qs.InputError, match=r"cut off, do not normalise.*from_coherent_states"):
        Game.from_states(states)


@pytest.mark.heavy
def test_a_rounded_game_gets_the_clean_key_with_a_tilt_and_a_calibration():
    clean, rounded = (Game.from_states(s, fidelities(s)) for s in (ring(5), ring(5).round(7)))
    options = {"copies": 2, "scheme": "gottesman-chuang"}
    keys = [qs.plan(8, keys=game, tilt=0.01, **options) for game in (clean, rounded)]
    lengths = [key.certified_gottesman_chuang.N for key in keys]
    assert lengths[1] == pytest.approx(lengths[0], rel=1e-3)
    assert qs.calibrate(keys=rounded, **options).device_ranges is not None


@pytest.mark.parametrize(
    ("states", "payoff"),
    [
        (KETS, (1 - 1e-7) * fidelities(KETS)),
        (KETS, (1 - 1e-11) * fidelities(KETS)),
        (KETS.round(10), (1 - 1e-7) * fidelities(KETS)),
        (np.eye(2), 0.9999 * np.eye(2)),
        (np.eye(2), 0.999999 * np.eye(2)),
        (np.eye(2), np.array([[1, 0.0001], [0.0001, 1]])),
        (pulses(1, 4, 10), 1 - 4e-7 - 1.3e-7 * (1 - np.eye(4))),
        (np.array([[1, 0], [0.001, 1]]), np.eye(2)),
    ],
)
def test_a_small_cost_that_is_meant_is_kept(states, payoff):
    assert np.array_equal(Game.from_states(states, payoff).tables.payoff, payoff)


def warnings_of(found):
    return " ".join(found.warnings)


@pytest.mark.parametrize("places", [4, 5])
@pytest.mark.parametrize("is_complex", [False, True])
def test_rounded_density_matrices_of_pure_states_are_pure(places, is_complex):
    for seed in range(25):
        kets = random_states(np.random.default_rng(seed), 2, 2, 1, is_complex)
        game = Game.from_states(whole_states(kets).round(places), fidelities(kets).round(places))
        found = qs.solve(game, unambiguous=True)
        assert found.keep == pytest.approx(1 - abs(kets[0].conj() @ kets[1]), abs=3e-4), seed
        assert game.tables.rounding, seed
        if np.ptp(fidelities(kets)) > 100 * 10.0**-places:  # a pay-off moves by 1 % of that at most
            assert verifier.tested_states(game) is not None, seed


def test_matrices_that_are_valid_as_typed_say_how_they_were_read():
    kets = np.array([[np.cos(x), np.sin(x)] for x in (0.1, 1.0)])
    typed = whole_states(kets).round(4)
    found = qs.solve(Game.from_states(typed), unambiguous=True)
    assert found.keep == pytest.approx(1 - np.cos(0.9), abs=1e-4)
    assert "dropped as rounding" in warnings_of(found)
    exact = qs.solve(Game.from_states(typed * (1 - 1e-13)), unambiguous=True)
    assert exact.keep == 0 and not warnings_of(exact)


@pytest.mark.parametrize(("noise", "is_in_doubt"), [(1e-5, True), (1e-4, True), (0.0125, False)])
def test_noise_in_the_last_decimal_is_kept_with_a_warning(noise, is_in_doubt):
    found = qs.solve(Game.from_states([np.diag([1 - noise, noise]), np.diag([noise, 1 - noise])]))
    assert found.ceiling == pytest.approx(1 - noise, abs=1e-9)
    assert ("kept as meant" in warnings_of(found)) == is_in_doubt


def test_rounded_vectors_that_are_normalised_by_chance_stay_in_their_plane():
    rng = np.random.default_rng(0)
    kets = (random_states(rng, 400, 2, 1, False) @ np.linalg.qr(rng.normal(size=(3, 2))).Q.T).round(
        5
    )
    kets = kets[abs(np.linalg.norm(kets, axis=1) - 1) < 5e-7][:3]
    assert qs.solve(Game.from_states(kets)).dimension == 2


def test_priors_of_four_decimals():
    assert Game.from_states(KETS, priors=[0.3333] * 3).tables.priors == pytest.approx([1 / 3] * 3)
    with pytest.raises(qs.InputError, match="sum to"):
        Game.from_states(KETS, priors=[0.333] * 3)
