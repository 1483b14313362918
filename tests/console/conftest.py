"""Real Chromium, on the console of a real graph."""

import os
import re
import shutil
from pathlib import Path

import pytest

# The first is the same engine without a window around it, and starts in a fraction of the time.
BROWSERS = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed.")
    found = filter(None, map(shutil.which, BROWSERS))
    path = os.environ.get("EMGORIENT_BROWSER") or next(found, None)
    if not path:
        pytest.skip("There is no Chromium on PATH or in EMGORIENT_BROWSER.")
    with playwright.sync_playwright() as driver:
        playwright.expect.set_options(timeout=40_000)
        yield driver.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def open_page(browser):
    """Opens a run's console. Any error in the browser's console fails the test."""
    errors = []

    def open_it(run, width=1280, height=800, **options):
        url = run.wait_for(lambda: re.search(r"http://\S+", run.stdout))[0]
        page = browser.new_page(viewport={"width": width, "height": height}, **options)
        page.on("console", lambda it: it.type in ("error", "warning") and errors.append(it.text))
        page.on("pageerror", errors.append)
        page.goto(url)
        return page

    yield open_it
    assert not errors


@pytest.fixture
def photograph():
    """Saves screenshots in EMGORIENT_SCREENSHOTS, if that is set."""

    def take(page, name):
        if folder := os.environ.get("EMGORIENT_SCREENSHOTS"):
            page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)

    return take
