import math
from functools import reduce

import brute
import jax
import numpy as np
import pytest
from known import PAPER_SETTINGS

import qsig_attack as qs
from qsig_attack import Scheme
from qsig_attack.bounds.repudiation.shuffle import log_shuffle_bound
from qsig_attack.devices.runner import Runner
from qsig_attack.model.guard import Guard
from qsig_attack.model.parameters import Settings
from qsig_attack.repudiation.attacks.entangled import JointState
from qsig_attack.repudiation.attacks.product import FreeStates
from qsig_attack.repudiation.attacks.request import ADVERSARIES, Stage
from qsig_attack.repudiation.evaluate import evaluate
from qsig_attack.repudiation.replay import replay_repudiation, repudiation_runs
from qsig_attack.repudiation.strategies import Strategy
from qsig_attack.schemes.skoric import Skoric

TOY = {"length": 4, "z_acc": 1, "z_rej": 3}
PAPER = Scheme(2**20, 16, 100)


def covers(result):
    return result.replay.interval[0] <= result.rate <= result.replay.interval[1]


def exact_shuffled_rate(scheme, settings, runs):
    """The replay draws its shuffles, so this tries every one on the circuits' exact readings."""
    copies, is_fail = scheme.copies, np.eye(2)[np.sign(np.arange(scheme.dim))]
    laws, owners = [], []
    for part, circuit in runs:
        law = Runner("lightning.qubit").probabilities(circuit)[0]
        law = law @ brute.power(is_fail, part.verifiers * part.positions)
        laws += [brute.power(law, copies // part.verifiers)] * part.repeats
        owners += list(np.arange(copies).repeat(part.positions)) * part.repeats
    table = reduce(np.kron, laws).reshape((2,) * len(owners))
    flags = np.sqrt(table.transpose(np.argsort(owners, kind="stable")))
    sizes = copies, settings.length, settings.z_acc, settings.z_rej
    return brute.disagreement(flags, np.array([1.0, 0]), *sizes, "shuffle")[0]


@pytest.mark.parametrize("point", PAPER_SETTINGS)
def test_product_reaches_the_known_rates(point):
    result = qs.repudiate(Scheme(*point[:3]), nu=point[3])
    assert result.log10_rate == pytest.approx(PAPER_SETTINGS[point][4], abs=0.01)
    assert 0 <= result.log10_upper_bound - result.log10_rate < 0.01
    assert result.exceeds_lemma is False and result.search.converged


def test_product_stays_finite_far_below_the_smallest_float():
    result = qs.repudiate(PAPER, nu=4)
    assert -500 < result.log10_upper_bound - 0.01 < result.log10_rate < -400


def test_entangled_beats_product_at_toy_size():
    entangled = qs.repudiate(Scheme(4, 4, 3), adversary="entangled", shots=20_000, **TOY)
    product = qs.repudiate(Scheme(4, 4, 3), **TOY)
    assert entangled.rate == pytest.approx(0.75, abs=1e-6) and entangled.arrays["state"].shape == (
        256,
    )
    assert product.rate == pytest.approx(brute.repudiation(5 / 16, 5 / 16, 3), abs=1e-6)
    assert 10**product.log10_upper_bound < 0.41
    assert covers(entangled) and entangled.exceeds_lemma is None
    # One 99 % interval in a hundred misses, so coverage is counted over many runs.
    for result in (entangled, product):
        toy = Stage(Skoric(4, 4, 3), Settings(**TOY))
        runs = repudiation_runs(toy, Strategy.stored(result.arrays))
        runners = (Runner("lightning.qubit", 5000, seed=seed) for seed in range(100))
        intervals = [replay_repudiation(toy, runs, runner, 0).interval for runner in runners]
        assert sum(low <= result.rate <= high for low, high in intervals) >= 95


def test_unequal_rates_win_where_the_thresholds_touch():
    result = qs.repudiate(Scheme(6, 3, 2), length=5, z_acc=1, z_rej=2)
    assert result.rate == pytest.approx(0.5, abs=1e-6) and result.replay is None


@pytest.mark.parametrize("test", ["none", "key"])
def test_entangled_exceeds_the_lemma_at_the_papers_size(test):
    result = qs.repudiate(PAPER, adversary="entangled", swap_test=test)
    assert result.exceeds_lemma and result.rate == pytest.approx(1, abs=1e-12)
    assert result.caught == (0 if test == "key" else None)
    few = qs.repudiate(Scheme(4096, 4, 3), adversary="entangled", swap_test=test)
    assert few.exceeds_lemma and few.rate == pytest.approx(0.75, abs=1e-9)


def test_a_test_at_each_position_restores_the_lemma_for_every_state():
    entangled = qs.repudiate(PAPER, adversary="entangled", swap_test="position")
    symmetric = qs.repudiate(PAPER, adversary="symmetric", swap_test="position")
    assert -27.23 < entangled.log10_rate < symmetric.log10_rate < symmetric.log10_upper_bound < -24
    assert entangled.cat_state.caught == pytest.approx(1) and entangled.exceeds_lemma is False


@pytest.mark.parametrize("adversary", ADVERSARIES)
def test_the_shuffle_restores_the_lemma_for_every_signer(adversary):
    result = qs.repudiate(PAPER, adversary=adversary, defence="shuffle")
    assert -27.23 < result.log10_rate < result.log10_upper_bound == pytest.approx(-24.08, abs=0.005)
    assert result.exceeds_lemma is False and qs.check(result.save("saved")).valid


def test_a_signer_with_different_states_attains_the_shuffles_bound_for_two_verifiers():
    options = {"adversary": "different", "length": 40, "z_acc": 10, "z_rej": 18}
    assert qs.repudiate(Scheme(4, 4, 2), **options).rate == 1
    result = qs.repudiate(Scheme(4, 4, 2), defence="shuffle", shots=5000, **options)
    assert result.rate == pytest.approx(float(brute.shuffled_repudiation(40, 10, 18, 2)))
    assert result.log10_rate == pytest.approx(result.log10_upper_bound) and covers(result)
    noisy = qs.repudiate(Scheme(4, 4, 2), defence="shuffle", mismatch=0.01, **options)
    assert noisy.log10_upper_bound > result.log10_upper_bound + 0.05


def test_the_shuffle_on_the_full_state_vector_of_an_entangled_signer():
    scheme, settings, passing = Scheme(2, 2, 2), Settings(6, 1, 5), np.array([0.0, 1])
    cat = {"tallies": np.array([0, 6]), "amplitudes": np.sqrt([0.5, 0.5])}
    joint = brute.power(np.eye(64)[[0, -1]].T @ cat["amplitudes"], 2)
    bare, shuffled = (
        brute.disagreement(joint, passing, 2, 6, 1, 5, test)[0] for test in ("none", "shuffle")
    )
    assert (bare, shuffled) == pytest.approx((0.5, 7 / 64))
    assert math.exp(
        evaluate(Stage(Skoric.of(scheme), settings, Guard.SHUFFLE), Strategy.stored(cat)).log_rate
    ) == pytest.approx(shuffled)
    runs = repudiation_runs(Stage(Skoric.of(scheme), settings, Guard.SHUFFLE), Strategy.stored(cat))
    replay = replay_repudiation(
        Stage(Skoric.of(scheme), settings, Guard.SHUFFLE), runs, Runner("lightning.qubit"), 0
    )
    assert replay.interval[0] < shuffled < replay.interval[1]
    assert exact_shuffled_rate(scheme, settings, runs) == pytest.approx(shuffled)
    wild = unit(np.random.default_rng(0), 2**12)
    rate = brute.disagreement(wild, passing, 2, 6, 1, 5, "shuffle")[0]
    assert max(rate, shuffled) < math.exp(log_shuffle_bound(settings, 2)) == pytest.approx(7 / 32)


def test_the_two_names_of_the_swap_test_agree_and_cannot_be_mixed_with_the_shuffle():
    scheme, options = Scheme(4, 4, 3), {"adversary": "symmetric", **TOY}
    old, new = ({"swap_test": "position"}, {"defence": "swap-test"})
    assert len({str(qs.repudiate(scheme, **own, **options)) for own in (old, new)}) == 1
    with pytest.raises(qs.InputError, match="give one of them"):
        qs.repudiate(scheme, defence="shuffle", **old, **options)


def test_symmetric():
    options = {"adversary": "symmetric", "length": 200, "z_acc": 60, "z_rej": 90}
    result = qs.repudiate(Scheme(16, 4, 2), swap_test="position", shots=5000, **options)
    assert result.rate == pytest.approx(2 * float(brute.binomial_tail(150, 0.5, 60, -1)))
    assert round(result.log10_rate, 2) >= -2.13 and result.caught == 0 and covers(result)
    assert "does not consider this signer" in " ".join(result.notes)


def test_the_search_against_position_tests_trades_being_caught_for_rate():
    options = {
        "adversary": "entangled",
        "swap_test": "position",
        "length": 3,
        "z_acc": 0,
        "z_rej": 2,
    }
    result = qs.repudiate(Scheme(2, 2, 3), **options)
    assert result.replay.rate == pytest.approx(result.rate, abs=1e-9)
    assert 0 < result.caught < 0.5 and result.rate < 0.75


def test_one_verifier_cannot_be_split():
    result = qs.repudiate(Scheme(64, 4, 1))
    assert (result.rate, result.log10_rate, result.exceeds_lemma) == (0, None, False)


def unit(rng, *shape):
    vectors = rng.normal(size=(*shape, 2)) @ [1, 1j]
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@pytest.mark.parametrize(
    ("kind", "test"),
    [(kind, test) for kind in ("states", "state", "tallies", "pattern") for test in ("none", "key")]
    + [(kind, test) for kind in ("states", "flags", "pattern") for test in ("position", "shuffle")]
    + [("ordered", test) for test in ("none", "key", "position", "shuffle")],
)
@pytest.mark.parametrize(("point", "length"), [((4, 2, 2), 3), ((2, 2, 3), 3)])
def test_reduced_rates_and_circuits_against_the_full_state_vector(point, length, kind, test):
    scheme, settings, rng = Scheme(*point), Settings(length, 0, 2), np.random.default_rng(0)
    passing, copies = Skoric.of(scheme).verifier.example_test().state, scheme.copies
    qubit = np.column_stack([passing, np.eye(scheme.dim)[0]])  # block 0 is hidden, so |0⟩ fails

    def lifted(flags):
        return brute.power(qubit, int(math.log2(flags.size))) @ flags.ravel()

    if kind == "states":
        arrays = {kind: unit(rng, length, scheme.dim)}
        joint = brute.power(reduce(np.kron, arrays[kind]), copies)
    elif kind == "state":
        arrays = {kind: unit(rng, scheme.dim**length)}
        joint = brute.power(arrays[kind], copies)
    elif kind == "flags":
        arrays = {kind: unit(rng, 2**length)}
        joint = brute.power(lifted(arrays[kind]), copies)
    elif kind == "tallies":
        arrays = {kind: np.array([0, 1, 3]), "amplitudes": np.array([0.6, 0.48, 0.64])}
        joint = brute.power(lifted(np.array([0.6, 0, 0, 0, 0.48, 0, 0, 0.64])), copies)
    else:
        arrays = {kind: np.array([1, 2] + [0] * (copies - 1))}
        one_fails = np.array([bin(i).count("1") == 1 for i in range(2**copies)]) / math.sqrt(copies)
        if kind == "ordered":
            one_fails = np.eye(2**copies)[2 ** (copies - 1)]
        flags = reduce(np.kron, [np.eye(2**copies)[0], one_fails, one_fails]).reshape(
            (2,) * (3 * copies)
        )
        joint = lifted(flags.transpose(np.arange(3 * copies).reshape(3, copies).T.ravel()))

    rate, caught = brute.disagreement(joint, passing, copies, length, 0, 2, test)
    reduced = evaluate(Stage(Skoric.of(scheme), settings, Guard(test)), Strategy.stored(arrays))
    assert rate > 0.01
    assert (math.exp(reduced.log_rate), reduced.caught) == pytest.approx((rate, caught), abs=1e-12)
    runs = repudiation_runs(
        Stage(Skoric.of(scheme), settings, Guard(test)), Strategy.stored(arrays)
    )
    if test == "shuffle":
        exact = exact_shuffled_rate(scheme, settings, runs)
    else:
        exact = replay_repudiation(
            Stage(Skoric.of(scheme), settings, Guard(test)), runs, Runner("lightning.qubit"), 0
        ).rate
    sampled = replay_repudiation(
        Stage(Skoric.of(scheme), settings, Guard(test)), runs, Runner("lightning.qubit", 4000), 0
    )
    assert exact == pytest.approx(rate, abs=1e-10)
    assert abs(sampled.rate - rate) < 4 * math.sqrt(rate / 4000)


@pytest.mark.parametrize("kind", ["product", "entangled"])
def test_gradients_through_the_verifier_match_finite_differences(kind):
    scheme = Skoric(4, 2, 3)
    tallies = (np.indices((4, 4)) > 0).sum(axis=0).ravel()
    objective, data, shape = {
        "product": (FreeStates(scheme), np.array([0.0, 2, 3]), (2, 2, 4)),
        "entangled": (
            JointState(scheme),
            (1.0 * (tallies == 0), 1.0 * (tallies == 2), 3.0),
            (2, 16),
        ),
    }[kind]
    x = np.random.default_rng(0).normal(size=shape)
    with jax.enable_x64(True):
        step = jax.jit(jax.value_and_grad(lambda x: objective(x, data)))
        nudges = 1e-6 * np.eye(x.size).reshape(-1, *shape)
        expected = [(step(x + h)[0] - step(x - h)[0]) / 2e-6 for h in nudges]
        np.testing.assert_allclose(step(x)[1].ravel(), expected, atol=1e-7)
