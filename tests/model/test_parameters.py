import pytest

import qsig_attack as qs


@pytest.mark.parametrize("kind", [qs.Scheme, qs.RealScheme])
def test_the_papers_letters_are_answered_with_their_keywords(kind):
    with pytest.raises(TypeError, match="dim= for d= and copies= for T="):
        kind(d=8, symbols=4, T=1)
    assert kind(dim=8, symbols=4, copies=1).hidden == 2
