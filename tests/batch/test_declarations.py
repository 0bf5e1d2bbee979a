import json
from pathlib import Path

import pytest
from helpers import run, run_json

import qsig_attack as qs
from qsig_attack.batch import commands
from qsig_attack.batch.sweep import config
from qsig_attack.batch.sweep.views import DISPLAYS
from qsig_attack.cli.commands import COMMANDS
from qsig_attack.results.records import Result


def toy(
    copies: int, *, margin: float | None = None, strict: bool = False, odd: list[int] = ()
) -> Result:
    """A command.

    Args:
        margin: How much room
            to leave.
        strict: Leave none.

    Returns:
        margin: no argument.
    """
    return Result(command="toy", inputs={"copies": copies, "margin": margin, "strict": strict})


def test_a_new_option_needs_only_its_annotation_and_its_line_of_help(capsys, monkeypatch):
    command = commands.Command(toy, "A toy.", can_sweep=True)
    for table in (COMMANDS, config.COMMANDS):
        monkeypatch.setitem(table, "toy", command)
    shown = " ".join(run(capsys, "toy --help")[1].split())
    assert "--margin X How much room to leave. --strict Leave none." in shown
    assert "--odd" not in shown and "--dry-run" not in shown
    given = run_json(capsys, "toy -T 2^2 --margin 5% --strict")["inputs"]
    assert given == {"copies": 4, "margin": 0.05, "strict": True}
    for name, option in command.options.items():
        monkeypatch.setitem(commands.OPTIONS, name, option)
    swept = qs.sweep({"command": "toy", "T": 1, "strict": [True, False]})
    saved = [json.loads(p.read_text()) for p in Path(swept.folder).glob("points/*.json")]
    assert sorted(point["inputs"]["strict"] for point in saved) == [False, True]
    with pytest.raises(qs.InputError, match="true or false"):
        qs.sweep({"command": "toy", "T": 1, "strict": "false"})


def test_help_takes_defaults_from_the_signature_and_leaves_out_what_is_for_python(capsys):
    shown = " ".join(run(capsys, "repudiate --help")[1].split())
    assert "probability of forgery. Default 1e-12." in shown and "In Python" not in shown
    assert commands.REPUDIATE.options["defence"].help().endswith("Default none.")
    assert commands.PLAN.options["defence"].help().endswith("Default shuffle.")
    assert commands.PLAN.options["copies"].help().endswith("Required.")


def test_an_option_is_written_alike_in_every_command():
    for command in commands.STUDIES.values():
        for name, option in command.options.items():
            assert option.syntax == commands.OPTIONS[name].syntax, (command.name, name)


@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_a_declaration_is_whole(command):
    assert command.function is getattr(qs, command.name)
    assert command.result.model_fields["command"].default == command.name
    assert all(option.description for option in command.options.values())
    assert command.can_sweep == (command.name in DISPLAYS)
