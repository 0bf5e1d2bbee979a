import brute
import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qsig_attack as qs
from qsig_attack.circuits.gates import depth_and_two_qubit_gates, record, to_gates
from qsig_attack.devices.runner import Runner
from qsig_attack.schemes.skoric import Skoric

SIZES = [(2**wires, 2**top) for wires in range(2, 7) for top in range(1, wires + 1)]


def gates_of(verifier, revealed, symbol, dim, lean):
    wires = range(dim.bit_length() - 1)
    return record(lambda: verifier(revealed, symbol, wires, lean=lean), wires)


@pytest.mark.parametrize("lean", [False, True])
@pytest.mark.parametrize(("dim", "symbols"), [size for size in SIZES if size[0] <= 32])
def test_a_mismatch_has_the_stated_effect_on_every_state(dim, symbols, lean):
    rng = np.random.default_rng(dim + symbols)
    bits, symbol = rng.integers(0, 2, dim), int(rng.integers(symbols))
    circuit = gates_of(qs.sifting_verifier, qs.reveal(bits, symbol, symbols), symbol, dim, lean)
    unitary = qml.matrix(circuit, wire_order=range(dim.bit_length() - 1))
    failing = unitary[~qs.sifting_passes(dim, symbols)]
    vouched = brute.vouched(bits, symbol, symbols)
    effect = np.diag(vouched != 0) - np.outer(vouched, vouched)
    assert abs(failing.conj().T @ failing - effect).max() < 1e-12


@given(st.sampled_from([*SIZES, (1024, 8)]), st.integers(0, 2**32), st.booleans())
def test_keys_fail_by_the_formula_and_true_signatures_never(sizes, seed, as_plain_gates):
    (dim, symbols), rng = sizes, np.random.default_rng(seed)
    verifier = Skoric(dim, symbols, 1, verifier_name="sifting").verifier
    keys, symbol = rng.integers(0, 2, (3, dim), dtype=np.uint8), int(rng.integers(symbols))
    true = qs.reveal(keys, symbol, symbols)
    announced = true ^ (rng.random(true.shape) < [[0], [0.2], [0.5]])
    circuit = verifier.circuits.on_keys(keys, announced, symbol)
    circuit = to_gates(circuit) if as_plain_gates and dim <= 64 else circuit
    failure = Runner().probabilities(circuit) @ ~verifier.passes(np.arange(dim))
    revealed = true.shape[1]
    product = revealed - 2.0 * (announced != true).sum(axis=1)
    assert failure == pytest.approx((revealed**2 - product**2) / (revealed * dim), abs=1e-12)
    assert failure[0] < 1e-24


@pytest.mark.parametrize(("dim", "symbols"), [size for size in SIZES if size[0] > size[1]])
def test_its_cnots_beside_those_of_the_papers_verifier(dim, symbols):
    revealed = np.zeros(dim - dim // symbols, dtype=int)

    def cnots(verifier, lean):
        return depth_and_two_qubit_gates(to_gates(gates_of(verifier, revealed, 1, dim, lean)))[1]

    assert cnots(qs.sifting_verifier, False) == cnots(qs.verifier, False)
    lean = cnots(qs.sifting_verifier, True)
    assert lean == len(revealed) // 2 - 1 + 2 * (symbols.bit_length() - 2)
    assert lean <= cnots(qs.verifier, True) or (dim, symbols) in [
        (8, 4),
        (16, 8),
        (32, 8),
        (32, 16),
    ]


@pytest.mark.parametrize(("dim", "symbols"), [(4, 2), (4, 4), (16, 4)])
def test_planted_states_surely_pass_and_fail(dim, symbols):
    verifier = Skoric(dim, symbols, 1, verifier_name="sifting").verifier
    revealed = np.random.default_rng(0).integers(0, 2, (4, dim - dim // symbols), dtype=np.uint8)
    fails = np.array([0, 1, 1, 0], dtype=np.uint8)
    failed = verifier.planted_mismatches(fails, revealed, np.array([0, 0, 1, 1]), Runner(), 20)
    assert (failed == fails[:, None]).all()


@pytest.mark.parametrize("sizes", [(6, 3), (8, 3), (2**40, 4), (8, "4")])
def test_sizes_that_are_no_qubits_are_refused(sizes):
    with pytest.raises(qs.InputError):
        qs.sifting_passes(*sizes)
