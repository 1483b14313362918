"""A file from a link that lost packets has the band's own rate."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import timeflux_emgorient as eo
from xdf_files import emg, xdf

CAPTURE = Path(__file__).parents[3] / "shared" / "formats" / "myo-data-capture.csv"
CHANCE = np.random.default_rng(0)
PACKETS = np.arange(1200)
COUNTS = CHANCE.normal(0, 20, (2 * len(PACKETS), 8)).round()
KEPT = {
    "two of every six": PACKETS % 6 < 4,
    "every eleventh": PACKETS % 11 > 0,
    "a third, by chance": CHANCE.random(len(PACKETS)) > 1 / 3,
}


def arrivals(kept, interval):
    """Both samples of a packet are stamped when its connection event comes."""
    events = np.ceil((PACKETS[kept] + 1) * 0.01 / interval) * interval
    return np.repeat(100 + events + PACKETS[kept] % 6 * 1e-4, 2)


def read_table(folder, stamps, samples, above=""):
    table = pd.DataFrame(samples[: len(stamps)]).add_prefix("emg").assign(time=stamps)
    (folder / "me.csv").write_text(above + table.to_csv(index=False), newline="")
    return eo.read_recording(folder / "me.csv")


@pytest.mark.sweep
@pytest.mark.parametrize("interval", [0.0075, 0.06])
@pytest.mark.parametrize("loss", KEPT)
def test_a_lossy_myo_is_still_a_myo(tmp_path, caplog, loss, interval):
    stamps, model = arrivals(KEPT[loss], interval), eo.load_model("myo-general")
    recording = read_table(tmp_path, stamps, COUNTS)
    assert recording.rate == 200 and len(model.predict(recording)["gesture"])
    assert "runs at 200 Hz, but holds" in caplog.text
    assert read_table(tmp_path, stamps, COUNTS * 0.37).rate == 200
    for stated in (0, 200):
        (tmp_path / "me.xdf").write_bytes(xdf(emg(rate=stated, stamps=stamps, values=COUNTS)))
        assert eo.read_recording(tmp_path / "me.xdf").rate == 200


def test_any_band_keeps_the_rate_that_its_file_states(tmp_path):
    stamps = arrivals(KEPT["two of every six"], 0.06) / 2.5
    assert read_table(tmp_path, stamps, COUNTS[:, :6], "# Sample rate: 500 Hz\n").rate == 500


@pytest.mark.sweep
@pytest.mark.parametrize("rate", [100, 128, 150, 182])
def test_a_band_that_really_is_slower_stays_so(tmp_path, rate):
    even = np.arange(2000) / rate
    assert read_table(tmp_path, even.round(3), COUNTS).rate == pytest.approx(rate, rel=0.01)
    bunched = np.repeat(even[::5], 5)
    assert read_table(tmp_path, bunched, COUNTS * 9 + 512).rate == pytest.approx(rate, rel=0.01)


@pytest.mark.sweep
@pytest.mark.parametrize("rows", [slice(2600, 4300), slice(3400, 4800), slice(5500, None)])
def test_the_lossy_stretches_of_a_real_capture(tmp_path, rows):
    if not CAPTURE.is_file():
        pytest.skip("The files from other tools are not beside this checkout.")
    pd.read_csv(CAPTURE)[rows].to_csv(tmp_path / "part.csv", index=False)
    assert eo.read_recording(tmp_path / "part.csv").rate == 200
