import brute
import jax
import numpy as np
import optax
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import qsig_attack as qs
from qsig_attack import Scheme


@given(
    st.sampled_from([(6, 2, 1), (6, 2, 2), (6, 3, 2), (6, 2, 3), (3, 3, 3)]), st.integers(0, 999)
)
def test_a_random_complex_povm_against_brute_force(point, seed):
    states, passes = brute.forgery_problem(*point)
    rng, size = np.random.default_rng(seed), states.shape[1]
    parts = np.split(stats.unitary_group.rvs(3 * size, random_state=rng)[:, :size], 3)
    effects = np.array([part.conj().T @ part for part in parts])
    gains = passes @ np.einsum("ai,kij,aj->ak", states, effects, states).real / len(states)
    chosen = rng.integers(0, len(states), 3)
    given_guesses = qs.score(Scheme(*point), effects, brute.blocks(point[0] // point[1])[chosen])
    assert given_guesses.rate == pytest.approx(gains[chosen, range(3)].sum(), abs=1e-12)
    assert qs.score(Scheme(*point), effects).rate == pytest.approx(
        gains.max(axis=0).sum(), abs=1e-12
    )


def test_a_circuit_scores_as_its_povm():
    def attack(wires):
        for wire in wires:
            qml.Rot(0.3, 1.1 + wire, 0.5, wires=wire)
            qml.CNOT([wire, wires[wire - 1]])
            qml.RX(0.7, wire)

    isometry = qml.matrix(attack, wire_order=range(5))(list(range(5)))[:, ::2]
    result = qs.score(Scheme(4, 2, 2), attack, ancillas=1)
    effects = [np.outer(row.conj(), row) for row in isometry]
    assert result.rate == pytest.approx(qs.score(Scheme(4, 2, 2), effects).rate, abs=1e-12)
    assert result.blind < result.rate and result.replay.rate == pytest.approx(result.rate, abs=1e-9)


@pytest.mark.parametrize(
    ("attack", "guesses", "why"),
    [
        ([np.eye(4) / 2], None, "miss the identity"),
        ([2 * np.eye(4), -np.eye(4)], None, "negative eigenvalue"),
        ([np.eye(4) + np.eye(4, k=1), -np.eye(4, k=1)], None, "not Hermitian"),
        ([np.eye(5)], None, "shape"),
        ([np.eye(4) * np.nan], None, "NaN"),
        ([np.eye(4), np.eye(3)], None, "square matrices"),
        ([np.eye(4)], [[1, -1]], "0 or 1"),
        (lambda wires: qml.QubitUnitary(2 * np.eye(2), wires[0]), None, "unitary"),
        (
            qml.QNode(lambda wires: qml.probs(wires), qml.device("default.qubit")),
            None,
            "not a QNode",
        ),
        (lambda wires: qml.measure(wires[0]), None, "measures"),
        (lambda wires: qml.AmplitudeDamping(0.1, wires[0]), None, "unitary"),
    ],
)
def test_what_is_no_measurement_is_refused(attack, guesses, why):
    with pytest.raises(qs.InputError, match=why):
        qs.score(Scheme(4, 2, 1), attack, guesses)


def test_single_precision_effects_are_taken():
    rows = stats.unitary_group.rvs(4, random_state=0)
    effects = np.einsum("ki,kj->kij", rows, rows.conj())
    single, double = (qs.score(Scheme(4, 2, 1), effects.astype(t)) for t in (np.complex64, complex))
    assert single.rate == pytest.approx(double.rate, abs=1e-6)


def test_the_rate_function_has_true_gradients_and_trains_in_a_users_loop():
    scheme, guesses = Scheme(12, 4, 2), brute.blocks(3)
    vectors = np.random.default_rng(0).normal(size=(8, qs.parity_size(scheme)))
    with jax.enable_x64(True):
        step = jax.jit(jax.value_and_grad(lambda v: qs.forgery_rate(scheme, v, guesses)))
        nudges = 1e-6 * np.eye(vectors.size).reshape(-1, *vectors.shape)
        expected = [(step(vectors + h)[0] - step(vectors - h)[0]) / 2e-6 for h in nudges]
        np.testing.assert_allclose(step(vectors)[1].ravel(), expected, atol=1e-8)
        adam = optax.adam(0.05)
        state = adam.init(vectors)
        for _ in range(400):
            rate, gradient = step(vectors)
            updates, state = adam.update(-gradient, state)
            vectors = vectors + updates
        assert 0 <= qs.optimum_rate(scheme) + 1e-12 - rate < 1e-4
