"""The manual's examples: `pycon` blocks run as doctests, and `sh` blocks as commands."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, run

import qsig_attack as qs

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(), flags=re.MULTILINE | re.DOTALL
    )


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name
    )


@pages_with("pycon")
def test_python_examples(page):
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed


@pages_with("sh")
def test_commands(page, capsys):
    shutil.copytree(ROOT / "configs", "configs")
    for name, text in re.findall(
        r'^```\w+ title="(.*?)"\n(.*?)^```', page.read_text(), re.M | re.S
    ):
        Path(name).write_text(text)
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *words = shlex.split(line, comments=True)
        if program == "echo":
            Path(words[2]).write_text(words[0] + "\n")
        else:
            status, _, err = run(capsys, words)
            assert (program, status) == ("qsig-attack", 0), err


def headings(page):
    return re.findall(r"^#+ (.*)", page.read_text(), flags=re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            slugs = [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings(target)]
            assert anchor in slugs


def test_the_pages_and_sections_that_the_code_cites_exist():
    patterns = ("qsig_attack/**/*.py", "experiments/*.py", "configs/*.toml")
    citations = [
        (source.name, ROOT / page, section)
        for pattern in patterns
        for source in ROOT.glob(pattern)
        for page, section in re.findall(
            r'(docs/[\w-]+\.md)(?:,? \(?"([A-Z][^"]*)")?', " ".join(source.read_text().split())
        )
    ]
    assert any(section for _, _, section in citations)
    for source, page, section in citations:
        assert page.exists(), source
        assert not section or section in headings(page), source


def test_the_architecture_names_files_that_exist():
    named = re.findall(r"`([\w/]+\.pyi?|[\w/]+/)`", (ROOT / "docs/architecture.md").read_text())
    for path in named:
        if "NAME" not in path:
            assert (ROOT / path).exists() or any((ROOT / "qsig_attack").rglob(path)), path


def test_the_api_page_lists_exactly_the_public_names():
    table = (ROOT / "docs/api.md").read_text().split("\n\n")[2]
    assert set(re.findall(r"`(\w+)`", table)) - {"ValueError"} == set(qs.__all__)
    assert all(callable(getattr(qs, name)) for name in qs.__all__)


def test_the_citation_names_this_version():
    assert f"version: {qs.__version__}\n" in (ROOT / "CITATION.cff").read_text()
