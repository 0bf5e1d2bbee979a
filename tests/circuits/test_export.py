"""`to_qasm`, read back by Qiskit and set beside PennyLane's own simulation."""

import itertools

import jax
import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm2
from qiskit.quantum_info import Operator, Statevector
from scipy import linalg, stats

from qsig_attack import InputError, fingerprint_key, swap_test, to_qasm, verifier

Tape = qml.tape.QuantumScript
LABELS = [[0, 1, 2, 3], [3, 1, 0, 2], [5, 0, 2, 7], ["key", "b", 0, "a"], [-1, 0, 1, 2]]
NAMED = """Identity Hadamard X Y Z S T SX RX RY RZ PhaseShift Rot U1 U2 U3 CNOT CY CZ CH SWAP ISWAP
    SISWAP ECR CRX CRY CRZ CRot ControlledPhaseShift CPhaseShift10 IsingXX IsingXY IsingYY IsingZZ
    PSWAP SingleExcitation Toffoli CSWAP CCZ"""


def named(name):
    gate = getattr(qml, name)
    return lambda rng, w: gate(*rng.normal(size=gate.num_params), wires=w[: gate.num_wires or 1])


def unitary(group, count):
    return lambda rng, w: qml.QubitUnitary(group.rvs(2**count, random_state=rng), w[:count])


GATES = {name: named(name) for name in NAMED.split()} | {
    **{f"unitary-{count}": unitary(stats.unitary_group, count) for count in (1, 2, 3)},
    **{f"orthogonal-{count}": unitary(stats.ortho_group, count) for count in (1, 2, 3)},
    "permutation": lambda rng, w: qml.QubitUnitary(rng.permutation(np.eye(8, dtype=int)), w[:3]),
    "diagonal": lambda rng, w: qml.DiagonalQubitUnitary(rng.choice([-1, 1], 4), w[:2]),
    "phase": lambda rng, w: qml.GlobalPhase(rng.normal(), wires=w[0]),
    "tiny-angle": lambda rng, w: qml.RX(1e-7, w[0]),
    "whole-angle": lambda rng, w: qml.RY(2, w[0]),
    "barrier": lambda rng, w: qml.Barrier(w[:2]),
    "MultiRZ": lambda rng, w: qml.MultiRZ(rng.normal(), w[:3]),
    "PauliRot": lambda rng, w: qml.PauliRot(rng.normal(), "XIY", w[:3]),
    "QFT": lambda rng, w: qml.QFT(w[:3]),
    "root": lambda rng, w: qml.pow(qml.X(w[0]), 0.5),
    "product": lambda rng, w: qml.S(w[0]) @ qml.CRX(rng.normal(), w[:2]),
    "key": lambda rng, w: fingerprint_key(rng.integers(0, 2, 8), w[:3]),
    "key-of-phases": lambda rng, w: fingerprint_key(rng.random(4), w[:2]),
    "verifier": lambda rng, w: verifier(rng.integers(0, 2, 6), 1, w[:3]),
    "lean": lambda rng, w: verifier(rng.integers(0, 2, 6), 2, w[:3], lean=True),
    "swap-test": lambda rng, w: swap_test([w[:1], w[1:2]], w[2:3]),
}
WRAPS = [
    lambda gates, _: gates,
    lambda gates, _: qml.adjoint(gates),
    lambda gates, control: qml.ctrl(gates, control),
    lambda gates, control: qml.ctrl(qml.adjoint(gates), control, control_values=[0]),
]


def chances_in_qiskit(tape):
    loaded = qasm2.loads(to_qasm(tape), strict=True)
    read = {
        loaded.find_bit(step.clbits[0]).index: loaded.find_bit(step.qubits[0]).index
        for step in loaded.data
        if step.name == "measure"
    }
    state = Statevector(loaded.remove_final_measurements(inplace=False))
    return state.probabilities([read[bit] for bit in reversed(range(len(read)))])


def simulated(tape):
    return qml.execute([tape], qml.device("default.qubit"))[0]


def assert_same_matrix(tape):
    found = Operator(qasm2.loads(to_qasm(tape), strict=True)).reverse_qargs().data
    expected = qml.matrix(tape, wire_order=sorted(tape.wires))
    phase = np.vdot(expected, found)
    np.testing.assert_allclose(found, phase / abs(phase) * expected, atol=1e-10)


def scrambled(wires):
    turns = np.random.default_rng(0).normal(size=(len(wires), 3))
    rotations = [qml.Rot(*turn, wires=wire) for turn, wire in zip(turns, wires, strict=True)]
    return [*rotations, qml.CNOT(wires[:2])]


LONG = ["unitary-3", "orthogonal-3", "permutation", "lean", "QFT", "swap-test", "CSWAP", "CCZ"]


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.heavy] * (name in LONG)) for name in GATES]
)
def test_each_gate_keeps_its_matrix_also_inverted_and_controlled(name):
    for seed, wrap in enumerate(WRAPS):
        gates = qml.tape.make_qscript(wrap(GATES[name], 3))(np.random.default_rng(seed), [2, 0, 1])
        assert_same_matrix(Tape([*map(qml.Hadamard, range(4)), *gates]))


@pytest.mark.parametrize("distance", [1e-6, 1e-3])
@pytest.mark.parametrize("wrap", [lambda gate: gate, qml.adjoint], ids=["bare", "adjoint"])
def test_matrices_near_special_ones_keep_their_matrix(distance, wrap):
    rng = np.random.default_rng(0)
    for order in itertools.permutations(range(4)):
        noise = rng.normal(size=(4, 4, 2)) @ [1, 1j]
        matrix = np.eye(4)[[*order]] @ linalg.expm(distance * (noise - noise.conj().T))
        assert_same_matrix(Tape([wrap(qml.QubitUnitary(matrix, [0, 1]))]))


def check_a_random_tape(data):
    rng = np.random.default_rng(data.draw(st.integers(0, 10**6)))
    labels = data.draw(st.sampled_from(LABELS))
    orders = st.permutations(labels)
    state = rng.normal(size=8) + data.draw(st.sampled_from([0, 1j])) * rng.normal(size=8)
    starts = [
        lambda wires: None,
        lambda wires: qml.BasisState(rng.integers(0, 2, 3), wires),
        lambda wires: qml.StatePrep(state, wires, normalize=True),
        lambda wires: fingerprint_key(rng.integers(0, 2, 8), wires),
    ]
    with qml.queuing.AnnotatedQueue() as queue:
        data.draw(st.sampled_from(starts))(data.draw(orders)[:3])
        for name in data.draw(st.lists(st.sampled_from(list(GATES)), min_size=1, max_size=6)):
            *wires, control = data.draw(orders)
            data.draw(st.sampled_from(WRAPS))(GATES[name], control)(rng, wires)
        qml.probs(wires=data.draw(orders)[: data.draw(st.integers(0, 4))] or None)
    tape = Tape.from_queue(queue)
    np.testing.assert_allclose(chances_in_qiskit(tape), simulated(tape), atol=1e-10)


@given(data=st.data())
def test_random_tapes_read_the_same_in_qiskit(data):
    check_a_random_tape(data)


@pytest.mark.heavy
@settings(max_examples=500)
@given(data=st.data())
def test_many_random_tapes_read_the_same_in_qiskit(data):
    check_a_random_tape(data)


@pytest.mark.parametrize(
    "observable",
    [
        qml.Y("b"),
        qml.X("b") @ qml.Hadamard("a"),
        qml.Hermitian(np.array([[1, 2j], [-2j, 0]]), "a"),
        qml.Hermitian(np.kron([[1, 2j], [-2j, 0]], [[0, 1], [1, 3]]) + np.diag(range(4)), ["b", 1]),
    ],
    ids=lambda observable: observable.name,
)
# PennyLane warns of the order of the outcomes, which is just what this test checks.
@pytest.mark.filterwarnings("ignore:Using q.*probs with a Hermitian")
def test_an_observable_is_read_in_its_own_basis(observable):
    gates = scrambled(["a", "b", 1])
    mean = simulated(Tape(gates, [qml.expval(observable)]))
    for measure in (qml.expval, qml.var, qml.sample, qml.counts, qml.probs):
        chances = chances_in_qiskit(Tape(gates, [measure(op=observable)]))
        assert chances @ observable.eigvals() == pytest.approx(mean, abs=1e-10)


def test_measurements_that_agree_on_their_bases_share_one_reading():
    gates, energy = scrambled([0, 1, 2]), qml.X(1) @ qml.Y(0) + 2 * qml.X(1)
    chances = chances_in_qiskit(Tape(gates, [qml.probs(wires=2), qml.expval(energy)]))
    on_2, of_energy = simulated(Tape(gates, [qml.probs(wires=2), qml.expval(energy)]))
    np.testing.assert_allclose(chances.reshape(2, 4).sum(axis=1), on_2, atol=1e-10)
    assert chances @ np.tile([3, 1, -3, -1], 2) == pytest.approx(of_energy, abs=1e-10)


def measures_midway():
    qml.cond(qml.measure(0), qml.X)(1)
    return qml.probs(wires=1)


@pytest.mark.parametrize(
    ("circuit", "reason"),
    [
        (measures_midway, "give one of"),
        (qml.tape.make_qscript(measures_midway)(), "defer_measurements"),
        (Tape([qml.RX([0.1, 0.2], 0)]), "broadcast_expand"),
        (Tape([qml.RX(np.nan, 0)]), "finite"),
        (Tape([qml.BitFlip(0.1, 0)]), "BitFlip cannot"),
        (Tape([qml.X(0)], [qml.state()]), "State is no measurement"),
        (Tape([], [qml.expval(qml.X(0) + qml.Z(0))]), "two bases"),
        (Tape([], [qml.expval(qml.X(0)), qml.probs()]), "two bases"),
        (Tape([], [qml.probs()]), "no wires"),
        (Tape([qml.QubitUnitary(np.eye(128), range(7))]), "too long"),
        (Tape([qml.QubitUnitary(np.array([[1, 1], [0, 1]]), 0)]), "not unitary"),
        (Tape([qml.DiagonalQubitUnitary(np.array([1, 0.5]), 0)]), "not unitary"),
        (qml.tape.make_qscript(fingerprint_key)(np.zeros(2**13, int), range(13)), "too long"),
    ],
)
def test_what_cannot_be_exported_is_refused_with_the_reason(circuit, reason):
    with pytest.raises(InputError, match=reason):
        to_qasm(circuit)


def test_angles_of_any_interface_are_exported_once_they_have_values():
    def export(angle):
        return to_qasm(Tape([qml.RX(angle, 0)], [qml.probs()]))

    assert export(jax.numpy.array(0.5)) == export(qml.numpy.array(0.5)) == export(0.5)
    with pytest.raises(InputError, match=r"outside jax\.jit"):
        jax.jit(export)(0.5)
