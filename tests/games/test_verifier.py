import numpy as np
import pennylane as qml
import pytest
from sample_games import fidelities, random_states, whole_states

import qsig_attack as qs
from qsig_attack.games import verifier
from qsig_attack.games.source import load_game


def test_unitary_verifiers_project_also_on_states_that_are_no_keys():
    def turn(angle, wires):
        qml.RY(angle, wires)
        qml.RZ(2 * angle, wires)

    game = qs.Game([0.0, 1.0, 2.0], turn, qml.adjoint(turn), guesses=[0.4, 1.7], leak=qml.RX)
    chances = abs(game.without_leak().arrays[0] @ verifier.tested_states(game).conj().T) ** 2
    assert chances == pytest.approx(game.tables.payoff, abs=1e-12)
    assert verifier.tested_states(load_game("bb84")) is None


def test_arrays_project_on_their_keys_padded_to_qubits():
    states = random_states(np.random.default_rng(0), 5, 3)
    tested = verifier.tested_states(qs.Game.from_states(states, fidelities(states)))
    assert tested.shape == (5, 4)
    assert abs((tested[:, :3].conj() * states).sum(axis=1)) == pytest.approx(1)


@pytest.mark.parametrize(("keys", "dim", "rank"), [(3, 5, 1), (7, 3, 1), (12, 3, 1), (6, 3, 2)])
@pytest.mark.parametrize("kind", ["keys", "inside", "edge", "eliminating"])
def test_the_effects_have_the_pay_off(keys, dim, rank, kind):
    rng = np.random.default_rng([keys, rank])
    states = whole_states(random_states(rng, keys, dim, rank))
    tests = {
        "keys": states,
        "inside": random_states(rng, 4, dim, dim),
        "edge": whole_states(random_states(rng, 4, dim)),
        "eliminating": (np.eye(dim) + states) / 2,
    }[kind]
    payoff = np.einsum("gij,kji->kg", tests, states).real
    effects = verifier.verifier_effects(qs.Game.from_states(states, payoff).tables)
    assert effects.shape[1] == 2 ** (dim - 1).bit_length()
    assert effects == pytest.approx(effects.conj().mT, abs=1e-12)
    assert abs(np.linalg.eigvalsh(effects) - 0.5).max() < 0.5 + 1e-12
    found = np.einsum("gij,kji->kg", effects[:, :dim, :dim], states).real
    assert found == pytest.approx(payoff, abs=1e-9)


def test_a_pay_off_that_no_verifier_has_gets_no_effects():
    with pytest.raises(qs.InputError, match="no verifier"):
        verifier.verifier_effects(load_game("trine").tables)


@pytest.mark.parametrize(
    ("phases", "photons", "transmission", "dark"),
    [(4, 0.5, 1e-4, 0), (4, 0.5, 1e-8, 0), (8, 0.1, 1e-3, 0), (6, 2, 1e-6, 1e-7), (12, 1, 0.01, 0)],
)
def test_a_verifier_behind_a_lossy_link_is_found_to_four_digits(
    phases, photons, transmission, dark
):
    """He displaces the pulse by the guess, and passes it if his detector does not click."""
    amplitudes = photons**0.5 * np.exp(2j * np.pi * np.arange(phases) / phases)
    payoff = (1 - dark) * np.exp(-transmission * abs(amplitudes[:, None] - amplitudes) ** 2)
    tables = qs.Game.from_coherent_states(amplitudes, payoff).tables
    effects, dim = verifier.verifier_effects(tables), tables.factors.shape[2]
    assert abs(np.linalg.eigvalsh(effects) - 0.5).max() < 0.5 + 1e-12
    found = np.einsum("gij,kji->kg", effects[:, :dim, :dim], whole_states(tables.factors[:, 0]))
    assert found.real == pytest.approx(payoff, rel=0, abs=1e-4 * (1 - payoff.min()))
