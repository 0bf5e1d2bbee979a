"""The probes and their inversion, and the forecast of shots."""

import logging

import numpy as np
import pennylane as qml
import pytest
from faulty import PAULIS, Faulty
from scipy import stats

import qsig_attack as qs
from qsig_attack.probing.product_states import prepared, random_paths, tetrahedral_states
from qsig_attack.probing.tomography import Inversion, error_bound


def states_of(paths):
    tape = qml.tape.QuantumScript(prepared(paths), [qml.state()])
    return qml.execute([tape], qml.device("default.qubit"))[0]


def test_each_path_ends_on_its_target_and_its_last_gates_do_not_depend_on_it():
    targets = np.tile(tetrahedral_states(1), (50, 1, 1))
    paths = random_paths(targets, np.random.default_rng(0))
    states = states_of(paths)
    reached = np.einsum("ka,pab,kb->kp", states.conj(), PAULIS, states)
    assert reached == pytest.approx(targets[:, 0], abs=1e-12)
    assert (paths[..., 2:] == random_paths(-targets, np.random.default_rng(0))[..., 2:]).all()


@pytest.mark.parametrize(("wires", "rank"), [(1, 1), (2, 1), (3, 3)])
def test_exact_rates_give_the_blocks_of_any_effect(wires, rank):
    rng, dim = np.random.default_rng(wires), 2**wires
    basis, axes = stats.unitary_group.rvs(dim, 2, random_state=rng)
    effect = axes * rng.uniform(size=dim) @ axes.conj().T
    states = states_of(random_paths(tetrahedral_states(wires), rng))
    rates = np.einsum("ka,ab,kb->k", states.conj(), effect, states).real
    blocks, inversion = basis.conj() @ effect @ basis.T, Inversion(basis[:rank], basis[rank:])
    assert inversion.coupling(rates) == pytest.approx(np.linalg.norm(blocks[:rank, rank:], 2))
    diagonal = blocks.diagonal().real
    assert inversion.inside_failures(rates, rates).value == pytest.approx(sum(1 - diagonal[:rank]))
    assert inversion.outside_passes(rates, rates).value == pytest.approx(diagonal[rank:].sum())


@pytest.mark.parametrize("parts", [1, 2, 30])
def test_the_error_bound_is_above_the_chi_square_quantile_and_near_it(parts):
    exact = stats.chi2.isf(1e-3, parts) ** 0.5
    assert exact < error_bound(np.ones(parts), 1e-3) < 1.4 * exact


def test_skorics_scheme_gets_a_key_at_the_default_shots_and_at_those_foretold():
    options = {"dim": 16, "symbols": 4, "copies": 2}
    ideal = qs.plan(256, scheme="skoric", **options).certified.N
    found = qs.calibrate(**options)
    assert 2 * ideal > qs.plan(256, copies=2, calibration=found).certified.N
    enough = qs.calibrate(**options, shots=found.shots_for_a_key)
    assert 10 * ideal > qs.plan(256, copies=2, calibration=enough).certified.N
    too_few = qs.calibrate(**options, shots=found.shots_for_a_key // 100)
    with pytest.raises(qs.InputError, match="more --shots"):
        qs.plan(256, copies=2, calibration=too_few)


def test_too_few_shots_are_announced_before_the_first_job(caplog):
    class Watched(Faulty):
        def execute(self, circuits, execution_config=None):
            assert "A key needs about --shots" in caplog.text
            return super().execute(circuits)

    with caplog.at_level(logging.WARNING):
        found = qs.calibrate("gottesman-chuang", copies=2, device=Watched(), shots=100)
    assert found.device_ranges.tilt == np.pi / 2
    cost = qs.dry_run(qs.calibrate, "gottesman-chuang", device="default.mixed", shots=100)
    assert "A key needs about --shots" in str(cost)
    assert "No number of shots" in str(qs.calibrate(qs.Scheme(4, 4, 2)))
