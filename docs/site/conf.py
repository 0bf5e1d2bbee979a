"""Sphinx's settings for `make docs`. The pages are plain Markdown, and get a sidebar here."""

import re
import shutil
import unicodedata
from pathlib import Path
from typing import Any

from docutils.nodes import SkipNode
from latex2mathml.converter import convert
from sphinx.search.en import SearchEnglish

import qsig_attack

ROOT = Path(__file__).parents[2]
# A ket's bar and a fraction's slash, around which a browser would leave an operator's space.
TIGHT_SIGNS = re.compile(r"<mo[^>]*>(&#x0007C;|&#x0002F;)</mo>")

project, release = "qsig-attack", qsig_attack.__version__
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs", "docs/*.md", "docs/site/*.md"]
exclude_patterns = [".*", "build", "results"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_space = False  # so that two prices make no formula
myst_heading_anchors = 4
suppress_warnings = ["misc.highlighting_failure"]  # our configs allow 2^20, and TOML does not
smartquotes = False  # they would turn the two hyphens of a flag into a dash
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
autodoc_default_options = {"exclude-members": "model_config"}
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"  # browsers typeset it themselves, with no script and no network
html_static_path, html_css_files = ["static"], ["manual.css"]
html_copy_source = html_show_copyright = False


def navigation(readme: str) -> str:
    """The README's table of pages as the sidebar, and after it whatever that table leaves out."""
    groups: dict[str, list[str]] = {}
    left = {path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/*.md")}
    for caption, cell in re.findall(r"^\| ([\w ]+) \|(.*)", readme, flags=re.MULTILINE):
        pages = [page for page in re.findall(r"\((docs/[\w-]+\.md)\)", cell) if page in left]
        groups[caption] = pages
        left -= set(pages)
    groups["more"] = [*sorted(left), "docs/site/reference.md", "CONTRIBUTING.md"]
    return "".join(
        "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```\n"])
        for caption, pages in groups.items()
        if pages
    )


def reference() -> str:
    """Each public name's docstring, in the groups of the table in api.md."""
    table = (ROOT / "docs/api.md").read_text(encoding="utf-8").split("\n\n")[2]
    lines = []
    for caption, cell in re.findall(r"^\| ([\w ]+) \|(.*`.*)", table, flags=re.MULTILINE):
        lines += [f"\n## {caption.capitalize()}\n", "```{eval-rst}"]
        for name in filter(qsig_attack.__all__.__contains__, re.findall(r"`(\w+)`", cell)):
            found = getattr(qsig_attack, name)
            lines.append(f".. auto{'class' if isinstance(found, type) else 'function'}:: ")
            lines[-1] += f"qsig_attack.{name}{'()' * hasattr(found, 'model_fields')}"
            lines += ["   :members:", "   :undoc-members:"] * isinstance(found, type)
        lines.append("```")
    return "\n".join(lines)


def completed(app: Any, name: str, source: list[str]) -> None:
    """Adds what only a site has, and unlinks folders, which only a checkout has."""

    def link(match: re.Match[str]) -> str:
        return match[1] if ((ROOT / name).parent / match[2]).is_dir() else match[0]

    source[0] = re.sub(r"\[([^]\n]*)\]\(([\w./-]{1,200})\)", link, source[0])
    if name == root_doc:
        source[0] += navigation(source[0])
    if name == "docs/site/reference":
        source[0] += reference()


def with_kets(app: Any, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """In a docstring's prose a bar opens a ket, and no substitution."""
    lines[:] = [re.sub(r"\|(?=[^|`]*⟩)", r"\\|", line) for line in lines]


def typeset(display: str) -> tuple[Any, None]:
    """What writes a formula as MathML."""

    def visit(writer: Any, node: Any) -> None:
        formula = convert(node.astext(), display=display)
        formula = TIGHT_SIGNS.sub(r'<mo stretchy="false" lspace="0" rspace="0">\1</mo>', formula)
        if display == "block":
            formula = f'<div class="formula">{formula}</div>'
        writer.body.append(formula)
        raise SkipNode

    return visit, None


class SearchWithoutAccents(SearchEnglish):
    """Indexes each word also without its accents, so that "Skoric" finds Škorić."""

    def split(self, input: str) -> list[str]:
        words = super().split(input)
        bare = [unicodedata.normalize("NFKD", word).encode("ascii", "ignore") for word in words]
        return [*words, *(word.decode() for word in bare if word)]


def front_page(app: Any, error: Exception | None) -> None:
    """A server looks for index.html."""
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", typeset("inline"), typeset("block"))
    app.add_search_language(SearchWithoutAccents)
    app.connect("source-read", completed)
    app.connect("autodoc-process-docstring", with_kets)
    app.connect("build-finished", front_page)
