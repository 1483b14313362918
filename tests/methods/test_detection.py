import numpy as np
import pytest

from simulated import chunks
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.methods.dtw_ann.envelope import (
    ActivityDetector,
    Envelope,
    active_span,
    activity,
    envelope,
)
from timeflux_emgorient.nodes.detection import GestureDetector
from timeflux_emgorient.nodes.ports import set_signal


def bursts(rate, *spans):
    """Ten seconds of a quiet Myo, loud in each ``(start, stop)``."""
    times = np.arange(10 * rate) / rate
    loud = sum((start <= times) & (times < stop) for start, stop in spans)
    return np.random.default_rng(0).normal(size=(len(times), 8)) * (1 + 25 * loud)[:, None]


@pytest.mark.parametrize("hertz", [2, 10, 14])
def test_the_envelope_has_the_squared_gain_of_a_fifth_order_butterworth_and_no_delay(hertz):
    wave = np.sin(2 * np.pi * hertz * np.arange(1000) / 200)
    gain = 1 / (1 + (np.tan(np.pi * hertz / 200) / np.tan(np.pi * 10 / 200)) ** 10)
    found = envelope((2 + wave) * np.resize([1, -1], 1000), 1000)
    np.testing.assert_allclose(found[300:700], 2 + gain * wave[300:700], atol=1e-6)


@pytest.mark.parametrize("rate", [7.7, 199.5, 200, 1000, 4000])
def test_every_band_has_the_same_rows(rate):
    length = round(2.5 * rate)
    features = Envelope(4, rate, length)
    windows = -np.arange(1.0, 5)[None, :, None] * np.ones(length)
    np.testing.assert_allclose(features.compute(windows), [[1, 2, 3, 4] * 500], atol=1e-5)


def test_only_a_band_that_reaches_its_converters_rail_is_given_a_full_scale():
    assert Envelope.tuned([np.array([[2047.0, 3]])]) == {"full_scale": 2048}
    assert Envelope.tuned([np.array([[2000.0, 3]])]) == {}
    assert Envelope.tuned([np.array([[-128.0, 3]])]) == {"full_scale": 128}
    assert Envelope.tuned([np.array([[-128.0, 3.5]])]) == Envelope.tuned([np.eye(2)]) == {}


def test_activity_is_the_written_out_transform():
    envelopes = np.random.default_rng(0).random((500, 8))
    n = np.arange(25)
    hamming = 0.54 - 0.46 * np.cos(2 * np.pi * n / 24)
    expected = [
        sum(
            abs(np.sum(envelopes[at + n].sum(axis=1) * hamming * np.exp(-2j * np.pi * k * n / 50)))
            for k in range(26)
        )
        for at in 15 * np.arange((500 - 10) // 15)
    ]
    np.testing.assert_allclose(activity(envelopes), expected)


@pytest.mark.parametrize(
    ("frames", "span"),
    [([], None), ([10, 13], None), ([10, 14], (137, 248)), ([0, 7, 31], (0, 500))],
)
def test_a_span_runs_between_the_outer_frames_and_is_widened(frames, span):
    levels = np.full(32, 9.99)
    levels[frames] = 10
    assert active_span(levels, 10, 500) == span


@pytest.mark.slow
@pytest.mark.parametrize("rate", [200, 1000])
def test_the_detector_marks_short_and_long_contractions_but_no_twitch(rate):
    samples = bursts(rate, (3, 4), (4.8, 8), (9, 9.05))
    samples[100, 2] = np.nan
    whole = ActivityDetector(8, rate, 10, 128).push(samples)
    assert [event.label for _, event in whole] == ["activity_start", "activity_end"] * 2
    moments = [row / rate - event.data["ago"] for row, event in whole]
    np.testing.assert_allclose(moments, [2.875, 4.125, 4.675, 8.125], atol=0.09)
    detector = ActivityDetector(8, rate, 10, 128)
    pieces = [event for chunk in chunks(samples, 0) for _, event in detector.push(chunk)]
    assert pieces == [event for _, event in whole]


def test_the_node_publishes_the_events_and_needs_a_rate():
    node, samples = GestureDetector(), bursts(200, (3, 4))
    set_signal(node.i, samples, np.arange(2000) * 5_000_000, list("abcdefgh"), {})
    with pytest.raises(EmgOrientError, match="no rate"):
        node.update()
    node.i.meta = {"rate": 200}
    node.update()
    assert node.o.data["label"].tolist() == ["activity_start", "activity_end"]
    assert [stamp.second for stamp in node.o.data.index] == [3, 4]
