"""The bounds for a verifier who sifts, against programs that know only his effect."""

import itertools
import math

import brute
import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from known import CHOOSERS
from scipy import linalg, optimize

import qsig_attack as qs
from qsig_attack.bounds.load_bound import LoadCertificate, best_load_bound, log_load_bound
from qsig_attack.bounds.message import log_message_forgery
from qsig_attack.bounds.repudiation.unlike_devices import log_unlike_bound
from qsig_attack.bounds.symbol import best_certificate
from qsig_attack.model.device_ranges import IDEAL, DeviceRanges
from qsig_attack.model.parameters import Settings
from qsig_attack.schemes.skoric import Skoric

SPANS = st.tuples(st.floats(0, 0.15), st.floats(0, 0.15)).map(sorted).map(tuple)
RANGES = st.builds(DeviceRanges, SPANS, SPANS, st.sampled_from([0, 0.02, 0.1, 0.3]))
SEEDS = st.integers(0, 2**32)


def heavy(*point):
    return pytest.param(point, marks=pytest.mark.heavy)


def sifting(*point):
    return Skoric(*point, verifier_name="sifting")


def mismatch_effect(bits, symbol, symbols):
    vouched = brute.vouched(bits, symbol, symbols)
    return np.diag(vouched != 0) - np.outer(vouched, vouched)


def assert_bounded(best, scheme, settings, distance):
    """The reported bound, and the load bound from several certificates."""
    assert best <= math.exp(scheme.forgery_bound(settings, distance).log_probability) + 1e-6
    for keep in (1, 0.5, 0.25, 0.1):
        certificate = LoadCertificate(best_certificate(scheme, keep), 0)
        response = scheme.verifier.response
        log_bound = log_load_bound(scheme, settings, distance, certificate, IDEAL, response)
        assert best <= math.exp(log_bound) + 1e-6


@pytest.mark.parametrize("point", [(4, 4, 1), heavy(4, 2, 1), heavy(8, 4, 1)])
@pytest.mark.parametrize(("distance", "z_rej"), [(1, 1), (2, 1), (2, 2)])
def test_no_forger_who_picks_among_two_positions_exceeds_it(point, distance, z_rej):
    dim, symbols, _ = point
    states = brute.forgery_problem(*point)[0]
    states = states @ linalg.orth(states.T)
    keys = [np.r_[np.zeros(dim - dim // symbols), block] for block in brute.blocks(dim // symbols)]
    mean, guessed = states.T @ states / len(keys), []
    for guess in keys:
        effect = mismatch_effect(guess, 0, symbols)
        fails = np.array([brute.fingerprint(key) @ effect @ brute.fingerprint(key) for key in keys])
        failing = (states.T * fails) @ states / len(keys)
        guessed.append((mean - failing, failing))
    untouched = [(mean, 0 * mean)]
    picks = [(guessed, guessed)] if distance == 2 else [(guessed, untouched), (untouched, guessed)]
    escaping = [pair for pair in itertools.product((0, 1), repeat=2) if sum(pair) < z_rej]
    best = brute.best_measurement(
        [
            sum(np.kron(first[i], second[j]) for i, j in escaping)
            for pick in picks
            for first, second in itertools.product(*pick)
        ]
    )
    scheme, sizes = sifting(*point), Settings(2, 0, z_rej)
    assert math.exp(log_message_forgery(scheme, sizes, distance, scheme.optimum)) <= best + 1e-6
    assert_bounded(best, scheme, sizes, distance)


@pytest.mark.parametrize("point", [(4, 2, 1), (4, 4, 1), heavy(6, 3, 1), heavy(4, 2, 2)])
def test_no_forger_who_picks_the_signed_symbol_exceeds_it(point):
    """She measures to pick a symbol, sees its signature, and then guesses the hidden block."""
    import cvxpy

    dim, symbols, copies = point
    hidden, size = dim // symbols, dim**copies
    picks = [cvxpy.Variable((size, size), PSD=True) for _ in range(symbols)]
    rules, passing = [sum(picks) == np.eye(size)], 0
    for symbol, pick in enumerate(picks):
        # Once she has undone the signs that she sees, they may as well all be +.
        keys = [np.insert(np.zeros(dim - hidden), symbol * hidden, b) for b in brute.blocks(hidden)]
        effects = [cvxpy.Variable((size, size), PSD=True) for _ in keys]
        rules.append(sum(effects) == pick)
        for (guess, effect), key in itertools.product(zip(keys, effects, strict=True), keys):
            state, forged = brute.fingerprint(key), (symbol + 1) % symbols
            passes = 1 - state @ mismatch_effect(guess, forged, symbols) @ state
            held = brute.power(state, copies)
            passing += passes * (held @ effect @ held) / len(keys)
        # Her pick comes before the signature, so undoing signs must leave it as it is.
        for index in set(range(dim)) - set(range(symbol * hidden, (symbol + 1) * hidden)):
            flip = np.diag(brute.power(1 - 2.0 * (np.arange(dim) == index), copies))
            rules.append(flip @ pick @ flip == pick)
    best = cvxpy.Problem(cvxpy.Maximize(passing), rules).solve("CLARABEL")
    scheme = sifting(*point)
    assert best >= scheme.optimum - 1e-6
    assert_bounded(best, scheme, Settings(1, 0, 1), 1)


@given(st.sampled_from(list(CHOOSERS)), st.integers(2, 20_000), st.floats(0.3, 1.05), RANGES)
def test_no_known_chooser_exceeds_the_load_bound(chooser, distance, height, ranges):
    scheme = sifting(*chooser[1])
    rate = CHOOSERS[chooser] + scheme.alpha
    z_rej = max(round(height * distance * ranges.least_failure(1 - rate)), 1)
    sizes = Settings(2 * distance, 0, z_rej)
    proved, _ = best_load_bound(scheme, sizes, distance, ranges, scheme.verifier.response)
    assert log_message_forgery(scheme, sizes, distance, rate, ranges) <= proved


@pytest.mark.parametrize(
    ("point", "length", "distance", "z_rej"),
    [((4096, 32, 100), 19_031, 3_900, 44), ((128, 4, 3), 766, 330, 33), ((64, 4, 2), 200, 90, 1)],
)
def test_the_load_bound_again_with_mpmath_at_the_best_slope(point, length, distance, z_rej):
    (dim, symbols, copies), scheme = point, sifting(*point)
    sizes = Settings(length, 0, z_rej)
    proved, ((level, charges), _) = best_load_bound(
        scheme, sizes, distance, IDEAL, scheme.verifier.response
    )
    with mpmath.workdps(40):
        charge = symbols * mpmath.fdot(charges, brute.load_law(dim, dim // symbols, copies))

        def bound(slope):
            free, loaded = (
                mpmath.log(rate + (1 - rate) * mpmath.exp(-slope))
                for rate in (level + scheme.alpha, level + scheme.alpha + charge)
            )
            return float(slope * (z_rej - 1) + distance * free + length * (loaded - free))

        least = optimize.minimize_scalar(bound, bounds=(0, 50), options={"xatol": 1e-8}).fun
    assert least <= proved < least + 1e-6 and proved < -5


def random_device(rng, ideal, ranges):
    """An effect of failing within the ranges, and mostly at their edges, around a projector."""

    def within(low, high, size):
        return low + (high - low) * np.clip(rng.uniform(-1, 2, size), 0, 1)

    values, basis = np.linalg.eigh(ideal)
    dim, passing = len(values), int((values < 0.5).sum())
    left, _, right = np.linalg.svd(rng.normal(size=(passing, dim - passing, 2)) @ [1, 1j], False)
    turn = np.zeros((dim, dim), dtype=complex)
    turn[:passing, passing:] = left * within(0, ranges.tilt, len(right)) @ right
    turned = basis @ linalg.expm(turn - turn.conj().T)
    assert (
        linalg.subspace_angles(turned[:, :passing], basis[:, :passing]).max() < ranges.tilt + 1e-7
    )
    fails = within(*ranges.false_fail, passing), 1 - within(*ranges.false_pass, dim - passing)
    return turned * np.concatenate(fails) @ turned.conj().T


@settings(max_examples=40)
@given(RANGES, st.sampled_from([(4, 2, 2), (4, 4, 2), (6, 3, 1), (8, 4, 1), (8, 2, 1)]), SEEDS)
def test_no_signer_on_random_devices_exceeds_the_bound(ranges, sizes, seed):
    (dim, symbols, length), rng = sizes, np.random.default_rng(seed)
    ideal = mismatch_effect(rng.integers(0, 2, dim), 1, symbols)
    devices = [[random_device(rng, ideal, ranges) for _ in range(length)] for _ in "AB"]
    z_rej = int(rng.integers(1, length + 1))
    pair = math.exp(log_unlike_bound(Settings(length, 0, z_rej), 2, ranges)) / 2
    assert pair == 0.5 or brute.best_shuffled_split(*devices, 0, z_rej) <= pair


@given(RANGES, st.sampled_from([(4, 2), (8, 4), (16, 4)]), SEEDS, st.floats(0.01, 8))
def test_one_position_grows_no_faster_than_on_a_qubit(ranges, sizes, seed, weight):
    """The bound is this top eigenvalue to the N-th power, so this covers keys of any length."""
    (dim, symbols), rng = sizes, np.random.default_rng(seed)
    ideal = mismatch_effect(rng.integers(0, 2, dim), 0, symbols)
    u, v = weight * rng.random(), weight * rng.random()

    def growth(lenient, strict):
        one = np.eye(len(lenient))
        first, second = one + math.expm1(-u) * lenient, one + math.expm1(v) * strict
        return np.linalg.eigvalsh(np.kron(first, second) + np.kron(second, first))[-1]

    devices = [random_device(rng, ideal, ranges) for _ in "AB"]
    assert growth(*devices) <= growth(*(own.effect() for own in ranges.extremes)) * (1 + 1e-12)
    states = rng.normal(size=(50, dim, 2)) @ [1, 1j] * rng.random((50, dim)) ** 3
    for state in states / np.linalg.norm(states, axis=1, keepdims=True):
        wanted, real = ((state.conj() @ effect @ state).real for effect in (ideal, devices[0]))
        assert ranges.least_failure(wanted) - 1e-7 <= real <= ranges.most_failure(wanted) + 1e-7


def test_at_two_dimensions_every_state_passes():
    assert qs.bounds(dim=2, symbols=2, copies=1, verifier="sifting").blind == 1
    with pytest.raises(qs.InputError, match="passes every state"):
        qs.repudiate(dim=2, symbols=2, copies=2, verifier="sifting", length=2, z_acc=0, z_rej=2)
