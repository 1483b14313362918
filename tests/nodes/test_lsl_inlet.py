"""SignalInlet against plain pylsl outlets that misbehave."""

import time

import numpy as np
import pylsl
import pytest

from ticked import Ticked
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.lsl.finder import Query
from timeflux_emgorient.nodes.lsl import SignalInlet, SignalOutlet

pytestmark = pytest.mark.live


class Band:
    """An outlet whose samples count upwards, with even stamps unless told otherwise."""

    def __init__(self, name, rate=200, kind="float32", labels="abcd", type="Test", source_id="1"):
        info = pylsl.StreamInfo(name, type, 4, rate, kind, source_id)
        if labels:
            info.set_channel_labels(list(labels))
            info.set_channel_units("counts")
        self.outlet = pylsl.StreamOutlet(info)
        self.clock = pylsl.local_clock()

    def stamps(self, count, rate=200):
        stamps = self.clock + np.arange(1, count + 1) / rate
        self.clock = stamps[-1]
        return stamps

    def send(self, stamps, values=None):
        if values is None:
            values = np.arange(len(stamps) * 4).reshape(-1, 4)
        self.outlet.push_chunk(values, list(stamps))
        return values


@pytest.fixture
def listen():
    nodes = []

    def start(*arguments, timeout=20, max_lag=None, **settings):
        nodes.append(SignalInlet(*arguments, timeout=timeout, max_lag=max_lag, **settings))
        return Ticked(nodes[-1])

    yield start
    for node in nodes:
        node.terminate()


def test_a_good_stream_passes_unchanged_even_if_faster_than_real_time(listen, unique_name):
    name = f'{unique_name} Zoë\'s "left" <arm>'
    band, inlet, picky = Band(name), listen(name), listen(name, channels=["c", 1])
    inlet.hear("stream_found")
    picky.hear("stream_found")
    stamps = band.stamps(10_000)
    values = band.send(stamps)
    inlet.receive(10_000)
    picky.receive(10_000)
    np.testing.assert_array_equal(inlet.values, values)
    np.testing.assert_allclose(inlet.stamps, stamps, rtol=0, atol=1e-6)
    stream = {"name": name, "type": "Test", "source_id": "1", "units": "counts"}
    assert inlet.metas[-1] == {"rate": 200, "segment": 0, "stream": stream}
    assert inlet.news == ["stream_found"]
    assert list(picky.frames[0]) == ["c", "a"]
    np.testing.assert_array_equal(picky.values, values[:, [2, 0]])


@pytest.mark.slow
def test_absent_then_vanishing_then_back_under_a_new_source_id(listen, unique_name, caplog):
    inlet = listen(unique_name, timeout=1.2)
    inlet.hear("absent")
    for wearing, source_id in enumerate(["first", "second"], 1):
        band = Band(unique_name, source_id=source_id)
        inlet.hear("stream_found", wearing)
        band.send(band.stamps(20))
        inlet.receive(20 * wearing)
        del band
        inlet.hear("stream_lost", wearing)
    assert inlet.news == ["absent", *["stream_found", "stream_lost"] * 2]
    assert inlet.events[-1].to_marker() == "stream_lost"
    assert inlet.meta("segment") == [0] * 20 + [1] * 20
    assert inlet.metas[-1]["stream"]["source_id"] == "second"
    assert np.diff(inlet.times).min() > 0
    assert caplog.text.count("Waiting for an LSL stream") == 1


def test_an_outlet_that_closes_before_the_first_pull(listen, unique_name):
    band, inlet = Band(unique_name), listen(unique_name)
    inlet.hear("stream_found")
    del band
    inlet.hear("stream_lost")
    assert inlet.news == ["stream_found", "stream_lost"]


@pytest.mark.slow
def test_silence_is_one_loss_until_data_resumes(listen, unique_name):
    band, inlet = Band(unique_name), listen(unique_name, timeout=0.4, rate=200)
    inlet.hear("no_data")
    band.send(band.stamps(20))
    inlet.hear("stream_lost")
    inlet.idle(1.2)
    band.send(band.stamps(20))
    inlet.receive(40)
    assert inlet.news == ["stream_found", "no_data", "stream_lost", "stream_found"]
    assert inlet.meta("segment") == [0] * 20 + [1] * 20


def test_of_two_streams_with_one_name_the_newer_is_used_while_it_sends(listen, unique_name):
    old, _new = Band(unique_name, source_id="old"), Band(unique_name, source_id="it's new")
    inlet = listen(unique_name, timeout=0.3, rate=200)
    chosen = listen(unique_name, source_id="old")
    inlet.until(lambda: old.send(old.stamps(4)) is not None and inlet.times)
    chosen.hear("stream_found")
    found = [event.data["source_id"] for event in inlet.events if event.label == "stream_found"]
    assert found == ["it's new", "old"]
    assert inlet.news.count("duplicate_name") == 1
    assert chosen.news == ["stream_found"]


def test_by_type_it_skips_derived_streams_and_does_not_guess(listen, unique_name):
    derived = SignalOutlet(f"{unique_name}-Corrected", unique_name, ["a"], 200)
    bands = [Band(unique_name + side, type=unique_name.upper()) for side in "LR"]
    inlet = listen(type=unique_name.lower())
    inlet.hear("ambiguous")
    bands.pop()
    inlet.hear("stream_found")
    derived.terminate()
    assert inlet.news == ["ambiguous", "stream_found"]
    assert inlet.events[-1].data["name"] == unique_name + "L"


def test_the_default_is_any_emg():
    fits = [Query().matches(pylsl.StreamInfo(type=kind, source_id="")) for kind in ("emg", "EEG")]
    assert fits == [True, False]


@pytest.mark.parametrize(("kind", "labels"), [("int8", ""), ("int16", "aabb")])
def test_integers_become_floats_and_channels_get_names(listen, unique_name, kind, labels):
    band, inlet = Band(unique_name, kind=kind, labels=labels), listen(unique_name, rate=200)
    inlet.hear("no_labels")
    lowest = int(np.iinfo(kind).min)
    band.send(band.stamps(10), np.full((10, 4), lowest))
    inlet.receive(10)
    assert (np.abs(inlet.values) == -lowest).all()
    assert inlet.values.dtype == np.float32
    assert list(inlet.frames[0]) == ["ch1", "ch2", "ch3", "ch4"]


def test_nan_is_passed_on_and_reported_once(listen, unique_name):
    band, inlet = Band(unique_name), listen(unique_name, rate=200)
    inlet.hear("stream_found")
    for total in (1, 2, 3):
        band.send(band.stamps(1), np.array([[0, np.nan, 0, np.inf]]))
        inlet.receive(total)
    assert np.isnan(inlet.values[:, 1]).all()
    assert inlet.news == ["stream_found", "nan"]


def test_a_gap_starts_a_segment_but_lost_packets_do_not(listen, unique_name):
    band, inlet = Band(unique_name), listen(unique_name)
    inlet.hear("stream_found")
    stamps = np.delete(band.stamps(510), np.r_[50:60, 110:310])
    band.send(stamps)
    inlet.receive(300)
    np.testing.assert_allclose(inlet.stamps, stamps, rtol=0, atol=1e-6)
    assert inlet.meta("segment") == [0] * 100 + [1] * 200
    assert [event.to_marker() for event in inlet.events[1:]] == ['stream_gap {"seconds": 1.0}']


def test_bunched_backward_and_invalid_stamps_are_mended(listen, unique_name):
    band, inlet = Band(unique_name), listen(unique_name, rate=200)
    inlet.hear("stream_found")
    stamps = np.repeat(band.stamps(10, rate=2), 100)
    stamps[150:160] -= 0.1
    stamps[[170, 180]] = np.nan, 1e15
    values = band.send(stamps)
    inlet.receive(1000)
    np.testing.assert_array_equal(inlet.values, values)
    assert np.diff(inlet.times).min() > 0
    assert sorted(inlet.news) == ["invalid_stamps", "stream_found", "uneven_stamps"]


@pytest.mark.sweep
@pytest.mark.parametrize(("nominal", "true"), [(1000, 200), (0, 200), (7.7, 7.7)])
def test_the_rate_is_the_one_that_the_stamps_show(listen, unique_name, nominal, true):
    band = Band(unique_name, rate=nominal)
    inlet, told = listen(unique_name), listen(unique_name, rate=250)
    inlet.hear("stream_found")
    told.hear("stream_found")
    stamps = band.stamps(100, true)
    band.send(stamps)
    inlet.receive(100)
    told.receive(100)
    assert set(inlet.meta("rate")) == {true}
    assert set(told.meta("rate")) == {250}
    np.testing.assert_allclose(inlet.stamps, stamps, rtol=0, atol=1e-6)
    assert inlet.news == ["stream_found"] + ["wrong_rate"] * (nominal != true)


def test_a_rate_is_counted_from_bursts_that_share_a_stamp(listen, unique_name):
    band, inlet = Band(unique_name, rate=0), listen(unique_name)
    inlet.hear("stream_found")
    inlet.until(lambda: band.send(np.repeat(band.stamps(1, 20), 10)) is not None and inlet.times)
    assert inlet.metas[0]["rate"] == 200
    assert inlet.news == ["stream_found", "wrong_rate", "uneven_stamps"]


def test_stamps_on_another_clock_are_reported(listen, unique_name):
    band, inlet = Band(unique_name), listen(unique_name, rate=200)
    inlet.hear("stream_found")
    band.clock = time.time()
    band.send(band.stamps(10))
    inlet.receive(10)
    assert inlet.news == ["stream_found", "foreign_clock"]


def test_after_a_stall_old_samples_are_dropped_unless_wanted(listen, unique_name):
    band = Band(unique_name)
    keeper = listen(unique_name, rate=200)
    keeper.hear("stream_found")
    inlet = listen(unique_name, rate=200, max_lag=0.8)
    inlet.hear("stream_found")
    band.send(band.stamps(10))
    inlet.receive(10)
    band.send(band.stamps(1000))
    time.sleep(1)  # The stall itself.
    inlet.hear("stalled")
    band.send(band.stamps(10))
    inlet.receive(20)
    keeper.receive(1020)
    assert inlet.meta("segment") == [0] * 10 + [1] * 10
    assert inlet.news == ["stream_found", "stalled", "stream_gap"]
    assert keeper.news == ["stream_found"]


def test_text_and_missing_channels_are_explained_and_waited_out(listen, unique_name):
    band = Band(unique_name, kind="string")
    inlet = listen(unique_name, channels="wrist, 2")
    inlet.hear("not_numeric")
    band = Band(unique_name, labels=["wrists", "b", "c", "d"])
    inlet.hear("bad_channels")
    assert "Did you mean 'wrists'?" in inlet.events[-1].data["message"]
    band = Band(unique_name, labels=["wrist", "b", "c", "d"])
    inlet.hear("stream_found")
    assert band.outlet.have_consumers()


@pytest.mark.parametrize(
    "settings",
    [{"rate": 0}, {"timeout": "soon"}, {"channels": [0]}, {"channels": "a,a"}, {"name": False}],
)
def test_bad_settings_fail_at_construction(settings):
    with pytest.raises(EmgOrientError, match="must"):
        SignalInlet(**settings)


def test_with_a_model_it_passes_samples_on_as_they_complete_a_window(unique_name):
    band, listener = Band(unique_name), Ticked(SignalInlet(unique_name, model="myo-general"))
    try:
        listener.hear("stream_found")
        band.send(band.stamps(203))
        listener.until(lambda: len(listener.times) == 203)
        band.send(band.stamps(4))
        listener.tick()
        assert len(listener.times) == 203
        band.send(band.stamps(3))
        listener.until(lambda: len(listener.times) == 210)
        band.send(band.stamps(2))  # These complete nothing, and still are not kept for good.
        listener.until(lambda: len(listener.times) == 212)
        assert "stream_lost" not in listener.news
        listener.metas[-1]["gathering"].clear()  # As a recogniser does that has other windows.
        band.send(band.stamps(8))
        listener.until(lambda: len(listener.times) == 220)
        assert "gathering" not in listener.metas[-1]
    finally:
        listener.node.terminate()


def test_a_lossy_link_is_one_segment_at_the_bands_rate_and_is_named(listen, unique_name):
    band, inlet = Band(unique_name), listen(unique_name)
    inlet.hear("stream_found")
    # A third is lost, and the driver steers the spacing of its stamps.
    steps = np.tile([1, 1, 1, 1, 1, 1, 1, 5], 75) * np.repeat([0.98, 1.0, 1.02], 200) / 200
    band.send(band.clock + steps.cumsum())
    inlet.receive(600)
    assert set(inlet.meta("rate")) == {200}
    assert set(inlet.meta("segment")) == {0}
    assert sorted(inlet.news) == ["lossy", "stream_found"]
