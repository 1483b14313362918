"""The outlets and MarkerInlet against plain pylsl."""

import time
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import pylsl
import pytest

from support import wait_for
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.lsl.clock import to_lsl_time, to_port_time
from timeflux_emgorient.nodes.lsl import MarkerInlet, MarkerOutlet, SignalOutlet
from timeflux_emgorient.nodes.ports import events_of, set_events, set_signal


def connect(name):
    (found,) = pylsl.resolve_byprop("name", name, 1, 30)
    inlet = pylsl.StreamInlet(found)
    header = ElementTree.fromstring(inlet.info(30).as_xml())
    inlet.open_stream(30)
    return inlet, header


def texts(header, path):
    return [element.text for element in header.findall(path)]


def send(node, values, columns, meta):
    stamps = pylsl.local_clock() + np.arange(len(values)) / 200
    node.clear()
    set_signal(node.i, values, to_port_time(stamps), columns, meta)
    node.update()
    return stamps


def test_port_time_is_utc():
    now = to_port_time(np.array([pylsl.local_clock()]))[0]
    assert abs(now - time.time_ns()) < 5e9


def test_a_signal_goes_out_described_with_its_own_stamps(unique_name):
    maker = {"acquisition": {"manufacturer": "A & <B>"}}
    node = SignalOutlet(
        unique_name, "Test", ["a", "b"], 200, "counts", angles=[0, 180], description=maker
    )
    inlet, header = connect(unique_name)
    for field, expected in {"label": ["a", "b"], "unit": ["counts"] * 2}.items():
        assert texts(header, f"desc/channels/channel/{field}") == expected
    assert texts(header, "desc/channels/channel/angle") == ["0", "180"]
    assert header.findtext("desc/acquisition/manufacturer") == "A & <B>"
    assert header.findtext("desc/synchronization/can_drop_samples") == "true"
    assert header.findtext("channel_format") == "float32"
    for count in (1, 50):
        values = np.arange(2 * count).reshape(-1, 2)
        stamps = send(node, values, ["x", "y"], {"rate": 200})
        received, received_stamps = inlet.pull_chunk(30, count)
        np.testing.assert_array_equal(received, values)
        np.testing.assert_allclose(received_stamps, stamps, rtol=0, atol=1e-6)
    node.terminate()


def test_meta_alone_opens_the_stream_and_a_new_shape_remakes_it(unique_name):
    node = SignalOutlet(unique_name, "Test", derived=True)
    node.i.meta = {"rate": 20, "labels": ["rest", "fist"]}
    node.update()
    first = connect(unique_name)[1]
    send(node, np.ones((1, 2)), ["rest", "fist"], {})
    assert connect(unique_name)[1].findtext("uid") == first.findtext("uid")
    send(node, np.ones((1, 3)), "abc", {"rate": 40, "stream": {"units": "counts"}})
    second = connect(unique_name)[1]
    node.terminate()
    assert texts(first, ".//label") == ["rest", "fist"]
    assert texts(second, ".//label") == ["a", "b", "c"]
    assert [it.findtext(".//unit") for it in (first, second)] == ["arbitrary", "counts"]
    assert [float(it.findtext("nominal_srate")) for it in (first, second)] == [20, 40]
    assert first.findtext("source_id") == second.findtext("source_id")


def test_text_on_a_signal_outlet_is_reported_once(unique_name, caplog):
    node = SignalOutlet(unique_name, "Test")
    set_events(node.i, [Event("fist")])
    node.update()
    node.update()
    assert caplog.text.count("not numbers") == 1


def test_a_consumer_that_stops_reading_holds_up_no_other(unique_name):
    node = SignalOutlet(unique_name, "Test", ["a"], 10)
    (stalled, _), (reading, _) = connect(unique_name), connect(unique_name)
    for block in range(10):  # Several times what the stalled inlet can hold.
        send(node, np.full((1000, 1), block), ["a"], {})
        assert reading.pull_chunk(30, 1000)[0] == [[block]] * 1000
    assert stalled.samples_available() > 0
    node.terminate()


def test_markers_from_all_ports_go_out_in_time_order_up_to_the_last(unique_name):
    node = MarkerOutlet(unique_name)
    inlet, header = connect(unique_name)
    stamps = pylsl.local_clock() + np.arange(3)
    times = to_port_time(stamps)
    set_events(node.i, [Event("cue/poing fermé"), Event("stream_lost")], times[[0, 2]])
    set_events(node.i_other, [Event("calibrated", {"angle": 45})], times[[1]])
    with ThreadPoolExecutor() as pool:
        pulled = pool.submit(inlet.pull_chunk, 30, 3)
        node.update()
        node.terminate()
        markers, received = pulled.result()
    assert markers == [["cue/poing fermé"], ['calibrated {"angle": 45}'], ["stream_lost"]]
    np.testing.assert_allclose(received, stamps, rtol=0, atol=1e-6)
    assert header.findtext("type") == "Markers"


@pytest.mark.live
def test_markers_come_from_controllers_that_come_and_go(unique_name):
    name = unique_name + "'s"
    node, heard = MarkerInlet(name), []

    def controller(kind):
        outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, kind, ""))
        assert outlet.wait_for_consumers(30)
        return outlet

    def hear(count):
        node.clear()
        node.update()
        heard.extend(events_of(node, "o"))
        return len(heard) == count

    try:
        lasting, brief = controller("string"), controller("float32")
        stamp = pylsl.local_clock()
        brief.push_sample([7], stamp)
        time.sleep(0.3)  # As any outlet must before it closes.
        del brief
        wait_for(lambda: hear(1))
        lasting.push_sample(['calibrate {"hold": 3}'])
        wait_for(lambda: hear(2))
        late = controller("string")
        late.push_sample([b"caf\xe9"])
        wait_for(lambda: hear(3))
    finally:
        node.terminate()
    expected = [Event("7"), Event("calibrate", {"hold": 3}), Event("caf\ufffd")]
    assert [event for _, event in heard] == expected
    assert to_lsl_time(np.array(heard[0][0])) == pytest.approx(stamp, abs=1e-6, rel=0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"name": ""}, "name must be"),
        ({"labels": "abc"}, "labels must be a list"),
        ({"rate": -1}, "rate must be"),
        ({"labels": ["a"], "angles": [0, 90]}, "as many angles"),
        ({"description": {"acquisition": {"serial number": 1}}}, "cannot be a name"),
    ],
)
def test_bad_settings_fail_at_construction(unique_name, settings, message):
    with pytest.raises(EmgOrientError, match=message):
        SignalOutlet(**{"name": unique_name} | settings)


@pytest.mark.slow
def test_an_open_inlet_goes_on_with_the_same_channels_and_never_reads_others(unique_name):
    node, values = SignalOutlet(unique_name), {"a": 1, "b": 2, "c": 3}

    def received(columns, rate):
        send(node, np.array([[values[it] for it in columns]]), columns, {"rate": rate})
        return inlet.pull_sample(0.2)[0]

    send(node, np.zeros((1, 2)), "ab", {"rate": 20})
    inlet, header = connect(unique_name)
    assert wait_for(lambda: received("ba", 20)) == [1, 2]
    inlet.flush()
    assert wait_for(lambda: received("ba", 10)) == [1, 2]
    send(node, np.zeros((1, 2)), "ac", {"rate": 10})
    _, other = connect(unique_name)
    assert texts(other, "desc/channels/channel/label") == ["a", "c"]
    assert other.findtext("source_id") != header.findtext("source_id")  # What recovery goes by.
    inlet.flush()
    assert wait_for(lambda: received("ab", 10)) == [1, 2]
    node.terminate()
