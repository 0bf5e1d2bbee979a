import pickle
import sys

import numpy as np
import pennylane as qml
import pytest
from helpers import PEAK_BYTES, python
from known import ONE_SYMBOL, POST_SELECTED

import qsig_attack as qs
from qsig_attack import Scheme, Search
from qsig_attack.bounds import majority


@pytest.mark.parametrize(
    "point", [(2, 2, 1), (8, 2, 2), (15, 3, 3), (24, 4, 1), (24, 4, 3), (12, 2, 3)]
)
def test_povm_reaches_the_optimum(point):
    result = qs.forge(Scheme(*point), method="povm")
    assert result.rate == pytest.approx(result.optimum, abs=1e-7)
    assert result.search.converged and result.rate <= result.upper_bound


@pytest.mark.parametrize("point", [(3, 3, 1), (6, 3, 3), (9, 3, 3), (12, 3, 30)])
def test_povm_escapes_the_false_maxima_of_small_sizes(point):
    results = [qs.forge(Scheme(*point), method="povm", seed=seed) for seed in range(12)]
    assert max(result.optimum - result.rate for result in results) < 1e-7


@pytest.mark.parametrize("device", ["default.qubit", "lightning.qubit"])
@pytest.mark.parametrize("point", [(8, 4, 2), (16, 4, 1), (16, 4, 3)])
def test_povm_replays_through_the_circuits(point, device):
    result = qs.forge(Scheme(*point), device=device)
    assert (result.method, result.replay.device, result.replay.shots) == ("povm", device, None)
    assert result.rate == pytest.approx(ONE_SYMBOL[point][1], abs=1e-7)
    assert result.replay.rate == pytest.approx(result.rate, abs=1e-9)


@pytest.mark.parametrize("point", ONE_SYMBOL)
def test_covariant_reaches_the_optimum_at_every_known_point(point):
    blind, optimum, *_ = ONE_SYMBOL[point]
    result = qs.forge(Scheme(*point), method="covariant", shots=10)
    assert (result.rate - blind) / (optimum - blind) >= 0.9999
    assert 0 <= result.upper_bound - result.rate < 1e-9
    # At (4, 2, 1) every seed is optimal; elsewhere the random start is not.
    assert point == (4, 2, 1) or result.arrays["history"][0] < result.arrays["history"][-1]


@pytest.mark.parametrize("point", POST_SELECTED)
def test_post_selection(point):
    result = qs.forge(Scheme(*point), keep=0.25)
    assert result.rate == pytest.approx(POST_SELECTED[point], abs=1e-6)
    assert result.replay.rate == pytest.approx(result.rate, abs=1e-9)


def test_post_selection_with_shots_counts_the_kept_trials_only():
    result = qs.forge(Scheme(8, 4, 2), keep=0.25, shots=50_000)
    assert 200 < result.replay.trials < 300
    assert result.replay.interval[0] < result.rate < result.replay.interval[1]


def test_outcomes_too_rare_to_simulate_get_no_replay_and_the_result_can_be_pickled():
    result = pickle.loads(pickle.dumps(qs.forge(Scheme(16, 4, 2), keep=2**-128)))
    assert result.rate == pytest.approx(result.ceiling, abs=1e-10)
    assert result.replay is None and "rounding" in " ".join(result.notes)


def test_post_selection_at_the_papers_size():
    result = qs.forge(Scheme(2**24, 128, 1000), keep=0.25)
    assert qs.optimum_rate(Scheme(2**24, 128, 1000)) < result.rate < result.ceiling
    assert result.upper_bound - result.rate < 1e-10 and result.replay is None


@pytest.mark.parametrize(
    ("point", "share"), [((64, 4, 1), 0.995), ((256, 8, 1), 0.99), ((24, 4, 3), 0.99)]
)
def test_moment(point, share):
    result = qs.forge(Scheme(*point), method="moment", shots=2000, hardware=qs.Hardware(trials=100))
    assert result.share >= share
    assert (
        result.replay is None or result.replay.interval[0] < result.rate < result.replay.interval[1]
    )


@pytest.mark.parametrize("point", [(8, 4, 1), (16, 4, 1), (8, 4, 2)])
def test_variational(point):
    result = qs.forge(Scheme(*point), method="variational", device="lightning.qubit")
    assert result.share >= 0.99
    assert result.replay.rate == pytest.approx(result.rate, abs=1e-9)


def rotations(angles, wires):
    for wire in wires:
        qml.Rot(angles[wire % 2], 2 * angles[2 + wire % 2], angles[0], wires=wire)
    qml.CZ(wires)


@pytest.mark.parametrize(
    ("train", "shots"), [("simulator", None), ("parameter-shift", None), ("spsa", 500)]
)
def test_an_own_ansatz_trains_every_way(train, shots):
    ansatz = qs.Ansatz(rotations, depth=4, angles_per_wire=2)
    search = Search(steps=300 if train == "spsa" else None)
    result = qs.forge(Scheme(8, 4, 1), ansatz=ansatz, train=train, shots=shots, search=search)
    assert result.method == "variational" and result.share > 0.9
    assert shots or result.replay.rate == pytest.approx(result.rate, abs=1e-9)


def test_an_ansatz_that_leaves_its_wires_is_refused():
    with pytest.raises(qs.InputError, match="ancillas"):
        qs.forge(Scheme(8, 4, 1), ansatz=qs.Ansatz(lambda angles, _: qml.RY(angles[0], 9), depth=1))


@pytest.mark.parametrize("copies", [1, 4])
def test_per_copy_runs_with_shots(copies):
    result = qs.forge(Scheme(64, 4, copies), method="per-copy")
    low, high = result.replay.interval
    assert result.blind < low < result.rate < high and high - low < 0.03
    assert copies > 1 or low < result.optimum < high


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_per_copy_on_a_large_key():
    code = f"""
import qsig_attack as qs
from qsig_attack.bounds import majority
scheme = qs.Scheme(65536, 16, 101)
result = qs.forge(scheme, method="per-copy", device="lightning.qubit", shots=2 * 10**6)
print(result.share, (result.replay.interval[0] - result.blind) / (result.optimum - result.blind))
{PEAK_BYTES}
"""
    exact, measured_at_least, peak = map(float, python(code).split())
    assert exact > 0.77 and 0.6 < measured_at_least < exact and peak < 2e9


@pytest.mark.parametrize("method", ["povm", "moment", "variational"])
@pytest.mark.parametrize("point", [(256, 4, 3), (2**50, 2, 20_000)])
def test_work_too_large_is_refused_naming_a_method_that_fits(method, point):
    with pytest.raises(qs.InputError, match="covariant"):
        qs.forge(Scheme(*point), method=method)


def test_a_rate_above_the_certificate_raises(monkeypatch):
    monkeypatch.setattr(majority, "majority_rate", lambda *_: 0.7)
    with pytest.raises(qs.BoundViolationError):
        qs.forge(Scheme(8, 4, 1), method="per-copy")


def test_a_covariant_search_replays_with_its_phases():
    result = qs.forge(Scheme(8, 4, 2), method="covariant", search=Search(steps=1))
    assert np.abs(result.arrays["seed"].imag).max() > 0.1 and result.share < 0.99
    assert result.replay.rate == pytest.approx(result.rate, abs=1e-9)
