import math

import brute
import mpmath
import numpy as np
import pytest
from helpers import python
from hypothesis import given, settings
from hypothesis import strategies as st
from known import COARSE_PLANS, SHUFFLED_PLANS

import qsig_attack as qs
from qsig_attack.defences.interface import DEFENCES
from qsig_attack.model.noise import Noise
from qsig_attack.planning import search
from qsig_attack.planning.length import Candidate, ForgerModel
from qsig_attack.planning.requirements import Requirements
from qsig_attack.repudiation.attacks.request import ADVERSARIES
from qsig_attack.schemes.interface import SCHEMES


def candidate_sizes(requirements, keys):
    return SCHEMES["gottesman-chuang" if keys else "skoric"].candidate_sizes(
        keys, requirements.copies
    )


def smallest_design(requirements, keys):
    return search.smallest_design(requirements, candidate_sizes(requirements, keys))


@pytest.mark.parametrize(("copies", "bits"), COARSE_PLANS)
def test_with_no_defence_no_larger_than_the_coarse_search(copies, bits):
    result = qs.plan(bits, copies=copies, defence="none", scheme="skoric")
    assert result.certified.qubits <= COARSE_PLANS[copies, bits]
    assert result.certified.qubits < result.paper.qubits
    assert "product states only" in result.notes[0] and "docs/repudiation.md" in result.notes[0]
    assert "entangled signer breaks" in str(result).splitlines()[0]


@pytest.mark.parametrize(("copies", "bits", "noise"), SHUFFLED_PLANS)
def test_no_larger_than_the_coarse_search(copies, bits, noise):
    requirements = Requirements(bits, copies, qs.Targets(), Noise(false_fail=(noise, noise)))
    found = [
        smallest_design(requirements, keys).qubits for keys in (None, "fingerprint", "uniform")
    ]
    assert (np.array(found) <= SHUFFLED_PLANS[copies, bits, noise]).all()


def test_a_plan_and_its_check_need_neither_jax_nor_pennylane():
    code = """
import sys, qsig_attack as qs
valid = qs.check(qs.plan(256, copies=3).save("plan")).valid
print(valid, *{"jax", "optax", "pennylane"} & set(sys.modules))
"""
    assert python(code).split() == ["True"]


def exact_ceiling(key, copies):
    if key.keys == "uniform":
        return mpmath.mpf(copies + 1) / (copies + key.d)
    if key.keys == "ring":
        return (1 + mpmath.cos(mpmath.pi / (copies + 2))) / 2
    if key.keys == "fingerprint":
        links = np.diag([math.sqrt((w + 1) * (key.d - w)) for w in range(copies + 1)], 1) / key.d
        return np.linalg.norm((links + links.T)[:, copies % 2 : copies + 1 : 2], 2) ** 2
    payoff = brute.payoff_matrix(key.d, key.d // key.S, copies)
    return np.linalg.eigvalsh(np.array(payoff.tolist(), dtype=float))[-1]


def product_repudiation(key, copies):
    def split(mean):
        accept = brute.binomial_tail(key.N, mean / key.N, key.z_acc, -1)
        reject = brute.binomial_tail(key.N, mean / key.N, key.z_rej, 1)
        return brute.repudiation(accept, reject, copies)

    coarse = max(np.linspace(key.z_acc, key.z_rej, 21), key=split)
    return max(map(split, coarse + (key.z_rej - key.z_acc) * np.linspace(-0.05, 0.05, 21)))


def exact_errors(key, asked):
    copies, alpha = asked["copies"], 0 if key.keys else mpmath.mpf(1) / key.S
    spared = (1 - asked["honest_error"]) * (
        1 - mpmath.mpf(asked["qubit_error"])
    ) ** key.state_qubits
    honest = brute.binomial_tail(key.N, 1 - (1 - alpha) * spared, key.z_acc + 1, 1)
    changed = key.distance, 1 - exact_ceiling(key, copies)
    if key.load_certificate:
        sizes = key.d, key.S, copies, key.N, key.distance, key.z_rej
        forgery = brute.load_bound(*sizes, key.load_certificate)
    elif key.keys:
        forgery = brute.binomial_tail(*changed, key.z_rej - 1, -1)
    else:
        forgery = brute.two_binomials_at_most(changed, (key.N - key.distance, alpha), key.z_rej - 1)
    forgery += brute.bad_code(asked["message_bits"], key.S, key.N, key.distance)
    if spared < 1:
        sizes = key.N, key.z_acc, key.z_rej, copies
        return honest, forgery, brute.unlike_bound(*sizes, (0, float(1 - spared)), (0, 0), 0)
    if asked["defence"] == "none":
        return honest, forgery, product_repudiation(key, copies)
    return honest, forgery, brute.shuffled_repudiation(key.N, key.z_acc, key.z_rej, copies)


NOISY = {"message_bits": 1000, "copies": 5, "honest_error": 0.05, "max_qubits": 8, "eps_f": 1e-30}


@pytest.mark.parametrize(
    "requirements",
    [
        {"message_bits": 256, "copies": 3},
        {"message_bits": 65_536, "copies": 100},
        {"message_bits": 65_536, "copies": 100, "qubit_error": 0.01},
        {"message_bits": 256, "copies": 3, "keys": "ring", "honest_error": 0.001},
        NOISY | {"keys": "fingerprint"},
        {"message_bits": 256, "copies": 3, "defence": "none", "scheme": "skoric"},
        {"message_bits": 65_536, "copies": 100, "defence": "none", "scheme": "skoric"},
        NOISY | {"defence": "none", "scheme": "skoric"},
    ],
)
def test_the_three_errors_again_with_mpmath(requirements):
    result = qs.plan(**requirements)
    keys = [result.certified, result.certified_gottesman_chuang][
        : 1 if "scheme" in requirements else 2
    ]
    for key in keys:
        assert key.d <= 2 ** requirements.get("max_qubits", 48)
        assert key.qubits == key.N * math.log2(key.d) * (2 if key.keys else 1)
        with mpmath.workdps(60):
            errors = exact_errors(key, result.inputs)
        logs = key.log10_honest_failure, key.log10_forgery, key.log10_repudiation
        for exact, log, target in zip(errors, logs, ("eps_c", "eps_f", "eps_r"), strict=True):
            reported = 0 if log is None else 10**log
            assert 0.98 * reported <= exact <= reported * (1 + 1e-8)
            assert reported <= result.inputs[target]


@pytest.mark.parametrize("keys", [None, "uniform"])
@pytest.mark.parametrize("defence", ["none", "shuffle"])
def test_no_shorter_key_of_any_size_is_feasible(keys, defence):
    targets = qs.Targets(eps_c=0.05, eps_f=0.01, eps_r=0.05)
    requirements = Requirements(
        16, 2, targets, Noise(0.02 if keys else 0), max_wires=7, defence=DEFENCES[defence]
    )
    best = smallest_design(requirements, keys)
    for scheme in (
        scheme
        for size_list in requirements.within_limits(candidate_sizes(requirements, keys))
        for scheme in size_list
    ):
        lengths = range(1, -(-best.qubits // (scheme.wires * (2 if keys else 1))))
        assert not any(map(Candidate(requirements, scheme, 0, ForgerModel.ANY).design, lengths))


@settings(max_examples=5)
@given(
    st.integers(1, 500),
    st.integers(2, 12),
    st.floats(1, 12),
    st.sampled_from(["shuffle", "swap-test"]),
)
def test_no_adversary_exceeds_what_a_plan_promises(bits, copies, decades, defence):
    eps_r = 10**-decades
    key = qs.plan(bits, copies=copies, eps_r=eps_r, defence=defence, scheme="skoric").certified
    scheme, sizes = qs.Scheme(key.d, key.S, copies), {"z_acc": key.z_acc, "z_rej": key.z_rej}
    for adversary in ADVERSARIES:
        attack = qs.repudiate(scheme, adversary=adversary, defence=defence, length=key.N, **sizes)
        assert 0 < attack.rate <= eps_r and attack.log10_upper_bound <= math.log10(eps_r) + 1e-9
    assert qs.repudiate(scheme, adversary="entangled", length=key.N, **sizes).rate > 0.499


@settings(max_examples=12)
@given(
    st.integers(1, 3000),
    st.integers(1, 12),
    st.lists(st.floats(1.5, 12), min_size=3, max_size=3),
    st.sampled_from(["bits", "copies", "eps_c", "eps_f", "eps_r", "noise", "wires"]),
    st.floats(1, 1.3),
)
def test_stricter_requirements_never_give_a_smaller_key(bits, copies, decades, stricter, factor):
    def qubits(which):
        def scale(name):
            return factor if name == which else 1

        chances = [
            10 ** (-d * scale(n)) for d, n in zip(decades, ("eps_c", "eps_f", "eps_r"), strict=True)
        ]
        sizes = math.ceil(bits * scale("bits")), math.ceil(copies * scale("copies"))
        requirements = Requirements(
            *sizes, qs.Targets(1, *chances), Noise(0.02 * scale("noise")), int(11 / scale("wires"))
        )
        return np.array([smallest_design(requirements, keys).qubits for keys in (None, "uniform")])

    assert (qubits(stricter) >= qubits(None)).all()


@pytest.mark.parametrize(
    ("limits", "remedy"),
    [
        ({"max_qubits": 3}, "relax --max-qubits.*--scheme gottesman-chuang"),
        ({"honest_error": 0.6}, "lower --honest-error"),
        ({"qubit_error": 0.6}, "lower --qubit-error"),
        ({"mismatch": 0.01, "defence": "none"}, "use --defence shuffle"),
    ],
)
def test_an_impossible_requirements_names_the_limit_to_relax(limits, remedy):
    with pytest.raises(qs.InputError, match=remedy):
        qs.plan(256, copies=100, **limits)


def test_the_smallest_float_is_a_valid_target():
    assert (
        qs.plan(8, copies=3, eps_r=5e-324, dim=512, symbols=4).certified.log10_repudiation < -323.3
    )


def test_the_papers_size_follows_its_formulas():
    paper = qs.plan(2**23, copies=100).paper
    assert 100 * 1e-9**paper.nu**2 == pytest.approx(1e-9)
    assert paper.qubits == pytest.approx(53_619_023, abs=20)
