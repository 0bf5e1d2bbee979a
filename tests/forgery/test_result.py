import numpy as np

import qsig_attack as qs

SCHEME = qs.Scheme(12, 3, 2)


def test_a_forgery_opens_with_its_answer_and_keeps_its_curve_for_the_details():
    result = qs.forge(SCHEME, keep=0.5)
    assert str(result).startswith("The best forgery found passes one position with chance")
    assert f"{result.rate:.6f}" in result.answer() and "share 0.5" in result.answer()
    assert len(str(result).splitlines()) <= 25
    assert "keep → 0" in result.explain() and "keep → 0" not in str(result)


def test_a_score_opens_with_the_users_own_rate():
    result = qs.score(SCHEME, [np.eye(qs.parity_size(SCHEME))])
    assert result.answer().startswith("Your attack passes one position with chance 0.2083")
