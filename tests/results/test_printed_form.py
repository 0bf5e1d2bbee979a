from qsig_attack.results.notes import Note, NoteKind
from qsig_attack.results.records import Result


class Toy(Result):
    command: str = "toy"

    def answer(self):
        return "It <holds>."

    def summary(self):
        yield "rate", 0.5

    def details(self):
        yield "method", "guessing"


def test_the_answer_comes_first_and_details_only_on_request():
    notes = ["A term.", Note("Assumed.", NoteKind.ASSUMPTION), Note("Broken.", NoteKind.FINDING)]
    result = Toy(inputs={}, notes=notes)
    assert str(result) == "It <holds>.\n\nrate  0.5\n\n- Broken.\n- Assumed."
    assert result.explain() == (
        "It <holds>.\n\nrate    0.5\nmethod  guessing\n\n- Broken.\n- Assumed.\n- A term."
    )
    assert result.to_dict()["notes"] == notes
    shown, folded = result._repr_html_().split("<details>")
    assert "It &lt;holds&gt;." in shown and "Broken." in shown and "guessing" not in shown
    assert "guessing" in folded and "A term." in folded
