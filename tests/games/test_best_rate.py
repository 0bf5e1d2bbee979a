import runpy
import sys
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pennylane as qml
import pytest
from helpers import ROOT, python
from sample_games import helstrom, random_states, ring, whole_states

import qsig_attack as qs
from qsig_attack import Game

pytestmark = pytest.mark.filterwarnings("error:best_rate")
UNDO = qml.adjoint(qml.RY)


def prepare(key, wires):
    qml.RY(key[0], wires)
    qml.RZ(key[1], wires)


def from_circuits(values):
    return Game(values.reshape(4, 2), prepare, qml.adjoint(prepare), copies=2)


def from_noisy_circuits(values):
    def leak(key, wires):
        prepare(key, wires)
        qml.AmplitudeDamping(jax.nn.sigmoid(values[6]), wires)

    def verify(guess, wires):
        qml.adjoint(prepare)(guess, wires)
        qml.BitFlip(jax.nn.sigmoid(values[7]) / 4, wires)

    return Game(values[:6].reshape(3, 2), prepare, verify, leak=leak, copies=2)


def from_vectors(values, copies=2):
    states = (values[:8] + 1j * values[8:16]).reshape(4, 2) + jnp.array([copies**0.5, 0])
    states /= jnp.linalg.norm(states, axis=1, keepdims=True)
    payoff, priors = jax.nn.sigmoid(3 * values[16:32]).reshape(4, 4), jax.nn.softmax(values[32:])
    return Game.from_states(states, payoff, copies, priors)


def from_many_copies(values):
    return from_vectors(values, copies=1000)


def from_densities(values):
    """The states start pure, so the slope has to reach outside their span."""
    pure = random_states(np.random.default_rng(0), 3, 2)
    factors = jnp.stack([pure, 0 * pure], axis=1) + values.reshape(3, 2, 2) / 3
    states = factors.mT @ factors.conj()
    return Game.from_states(states / jnp.einsum("kii->k", states)[:, None, None], copies=3)


@pytest.mark.usefixtures("double_precision")
@pytest.mark.parametrize(
    ("build", "size"),
    [
        (from_circuits, 8),
        pytest.param(from_noisy_circuits, 8, marks=pytest.mark.heavy),
        (from_vectors, 36),
        (from_many_copies, 36),
        (from_densities, 12),
    ],
)
def test_gradients_agree_with_finite_differences(build, size):
    start, *directions = np.random.default_rng(1).standard_normal((4, size))

    def rate(values):
        return qs.solve(Game.from_states(*arrays_of(build(values))), tolerance=1e-10).rate

    value, gradient = jax.value_and_grad(lambda values: qs.best_rate(build(values)))(start)
    assert value == pytest.approx(rate(start), abs=1e-7) and abs(gradient).max() > 1e-3
    for direction in directions:
        slope = (rate(start + 1e-4 * direction) - rate(start - 1e-4 * direction)) / 2e-4
        assert gradient @ direction == pytest.approx(slope, abs=1e-5)


def arrays_of(game):
    states, payoff, priors = game.arrays
    return states, payoff, game.copies, priors


def two_states(angle):
    return qs.best_rate(Game.from_states([[1.0, 0.0], [jnp.cos(angle), jnp.sin(angle)]]))


def test_it_runs_under_jit_and_vmap_in_single_precision():
    angles = jnp.array([0.2, 0.7, 1.2])
    rates, slopes = jax.jit(jax.vmap(jax.value_and_grad(two_states)))(angles)
    assert rates.dtype == jnp.float32
    assert rates == pytest.approx((1 + np.sin(angles)) / 2, abs=1e-6)
    assert slopes == pytest.approx(np.cos(angles) / 2, abs=1e-5)
    fixed = Game.from_states([[1, 0], [0.6, 0.8]])
    assert jax.jit(lambda x: x * qs.best_rate(fixed))(2.0) == pytest.approx(1.8, abs=1e-6)


def test_what_cannot_be_differentiated_is_refused():
    with pytest.raises(qs.InputError, match="give Game"):
        qs.best_rate("bb84")
    with pytest.raises(qs.InputError, match="use best_rate"):
        jax.grad(lambda x: qs.solve(Game.from_states([[x, 0.0]])).rate)(1.0)
    with pytest.raises(qs.InputError, match="not normalised"):
        jax.grad(lambda x: qs.best_rate(Game.from_states([[x, 0.0]])))(2.0)
    with pytest.raises(qs.InputError, match="fewer copies"):
        jax.grad(lambda x: qs.best_rate(Game.from_states([x * jnp.eye(2)], copies=40)))(0.5)


def test_other_differentiators_and_second_derivatives_are_refused():
    for build in (lambda x: Game([x, 1.0], qml.RY, UNDO), lambda x: Game.from_states([[x, 0.0]])):
        with pytest.raises(qs.InputError, match=r"qml\.grad .* use jax\.grad"):
            qml.grad(lambda x, build=build: qs.best_rate(build(x)))(qml.numpy.array(1.0))
    with pytest.raises(qs.InputError, match="no second derivatives"):
        jax.hessian(two_states)(0.5)


def test_it_works_on_with_copies():
    def rate(angle):
        game = Game.from_states([[1.0, 0.0], [jnp.cos(angle), jnp.sin(angle)]])
        return qs.best_rate(game.with_copies(3))

    def exact(angle):
        return (1 + jnp.sqrt(1 - jnp.cos(angle) ** 6)) / 2

    assert jax.jit(jax.grad(rate))(0.5) == pytest.approx(float(jax.grad(exact)(0.5)), abs=1e-5)


def amplitudes(key, wires):
    qml.StatePrep(jnp.stack([jnp.cos(key / 2), jnp.sin(key / 2)]), wires)


def test_the_slope_at_an_amplitude_of_zero():
    def verify(guess, wires):
        qml.BitFlip(0.1, wires)
        qml.adjoint(amplitudes)(guess, wires)

    slope = jax.jit(jax.grad(lambda x: qs.best_rate(Game([x, 1.0, 2.5], amplitudes, verify))))
    assert slope(0.0) == pytest.approx(0.123312, abs=1e-5)


def test_the_slope_of_a_state_that_is_normalised_on_request_and_on_a_later_wire():
    def leak(key, wires):
        qml.StatePrep(np.array([1, 0]), wires[0])
        qml.StatePrep(jnp.array(key), wires[1], normalize=True)

    def rate(x):
        keys = [(1.0, 0.0), (x, 0.8)]
        prepare = lambda key, wires: qml.BasisState(np.array([key is keys[0], 0], int), wires)  # noqa: E731
        return qs.best_rate(Game(keys, prepare, prepare, wires=2, leak=leak))

    assert jax.grad(rate)(0.6) == pytest.approx(-0.8 * 0.6 / 2, abs=1e-5)


def test_a_state_that_must_run_as_rotations_comes_with_a_warning():
    def verify(guess, wires):
        qml.adjoint(amplitudes)(guess, wires)
        qml.H(wires)

    def rate(x):
        return qs.best_rate(Game([0.5, 2.5], qml.RY, verify, guesses=[x]))

    with pytest.warns(UserWarning, match="may be NaN"):
        jax.jit(jax.grad(rate))(0.0).block_until_ready()


def test_a_traced_gate_that_is_not_unitary_is_refused():
    def rate(x):
        return qs.best_rate(
            Game([0.0, 1.0], qml.RY, lambda _, w: qml.QubitUnitary(x * jnp.eye(2), w))
        )

    with pytest.raises(qs.InputError, match="not unitary"):
        jax.grad(rate)(0.9)
    with pytest.raises(jax.errors.JaxRuntimeError, match="not unitary"):
        jax.jit(rate)(0.9).block_until_ready()


@pytest.mark.parametrize("dim", [2, 3])
def test_the_slope_at_no_noise(dim):
    pure = whole_states(np.pad([[1, 0], [np.cos(0.5), np.sin(0.5)]], [(0, 0), (0, dim - 2)]))

    def states(noise):
        return (1 - noise) * pure + noise * np.eye(dim) / dim

    def exact(noise):
        return helstrom(*whole_states(states(noise), 3))

    with pytest.warns(UserWarning, match="towards a higher rank"):
        slope = jax.grad(lambda x: qs.best_rate(Game.from_states(states(x), copies=3)))(0.0)
    assert slope == pytest.approx((exact(1e-7) - exact(0)) / 1e-7, abs=1e-5)


def test_a_kink_and_a_prior_of_zero_come_with_a_warning():
    with pytest.warns(UserWarning, match="kink"):
        jax.grad(two_states)(0.0)
    with pytest.warns(UserWarning, match="kink"):  # two opposite keys of the four suffice
        jax.grad(lambda x: qs.best_rate(Game.from_states(ring(4), priors=x)))(np.full(4, 0.25))
    with pytest.warns(UserWarning, match="kink"):  # the least rate of any keys on a circle
        jax.grad(lambda x: qs.best_rate(Game(x, qml.RY, UNDO)))(np.arange(6) * np.pi / 3)
    with pytest.warns(UserWarning, match="prior 0"):
        jax.grad(lambda x: qs.best_rate(Game.from_states(ring(2), priors=[x, 1 - x])))(0.0)


@pytest.mark.skipif(sys.platform != "linux", reason="pins the process to a core")
def test_a_large_game_under_jit_ends_on_one_core():
    code = """
import faulthandler, os
faulthandler.dump_traceback_later(120, exit=True)
os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
import jax, numpy as np, qsig_attack as qs
def rate(rows):
    return qs.best_rate(qs.Game.from_states(rows / jax.numpy.linalg.norm(rows, axis=1)[:, None]))
step, rows = jax.jit(jax.value_and_grad(rate)), np.random.default_rng(1).normal(size=(256, 128))
rates = []
for _ in range(3):
    value, slope = step(rows)
    rows, rates = rows + 100 * slope, [*rates, value]
print(*rates)
"""
    first, second, third = map(float, python(code).split())
    assert 0.4 < first < second < third <= 0.5


@pytest.mark.heavy
@pytest.mark.usefixtures("double_precision")
def test_the_script_hardens_six_random_keys(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "experiments")
    warnings.filterwarnings("ignore", "best_rate: several")  # the least rate lies at a kink
    script = runpy.run_path(str(ROOT / "experiments/plot_hardening.py"))
    path, rates = script["harden"]()
    proved = qs.solve(script["game"](path[-1])).upper_bound
    assert rates[0] > 0.7 and 2 / 3 <= proved < 2 / 3 + 1e-3
