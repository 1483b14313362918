"""Channel names, units, time stamps and measured targets: given, read from files, and kept."""

import numpy as np
import pandas as pd
import pytest

import timeflux_emgorient as eo
from timeflux_emgorient.adaptation import excerpts
from timeflux_emgorient.dsp.atc import to_atc
from xdf_files import STAMPS, emg, xdf

SAMPLES = np.random.default_rng(0).normal(size=(400, 4)).round(4)
TIMES = 50 + np.arange(400) / 200
NAMES = ("EMG 1", "EMG 2", "EMG 3", "EMG 4")


def full(count=400, rate=200):
    """Its times and its target are the index of each sample."""
    rows = np.arange(count)
    samples = np.random.default_rng(0).normal(size=(count, 4))
    labels = np.where(rows // 1000 % 2, "fist", "rest")
    details = {"channel_names": NAMES, "units": "uV", "times": rows, "targets": {"force": rows}}
    return eo.Recording(samples, rate, labels, **details)


def read_table(path, columns, **options):
    pd.DataFrame(columns).to_csv(path, index=False)
    return eo.read_recording(path, **options)


def electrodes(unit=""):
    return {name + unit: values for name, values in zip(NAMES, SAMPLES.T, strict=True)}


def test_a_plain_recording_has_none():
    plain = eo.Recording(SAMPLES, 200)
    assert (plain.channel_names, plain.units, plain.times, plain.targets) == (None, None, None, {})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"channel_names": NAMES[:3]}, "4 channels, but channel_names is .* one text for each"),
        ({"channel_names": "abcd"}, "one text for each"),
        ({"units": [1, 2, 3, 4]}, "but units is"),
        ({"times": TIMES[1:]}, r"400 samples, but the shape of the times is \(399,\)"),
        ({"times": TIMES.astype("datetime64[s]")}, "times must be real numbers"),
        ({"targets": TIMES}, "Each target needs a name"),
        ({"targets": {0: TIMES}}, "Each target needs a name"),
        ({"targets": {"force": SAMPLES}}, "target 'force' is .* one value per sample"),
        ({"targets": {"force": ["hard"] * 400}}, "target 'force' must be real numbers"),
        ({"targets": {"force": np.r_[TIMES[:7], np.nan, TIMES[8:]]}}, "NaN .* sample 7. Fill"),
    ],
)
def test_bad_details_are_refused_with_a_remedy(given, message):
    with pytest.raises(eo.EmgOrientError, match=message):
        eo.Recording(SAMPLES, 200, **given)


@pytest.mark.parametrize(
    "cut",
    [
        lambda it: it.select(slice(900, 1200)).replace(labels=None),
        lambda it: it.select(it.labels == "fist"),
        lambda it: list(excerpts.parts(it))[1],
        excerpts.labelled_excerpt,
        excerpts.unlabelled_excerpt,
    ],
)
def test_a_part_keeps_the_details_of_its_samples(cut):
    whole = full(30_000, rate=20)
    part = cut(whole)
    rows = part.times.astype(int)
    assert len(rows) < 30_000
    assert (part.channel_names, part.units) == (NAMES, ("uV",) * 4)
    assert np.array_equal(part.samples, whole.samples[rows])
    assert np.array_equal(part.targets["force"], rows)


def test_atc_counts_have_the_time_of_their_last_sample_and_no_voltage():
    counts = to_atc(full(1000, rate=1000))
    assert (counts.channel_names, counts.units) == (NAMES, None)
    assert counts.times.tolist() == counts.targets["force"].tolist() == [*range(129, 1000, 130)]


@pytest.mark.parametrize(("header", "scale"), [("time", 1), ("time [ms]", 1e3), ("time", 1e6)])
def test_a_table_gives_its_headers_and_its_times_in_seconds(tmp_path, header, scale):
    read = read_table(tmp_path / "a.csv", {header: TIMES * scale, **electrodes(" [mV]")})
    assert (read.channel_names, read.units) == (NAMES, ("mV",) * 4)
    np.testing.assert_allclose(read.times, TIMES)


def test_times_follow_the_rows_that_are_turned_or_lack_one(tmp_path):
    table = pd.DataFrame({"time": np.r_[TIMES[:9], np.nan, TIMES[10:]], **electrodes()})
    read = read_table(tmp_path / "a.csv", table[::-1])
    np.testing.assert_allclose(
        read.samples[:, 0], np.interp(read.times, TIMES, SAMPLES[:, 0]), 1e-4
    )
    assert read.units is None


def test_nothing_is_made_up(tmp_path):
    np.savez(tmp_path / "a.npz", emg=SAMPLES, rate=200)
    read = eo.read_recording(tmp_path / "a.npz")
    assert (read.channel_names, read.units, read.times) == (None, None, None)
    counted = read_table(tmp_path / "a.csv", {"time": np.arange(400), **electrodes()}, rate=200)
    assert counted.times is None


def test_a_folder_keeps_what_its_files_agree_on(tmp_path):
    read_table(tmp_path / "fist.csv", {"time": TIMES, **electrodes(" [mV]")})
    read_table(tmp_path / "rest.csv", {"time": TIMES + 9, **electrodes(" [uV]")})
    read = eo.read_recording(tmp_path)
    assert (read.channel_names, read.units) == (NAMES, None)
    np.testing.assert_allclose(read.times, np.r_[TIMES, TIMES + 9])


def test_xdf_gives_those_of_the_chosen_channels(tmp_path):
    described = "".join(f"<channel><label>e{k}</label><unit>uV</unit></channel>" for k in range(8))
    (tmp_path / "a.xdf").write_bytes(
        xdf(emg(), desc=f"<desc><channels>{described}</channels></desc>")
    )
    read = eo.read_recording(tmp_path / "a.xdf", channels="3-6")
    assert (read.channel_names, read.units) == (("e2", "e3", "e4", "e5"), ("uV",) * 4)
    np.testing.assert_allclose(read.times, STAMPS)


def test_edf_gives_the_unit_that_its_signals_were_brought_to(tmp_path):
    edfio = pytest.importorskip("edfio")
    signals = [
        edfio.EdfSignal(values / scale, 200, label=name, physical_dimension=unit)
        for name, values, (unit, scale) in zip(
            NAMES, SAMPLES.T, [("mV", 1000), *[("uV", 1)] * 3], strict=True
        )
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    read = eo.read_recording(tmp_path / "a.edf")
    assert (read.channel_names, read.units, read.times) == (NAMES, ("uV",) * 4, None)
    np.testing.assert_allclose(read.samples, SAMPLES, atol=0.01)
