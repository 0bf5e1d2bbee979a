"""Signatures that are measured on arrival, exchanged, and partly lost."""

from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from stand_ins import Awkward, covers

import qsig_attack as qs
from qsig_attack.devices.runner import Runner
from qsig_attack.model.signature import with_block
from qsig_attack.signing.cases import Cases
from qsig_attack.signing.keys import Link, PrivateKey

LOOSE = {"eps_c": 1e-3, "eps_f": 1e-3, "eps_r": 1e-3, "seed": 1}


@pytest.fixture(autouse=True)
def files():
    Path("true").write_text("a")
    Path("other").write_text("b")


@pytest.mark.parametrize(("dim", "symbols"), [(4, 4), (8, 2), (16, 4)])
def test_averaged_over_its_shift_the_circuit_is_a_diluted_sifting_verifier(dim, symbols):
    rng, wires, hidden = np.random.default_rng(dim), range(dim.bit_length() - 1), dim // symbols
    announced, symbol = rng.integers(0, 2, dim - hidden), symbols - 2
    effect = np.zeros((dim, dim))
    for shift in range(1, dim):
        gates = qml.tape.make_qscript(qs.measure_on_arrival)(shift, wires)
        rows = qml.matrix(gates, wire_order=wires).real
        rows = rows[qs.record_mismatches(shift, np.arange(dim), announced, symbol, symbols)]
        effect += rows.T @ rows / (dim - 1)
        assert sum(gate.name == "CNOT" for gate in gates) < len(wires)
    signs = with_block(1.0 - 2 * announced[None], symbol, np.zeros((1, hidden)))[0]
    sifting = np.diag(signs**2) - np.outer(signs, signs) / (dim - hidden)
    assert effect == pytest.approx((dim - hidden) / (2 * (dim - 1)) * sifting, abs=1e-12)


@pytest.mark.parametrize("record", [(0, 1), (8, 1), (1, 8), (1, -1), (1.5, 1)])
def test_what_is_no_record_is_refused(record):
    with pytest.raises(qs.InputError, match="record's"):
        qs.record_mismatches(*record, np.zeros(6, dtype=int), 0, 4)


def test_the_searched_forger_passes_the_circuit_as_often_as_is_proved():
    scheme = qs.Scheme(8, 4, 2)
    exact = qs.forge(scheme, method="covariant", verifier="on-arrival")
    assert exact.rate == pytest.approx(1 - 3 / 7 * (0.75 - qs.optimum_rate(scheme)), abs=1e-7)
    assert exact.replay.rate == pytest.approx(exact.rate) and exact.p1 is None
    sampled = qs.forge(scheme, method="per-copy", verifier="on-arrival", device=Awkward())
    assert covers(sampled.replay, sampled.rate) and qs.check(sampled.save("saved")).valid


@pytest.mark.parametrize(
    "options",
    [
        {"copies": 2, "verifier": "on-arrival", "loss": "3dB", "max_qubits": 4},
        {"copies": 2, "verifier": "on-arrival", "scheme": "gottesman-chuang", "keys": "bb84"}
        | {"loss": 0.5},
        {"copies": 4, "defence": "exchange", "scheme": "gottesman-chuang", "max_qubits": 1},
        {"copies": 3, "defence": "exchange", "verifier": "sifting", "max_qubits": 5},
    ],
)
def test_a_file_is_signed_and_both_insiders_lose(options):
    copies = options["copies"]
    result = qs.simulate("true", forge="other", cheat=True, **options, **LOOSE)
    assert result.honest["1-ACC"] == result.tampered["REJ"] == result.forged["REJ"] == copies
    assert result.bundles["honest"] == [[0] * copies] * copies and result.key.parts == copies
    assert all(bundles.count(0) == copies // 2 for bundles in result.bundles["forged"])
    assert not (result.repudiated["1-ACC"] and result.repudiated["REJ"])
    assert sum(bundles[0] for bundles in result.bundles["repudiated"]) > 0
    for odds in result.odds.values():
        assert odds.log10_attained < odds.log10_proved <= -3


@pytest.mark.heavy
def test_the_played_signer_wins_as_often_as_is_stated():
    options = {"scheme": "gottesman-chuang", "keys": "bb84", "verifier": "on-arrival", "loss": 0.3}
    errors = {"eps_c": 0.1, "eps_f": 0.4, "eps_r": 0.6}
    key = qs.make_keys(1, copies=2, **options, **errors).parameters
    wins, runner = 0, Runner()
    for seed in range(1000):
        fresh = PrivateKey(key.scheme, key.settings, 1, key.defence, seed, link=Link(0.3))
        cases = Cases(fresh, b"a", runner, lambda steps: None)
        cases.cheat()
        wins += cases.counts["repudiated"]["1-ACC"] == cases.counts["repudiated"]["REJ"] == 1
    expected = 1000 * np.exp(cases.log_attained["repudiated"])
    assert expected > 20 and abs(wins - expected) < 4 * expected**0.5


def test_keys_are_handed_out_through_a_lossy_link_and_judge_one_signature():
    key = qs.make_keys(1, copies=2, verifier="on-arrival", loss="50%", max_qubits=4, **LOOSE)
    first, second, signature = key.hand_out(), key.hand_out(), key.sign(b"a")
    assert qs.verify(first, b"a", signature) == "1-ACC"
    assert qs.verify(second, b"b", signature) == "REJ"
    with pytest.raises(qs.InputError, match="judged a signature already"):
        qs.verify(second, b"a", signature)


def test_a_cut_fibre_does_not_make_every_message_pass():
    planned = qs.make_keys(1, copies=2, verifier="on-arrival", loss=0.5, max_qubits=4, **LOOSE)
    key = planned.parameters
    cut = PrivateKey(
        key.scheme, key.settings, 1, key.defence, 0, link=key.link._replace(loss=0.999)
    )
    with pytest.warns(UserWarning, match="too few detections"):
        assert qs.verify(cut.hand_out(), b"b", cut.sign(b"a")) == "REJ"


def test_a_noisy_device_is_measured_by_its_true_signatures_and_a_table_has_none():
    noisy = {"device": "default.mixed", "hardware": qs.Hardware(trials=20, noise=0.01)}
    found = qs.calibrate(qs.Scheme(8, 4, 2), verifier="on-arrival", shots=4000, **noisy)
    assert found.device_ranges is None and 0.01 < 1 - found.replay.rate < found.honest_error < 0.1
    assert "--false-fail" in str(found) and "no key" not in str(found)
    table = {"scheme": "gottesman-chuang", "keys": "bb84", "verifier": "on-arrival", "copies": 2}
    with pytest.raises(qs.InputError, match="only by its table"):
        qs.simulate("true", device="default.mixed", **table)
