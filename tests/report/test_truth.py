"""A page's findings, its shading and its figures, held to the stored results and to each other."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from browser import chromium, faults_of
from helpers import ROOT

import qsig_attack as qs
from qsig_attack.batch.audit.run import AuditResult
from qsig_attack.report.contents.sweep import sweep_content
from qsig_attack.report.style import SHADED, styled
from qsig_attack.report.write import content_of

LARGE = {"dim": 2**20, "symbols": 16}
SMALL_KEY = {"message_bits": 64, "dim": 1024, "symbols": 4, "scheme": "skoric"}
COPIES = [1, 2, 3, 50, 200]
MIXED = [
    {"command": "bounds", "dim": 4096, "symbols": 4, "copies": [1, 2, 3], "nu": [0.1, 1]},
    {"command": "bounds", "dim": 10, "symbols": 4, "copies": 1, "label": "a/" * 40},
    {"command": "bounds", "scheme": "gottesman-chuang", "keys": "ring", "copies": [2, 50]},
    {"command": "plan", "copies": [1, 2], "defence": ["none", "shuffle"], **SMALL_KEY},
    {"command": "repudiate", "adversary": "entangled", "copies": 2, **LARGE},
    {"command": "repudiate", "adversary": "entangled", "copies": 1, **LARGE},
]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("truth")
    stored = json.loads((ROOT / "tests/fixtures/format-1/audit/result.json").read_text())
    return {
        "bounds": qs.sweep({"command": "bounds", "copies": COPIES, **LARGE}, out=folder / "bounds"),
        "mixed": qs.sweep({"points": MIXED}, out=folder / "mixed"),
        "audit": AuditResult(**stored | {"arrays": {}, "plans": [], "key_sizes": []}),
    }


def drawn(plot):
    """Each label's points, over all series and panels."""
    lines = {}
    with styled() as figure:
        plot.draw(figure)
    for line in (line for axes in figure.axes for line in axes.lines):
        lines.setdefault(line.get_label(), []).extend(map(tuple, line.get_xydata()))
    return lines


def marked(plot):
    return drawn(plot).get(SHADED["label"], [])


def above_the_claim(plot):
    lines = drawn(plot)
    attained, claimed = (
        [point for label in lines if kind in label for point in lines[label]]
        for kind in ("(attained)", "(claimed)")
    )
    return [dot for dot, cross in zip(attained, claimed, strict=False) if dot[1] > cross[1]]


def announced(findings, words):
    return sum(int(re.search(r"(\d+) points?", text)[1]) for text in findings if words in text)


def test_the_entangled_signer_is_announced_shaded_and_drawn_at_the_same_points(results):
    content = sweep_content(results["bounds"])
    beyond = [T for T in COPIES if 1 - 2.0 ** (1 - T) > T * 1e-9]
    expected = np.array([(T, np.log10(1 - 2.0 ** (1 - T))) for T in beyond])
    (sheet,), (entangled, *others) = content.sheets, content.plots
    assert announced(content.findings, "exceeds") == len(beyond) == 4
    assert [T for T, shaded in zip(COPIES, sheet.shaded, strict=True) if shaded] == beyond
    assert [row["verifiers T"] for row in sheet.rows if "EXCEEDS" in row["verdict"]] == beyond
    assert np.array(marked(entangled)) == pytest.approx(expected)
    assert above_the_claim(entangled) == marked(entangled)
    assert not any(marked(plot) or above_the_claim(plot) for plot in others)


def test_every_command_shades_what_its_stored_results_say(results):
    result = results["mixed"]
    content, exceeding = sweep_content(result), 0
    commands = ("bounds", "plan", "repudiate")
    for command, sheet in zip(commands, content.sheets, strict=True):
        rows = [row for row in result.rows if row.point.command == command]
        for row, cells, shaded in zip(rows, sheet.rows, sheet.shaded, strict=True):
            file = Path(result.folder, "points", f"{row.point.name}.json")
            saved = json.loads(file.read_text()) if file.exists() else None
            exceeds = bool(saved) and any(note.startswith("Finding") for note in saved["notes"])
            is_bare = command == "plan" and saved["defence"] == "none"
            unsafe = is_bare and saved["inputs"]["copies"] > 1
            said = [word in cells["verdict"] for word in ("EXCEEDS", "NOT SAFE", "FAILED")]
            assert said == [exceeds, unsafe, not saved] and shaded == any(said)
            exceeding += exceeds
    plots = {plot.name: plot for plot in content.plots}
    attacks = [plots["entangled-repudiation"], plots["repudiate"]]
    assert [marked(plot) for plot in attacks] == [above_the_claim(plot) for plot in attacks]
    assert announced(content.findings, "exceeds") == sum(len(marked(p)) for p in attacks)
    assert announced(content.findings, "exceeds") == exceeding == 3
    assert announced(content.findings, "no defence") == len(marked(plots["plan"])) == 1
    assert announced(content.findings, "failed") == 1
    # The paper gives only an order of magnitude for ring keys, so a dot above it is explained.
    assert announced(content.findings, "no claim is broken") == 1 and not marked(plots["bounds"])


def test_a_sweep_shows_the_signer_and_the_defence_that_were_played_and_resumes():
    sizes = {"dim": 256, "symbols": 4, "copies": 3, "length": 30, "z_acc": 0, "z_rej": 6}
    config = {"command": "repudiate", "verifier": "on-arrival", "adversary": "product", **sizes}
    (sheet,) = sweep_content(qs.sweep(config, out="swept")).sheets
    assert "adversary = different" in sheet.caption and sheet.rows[0]["defence"] == "exchange"
    assert "NOT SAFE" in sheet.rows[0]["verdict"] and sheet.shaded == [True]
    assert qs.sweep(config, out="swept").resumed == 1 and qs.check("swept").valid


def test_the_warnings_of_points_reach_the_screen_the_page_and_the_csv_file_also_on_resuming():
    states = np.array([[1, 0], [0, 1], [1, 1], [1, -1]]) / np.sqrt([[1], [1], [2], [2]])
    np.savez("waiting.npz", states=states, payoff=abs(states @ states.T) ** 2)
    config = {"command": "plan", "message_bits": 1, "copies": 2, "verifier": "on-arrival"}
    config |= {"grid": {"keys": ["bb84", "waiting.npz"]}}
    for resumed in (0, 2):
        swept = qs.sweep(config, out="swept")
        content = sweep_content(swept)
        assert swept.resumed == resumed and content.sheets[0].shaded == [False, True]
        assert "no measurement on arrival" in swept.answer()
        warning = content.records[1]["warnings"]
        assert warning.startswith("NOT SAFE") and warning not in content.records[0]["warnings"]
        assert f"At 1 point: {warning}" in swept.to_dict()["warnings"]
        assert f"At 1 point: {warning}" in content.findings


def with_rows(result, change):
    return result.model_copy(update={"rows": [change(row) for row in result.rows]})


@pytest.mark.parametrize(
    ("field", "value", "plot"),
    [
        ("optimum", 0.99, "bounds"),
        ("log10_forgery_attack", -3.0, "message-forgery"),
        ("log10_product_repudiation", -3.0, "product-repudiation"),
    ],
)
def test_any_attack_above_its_claim_would_show_in_all_three(results, field, value, plot):
    def change(row):
        is_first = row.point.values["copies"] == 1
        return row._replace(
            fields=row.fields | {"notes": ""} | ({field: value} if is_first else {})
        )

    content = sweep_content(with_rows(results["bounds"], change))
    assert announced(content.findings, "exceeds") == 5 and all(content.sheets[0].shaded)
    assert [marked(own) for own in content.plots if own.name == plot] == [[(1, value)]]


def test_a_series_with_a_finding_is_never_the_one_left_out(results):
    result, (quiet, loud, *_) = results["bounds"], results["bounds"].rows
    rows = [
        row._replace(point=row.point._replace(label=f"series {place}"))
        for place, row in enumerate([quiet] * 3 + [loud] + [quiet] * 30)
    ]
    plot = sweep_content(result.model_copy(update={"rows": rows})).plots[0]
    assert "8 of 34 series" in plot.caption and len(marked(plot)) == 1


def test_ranges_and_unknown_options_get_words(results):
    def change(row):
        added = {"false_fail": [0.0, row.point.values["copies"] / 100], "new_option": 2}
        point = row.point._replace(values=row.point.values | added)
        return row._replace(point=point, fields=row.fields | {"device_ranges.tilt": 0.1})

    content = sweep_content(with_rows(results["mixed"], change))
    plans = content.sheets[1]
    assert (
        "new option = 2" in plans.caption
        and plans.rows[0]["device's misalignment in radians"] == 0.1
    )
    assert plans.rows[0]["false-reject rate"] == [0.0, 0.01] and all(map(drawn, content.plots))


def test_the_audit_shades_the_rows_that_it_draws_above_their_claims(results):
    content = content_of(results["audit"])
    (sheet,), (plot,) = content.sheets, content.plots
    lines = drawn(plot)
    pairs = zip(lines["attained"], lines["claimed"], strict=True)
    above = [dot[0] for dot, cross in pairs if dot[0] > cross[0]]
    shaded = [row for row, own in zip(results["audit"].rows, sheet.shaded, strict=True) if own]
    assert above == [row.log10_attained for row in shaded] and len(above) == 1
    assert [row["verdict"].startswith("EXCEEDS") for row in sheet.rows] == sheet.shaded


def test_every_row_and_verdict_can_be_seen_at_any_width(results, monkeypatch, tmp_path):
    for slow in ("save_figure", "inline"):  # test_page.py looks at the images
        monkeypatch.setattr(f"qsig_attack.report.write.{slow}", lambda *_, **__: "data:,")
    with chromium(tmp_path) as browser:
        page = browser.new_page()
        for name, result in results.items():
            page.goto(qs.write_report(result, tmp_path / name).as_uri())
            shaded = [own for sheet in content_of(result).sheets for own in sheet.shaded]
            verdicts = page.locator("td[data-heading=verdict]")
            painted = "cells => cells.map(c => getComputedStyle(c.parentNode).backgroundColor)"
            assert [not c.startswith("rgba") for c in verdicts.evaluate_all(painted)] == shaded
            assert not re.search(r"_|[a-z]\.\w", " ".join(page.locator("th").all_text_contents()))
            for width in (320, 400, 700, 800, 900, 1000, 1100, 1200):
                page.set_viewport_size({"width": width, "height": 600})
                assert faults_of(page) == [], (name, width)
            assert name == "mixed" or page.locator("th").last.is_visible()
