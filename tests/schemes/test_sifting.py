"""`--verifier sifting` through every command."""

import json
from pathlib import Path

import brute
import mpmath
import numpy as np
import pytest
from helpers import ROOT, python, run, run_json
from known import ONE_SYMBOL, POST_SELECTED

import qsig_attack as qs
from qsig_attack.model.noise import Noise
from qsig_attack.planning.length import Candidate, ForgerModel
from qsig_attack.planning.requirements import Requirements
from qsig_attack.schemes.skoric import Skoric

GC = "gottesman-chuang"
TOY = {"dim": 4, "symbols": 2, "copies": 2, "length": 2, "z_acc": 0, "z_rej": 2}
# (T, message, false fail): the qubits that a coarse search by other code reached
COARSE_PLANS = {
    (3, 256, None): 5_362,
    (100, 256, None): 10_560,
    (100, "8KiB", None): 228_372,
    (100, "8KiB", 0.01): 518_817,
    (100, "1MiB", None): 13_854_984,
}
heavy = pytest.mark.heavy


def is_valid(result):
    return qs.check(result.save("saved")).valid


@pytest.mark.parametrize("point", [(8, 4, 2), (64, 4, 1), (1048576, 16, 100)])
def test_each_rate_rises_by_alpha_and_the_paper_claims_nothing(point):
    result = qs.bounds(qs.Scheme(*point), verifier="sifting")
    expected = np.array(ONE_SYMBOL[point][:3]) + 1 / point[1]
    assert (result.blind, result.optimum, result.ceiling) == pytest.approx(expected, abs=1e-10)
    assert result.honest == 1 and result.inputs["verifier"] == "sifting" and is_valid(result)
    assert (result.p1, result.claimed, result.log10_lemma, result.settings) == (None,) * 4


@pytest.mark.parametrize(
    "options",
    [
        {"method": "povm"},
        {"method": "per-copy", "shots": 4000},
        pytest.param({"method": "povm", "copy_noise": 0.2}, marks=heavy),
        pytest.param({"method": "covariant", "device": "lightning.qubit"}, marks=heavy),
        pytest.param({"method": "moment"}, marks=heavy),
        pytest.param({"method": "variational"}, marks=heavy),
        pytest.param({"choose": "symbol"}, marks=heavy),
        pytest.param({"choose": "position"}, marks=heavy),
    ],
    ids=str,
)
def test_each_forger_gains_alpha_in_the_search_and_in_her_circuit(options):
    paper, sifted = (
        qs.forge(dim=8, symbols=4, copies=1, verifier=name, **options)
        for name in ("paper", "sifting")
    )
    assert sifted.rate == pytest.approx(paper.rate + 0.25, abs=1e-6)
    assert sifted.upper_bound == pytest.approx(paper.upper_bound + 0.25, abs=1e-6)
    assert (sifted.p1, sifted.exceeds_p1) == (None, None) and is_valid(sifted)
    assert (sifted.replay is None) == (paper.replay is None)
    if sifted.replay:
        low, high = sifted.replay.interval or (sifted.replay.rate,) * 2
        assert low - 1e-9 <= sifted.rate <= high + 1e-9


@heavy
def test_a_forger_who_may_give_up():
    result = qs.forge(dim=8, symbols=4, copies=2, keep=0.25, verifier="sifting")
    assert result.rate == pytest.approx(POST_SELECTED[8, 4, 2] + 0.25, abs=1e-7)
    assert result.replay.rate == pytest.approx(result.rate) and is_valid(result)
    assert (result.curve[0].rate, result.curve[-1].rate) == pytest.approx((0.925446466, 1))


def test_a_users_own_attack():
    result = qs.score(qs.Scheme(8, 4, 1), [np.eye(8)], verifier="sifting")
    assert result.rate == pytest.approx(0.625) == result.replay.rate


@pytest.mark.parametrize(
    "options",
    [
        {"adversary": "entangled"},
        pytest.param({"adversary": "product"}, marks=heavy),
        pytest.param({"adversary": "product", "symbols": 4}, marks=heavy),
        pytest.param({"adversary": "entangled", "swap_test": "position"}, marks=heavy),
        pytest.param({"adversary": "entangled", "swap_test": "key"}, marks=heavy),
        pytest.param({"adversary": "symmetric", "symbols": 4}, marks=heavy),
        pytest.param({"adversary": "different", "defence": "shuffle"}, marks=heavy),
        pytest.param({"adversary": "product", "false_fail": (0.1, 0.1)}, marks=heavy),
        pytest.param({"defence": "shuffle", "false_fail": 0.05, "tilt": 0.1}, marks=heavy),
    ],
    ids=str,
)
def test_each_signer_does_as_well_as_against_the_papers_verifier(options):
    result = qs.repudiate(**TOY | options, verifier="sifting")
    if options == {"adversary": "entangled"}:
        assert result.rate == pytest.approx(0.5)
    else:
        assert result.rate == pytest.approx(qs.repudiate(**TOY | options).rate, abs=1e-6)
    low, high = result.replay.interval or (result.replay.rate,) * 2
    assert low - 1e-9 <= result.rate <= high + 1e-9
    assert result.log10_lemma is None and is_valid(result)


def test_the_papers_settings_are_not_used():
    with pytest.raises(qs.InputError, match=r"with the paper's verifier.*--length"):
        qs.repudiate(dim=4096, symbols=4, copies=3, verifier="sifting")


@pytest.mark.parametrize(
    "row", [pytest.param(row, marks=[heavy] * (row[0] > 3)) for row in COARSE_PLANS], ids=str
)
def test_plans_beat_a_coarse_search(row):
    copies, message, false_fail = row
    result = qs.plan(message, copies=copies, false_fail=false_fail, verifier="sifting")
    key = result.certified
    assert 0.9 * COARSE_PLANS[row] < key.qubits <= COARSE_PLANS[row] and is_valid(result)
    assert result.smallest == "skoric" and result.certified_gottesman_chuang is None
    assert (key.z_acc == 0) == (false_fail is None)
    if key.forgery_proof == "ceiling":
        failure = 1 - 1 / key.S - qs.ceiling_rate(qs.Scheme(key.d, key.S, copies))
        forgery = brute.binomial_tail(key.distance, failure, key.z_rej - 1, -1)
        assert mpmath.log10(forgery) <= key.log10_forgery <= -12


@heavy
@pytest.mark.parametrize(
    "devices", [{"false_fail": 0.01, "false_pass": 0.01, "tilt": 0.01}, {"qubit_error": 0.01}]
)
def test_the_readme_has_todays_sizes(devices):
    result = qs.plan("8KiB", copies=100, **devices)
    keys = result.sifting, result.certified, result.certified_gottesman_chuang
    row = " | ".join(f"{key.qubits:,}" for key in keys)
    assert row in (ROOT / "README.md").read_text().replace("*", "")


@heavy
@pytest.mark.parametrize("noise", [0, 0.02])
def test_no_shorter_key_of_any_size_is_feasible(noise):
    errors = {"eps_c": 0.05, "eps_f": 0.01, "eps_r": 0.05}
    best = qs.plan(16, copies=2, max_qubits=7, honest_error=noise, verifier="sifting", **errors)
    requirements = Requirements(16, 2, qs.Targets(**errors), Noise(noise), max_wires=7)
    for size_list in requirements.within_limits(Skoric.candidate_sizes(None, 2)):
        for scheme in size_list:
            candidate = Candidate(requirements, scheme.with_verifier("sifting"), 0, ForgerModel.ANY)
            lengths = range(16, (best.certified.qubits - 1) // scheme.wires + 1)
            assert not any(map(candidate.design, lengths))


@heavy
def test_a_plan_needs_neither_jax_nor_pennylane():
    code = "import sys, qsig_attack as q; q.plan(8, copies=2, verifier='sifting'); "
    assert python(code + "print({'jax', 'pennylane'} & {*sys.modules})") == "set()\n"


def test_a_plain_plan_says_what_sifting_saves_and_check_holds_it_to_that():
    plain = qs.plan(256, copies=3)
    assert (plain.certified.qubits, plain.smallest) == (27_468, GC)
    assert plain.inputs["verifier"] == "paper" and plain.sifting.qubits <= 5_362
    assert "with --verifier sifting: 81% fewer" in str(plain) and is_valid(plain)
    saved = plain.to_dict()
    saved["sifting"]["distance"] -= 30
    Path("saved/result.json").write_text(json.dumps(saved))
    assert any("sifting: log10_forgery" in problem for problem in qs.check("saved").problems)


def test_a_sifted_key_does_not_pass_for_the_papers_verifier():
    saved = qs.plan(256, copies=3, verifier="sifting").to_dict()
    saved["inputs"]["verifier"] = "paper"
    Path("result.json").write_text(json.dumps(saved))
    assert any("honest_failure" in problem for problem in qs.check("result.json").problems)


def test_a_file_is_signed_with_no_mismatch_and_the_forgery_is_rejected(capsys):
    Path("note").write_text("pay Bob\n")
    Path("other").write_text("pay Eve\n")
    line = "simulate note --forge other --cheat -T 2 --verifier sifting --seed 0 --out saved"
    saved = run_json(capsys, line)
    assert saved["tallies"]["honest"] == [0, 0] and saved["inputs"]["verifier"] == "sifting"
    assert saved["honest"]["1-ACC"] == saved["tampered"]["REJ"] == saved["forged"]["REJ"] == 2
    assert 0 in (saved["repudiated"]["1-ACC"], saved["repudiated"]["REJ"])
    assert sum(saved["tallies"]["repudiated"]) == saved["key"]["z_rej"]  # all that she planted
    assert run(capsys, "check saved")[0] == 0


def test_keys_are_made_and_verified():
    key = qs.make_keys(1, copies=2, verifier="sifting", seed=0)
    signature = key.sign(b"a")
    assert qs.verify(key.hand_out(), b"a", signature) == qs.Verdict.TRANSFERABLE
    assert qs.verify(key.hand_out(), b"b", signature) == qs.Verdict.REJECTED


def test_a_sweep_and_an_audit_take_it():
    point = {"dim": 64, "symbols": 4, "copies": 1}
    swept = qs.sweep({"command": "bounds", "verifier": ["paper", "sifting"]} | point, out="sweep")
    optima = {row.point.values["verifier"]: row.fields["optimum"] for row in swept.rows}
    assert optima["sifting"] == pytest.approx(optima["paper"] + 0.25)
    audited = qs.audit(dim=8, symbols=4, copies=1, verifier="sifting")
    (row,) = audited.rows
    assert row.attained == pytest.approx(ONE_SYMBOL[8, 4, 1][1] + 0.25) and row.claimed is None
    assert "sifting verifier" in str(audited) and is_valid(audited)


@pytest.mark.parametrize(
    "call",
    [
        lambda: qs.bounds(GC, copies=2, verifier="sifting"),
        lambda: qs.plan(8, copies=2, scheme=GC, verifier="sifting"),
        lambda: qs.plan(8, copies=2, keys="ring", verifier="sifting"),
        lambda: qs.make_keys(1, copies=2, scheme=GC, verifier="sifting"),
        lambda: qs.calibrate(GC, verifier="sifting"),
    ],
)
def test_other_keys_are_refused(call):
    with pytest.raises(qs.InputError, match="sifting verifier is for Škorić's keys"):
        call()


def subspace_game(sharpness=1.0):
    """Each guess passes a plane of two qubits, in which its own key lies."""
    rng = np.random.default_rng(0)
    planes = np.linalg.qr(rng.normal(size=(20, 4, 2, 2)) @ [1, 1j])[0]
    states = planes[:, :, 0]
    passes = (abs(np.einsum("ki,gij->kgj", states.conj(), planes)) ** 2).sum(axis=2)
    return qs.Game.from_states(states, sharpness * passes)


@heavy
def test_a_game_whose_tests_pass_subspaces_takes_a_tilt():
    options = {"copies": 1, "scheme": GC, "false_fail": 0.01}
    aligned, tilted = (qs.plan(8, keys=subspace_game(), tilt=t, **options) for t in (0, 0.02))
    assert aligned.certified_gottesman_chuang.N < tilted.certified_gottesman_chuang.N
    assert is_valid(tilted)
    with pytest.raises(qs.InputError, match="no projections"):
        qs.plan(8, keys=subspace_game(sharpness=0.99), tilt=0.02, **options)
