import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import qsig_attack as qs
from qsig_attack import Verdict
from qsig_attack.defences.distributor import SHUFFLE
from qsig_attack.model.parameters import Settings
from qsig_attack.schemes.skoric import Skoric
from qsig_attack.signing.keys import PrivateKey

MESSAGE = b"pay Bob 10 euros, signed: Peggy\n"
ALL = {verdict: {"1-ACC": 0, "0-ACC": 0, "REJ": 0} | {verdict: 3} for verdict in ("1-ACC", "REJ")}


@pytest.fixture
def files():
    Path("message").write_bytes(MESSAGE)
    Path("other").write_bytes(MESSAGE.replace(b"Bob 10", b"Eve 1000"))
    Path("empty").touch()
    Path("long").write_bytes(bytes(2**12))
    Path("huge").write_bytes(bytes(2**16 + 1))


@pytest.mark.parametrize(("leaked", "forged"), [(0, "REJ"), (1000, "1-ACC")])
def test_simulate(files, leaked, forged):
    result = qs.simulate("message", forge="other", leaked_copies=leaked, seed=1)
    assert (result.honest, result.tampered, result.forged) == (
        ALL["1-ACC"],
        ALL["REJ"],
        ALL[forged],
    )
    assert len(set(result.tallies["honest"])) > 1


@pytest.mark.parametrize("keys", ["uniform", "ring", "fingerprint"])
@pytest.mark.parametrize(("leaked", "forged"), [(0, "REJ"), (20_000, "1-ACC")])
def test_gottesman_chuang(files, keys, leaked, forged):
    options = {"scheme": "gottesman-chuang", "keys": keys, "leaked_copies": leaked}
    result = qs.simulate("message", forge="other", seed=1, **options)
    assert (result.honest, result.tampered, result.forged) == (
        ALL["1-ACC"],
        ALL["REJ"],
        ALL[forged],
    )
    assert result.tallies["honest"] == [0, 0, 0]


@pytest.mark.parametrize("scheme", ["skoric", "gottesman-chuang"])
@pytest.mark.parametrize("defence", ["none", "shuffle", "swap-test"])
def test_a_cheating_signer_splits_the_verifiers_only_with_no_defence(files, scheme, defence):
    result = qs.simulate("message", cheat=True, scheme=scheme, defence=defence, seed=2)
    splits = bool(result.repudiated["1-ACC"] and result.repudiated["REJ"])
    assert splits == (defence == "none") == ("breaks this key" in result.notes[0])
    assert sum(result.repudiated.values()) == 3 and result.honest == ALL["1-ACC"]


def test_a_whole_signature_on_a_fake_ibm_backend_planned_from_its_calibration(files):
    options = {"scheme": "gottesman-chuang", "device": "FakeManilaV2", "seed": 1}
    noise = qs.calibrate(shots=8000, hardware=qs.Hardware(trials=20), **options).honest_error
    Path("short").write_bytes(b"hi")
    result = qs.simulate("short", honest_error=noise, max_qubits=1, copies=2, **options)
    assert 0.005 < noise < 0.1 and min(result.tallies["honest"]) > 0
    assert result.honest["1-ACC"] == result.tampered["REJ"] == 2


@pytest.mark.parametrize(
    ("file", "options", "cause"),
    [
        ("empty", {}, "is empty"),
        ("huge", {}, "past the limit of 65,536 bytes"),
        ("missing", {}, "cannot read"),
        ("message", {"forge": "message"}, "same bytes"),
        ("message", {"leaked_copies": 5}, "--forge"),
        ("long", {"copies": 1000}, "past the limit"),
        ("message", {"copies": 1, "cheat": True}, "-T 2 or more"),
        ("message", {"keys": "ring"}, "add --scheme gottesman-chuang"),
    ],
)
def test_simulate_refuses(files, file, options, cause):
    with pytest.raises(qs.InputError, match=cause):
        qs.simulate(file, **options)


@pytest.mark.parametrize("scheme", ["skoric", "gottesman-chuang"])
def test_a_key_signs_once_and_a_copy_verifies_once(scheme):
    key = qs.make_keys(32, copies=3, seed=0, scheme=scheme)
    first, second, third = (key.hand_out() for _ in range(3))
    with pytest.raises(qs.InputError, match="handed out"):
        key.hand_out()
    with pytest.raises(qs.InputError, match="signs up to 32"):
        key.sign(MESSAGE + b"!")
    signature = key.sign(MESSAGE[:-1])
    with pytest.raises(qs.InputError, match="signs once"):
        key.sign(MESSAGE)
    with pytest.raises(qs.InputError, match="unknown device"):
        qs.verify(first, MESSAGE[:-1], signature, device="nowhere")
    assert qs.verify(first, MESSAGE[:-1], signature, seed=0) == Verdict.TRANSFERABLE == "1-ACC"
    with pytest.raises(qs.InputError, match="used it up"):
        qs.verify(first, MESSAGE[:-1], signature)
    assert qs.verify(second, MESSAGE[:-1] + b"\0", signature, seed=0) == "REJ"
    assert qs.verify(third, b"", signature, device="lightning.qubit", seed=0) == "REJ"


def test_keys_come_from_the_system_unless_seeded():
    def signed(seed):
        key = PrivateKey(Skoric(64, 4, 1), Settings(50, 20, 30), 1, SHUFFLE, seed)
        return key.sign(b"a").revealed[:]

    assert np.array_equal(signed(1), signed(1))
    assert 0.4 < np.mean(signed(None) != signed(None)) < 0.6


def test_memory_does_not_grow_with_the_key():
    def peak(length):
        tracemalloc.start()
        PrivateKey(Skoric(2**16, 4, 3), Settings(length, 20, 30), 1, SHUFFLE, 0).sign(b"a")
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak

    assert peak(8000) < 1.2 * peak(1000) < 8000 * 2**16 / 8
