import re

import pytest

import qsig_attack as qs

SIZES = {"dim": 4096, "symbols": 4, "copies": 3}


@pytest.mark.parametrize("defence", [{}, {"swap_test": "key"}, {"defence": "shuffle"}], ids=str)
def test_the_adversary_that_an_answer_calls_stronger_does_better(defence):
    weaker = qs.repudiate(**SIZES, **defence)
    assert "Lemma 5.5 allows" in weaker.answer()
    named = re.search(r"stronger adversary is known: try --adversary (\w+)", weaker.answer())
    assert qs.repudiate(**SIZES, **defence, adversary=named[1]).log10_rate > weaker.log10_rate + 1


def test_a_signer_who_always_wins_has_no_stronger_rival():
    answer = qs.repudiate(**SIZES, adversary="different").answer()
    assert answer.endswith("Without a defence, nothing stops a signer from winning almost surely.")


@pytest.mark.parametrize("options", [{}, {"swap_test": "key"}, {"copies": 1}], ids=str)
def test_a_note_says_that_different_states_always_win_only_where_they_do(options):
    toy = SIZES | {"length": 300, "z_acc": 10, "z_rej": 40} | options
    notes = qs.repudiate(**toy, adversary="symmetric").notes
    always_wins = qs.repudiate(**toy, adversary="different").rate > 0.999
    assert any("always wins" in note for note in notes) == always_wins
