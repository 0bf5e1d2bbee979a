import json
import re
from pathlib import Path

import pytest
from browser import SCROLLS_SIDEWAYS, chromium
from helpers import ROOT, run

import qsig_attack as qs
from qsig_attack.batch.audit.config import BUILT_IN, read_attacks
from qsig_attack.inputs.files import read_toml


def test_the_main_job(capsys):
    status, out, err = run(capsys, "audit")
    assert status == 0
    assert max(map(len, out.splitlines())) <= 100
    steps = [line.split(" ", 1)[1] for line in err.splitlines() if line.endswith(" ...")]
    assert len(set(steps)) == len(steps) == 22

    findings = (ROOT / "README.md").read_text().split("## Findings")[1].split("## Use")[0]
    printed = [line.split() for line in out.splitlines()]
    rows = [
        line.replace("*", "").split("|")[2:5] for line in findings.splitlines() if "10^" in line
    ]
    assert len(rows) == 4
    for figures in (" ".join("".join(row).split()) for row in rows):
        assert any(figures in " ".join(line) for line in printed), figures
    sizes = re.findall(r"\d[\d,]*,\d{3}", findings)[:7]  # the rows that the audit plans
    assert len(sizes) == 7 and all(size in out for size in sizes)

    saved = json.loads(Path("results/audit/result.json").read_text())
    rows, (on_p1, on_lemma, *_) = saved["rows"], saved["findings"]
    assert "p1 holds" in on_p1 and "0.818947" in on_p1 and "p1 is 0.841152" in on_p1
    assert "Lemma 5.5 FAILS" in on_lemma and "allows 10^-7.00" in on_lemma
    assert [row["attack"] for row in rows if row["finding"]] == ["entangled"]
    assert all(
        row["attained"] <= row["proved"] + 1e-10 and row["converged"] is not False for row in rows
    )
    assert all(row["replay"] for row in rows if row["dim"] == 16)
    assert qs.check("results/audit").valid
    assert Path("results/audit/figures/audit.png").read_bytes().startswith(b"\x89PNG")
    with chromium(Path.cwd()) as browser:
        page = browser.new_page(viewport={"width": 1200, "height": 800})
        page.goto(Path("results/audit/report.html").resolve().as_uri())
        assert "EXCEEDS the paper's claim" in page.locator("td").all_inner_texts()
        assert page.evaluate(SCROLLS_SIDEWAYS) == []
        shaded = page.locator("tr.flagged td[data-heading=attack]").all_inner_texts()
        unsafe = [row for row in rows if row["task"] == "repudiate" and row["attained"] > 1e-9]
        assert shaded == [f"repudiate {row['attack']}" for row in unsafe] and len(unsafe) == 5
        undefended = page.locator("#key-sizes tr.flagged td[data-heading=defence]")
        assert undefended.all_inner_texts() == ["none"]


def test_rows_name_the_exchange_and_the_verifier_and_keep_their_warnings():
    sizes = {"dim": 256, "symbols": 4, "copies": 3, "z_acc": 0}
    points = [
        {"verifier": "on-arrival", "adversaries": ["product"], "length": 300, "z_rej": 60},
        {"defence": "exchange", "adversaries": ["different"], "length": 30, "z_rej": 6},
    ]
    result = qs.audit(sizes | {"points": points})
    long_key, short_key = result.rows
    assert long_key.attack == short_key.attack == "different + exchange"
    assert "on-arrival" in long_key.point and "on-arrival" not in short_key.point
    assert (long_key.verdict, long_key.is_shaded) == ("no claim for this verifier", False)
    assert (short_key.verdict, short_key.is_shaded) == ("no claim for this defence; NOT SAFE", True)
    assert "p1 is not tested" in result.findings[0] and "5.5 is not tested" in result.findings[1]
    assert "--adversary product is not used" in " ".join(result.shown_notes())
    _, attacks = read_attacks({"dim": 4096, "symbols": 4, "copies": 3, "defence": "exchange"}, {})
    assert [values.get("adversary") for _, values in attacks] == [None, "different"]


def test_the_commented_config_is_the_built_in_one():
    assert read_attacks(read_toml(ROOT / "configs/audit.toml"), {}) == read_attacks(BUILT_IN, {})


def test_one_point_gets_every_attack_that_applies():
    _, attacks = read_attacks({"D": "2^12", "S": 4, "T": 3}, {})
    assert [a.get("method") or a["adversary"] for _, a in attacks] == [
        "auto",
        "product",
        "entangled",
        "symmetric",
        "different",
    ]
    assert len(read_attacks({}, {"dim": 16, "symbols": 4, "copies": 2})[1]) == 1


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        ({"dim": 10}, "point 2: S = 4 does not divide"),
        ({"dim": 2**20, "methods": ["povm"]}, "point 2: a free POVM"),
        ({"dim": 16, "adversaries": ["product"]}, "give --length"),
        ({"dim": 16, "methods": ["best"]}, "unknown method"),
        ({"dim": 16, "metods": []}, "did you mean 'methods'"),
    ],
)
def test_a_bad_point_stops_the_audit_before_any_work(last, cause, monkeypatch):
    monkeypatch.setattr("qsig_attack.forgery.forge.run_method", pytest.fail)
    with pytest.raises(qs.InputError, match=cause):
        qs.audit({"symbols": 4, "copies": 2, "points": [{"dim": 8}, last]})


def test_a_shared_size_goes_to_the_schemes_that_have_it_and_must_find_one():
    earlier = {"scheme": "gottesman-chuang"}
    config = {"S": 4, "T": 1, "methods": ["povm"], "points": [{"d": 4}, earlier]}
    assert ["symbols" in values for _, values in read_attacks(config, {})[1]] == [True, False]
    for points in ([earlier], [{"d": 4}, earlier | {"S": 4}]):
        with pytest.warns(UserWarning, match="choice of symbols"):
            assert len(read_attacks(config | {"points": points}, {})[1]) == len(points)
    with pytest.raises(qs.InputError, match="choice of keys"):
        read_attacks(config | {"keys": "ring", "points": [{"d": 4}]}, {})


def test_a_size_that_the_scheme_lacks_warns_and_changes_no_figure():
    with pytest.warns(UserWarning, match="choice of symbols"):
        given = qs.bounds("gottesman-chuang", symbols=4, copies=3)
    assert given.to_dict() == qs.bounds("gottesman-chuang", copies=3).to_dict()
