import math
from fractions import Fraction
from itertools import pairwise

import pytest
from known import PAPER_SETTINGS

import qsig_attack
from qsig_attack import RealScheme, Scheme, Targets
from qsig_attack.bounds import gottesman_chuang, paper


@pytest.mark.parametrize("point", PAPER_SETTINGS)
def test_known_settings(point):
    result = qsig_attack.bounds(Scheme(*point[:3]), nu=point[3])
    length, z_acc, z_rej, lemma, product, honest = PAPER_SETTINGS[point]
    assert result.settings.model_dump() == {"N": length, "z_acc": z_acc, "z_rej": z_rej}
    assert round(result.log10_lemma, 4) == lemma
    assert round(result.log10_product_repudiation, 3) == product
    assert round(result.log10_honest_failure, 3) == honest
    assert result.log10_forgery_attack < result.log10_forgery_bound < -12


@pytest.mark.parametrize(
    ("point", "nu", "cause"),
    [((16, 4, 2), 1, "p1 is undefined"), ((16, 4, 1), 1, "useless"), ((4096, 4, 3), 0.1, "ν > α")],
)
def test_missing_settings_are_explained(point, nu, cause):
    result = qsig_attack.bounds(Scheme(*point), nu=nu)
    assert (result.settings, result.log10_lemma) == (None, None)
    assert cause in " ".join(result.notes)


def test_a_distance_that_no_code_has_gives_no_forgery_figure():
    result = qsig_attack.bounds(Scheme(4096, 4, 3), nu=4)
    assert result.settings and result.log10_forgery_bound is None
    assert "no long code" in " ".join(result.notes)


def test_the_conjectures_function_against_its_definition():
    for size in range(2, 60):
        values = list(paper.conjecture_values(size))
        for radius, value in enumerate(values, 1):
            ball = [math.comb(size, w) for w in range(radius + 1)]
            assert value == Fraction(sum(w * n for w, n in enumerate(ball)), radius * sum(ball))
        assert all(earlier > later for earlier, later in pairwise(values))


def test_the_gap_tends_to_two_alpha_and_the_cost_to_one_qubit():
    assert paper.gap(RealScheme(1e18, 1000, 100)) == pytest.approx(2e-3, rel=2e-3)
    assert paper.qubits_per_bit(RealScheme(2.0**220, 2.0**200, 100), Targets()) == pytest.approx(
        1.1
    )


def test_gottesman_chuang_gap_is_one_minus_the_forgery_chance():
    dim, copies, gamma = 64, 5, 0.1
    guessed = 2 ** -(dim * (1 - paper.entropy(gamma)) - copies * 6)
    forged = guessed + (1 - guessed) * (1 - 4 * gamma) ** 2
    assert gottesman_chuang.gap(dim, copies, gamma) == pytest.approx(1 - forged)
    scanned = max(gottesman_chuang.gap(dim, copies, g / 4000) for g in range(1000))
    assert gottesman_chuang.best_gap(dim, copies) == pytest.approx(scanned, abs=1e-5)
    assert gottesman_chuang.least_length(0.1, 0.5, math.exp(-20)) == pytest.approx(400)
