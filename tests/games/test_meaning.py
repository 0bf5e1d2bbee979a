"""What a user's functions apply is what the game holds, or the game is refused."""

import numpy as np
import pennylane as qml
import pytest
from sample_games import fidelities, random_states, ring, whole_states

import qsig_attack as qs
from qsig_attack import Game
from qsig_attack.games.tables import densities

RING, UNDO = np.arange(6) * np.pi / 3, qml.adjoint(qml.RY)
BUILT, X, Z = qml.RY(0.3, 0), qml.X.compute_matrix(), qml.Z.compute_matrix()
ROLES = ["prepare", "verify", "leak"]


def ket(angle):
    return np.array([np.cos(angle / 2), np.sin(angle / 2)])


def game_with(role, function, wires=1):
    steps = {"prepare": lambda k, w: qml.RY(k, w[0]), "verify": lambda g, w: qml.RY(-g, w[0])}
    return Game(RING, **steps | {role: function}, wires=wires)


class Leaky(qml.operation.Channel):
    @staticmethod
    def compute_kraus_matrices():
        return [np.diag([1, 0.5])]


@qml.qnode(qml.device("default.qubit", seed=0))
def state_of(angle):
    qml.RY(angle, 0)
    return qml.state()


def own_tape(key, wires):
    with qml.tape.QuantumTape():
        qml.RY(key, wires)


def noisy(key, wires):
    qml.RY(key, wires)
    qml.DepolarizingChannel(0.15, wires)


REFUSED = {
    "built elsewhere": (lambda k, w: BUILT, "qml.apply"),
    "in a list": (lambda k, w: [qml.RY(k, w), BUILT], "qml.apply"),
    "in a nested tuple": (lambda k, w: ((BUILT,),), "qml.apply"),
    "in another order": (lambda k, w: [qml.RY(k, w), qml.H(w)][::-1], "qml.apply"),
    "twice": (lambda k, w: [qml.RY(k, w)] * 2, "qml.apply"),
    "inside adjoint": (qml.adjoint(lambda k, w: BUILT), "qml.apply"),
    "generator": (lambda k, w: (qml.RY(k, wire) for wire in w), "generator"),
    "tape": (lambda k, w: qml.tape.QuantumScript([BUILT]), "a tape"),
    "recorded tape": (own_tape, "tape of its own"),
    "QNode": (lambda k, w: state_of, "has not called"),
    "QNode's value": (lambda k, w: [qml.H(w), state_of(k)], "an array"),
    "number": (lambda k, w: 0.9, "returns a float"),
    "operator": (BUILT, "plain function"),
    "measurement in adjoint": (qml.adjoint(lambda k, w: qml.probs(w)), "measures"),
    "condition": (lambda k, w: qml.cond(qml.measure(0), qml.X)(0), "measures"),
    "scaled projector": (lambda k, w: 2 * qml.Projector([0], w), "not unitary"),
    "qutrit gate": (lambda k, w: qml.TRX(k, w), "no gate on qubits"),
    "qutrit channel": (lambda k, w: qml.TritFlip(0.1, 0.1, 0.1, w), "no gate on qubits"),
    "optics": (lambda k, w: qml.Displacement(k, 0, w), "no gate on qubits"),
    "two digits": (lambda k, w: qml.QubitUnitary(0.71 * (X + Z), w), "not unitary"),
    "unitary on |0> only": (lambda k, w: qml.QubitUnitary(np.diag([1, 0.5]), w), "not unitary"),
    "diagonal": (lambda k, w: qml.DiagonalQubitUnitary(np.array([1, 0.9]), w), "unitary"),
    "Hermitian": (lambda k, w: qml.Hermitian(np.diag([1, 0]), w), "not unitary"),
    "sum": (lambda k, w: qml.X(0) + qml.Z(0), "not unitary"),
    "Hamiltonian": (lambda k, w: qml.Hamiltonian([0.5], [qml.X(0)]), "not unitary"),
    "scaled": (lambda k, w: qml.s_prod(0.9, qml.X(0)), "not unitary"),
    "real exponent": (lambda k, w: qml.exp(qml.Z(0), 0.1), "not unitary"),
    "complex angle": (lambda k, w: qml.RZ(0.1j, w), "not unitary"),
    "adjoint of no unitary": (lambda k, w: qml.adjoint(qml.QubitUnitary(X / 2, w)), "not unitary"),
    "Kraus set": (lambda k, w: qml.QubitChannel([X / 2], w), "trace preserving"),
    "own channel": (lambda k, w: Leaky(wires=w), "does not keep the trace"),
    "chance past 1": (lambda k, w: qml.BitFlip(1.5, w), "PennyLane cannot run"),
    "adjoint of noise": (qml.adjoint(noisy), "noise has none"),
    "power of noise": (lambda k, w: qml.pow(qml.BitFlip(0.1, w), 2), "noise has none"),
    "0.707": (lambda k, w: qml.adjoint(qml.StatePrep([0.707, 0.707], w)), "linalg.norm"),
    "late state": (lambda k, w: [qml.H(w), qml.StatePrep(ket(k), w)], "in use"),
    "no density": (lambda k, w: qml.QubitDensityMatrix(np.eye(2), w), "QubitDensityMatrix"),
    "text": (lambda k, w: qml.RY("0.3", w), "give numbers"),
    "wrong call": (qml.CRY, "PennyLane cannot run"),
}


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("case", REFUSED)
def test_what_cannot_be_applied_is_refused_in_one_line(case, role):
    function, cause = REFUSED[case]
    with pytest.raises(qs.InputError, match=cause) as caught:
        game_with(role, function)
    assert role in str(caught.value) and "\n" not in str(caught.value)


def turn(angle):
    return qml.RY.compute_matrix(angle)


def halves(key, wires):
    qml.RY(key / 2, wires)
    qml.RY(key / 2, wires)


SAME_AS_RY = {
    "applied": lambda k, w: qml.apply(qml.QueuingManager.stop_recording()(qml.RY)(k, w)),
    "list": lambda k, w: [qml.RY(k / 2, w), qml.Barrier(w), qml.Snapshot(), qml.RY(k / 2, w)],
    "product": lambda k, w: qml.RY(k / 2, w) @ qml.RY(k / 2, w),
    "sum": lambda k, w: np.cos(k / 2) * qml.I(0) - 1j * np.sin(k / 2) * qml.Y(0),
    "reflections": lambda k, w: [qml.Z(0), qml.Hermitian((turn(k) @ Z).real, w)],
    "evolution": lambda k, w: qml.evolve(qml.Y(0), k / 2),
    "power": lambda k, w: qml.pow(qml.RY(k / 2, w), 2),
    "seven digits": lambda k, w: qml.QubitUnitary(turn(k).round(7), w),
    "single precision": lambda k, w: qml.QubitUnitary(turn(k).astype(np.complex64), w),
    "PennyLane's tensor": lambda k, w: qml.RY(qml.numpy.array(k), w),
    "transformed": qml.transforms.merge_rotations(halves),
    "noise in a product": lambda k, w: qml.prod(qml.BitFlip(0.0, w), qml.RY(k, w)),
}


@pytest.mark.parametrize("case", SAME_AS_RY)
def test_any_way_to_write_a_gate_gives_one_game(case):
    function = SAME_AS_RY[case]
    game = Game(RING, function, lambda guess, wires: function(-guess, wires))
    assert game.tables.factors.shape == (6, 1, 2)
    assert densities(game.tables.factors) == pytest.approx(whole_states(ring(6)), abs=2e-7)
    assert game.tables.payoff == pytest.approx(fidelities(ring(6)), abs=2e-7)
    found = qs.solve(game)
    assert [found.rate, found.replay.rate] == pytest.approx([0.75, 0.75], abs=1e-6)


def test_a_density_matrix_as_a_gate_is_solved_and_replayed():
    def leak(key, wires):
        qml.QubitDensityMatrix(0.8 * np.outer(ket(key), ket(key)) + 0.1 * np.eye(2), wires)

    found = qs.solve(game_with("leak", leak))
    assert [found.rate, found.replay.rate] == pytest.approx([0.7, 0.7], abs=1e-7)


def test_states_on_separate_wires_keep_their_places():
    rng = np.random.default_rng(0)
    (mixed,), (first, second) = random_states(rng, 1, 2, 2), random_states(rng, 2, 2)

    def prepare(key, wires):
        qml.StatePrep(3 * first, wires[2], normalize=True)
        qml.QubitDensityMatrix(mixed, wires[0])
        qml.MottonenStatePreparation(second, wires[1])

    expected = np.kron(mixed, whole_states([np.kron(second, first)])[0])
    factors = Game([0], prepare, lambda *_: None, wires=3).tables.factors
    assert densities(factors)[0] == pytest.approx(expected, abs=1e-12)


def test_a_swap_test_may_prepare_the_guess_on_a_fresh_wire():
    def verify(guess, wires):
        qml.StatePrep(ket(guess), 1)
        qml.CNOT([0, 1])
        qml.H(0)

    payoff = game_with("verify", verify, wires=2).tables.payoff
    assert payoff == pytest.approx(fidelities(ring(6)) / 2)


@pytest.mark.parametrize(
    "channel", [qml.BitFlip, qml.DepolarizingChannel, qml.AmplitudeDamping, qml.PhaseDamping]
)
def test_channels_of_no_strength_leave_a_plan_as_it_is(channel):
    def prepare(key, wires):
        qml.RY(key, wires)
        for _ in range(5):
            channel(0.0, wires)

    planned = qs.plan(256, copies=3, keys=game_with("prepare", prepare), scheme="gottesman-chuang")
    assert planned.certified_gottesman_chuang.qubits == 5842


def test_building_a_game_leaves_numpys_generator_and_an_open_tape_alone():
    before = np.random.get_state()[1:3]
    with qml.queuing.AnnotatedQueue() as queue:
        game_with("verify", noisy)
    np.testing.assert_equal(np.random.get_state()[1:3], before)
    assert not queue.queue
