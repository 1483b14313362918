"""Reopening a released study in real Chromium: its results, and its report."""

import shutil
from pathlib import Path

import pytest

from support import EMGORIENT, running

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed.").expect

STORED = Path(__file__).parents[1] / "stored" / "study-a5d5901"


def test_results_reopen_and_the_report_is_offered(open_page, photograph, tmp_path, unique_name):
    study = shutil.copytree(STORED, tmp_path / "study")
    (study / "Ann-Lee" / "test-20261224-090000.csv").write_text("cut short")
    flags = ["--local", "--port", 0, "--folder", study, "--prefix", unique_name]
    with running([*EMGORIENT, "console", *flags, "-eEMG_STREAM=" + unique_name]) as run:
        page = open_page(run)
        page.click("#to-wearer")
        page.locator("#wearers").get_by_text("Ann Lee").click()
        page.click("#earlier-results")
        for button, shown in (("Target task, 25 Dec", "1.32 bit/s"), ("Test, 25 Dec", "0.66 s")):
            page.get_by_role("button", name=button).click()
            expect(page.locator("#figures")).to_contain_text(shown)
        expect(page.locator("#step")).to_have_text("25 Dec 2026, at 00:11")
        photograph(page, "reopened")
        page.click("#close-result")
        expect(page.locator("#figures")).to_be_hidden()
        page.get_by_role("button", name="Test, 24 Dec").click()
        expect(page.locator("#message")).to_contain_text("test-20261224-090000.csv are missing")

        with page.expect_popup(timeout=90_000) as opened:
            page.click("#study-report", no_wait_after=True)
        report = opened.value
        expect(report.locator("#left-out")).to_contain_text("Ann-Lee/test-20261224-090000.csv")
        with report.expect_download() as saved:
            report.get_by_role("link", name="task.csv").click()
        assert "Ann Lee,2,2026-12-25T00:11:49" in saved.value.path().read_text()
        from_elsewhere = page.request.get(report.url, headers={"Sec-Fetch-Site": "cross-site"})
        assert from_elsewhere.status == 403
