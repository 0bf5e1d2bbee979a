from functools import reduce

import numpy as np
import pennylane as qml
import pytest
from sample_games import fidelities, random_states, ring, whole_states

import qsig_attack as qs
from qsig_attack.schemes.choice import chosen_scheme
from qsig_attack.schemes.game_keys import GameKeys
from qsig_attack.schemes.interface import Sizes

RING, UNDO = np.arange(6) * np.pi / 3, qml.adjoint(qml.RY)


def noisy(key, wires):
    qml.RY(key, wires)
    qml.DepolarizingChannel(0.45, wires)


@pytest.mark.parametrize("leak", [noisy, lambda key, wires: None, qml.RX])
def test_a_weak_leak_does_not_shrink_a_plan(leak):
    game = qs.Game(RING, qml.RY, UNDO, leak=leak)
    planned = qs.plan(256, copies=3, keys=game, scheme="gottesman-chuang")
    assert planned.certified_gottesman_chuang.qubits == 5842


def test_the_forger_may_mix_the_two_kinds_of_copy():
    angles = np.arange(12) * np.pi / 6
    game = qs.Game(angles, qml.RY, UNDO, leak=lambda key, wires: qml.RY(2 * key, wires))
    clean, leaked = ring(12), ring(12)[2 * np.arange(12) % 12]

    def ceiling(*kinds):
        states = [reduce(np.kron, copies) for copies in zip(*kinds, strict=True)]
        basis, sizes, _ = np.linalg.svd(states, full_matrices=False)
        basis = basis[:, sizes > 1e-9]
        return max(np.linalg.eigvalsh(basis.T * row @ basis)[-1] for row in fidelities(clean))

    keys = GameKeys.chosen(Sizes(game, copies=2))
    assert keys.ceiling == pytest.approx(ceiling(clean, leaked), abs=1e-9)
    assert keys.ceiling > max(ceiling(clean, clean), ceiling(leaked, leaked)) + 0.01
    assert (
        GameKeys.stored(keys.inputs(), keys.arrays()).ceiling == keys.ceiling
        and "leak" in keys.notes()[0]
    )


@pytest.mark.parametrize("noise", [0.01, 0.6])
def test_arrays_that_are_noisier_than_the_verifiers_copy_are_refused(noise):
    states = (1 - noise) * whole_states(ring(5)) + noise * np.eye(2) / 2
    with pytest.raises(qs.InputError, match="no verifier has this pay-off"):
        qs.plan(8, copies=2, keys=qs.Game.from_states(states, fidelities(ring(5))))


@pytest.mark.parametrize("rank", [1, 2])
def test_a_pay_off_that_a_verifier_has_is_accepted(rank):
    rng = np.random.default_rng(rank)
    states, tests = whole_states(random_states(rng, 12, 3, rank)), random_states(rng, 4, 3)
    payoff = np.einsum("gi,kij,gj->kg", tests.conj(), states, tests).real
    keys = chosen_scheme("gottesman-chuang", qs.Game.from_states(states, payoff), copies=1)
    assert payoff.mean(axis=0).max() < keys.ceiling <= payoff.max()


@pytest.mark.parametrize(
    ("angle", "advice"),
    [(1e-4, "more easily"), (1e-9, "more easily"), (np.pi / 2 - 1e-3, "harder to tell apart")],
)
def test_a_refusal_says_which_way_to_move_the_states(angle, advice):
    game = qs.Game.from_states([[1, 0], [np.cos(angle), np.sin(angle)]], "projection")
    with pytest.raises(qs.InputError, match=advice):
        qs.plan(256, copies=2, scheme="gottesman-chuang", keys=game)
