"""A scheme that the package has never heard of, defined here alone.

A position has four keys, so it signs two bits. Each key is one of the four states of BB84.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from helpers import run, run_json

import qsig_attack as qs
from qsig_attack.circuits import state_keys
from qsig_attack.schemes.interface import SCHEMES, SignatureScheme
from qsig_attack.schemes.verifier import VERIFIERS, Verifier
from qsig_attack.schemes.verifiers.key_state import projection_test

STATES = np.array([[np.cos(turn), np.sin(turn)] for turn in np.arange(4) * np.pi / 4])


def states(bits):
    return STATES[bits @ [2, 1]]


@pytest.fixture(autouse=True)
def quartet():
    @dataclass(frozen=True)
    class Quartet(SignatureScheme):
        name, title, takes = "quartet", "Quartet", ("copies",)
        dim, symbols, position_qubits, key_bits, revealed = 2, 4, 4, 8, 2
        assumes, blind = "independent keys", 0.5

        copies: int

        @classmethod
        def chosen(cls, sizes):
            return cls(sizes.copies)

        @classmethod
        def candidate_sizes(cls, keys, copies):
            return [[cls(copies)]]

        @property
        def ceiling(self):
            return {1: 0.75, 2: 0.5 + 0.5 * 0.5**0.5}[self.copies] + 1e-12

        optimum = ceiling

        def private_keys(self, count, randomness):
            return randomness.bits(count, self.key_bits)

        def opened(self, keys, symbols):
            return keys.reshape(len(keys), 4, 2)[np.arange(len(keys)), symbols]

        def position_game(self, with_circuits=False):
            return qs.Game.from_states(STATES, (STATES @ STATES.T) ** 2, self.copies)

    class Projection(Verifier):
        serves, batch_wires = Quartet, 3

        def true_signatures(self, seed):
            rng = np.random.default_rng(seed)
            return lambda n: [
                state_keys.verification_circuit(*[STATES[rng.integers(4, size=n)]] * 2)
            ]

        def mismatches(self, keys, revealed, symbols, runner, shots):
            held = states(self.scheme.opened(keys, symbols))
            circuit = state_keys.verification_circuit(held, states(revealed))
            return runner.sample(circuit, shots) > 0

        def planted_mismatches(self, fails, revealed, symbols, runner, shots):
            return runner.sample(state_keys.flagged_circuit(fails, states(revealed)), shots) > 0

        def example_test(self):
            return projection_test(STATES[1])

        def calibration_tests(self, count, randomness):
            return [projection_test(state) for state in STATES], True

    yield
    del SCHEMES["quartet"], VERIFIERS["paper"][Quartet]


def test_bounds(capsys):
    saved = run_json(capsys, "bounds --scheme quartet -T 2 --out saved")
    same = qs.solve(qs.Game.from_states(STATES, (STATES @ STATES.T) ** 2, copies=2))
    assert saved["optimum"] == pytest.approx(same.rate) == same.ceiling
    assert saved["claimed"] is None and run(capsys, "check saved")[0] == 0


def test_a_plan_sets_it_beside_the_others():
    result = qs.plan(256, copies=2, false_fail=0.01, tilt=0.01)
    key = result.certified_quartet
    assert (key.S, key.qubits) == (4, 4 * key.N) and key.log10_forgery <= -12
    assert "Quartet" in result.explain() and qs.check(result.save("saved")).valid
    saved = result.to_dict()
    saved["certified_quartet"]["z_rej"] -= 9
    Path("saved/result.json").write_text(json.dumps(saved))
    assert any("certified_quartet" in problem for problem in qs.check("saved").problems)


def test_it_is_forged_and_audited():
    forged = qs.forge("quartet", copies=2)
    assert forged.rate == pytest.approx(0.5 + 0.5 * 0.5**0.5)
    assert "Quartet, T = 2" in str(forged) and qs.check(forged.save("forged")).valid
    point = {"scheme": "quartet", "copies": 2}
    plan = {"message_bits": 8, "copies": 2}
    audited = qs.audit({"points": [point], "plans": [plan]})
    assert audited.rows[0].attained == pytest.approx(forged.rate)
    assert audited.key_sizes[0].quartet == audited.plans[0]["certified_quartet"]["qubits"]
    assert "Quartet" in audited.key_sizes[0].cells() and qs.check(audited.save("audit")).valid


def test_it_signs_a_file(capsys):
    Path("note").write_text("pay Bob\n")
    Path("other").write_text("pay Eve\n")
    saved = run_json(
        capsys, "simulate note --forge other --scheme quartet -T 2 --cheat --seed 0 --out saved"
    )
    assert saved["honest"]["1-ACC"] == saved["tampered"]["REJ"] == saved["forged"]["REJ"] == 2
    # She fails a quarter of the changed positions, where a blind guess fails half.
    assert max(saved["tallies"]["forged"]) < 0.3 * saved["key"]["N"]
    assert 0 in (saved["repudiated"]["1-ACC"], saved["repudiated"]["REJ"])
    assert run(capsys, "check saved")[0] == 0


def test_it_is_calibrated_and_swept():
    found = qs.calibrate("quartet", copies=2)
    assert qs.plan(64, copies=2, calibration=found).smallest == "quartet"
    swept = qs.sweep({"command": "bounds", "scheme": "quartet", "copies": [1, 2]}, out="sweep")
    assert (swept.points, swept.failed) == (2, 0)
