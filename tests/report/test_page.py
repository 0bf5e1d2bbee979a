import csv
import re
from base64 import b64decode
from pathlib import Path
from xml.etree import ElementTree

import pytest
from browser import chromium

import qsig_attack as qs
from qsig_attack.report.contents.sweep import sweep_content
from qsig_attack.report.style import styled

LABELS = ["<script>alert(1)</script>", "=1+1", "$\\bad{$ _名", " @SUM(A1)"]
TITLE = "</title><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    config = {"title": TITLE, "command": "bounds", "label": LABELS, "symbols": 4, "copies": 3}
    qs.write_report(qs.sweep(config | {"dim": [10, 16, 4096]}, out=folder), folder)
    return folder


def test_labels_stay_text_in_the_csv_file(folder):
    with (folder / "report.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["label"] for row in rows} == {LABELS[0], "'=1+1", LABELS[2], "' @SUM(A1)"}
    assert float(rows[2]["log10_lemma"]) == pytest.approx(-8.5229, abs=1e-4)
    assert "does not divide" in rows[0]["error"]


def test_figures_are_saved_for_print(folder):
    assert (folder / "figures/bounds.pdf").read_bytes().startswith(b"%PDF")
    assert (folder / "figures/bounds.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_of_failures_still_has_a_report():
    result = qs.sweep({"command": "bounds", "dim": 10, "symbols": 4, "copies": 1}, out="out")
    assert "nothing to plot" in qs.write_report(result, "out").read_text()


def test_a_sampled_replay_is_plotted_with_its_interval():
    config = {"command": "forge", "method": "per-copy", "symbols": 4, "copies": 1, "shots": 50}
    result = qs.sweep(config | {"dim": [4, 8]}, out="out")
    (plot,) = sweep_content(result).plots
    with styled() as figure:
        plot.draw(figure)
    drawn = [tuple(bar[:, 1]) for bar in figure.axes[0].collections[0].get_segments()]
    expected = [(row.fields["replay.low"], row.fields["replay.high"]) for row in result.rows]
    assert drawn == [pytest.approx(interval) for interval in expected]


def test_the_page_in_chromium(folder):
    address, looks = Path(folder, "report.html").as_uri(), []
    with chromium(folder) as browser:
        for theme, width in [("light", 1200), ("dark", 375)]:
            page, events = (
                browser.new_page(color_scheme=theme, viewport={"width": width, "height": 800}),
                [],
            )
            for event in ("console", "pageerror", "dialog"):
                page.on(event, lambda happening, events=events: events.append(happening))
            page.on("request", lambda request, events=events: events.append(request.url))
            page.goto(address, wait_until="load")
            assert [event for event in events if not str(event).startswith("data:")] == [address]
            assert page.title() == page.inner_text("h1") == TITLE
            assert page.locator("h2").all_inner_texts() == [
                "Findings",
                "Plots",
                "Table",
                "Repeat this run",
            ]
            assert (
                LABELS[0] in page.locator("td").all_inner_texts()
                and not page.locator("script").count()
            )
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.evaluate("document.images[0].naturalWidth") > 0
            looks.append(
                page.evaluate(
                    "[getComputedStyle(document.body).color, document.images[0].currentSrc]"
                )
            )
    assert all(light != dark for light, dark in zip(*looks, strict=True))


def test_a_control_character_in_a_label_leaves_the_plot_whole():
    config = {"command": "solve", "game": "trine", "T": [1, 2], "label": ["a\x01\x1b", "b\ufffe"]}
    page = qs.write_report(qs.sweep(config, out="swept"), "swept").read_text()
    pictures = re.findall(r"svg\+xml;base64,([\w+/=]+)", page)
    assert pictures and all(len(ElementTree.fromstring(b64decode(own))) for own in pictures)
