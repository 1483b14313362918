"""A newcomer's path through the console, with the simulator as the wearer."""

import re

import numpy as np
import pytest

import timeflux_emgorient as eo
from band import Band
from simulated import save_csv, wearing
from support import EMGORIENT, run_graph, running

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed.").expect

QUICK = {"CONSOLE": "true", "CONSOLE_PORT": 0, "HOLD": 2, "REST": 1}
MARKUP = "<img src=x onerror=alert(1)>"


def headline(page):
    return expect(page.locator("#headline"))


def record(page, gestures):
    for name, value in {"gestures": gestures, "repetitions": 2, "hold": 1.8, "rest": 1.4}.items():
        page.fill(f"[name={name}]", str(value))
    page.press("[name=rest]", "Enter")


def test_calibration_fails_is_cancelled_and_then_works(open_page, photograph, unique_name):
    gains, hum = np.ones(8), np.zeros((10, 1))
    band = Band(unique_name, lambda x: (x + hum) * gains, angle=100, reversed=True)
    variables = {"PREFIX": unique_name, "EMG_STREAM": band.name, "MODEL": "simulated", **QUICK}
    with run_graph("recognize", **variables) as run:
        page = open_page(run)
        headline(page).to_have_text("Waiting for the band")
        photograph(page, "waiting")
        with band:
            headline(page).to_have_text("Ready to calibrate")
            photograph(page, "ready")
            band.obedient = False
            page.check("#sound")
            page.press("#calibrate", "Enter")
            headline(page).to_have_text("Calibration did not work")
            expect(page.locator("#hint")).to_contain_text("No movement was seen")
            photograph(page, "failed")

            page.press("#calibrate", "Space")
            headline(page).to_have_text("relax")
            photograph(page, "relax")
            page.keyboard.press("Escape")
            headline(page).to_have_text("Ready to calibrate")

            band.obedient = True
            phone = open_page(run, 390, 800, color_scheme="dark")
            phone.click("#calibrate")
            expect(page.locator("#stage.hold #countdown")).to_have_text("1")
            photograph(page, "cue")
            photograph(phone, "phone")
            expect(page.locator("#angle")).to_have_text(
                re.compile(r"Turned (9[5-9]|10[0-5])°, reversed")
            )
            assert phone.evaluate("document.documentElement.scrollWidth") <= 390
            phone.close()

            band.arm.follow("flexion")
            page.reload()
            headline(page).to_have_text("flexion")
            expect(page.locator("#bars .chosen")).to_contain_text(re.compile(r"flexion(9\d|100)%"))
            expect(page.locator("#corrected .live")).to_be_visible()
            expect(page.locator("#health")).to_contain_text(re.compile(r"measured (19|20)\d"))
            photograph(page, "recognised")

            gains[2] = 0
            expect(page.locator("#faults")).to_contain_text("Channel 3 looks dead")
            hum[:, 0] = 300 * np.sin(2 * np.pi * 60 * np.arange(10) / 200)
            expect(page.locator("#hum")).to_contain_text("60 Hz mains hum")
            photograph(page, "fault")
        headline(page).to_have_text("The signal is lost")
        expect(page.locator("#bars .chosen")).to_have_count(0)
        photograph(page, "lost")
        page.close()
        assert run.stop() == 0


@pytest.mark.parametrize("graph", ["recognize", "record"])
def test_record_redo_train_and_recognise(open_page, photograph, tmp_path, unique_name, graph):
    folder, pictures = tmp_path / "work", tmp_path / "pictures"
    folder.mkdir()
    pictures.mkdir()
    square = (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><path d="M1 1h7v7H1z"/></svg>'
    )
    (pictures / "Fist.svg").write_text(square)
    variables = {"PREFIX": unique_name, "FOLDER": folder, "PICTURES": pictures, **QUICK}
    variables |= {"BACKGROUND": 2} if graph == "record" else {}
    with (
        Band(unique_name, angle=200) as band,
        run_graph(graph, EMG_STREAM=band.name, **variables) as run,
    ):
        page = open_page(run, color_scheme="dark" if graph == "record" else "light")
        headline(page).to_have_text(re.compile("Ready to"))
        run.wait_for(lambda: band.listening)
        record(page, " , rest")
        expect(page.locator("#hint")).to_contain_text("besides rest")

        record(page, f"fist, {MARKUP}")
        expect(page.locator("#figure img")).to_have_js_property("complete", True)
        headline(page).to_have_text(MARKUP)
        expect(page.locator("#step")).to_have_text("Recording: repetition 1 of 2")
        photograph(page, f"{graph}-recording")
        page.click("#redo")
        if "BACKGROUND" in variables:
            headline(page).to_have_text("Everyday activity")
            photograph(page, "everyday")
        headline(page).to_have_text("Recording done")
        photograph(page, f"{graph}-recorded")
        assert len(band.heard("recording_redo")) == 1
        (recording,) = set(folder.glob("*.csv")) - set(folder.glob("*-background.csv"))
        holds = [name for name, _ in eo.read_recording(recording).trials() if name != "rest"]
        assert holds == ["fist", MARKUP] * 2

        page.click("#train")
        headline(page).to_have_text("Training")
        photograph(page, f"{graph}-training")
        expect(page.locator("#accuracy")).to_contain_text(re.compile(r"^(9\d|100)(\.\d)?% right"))
        expect(page.locator("#health")).to_contain_text("Samples lost: 0")
        photograph(page, f"{graph}-trained")

        page.fill("[name=title]", "../../mine")
        page.click("#save")
        expect(page.locator("#model")).to_have_text("(model: mine.emgmodel)")
        if graph == "recognize":
            expect(page.locator("#message")).to_contain_text("Reconnect any program")
            run.wait_for(lambda: band.heard("reconnect"))
        for gesture in ("fist", MARKUP, "rest"):
            band.arm.follow(gesture)
            expect(page.locator("#gesture")).to_have_text(gesture)
        photograph(page, f"{graph}-in-use")
        assert page.locator("img[src=x]").count() == 0
        page.close()
        assert run.stop() == 0
    assert [path.parent for path in tmp_path.rglob("*.emgmodel")] == [folder]
    assert eo.load_model(folder / "mine.emgmodel").gestures == [MARKUP, "fist", "rest"]


def test_the_corrector_has_a_console_that_cannot_change_its_reference(
    open_page, tmp_path, unique_name
):
    reference = save_csv(wearing(), tmp_path / "straight.csv")
    variables = {"PREFIX": unique_name, "REFERENCE": reference, **QUICK}
    with (
        Band(unique_name, angle=270) as band,
        run_graph("correct", EMG_STREAM=band.name, **variables) as run,
    ):
        page = open_page(run)
        run.wait_for(lambda: band.listening)
        page.click("#calibrate")
        expect(page.locator("#angle")).to_have_text(re.compile(r"Turned 2[67]\d°, not reversed"))
        expect(page.locator("#own")).to_be_hidden()
        page.close()


def test_the_demo_says_that_it_is_simulated_and_shows_gestures(open_page, photograph):
    with running([*EMGORIENT, "demo", "--console", "--port", 0]) as run:
        page = open_page(run, 1280, 760)
        expect(page.locator("#notice")).to_contain_text("Simulated arm")
        page.click("#calibrate")
        expect(page.locator("#angle")).to_have_text(re.compile(r"Turned 12\d°, reversed"))
        headline(page).to_have_text("extension")
        page.wait_for_timeout(800)
        photograph(page, "demo")
        page.close()
        assert run.stop() == 0
