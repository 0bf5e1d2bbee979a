"""A real browser, for the tests of the report's page."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

SCROLLS_SIDEWAYS = """[...document.querySelectorAll("html, div, table, pre, figure")]
    .filter(part => part.scrollWidth > part.clientWidth + 1).map(part => part.tagName)"""

HIDES_ROWS = """[...document.querySelectorAll("main, main *")]
    .filter(part => getComputedStyle(part).overflowY != "visible")
    .filter(part => part.scrollHeight > part.clientHeight + 1).map(part => part.tagName)"""
OFF_SCREEN = """[...document.querySelectorAll("td:not(:empty)")].filter(cell => {
    const box = cell.getBoundingClientRect();
    return !box.width || box.left < 0 || box.right > innerWidth;
}).map(cell => cell.textContent)"""
BROKEN_WORDS = """[...document.querySelectorAll("th, td:not(.unbroken)")].flatMap(cell =>
    [...cell.textContent.matchAll(/[^\\s-]+/g)].filter(word => {
        const range = new Range();
        range.setStart(cell.firstChild, word.index);
        range.setEnd(cell.firstChild, word.index + word[0].length);
        return range.getClientRects().length > 1;
    }).map(word => word[0]))"""


def faults_of(page):
    """Whatever keeps a reader from seeing all of a page's tables."""
    scripts = (SCROLLS_SIDEWAYS, HIDES_ROWS, OFF_SCREEN, BROKEN_WORDS)
    return [fault for script in scripts for fault in page.evaluate(script)]


@contextmanager
def chromium(home):
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, env={"HOME": str(home)})
        yield browser
        browser.close()
