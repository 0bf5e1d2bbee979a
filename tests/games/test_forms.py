"""States as people have them."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pennylane as qml
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st
from sample_games import fidelities, helstrom, random_states, ring, whole_states

import qsig_attack as qs
from qsig_attack import Game
from qsig_attack.games.judge import game_ceiling
from qsig_attack.games.source import load_game
from qsig_attack.games.tables import densities

PAIR = np.array([[1, 0], [0.6, 0.8]])


def like_qutip(matrix, kind):
    return SimpleNamespace(full=lambda: matrix, type=kind, shape=matrix.shape, dims=[])


def cells(states):
    array = np.empty((1, len(states)), object)
    for place, state in enumerate(states):
        array[0, place] = state
    return array


def in_every_form(kets, payoff, priors):
    matrices, names = whole_states(kets), [(k, "key") for k in range(len(kets))][::-1]
    for states in (
        kets.tolist(),
        iter(kets),
        kets[:, None],
        kets[..., None],
        [ket[None] for ket in kets],
        [ket[:, None].tolist() for ket in kets],
        [kets[0], *matrices[1:]],
        matrices,
        matrices.astype(np.complex64),
        matrices.astype(np.complex64).tolist(),
        matrices.round(8),
        kets.astype(np.complex64),
        kets.round(7),
        cells(kets),
        qml.numpy.array(kets),
        scipy.sparse.csr_array(kets),
        [scipy.sparse.csc_matrix(ket[:, None]) for ket in kets],
        [scipy.sparse.coo_array(matrix) for matrix in matrices],
        [like_qutip(kets[:1].conj(), "bra"), *(like_qutip(k[:, None], "ket") for k in kets[1:])],
        [SimpleNamespace(data=ket) for ket in kets],
    ):
        yield Game.from_states(states, payoff, 2, priors)
    by_name = [dict(zip(names, own, strict=True)) for own in (kets, payoff, priors)]
    rows = {key: dict(zip(names[::-1], row[::-1], strict=True)) for key, row in by_name[1].items()}
    yield Game.from_states(by_name[0], rows, 2, dict(reversed(by_name[2].items())))
    yield Game.from_states(kets, scipy.sparse.csr_array(payoff), 2, priors[:, None])
    rest = {"payoff": payoff, "priors": priors, "copies": 2}
    np.savez("game.npz", kets, **rest)
    yield load_game("game.npz")
    for states in (kets, cells(kets[..., None]), cells(matrices), np.moveaxis(matrices, 0, 2)):
        scipy.io.savemat("game.mat", {"states": states, **rest})
        yield load_game("game.mat")

    def prepare(key, wires):
        qml.StatePrep(kets[key], wires)

    def mixed(key, wires):
        qml.QubitDensityMatrix(matrices[key], wires)

    def sparse(key, wires):
        qml.StatePrep(scipy.sparse.csr_matrix(kets[key]), wires)

    for make, undo in [(prepare, prepare), (mixed, prepare), (sparse, sparse)]:
        wires = kets.shape[1] // 2
        yield Game(range(len(kets)), make, qml.adjoint(undo), wires, 2, priors=priors)


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from([(5, 2), (3, 4)]))
def test_one_random_game_in_every_form_has_one_result(seed, size):
    rng = np.random.default_rng(seed)
    kets, priors = random_states(rng, *size), rng.dirichlet([3] * size[0])
    clean = qs.solve(Game.from_states(kets, fidelities(kets), 2, priors))
    for number, game in enumerate(in_every_form(kets, fidelities(kets), priors)):
        found = qs.solve(game)
        assert found.dimension == clean.dimension and found.optimal, number
        assert found.rate == pytest.approx(clean.rate, abs=1e-6), number
        assert found.ceiling == pytest.approx(clean.ceiling, abs=1e-5), number


def test_the_real_objects_of_qutip():
    qutip, kets = pytest.importorskip("qutip"), random_states(np.random.default_rng(0), 3, 2)
    first, second, third = map(qutip.Qobj, kets)
    for states in ([first, second.dag(), third], np.array([first, second.proj(), third.dag()])):
        held = densities(Game.from_states(states).tables.factors)
        assert held == pytest.approx(whole_states(kets))
    for states, cause in [(first.proj(), "one Qobj"), ([qutip.to_super(first.proj())], "super")]:
        with pytest.raises(qs.InputError, match=cause):
            Game.from_states(states)


def test_the_real_objects_of_qiskit():
    info = pytest.importorskip("qiskit.quantum_info")
    states = [info.Statevector(PAIR[0]), info.DensityMatrix(PAIR[1])]
    assert qs.solve(Game.from_states(states)).rate == pytest.approx(0.9, abs=1e-7)


def test_a_dicts_values_and_exact_fractions_are_states():
    fractions = [[1, 0], [Fraction(3, 5), Fraction(4, 5)]]
    for states in ({(0, 1): PAIR[0], (1, 0): PAIR[1]}, fractions):
        assert qs.solve(Game.from_states(states)).rate == pytest.approx(0.9, abs=1e-7)


def test_a_file_of_one_array():
    np.savez("a.npz", PAIR)
    np.savez("b.npz", kets=PAIR)
    scipy.sparse.save_npz("c.npz", scipy.sparse.csr_array(PAIR))
    np.save("d.npy", PAIR)
    scipy.io.savemat("e.mat", {"psi": PAIR})
    scipy.io.savemat("f.mat", {"keys": {"zero": PAIR[0], "one": PAIR[1]}})
    scipy.io.savemat("g.mat", {"rho": whole_states(PAIR)})
    scipy.io.savemat("h.mat", {"rho": np.moveaxis(whole_states(PAIR), 0, 2)})
    for name in ["a.npz", "b.npz", "c.npz", "d.npy", "e.mat", "f.mat", "g.mat", "h.mat"]:
        assert qs.solve(name).rate == pytest.approx(0.9, abs=1e-7), name


def test_a_file_that_is_unclear_or_damaged_is_refused(tmp_path):
    np.savez("two.npz", PAIR, np.eye(2))
    np.save("pickled.npy", np.array([{}]))
    for name in ("text.npy", "text.mat"):
        (tmp_path / name).write_text("states" * 40)
    for name, cause in [
        ("two.npz", "without names"),
        ("pickled.npy", "holds numbers"),
        ("text.npy", "numpy.save"),
        ("text.mat", "save -v7"),
        ("missing.mat", "cannot read"),
    ]:
        with pytest.raises(qs.InputError, match=cause):
            qs.solve(name)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"states": [[1, 0], [0.707, 0.707]]}, r"state / numpy.linalg.norm\(state\)"),
        ({"states": ring(3).T}, "transpose"),
        ({"states": {(1, 0), (0, 1)}}, "no order"),
        ({"priors": {"a": 0.5, "b": 0.5}}, "other keys"),
        ({"payoff": {(0, 0): 1.0}}, "other keys"),
        ({"states": [scipy.sparse.eye_array(2**18)]}, "limit"),
        ({"states": SimpleNamespace(shape=(2, 2), detach=0, requires_grad=True)}, "PyTorch"),
    ],
)
def test_what_is_unclear_is_refused(arguments, cause):
    with pytest.raises(qs.InputError, match=cause):
        Game.from_states(**{"states": PAIR} | arguments)


@pytest.mark.parametrize("cut", [lambda a: a.round(7), lambda a: a.astype(np.complex64)])
@pytest.mark.parametrize("is_mixed", [False, True])
def test_rounding_does_not_lift_states_out_of_their_plane_and_is_reported(cut, is_mixed):
    kets = ring(6) @ scipy.stats.unitary_group.rvs(4, random_state=0)[:2]
    states = cut(whole_states(kets) if is_mixed else kets)
    game = Game.from_states(states, fidelities(kets), 3)
    clean = game_ceiling(Game.from_states(kets, fidelities(kets), 3).tables)
    found = qs.solve(game)
    assert found.ceiling == pytest.approx(clean, abs=1e-5) and clean < 0.95
    moved = densities(game.tables.factors) - whole_states(states.astype(complex))
    assert abs(np.linalg.eigvalsh(moved)).sum(axis=1).max() / 2 <= game.tables.rounding < 1e-5
    assert "The states were rounded" in found.notes[0]
    assert qs.check(found.save("saved")).valid


@pytest.mark.parametrize("noise", [1e-3, 2e-6, 1e-7, np.pi * 1e-9, np.pi * 1e-12])
def test_weak_noise_that_is_meant_is_kept(noise):
    states = (1 - noise) * whole_states(PAIR) + noise * np.eye(2) / 2
    game = Game.from_states(states)
    assert game.tables.factors.shape[1] == 2 and not game.tables.rounding_notes()
    assert qs.solve(game).upper_bound >= helstrom(*states)
