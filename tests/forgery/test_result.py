import numpy as np
import pytest

import qsig_attack as qs

SCHEME = qs.Scheme(12, 3, 2)


def test_a_forgery_opens_with_its_answer_and_keeps_its_curve_for_the_details():
    result = qs.forge(SCHEME, keep=0.5)
    assert str(result).startswith("The best forgery found passes one position with probability")
    assert f"{result.rate:.6f}" in result.answer() and "probability 0.5" in result.answer()
    assert len(str(result).splitlines()) <= 25
    assert "keep → 0" in result.explain() and "keep → 0" not in str(result)


def test_a_score_opens_with_the_users_own_rate():
    result = qs.score(SCHEME, [np.eye(qs.parity_size(SCHEME))])
    assert result.answer().startswith("Your attack passes one position with probability 0.2083")


@pytest.mark.parametrize(
    ("sizes", "verifier", "said"),
    [
        ((16, 4, 1), "paper", "is not below an honest signature's 0.75, so it promises nothing"),
        ((12, 3, 2), "paper", "p1 is undefined at these sizes, so it promises nothing"),
        ((16, 4, 1), "sifting", "p1 is not about this verifier"),
    ],
)
def test_the_answer_sets_the_forgery_beside_p1(sizes, verifier, said):
    scheme = qs.Scheme(*sizes)
    blind = qs.score(scheme, [np.eye(qs.parity_size(scheme))], verifier=verifier)
    assert said in blind.answer() and "optimal" not in blind.answer()


def test_the_answer_says_on_which_side_of_a_useful_p1_the_forgery_lies():
    result = qs.score(SCHEME, [np.eye(qs.parity_size(SCHEME))])
    below = result.model_copy(update={"p1": 0.5, "exceeds_p1": False})
    above = result.model_copy(update={"p1": 0.1, "exceeds_p1": True})
    assert below.answer().endswith("It stays below the paper's bound p1 = 0.500000.")
    assert above.answer().endswith("It EXCEEDS the paper's bound p1 = 0.100000.")


def test_the_answer_says_when_an_attack_is_optimal():
    assert "This attack is optimal." in qs.forge(SCHEME, keep=0.5).answer()


def test_an_option_that_an_attack_has_no_use_for_is_named():
    scheme = qs.Scheme(4, 4, 1)
    voted = qs.forge(scheme, method="per-copy", shots=10, search=qs.Search(steps=3))
    assert "--steps is not used" in str(voted) and "--restarts" not in str(voted)
    assert "ancillas is not used" in str(qs.score(scheme, [np.eye(4)], ancillas=1))
