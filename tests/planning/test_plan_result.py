import numpy as np
import pytest
from helpers import run_json

import qsig_attack as qs

SIX_STATES = np.array([[1, 0], [0, 1], [1, 1], [1, -1], [1, 1j], [1, -1j]])
SIX_STATES = SIX_STATES / np.linalg.norm(SIX_STATES, axis=1, keepdims=True)


def test_it_leads_with_the_smaller_key_and_says_what_it_assumes():
    result = qs.plan("8KiB", copies=100)
    key, text = result.certified_gottesman_chuang, " ".join(str(result).split())
    assert (result.defence, result.smallest) == ("shuffle", "gottesman-chuang")
    assert f"safe on ideal devices has {key.qubits:,} qubits" in str(result).splitlines()[0]
    assert all(words in text for words in ("trusts whoever hands out", "without noise"))
    assert len(str(result).splitlines()) <= 25 < len(result.explain().splitlines())
    assert (key.qubits_spent, key.state_qubits) == (key.qubits // 2, 1)
    assert key.signature_bytes == -(-key.N * 13 // 8)  # 51 heights and 102 longitudes
    assert key.most_noise == pytest.approx(1e-9 / key.N, rel=1e-3)
    assert key.qubits_at_best == key.qubits
    assert result.certified.qubits_at_best < result.certified.qubits
    assert qs.plan("8KiB", copies=100, honest_error=0.01).smallest == "skoric"


def test_the_json_has_the_promised_fields(capsys):
    saved = run_json(capsys, "plan --message-bits 64 -T 3 --qubit-error 0.001 --mismatch 0.001")
    sizes = {"d", "N", "distance", "z_acc", "z_rej", "qubits"}
    assert sizes | {"keys"} <= saved["certified_gottesman_chuang"].keys()
    assert sizes | {"S"} <= saved["certified"].keys()
    assert saved["gottesman_chuang"].keys() == {"d", "N", "z_rej", "qubits", "qubits_spent"}


@pytest.mark.parametrize("noise", ["honest_error", "qubit_error", "mismatch"])
def test_each_kind_of_noise_costs_qubits_and_is_then_borne(noise):
    clean, noisy = (qs.plan(64, copies=3, **{noise: chance}) for chance in (0, 0.005))
    for field in ("certified", "certified_gottesman_chuang"):
        key = getattr(noisy, field)
        assert key.qubits > getattr(clean, field).qubits and key.most_noise >= 0.005


def test_a_users_game_serves_as_the_keys():
    """These six states are a 3-design, so against two copies they are as good as uniform ones."""
    game = qs.Game.from_states(SIX_STATES, abs(SIX_STATES.conj() @ SIX_STATES.T) ** 2)
    own = qs.plan(256, copies=2, keys=game, scheme="gottesman-chuang")
    uniform = qs.plan(256, copies=2, dim=2, scheme="gottesman-chuang")
    assert own.certified_gottesman_chuang.N == uniform.certified_gottesman_chuang.N
    assert qs.check(own.save("own")).valid
    with pytest.raises(qs.InputError, match="no verifier has this pay-off"):
        qs.plan(256, copies=2, keys=qs.Game.from_states(SIX_STATES))
    with pytest.raises(qs.InputError, match="holds 3 copies"):
        qs.plan(256, copies=2, keys=game.with_copies(3))
