import json
import os
import subprocess
from pathlib import Path

import pytest
from helpers import COMMAND, python, run, run_json

import qsig_attack as qs
from qsig_attack.cli.commands import COMMANDS

POINT = "-d 16 -S 4 -T 2"


@pytest.mark.parametrize(
    ("line", "fields"),
    [
        (f"bounds {POINT}", "blind optimum ceiling p1 log10_lemma settings"),
        ("bounds -d 2^12 -S 4 -T 3", "settings.N settings.z_acc settings.z_rej"),
        (
            f"forge {POINT} --method per-copy --shots 100",
            "method rate upper_bound blind p1 replay.device replay.rate "
            "replay.shots replay.interval",
        ),
        ("repudiate -d 64 -S 4 -T 1", "adversary log10_rate log10_lemma exceeds_lemma replay"),
        (
            "plan --message-bits 32B -T 3 --max-qubits 12",
            "certified.d certified.S certified.N certified.distance certified.z_acc "
            "certified.z_rej certified.qubits paper.qubits gottesman_chuang.qubits",
        ),
        (f"forge {POINT} --method per-copy --dry-run", "circuits shots depth two_qubit_gates"),
    ],
)
def test_json_has_the_promised_fields_and_is_what_out_saves(capsys, line, fields):
    document = run_json(capsys, f"{line} --out saved")
    assert document == json.loads(Path("saved/result.json").read_text())
    for path in [*fields.split(), "inputs", "seed", "versions.jax", "format_version"]:
        *outer, name = path.split(".")
        assert name in (document[outer[0]] if outer else document)
    status, out, _ = run(capsys, line)
    assert status == 0 and len(out.splitlines()) > 4


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("bounds -d 10 -S 4 -T 1", "does not divide"),
        ("bounds -d 8 -S 1 -T 1", "at least 2"),
        ("bounds -d 8 -S 4 -T 0", "at least 1"),
        ("bounds -d 8 -S 4 -T -3", "at least 1"),
        ("bounds -d 8 -S 4 -T 1e9", "at most 20,000"),
        ("bounds -d nan -S 4 -T 1", "not a finite number"),
        (f"bounds {POINT} --eps-f NaN", "not a finite number"),
        (f"bounds {POINT} --eps-f 2", "below 1"),
        (f"bounds {POINT} --out /dev/null/x", "cannot make the folder"),
        ("bounds -d 8", "--symbols, --copies"),
        (f"bounds {POINT} --colour", "No such option"),
        ("attack", "No such command"),
        (f"forge {POINT} --device defualt.qubit", "did you mean default.qubit"),
        (f"forge {POINT} --device qiskit.remote", "needs one"),
        (f"forge {POINT} --noise 0.1", "default.mixed"),
        (f"forge {POINT} --method best", "use one of auto"),
        (f"forge {POINT} --keep 0", "above 0"),
        (f"forge {POINT} --keep 0.5 --method povm", "--method covariant"),
        (f"forge {POINT} --seed -1", "at least 0"),
        (f"forge {POINT} --shots 0", "at least 1"),
        ("forge -d 2^20 -S 16 -T 100 --method povm", "--method covariant"),
        ("forge -d 12 -S 4 -T 1 --method per-copy", "power of two"),
        (f"repudiate {POINT}", "--length, --z-acc and --z-rej"),
        (f"repudiate {POINT} --length 4 --z-acc 3 --z-rej 2", "z_acc < z_rej"),
        ("plan --message-bits 0 -T 3", "at least 1"),
        ("plan --message-bits 100GiB -T 3", "past the limit"),
        ("audit missing.toml", "cannot read missing.toml"),
        ("sweep missing.toml", "cannot read missing.toml"),
        ("sweep . --jobs 2 --scheduler x", "only one"),
        ("simulate", "Missing argument"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(capsys, line, cause):
    status, out, err = run(capsys, line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err and ";" in err


@pytest.mark.parametrize(
    "line", ["--help", "forge --help", f"bounds {POINT}", "plan --message-bits 8 -T 1"]
)
def test_the_closed_forms_load_no_heavy_library(line):
    code = (
        f"import sys; from qsig_attack.cli.main import main; status = main({line.split()}); "
        "print(status, {'jax', 'pennylane', 'matplotlib'} & set(sys.modules))"
    )
    assert python(code).splitlines()[-1] == "0 set()"


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help_and_a_public_function(capsys, command):
    status, out, _ = run(capsys, f"{command} --help")
    assert status == 0 and "--json" in out and callable(getattr(qs, command))


def test_an_option_without_effect_is_named(capsys):
    status, _, err = run(capsys, f"bounds {POINT} --shots 5")
    assert status == 0 and "no use for --shots" in err
    status, _, err = run(capsys, "bounds --scheme gottesman-chuang -T 3 -S 4")
    assert status == 0 and "no use for --symbols" in err


@pytest.mark.parametrize(
    ("noise", "is_below", "is_blind"),
    [("0", False, False), ("0.1%", True, False), ("1%", True, True)],
)
def test_a_device_that_falls_short_of_the_attained_rate_is_named(capsys, noise, is_below, is_blind):
    line = "forge -d 8 -S 4 -T 1 --method per-copy --device default.mixed --shots 2000"
    _, out, _ = run(capsys, f"{line} --noise {noise}")
    assert ("below the attained" in out, "no better than" in out) == (is_below, is_blind)


def test_drawings_and_qasm_stay_out_of_the_json(capsys):
    status, out, err = run(
        capsys, f"forge {POINT} --method per-copy --shots 9 --draw --qasm q --json"
    )
    assert status == 0 and json.loads(out)["replay"]["shots"] == 9 and "Signs" in err
    assert Path("q/attack.qasm").read_text().startswith("OPENQASM 2.0;")


def test_python_dash_m_in_a_console_without_greek():
    line = [*COMMAND, "bounds", *POINT.split()]
    done = subprocess.run(line, capture_output=True, env={"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0 and b"0.585570675" in done.stdout


def test_explain_adds_lines_and_leaves_the_json_alone(capsys):
    Path("one.toml").write_text('d = 4\nS = 4\nT = 1\nmethods = ["per-copy"]')
    line = "audit one.toml"
    short, long = run(capsys, line)[1], run(capsys, f"{line} --explain")[1]
    assert short.startswith("No attack exceeds") and "Attained:" not in short
    assert long.startswith(short) and "Attained:" in long
    line = "check results/audit"
    assert run_json(capsys, line) == run_json(capsys, f"{line} --explain")


def test_a_closed_pipe_costs_no_result():
    reader, writer = os.pipe()
    os.close(reader)
    line = [*COMMAND, "bounds", *POINT.split(), "--out", "saved"]
    done = subprocess.run(line, stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == 0 and qs.check("saved").valid
