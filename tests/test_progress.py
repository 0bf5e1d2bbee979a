import re
import time
from pathlib import Path

import pytest

import qsig_attack as qs
from qsig_attack import progress
from qsig_attack.progress import progress_bar

CELL = """
import time
from qsig_attack.progress import progress_bar
with progress_bar("hidden", 1, show=False) as advance:
    advance(1)
with progress_bar("<b>search", 10_000, show=True) as advance:
    for _ in range(4000):
        advance(1)
    time.sleep(0.2)
    advance(1)
"""


def test_a_pipe_gets_only_the_label(capsys):
    with progress_bar("[red]search", 2, show=True) as advance:
        advance(2)
    assert capsys.readouterr() == ("", "[red]search ...\n")


@pytest.mark.heavy
def test_a_notebook_gets_one_bar_that_moves_and_is_then_cleared(monkeypatch, tmp_path):
    import nbformat
    from nbclient import NotebookClient

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    drawn = []

    class Watching(NotebookClient):
        def process_message(self, message, *rest):
            if message["msg_type"].endswith("display_data"):
                drawn.append(message["content"]["data"]["text/html"])
            return super().process_message(message, *rest)

    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CELL)])
    (output,) = Watching(notebook, timeout=120).execute().cells[0].outputs
    values = [int(re.search(r'<progress value="(\d+)"', bar)[1]) for bar in drawn[:-1]]
    assert (values[0], values[-1]) == (0, 4001) and values == sorted(values) and len(values) < 100
    assert "&lt;b&gt;search" in drawn[0] and output["data"]["text/html"] == ""


def test_a_pipe_hears_of_long_work_and_not_of_short(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_has_heartbeat", True)
    with progress.heartbeat("quick"):
        pass
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.02)
    with progress.heartbeat("plan"):
        time.sleep(0.2)
        with progress_bar("verifying", 4, show=True) as advance:
            advance(1)
            progress.report_share(0.4)
            time.sleep(0.4)
    out, err = capsys.readouterr()
    assert not out and err.startswith("plan: still working") and "verifying, 35%: still" in err


def test_simulate_names_each_stage(capsys):
    Path("message").write_text("a")
    qs.simulate("message", copies=1, seed=0, progress=True)
    assert capsys.readouterr().err == "planning the key ...\nsigning and verifying ...\n"
