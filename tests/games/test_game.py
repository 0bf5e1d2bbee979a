import itertools
import tracemalloc

import numpy as np
import pennylane as qml
import pytest
from sample_games import fidelities, ring, whole_states

import qsig_attack as qs
from qsig_attack import Game

NAN = float("nan")
UNDO = qml.adjoint(qml.RY)


def prepare(key, wires):
    qml.RY(key, wires[0])
    qml.CNOT(wires)
    qml.RX(2 * key, wires[1])


def noisy(function):
    def step(key, wires):
        function(key, wires)
        qml.AmplitudeDamping(0.3, wires[1])
        qml.CRY(0.4, wires[::-1])

    return step


def simulated(measurement, *steps):
    @qml.qnode(qml.device("default.mixed", wires=2))
    def circuit():
        for step, value in steps:
            step(value, [0, 1])
        return measurement([0, 1])

    return circuit()


@pytest.mark.parametrize("make", [prepare, noisy(prepare)])
@pytest.mark.parametrize("verify", [qml.adjoint(prepare), noisy(qml.adjoint(prepare))])
@pytest.mark.parametrize("leak", [None, noisy(noisy(prepare))])
def test_the_tables_are_what_pennylane_simulates(make, verify, leak):
    keys, guesses = [0.3, 1.1, 2.0], [0.5, 1.7]
    game = Game(keys, make, verify, wires=2, guesses=guesses, leak=leak)
    held = [simulated(qml.density_matrix, (leak or make, key)) for key in keys]
    payoff = [[simulated(qml.probs, (make, k), (verify, g))[0] for g in guesses] for k in keys]
    factors = game.tables.factors
    assert factors.mT @ factors.conj() == pytest.approx(np.array(held), abs=1e-12)
    assert game.tables.payoff == pytest.approx(np.array(payoff), abs=1e-12)


def test_keys_may_be_any_values_and_states_come_in_any_form():
    angles = {"a": 0, "b": 2 * np.pi / 3, "c": 4 * np.pi / 3}
    game = Game(iter("abc"), lambda k, w: qml.RY(angles[k], w), lambda g, w: UNDO(angles[g], w))
    assert game.tables.payoff == pytest.approx(fidelities(ring(3)))
    first, second, third = ring(3)
    mixed_forms = [first[:, None], np.outer(second, second), third.astype(np.float32).tolist()]
    factors = Game.from_states(mixed_forms).tables.factors
    assert factors.shape == (3, 1, 2)
    assert factors.mT @ factors == pytest.approx(whole_states(ring(3)), abs=1e-7)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"states": [[1, 0], [1, 1]]}, "state 1 is not normalised: its norm is 1.414"),
        ({"states": [np.eye(2)]}, "state 0 is not normalised: its trace is 2"),
        ({"states": [[0, 0]]}, "not normalised"),
        ({"states": [[1e200, 1e200]]}, "not normalised"),
        ({"states": [np.diag([1.1, -0.1])]}, "not positive: it has the eigenvalue -0.1"),
        ({"states": [[[0.5, 0.9], [0.9, 0.5]]]}, "not positive"),
        ({"states": [[[0.5, 0.5j], [0.5j, 0.5]]]}, "not Hermitian"),
        ({"states": [[NAN, 0]]}, "NaN or an infinity in the states"),
        ({"states": [[1, 0], [1, 0, 0]]}, "uneven sizes"),
        ({"states": [["1", "0"]]}, "other than numbers"),
        ({"states": [1, 0]}, "give a list of vectors"),
        ({"states": np.ones((2, 2, 3))}, "square density matrices"),
        ({"states": []}, "at least 1"),
        ({"states": None}, "give a list"),
        ({"priors": [0.5, 0.4, 0.2]}, "priors sum to 1.1"),
        ({"priors": [0.7, 0.5, -0.2]}, "-0.2 in the priors is not a probability"),
        ({"priors": [NAN, 0.5, 0.5]}, "NaN or an infinity in the priors"),
        ({"priors": [0.5, 0.5]}, "one for each of 3 keys"),
        ({"payoff": 2 * np.eye(3)}, "2 in the pay-off is not a probability"),
        ({"payoff": 1j * np.eye(3)}, "not a probability"),
        ({"payoff": NAN * np.eye(3)}, "NaN or an infinity in the pay-off"),
        ({"payoff": np.eye(2)}, "a row for each of the 3 keys"),
        ({"payoff": np.ones((3, 0))}, "number of guesses"),
        ({"copies": 0}, "at least 1"),
        ({"copies": 1.5}, "whole number"),
        ({"copies": 10**9}, "past the limit"),
    ],
)
def test_bad_arrays_are_refused(arguments, cause):
    with pytest.raises(qs.InputError, match=cause):
        Game.from_states(**{"states": ring(3)} | arguments)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"verify": lambda _, wires: qml.probs(wires)}, "verify measures"),
        ({"prepare": lambda _, wires: qml.measure(wires[0])}, "prepare measures"),
        ({"leak": lambda _, wires: qml.expval(qml.Z(wires[0]))}, "leak measures"),
        ({"prepare": lambda _, wires: qml.Projector([0], wires)}, "prepare measures"),
        ({"prepare": qml.QNode(qml.RY, qml.device("default.qubit"))}, "plain function"),
        ({"verify": None}, "plain function"),
        ({"prepare": lambda key, _: qml.RY(key, 1)}, "uses wire 1"),
        ({"prepare": lambda key, wires: qml.RY([key, key], wires)}, "batch"),
        ({"prepare": lambda _, wires: qml.QubitUnitary(2 * np.eye(2), wires)}, "not unitary"),
        ({"prepare": lambda key, _: np.array([np.cos(key), np.sin(key)])}, "from_states"),
        ({"keys": [0.0, NAN]}, "NaN"),
        ({"keys": 4}, "give a list"),
        ({"guesses": []}, "at least 1"),
        ({"wires": 21}, "past the limit"),
        ({"keys": itertools.count()}, "past the limit"),
    ],
)
def test_bad_functions_are_refused(arguments, cause):
    with pytest.raises(qs.InputError, match=cause):
        Game(**{"keys": [0.0, 1.0], "prepare": qml.RY, "verify": UNDO} | arguments)


def test_a_function_that_wants_more_wires_is_told_how_many_it_has():
    with pytest.raises(IndexError, match=r"prepare was given wires=\[0\]"):
        Game([0.0], lambda key, wires: qml.RY(key, wires[1]), UNDO)


def turn(key, wires):
    qml.RY(key, wires[0])


@pytest.mark.parametrize(
    "work",
    [
        lambda: Game(range(10**12), turn, turn),
        lambda: Game(range(1000), turn, turn, wires=20),
        lambda: Game([0.1], lambda p, wires: qml.BitFlip(p, wires[0]), turn, wires=16),
        lambda: Game.from_states(np.broadcast_to(2.0**-10, (8000, 2**20))),
        lambda: Game.from_states([np.broadcast_to(2.0**-10, 2**20)] * 8000),
        lambda: qs.solve(Game.from_states([np.eye(3) / 3, np.diag([0.8, 0.1, 0.1])], copies=40)),
        lambda: qs.forge(qs.Scheme(64, 4, 5), copy_noise=0.1),
    ],
)
def test_a_size_past_the_limit_is_refused_before_memory_is_taken(work):
    _ = qs.solve, qs.forge  # so that importing them is not counted
    tracemalloc.start()
    try:
        with pytest.raises(qs.InputError, match="limit"):
            work()
        assert tracemalloc.get_traced_memory()[1] < 2**24
    finally:
        tracemalloc.stop()
