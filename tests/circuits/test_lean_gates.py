import brute
import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qsig_attack import InputError, Scheme, fingerprint_key, reveal, verifier
from qsig_attack.circuits.fingerprints import FingerprintCircuits
from qsig_attack.circuits.gates import depth_and_two_qubit_gates, record, to_gates
from qsig_attack.circuits.real_state import real_state_gates
from qsig_attack.forgery.circuit import attack_circuit, voting_forger


def run(tape):
    return qml.execute([tape], qml.device("default.qubit", wires=sorted(tape.wires)))[0]


def prepared(states):
    wires = range(states.shape[-1].bit_length() - 1)
    return run(qml.tape.QuantumScript(real_state_gates(states, wires), [qml.state()]))


def layout(tape):
    return [(gate.name, gate.wires) for gate in to_gates(tape).operations]


@pytest.mark.parametrize("wires", range(1, 8))
def test_real_states_are_prepared_with_their_sign(wires):
    rng, dim = np.random.default_rng(wires), 2**wires
    sparse = rng.integers(-1, 2, (200, dim)) * (rng.random((200, dim)) < 0.2)
    sparse = sparse[sparse.any(axis=1)]
    nearly = [sparse + size * rng.normal(size=sparse.shape) for size in (0, 1e-12, 1e-8, 1e-4)]
    states = np.vstack([rng.normal(size=(50, dim)), np.eye(dim), -np.ones((1, dim)), *nearly])
    states /= np.linalg.norm(states, axis=1, keepdims=True)
    np.testing.assert_allclose(prepared(states), states, atol=1e-12)
    np.testing.assert_allclose(prepared(states[0]), states[0], atol=1e-12)


@pytest.mark.parametrize("dim", [2, 4, 8, 16, 32])
def test_sign_patterns_are_prepared_though_their_schmidt_weights_repeat(dim):
    numbers = np.arange(2**dim) if dim <= 8 else np.random.default_rng(0).integers(2**dim, size=999)
    signs = 1 - 2 * (numbers[:, None] >> np.arange(dim) & 1)
    np.testing.assert_allclose(prepared(signs), signs / dim**0.5, atol=1e-12)


@pytest.mark.parametrize(("dim", "cnots"), [(4, 2), (8, 6), (16, 14), (32, 32), (64, 94)])
def test_a_verification_takes_few_cnots_and_keeps_its_barrier(dim, cnots):
    key = np.random.default_rng(0).integers(0, 2, dim)
    for symbols in (2, 4, dim):
        circuit = FingerprintCircuits(Scheme(dim, symbols, 1)).on_keys(
            key, reveal(key, 1, symbols), 1
        )
        plain = to_gates(circuit)
        names = [gate.name for gate in plain.operations]
        assert depth_and_two_qubit_gates(plain)[1] == cnots
        assert names[: names.index("Barrier")].count("CNOT") == cnots // 2
        assert run(plain)[0] == pytest.approx(1 - 1 / symbols, abs=1e-12)


@given(data=st.data())
def test_every_form_of_the_verifier_passes_as_the_paper_says(data):
    wires = range(data.draw(st.integers(1, 6)))
    dim, symbols = 2 ** len(wires), 2 ** data.draw(st.integers(1, len(wires)))
    symbol = data.draw(st.integers(0, symbols - 1))
    keys, others = np.random.default_rng(data.draw(st.integers(0, 99))).integers(0, 2, (2, 3, dim))
    revealed = reveal(others, symbol, symbols)
    expected = [
        (brute.vouched(other, symbol, symbols) @ brute.fingerprint(key)) ** 2
        for key, other in zip(keys, others, strict=True)
    ]

    def lean():
        fingerprint_key(keys, wires, lean=True)
        verifier(revealed, symbol, wires, lean=True)

    ours = FingerprintCircuits(Scheme(dim, symbols, 1)).on_keys(keys, revealed, symbol)
    for tape in (ours, to_gates(ours), record(lean, wires)):
        np.testing.assert_allclose(run(tape)[:, 0], expected, atol=1e-12)


def test_the_lean_verifier_backwards_gives_the_vouched_state_and_one_orthogonal_to_it():
    key = np.random.default_rng(1).integers(0, 2, 32)
    backwards = qml.adjoint(verifier, lazy=False)
    matrix = qml.matrix(backwards, wire_order=range(5))(reveal(key, 3, 4), 3, range(5), lean=True)
    np.testing.assert_allclose(brute.vouched(key, 3, 4) @ matrix, np.eye(32)[0], atol=1e-12)


@pytest.mark.parametrize("dim", [4, 32, 64])
def test_only_the_angles_depend_on_the_key(dim):
    scheme, batch = Scheme(dim, 4, 1), np.random.default_rng(2).integers(0, 2, (3, dim))
    for build in (
        lambda keys: FingerprintCircuits(scheme).on_keys(keys, reveal(keys, 1, 4), 1),
        lambda keys: attack_circuit(scheme, voting_forger(scheme, 1), keys, 1),
    ):
        assert layout(build(batch)) == layout(build(batch[0])) == layout(build(0 * batch[0]))
        assert to_gates(build(batch)).batch_size == 3
        assert layout(to_gates(build(batch))) == layout(build(batch))


def test_an_attack_reads_the_same_as_plain_gates():
    scheme, keys = Scheme(32, 4, 1), np.random.default_rng(3).integers(0, 2, (5, 32))
    circuit = attack_circuit(scheme, voting_forger(scheme, 1), keys, 2)
    np.testing.assert_allclose(run(to_gates(circuit)), run(circuit), atol=1e-12)


def test_a_key_on_used_wires_keeps_its_unitary():
    def build():
        qml.RY(0.7, 1)
        fingerprint_key([0, 1, 1, 1, 0, 0, 1, 0], range(3))
        qml.Hadamard(0)

    tape = record(build, range(3))
    np.testing.assert_allclose(run(to_gates(tape)), run(tape), atol=1e-12)


def test_lean_gates_refuse_phases():
    with pytest.raises(InputError, match="leave out lean"):
        fingerprint_key([0.0, 0.5], [0], lean=True)
