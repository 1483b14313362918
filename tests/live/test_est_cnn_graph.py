"""The est-cnn graph, live: gestures, angle, gain advice and corrected signal, with no cues."""

import json

import numpy as np
import pylsl
import pytest

import timeflux_emgorient as eo
from band import Band
from simulated import TINY_EST_CNN
from support import run_graph
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.orientation.ring import angle_between

GESTURES = ["flexion", "open", "pinch"]


def test_one_pass_gives_gestures_and_the_angle(tmp_path, unique_name):
    pytest.importorskip("torch", reason="The neural methods need torch.")
    settings = {f"classifier.{name}": value for name, value in TINY_EST_CNN.items()}
    model = eo.train(simulate(["rest", *GESTURES]), "est-cnn", settings=settings)
    model.save(tmp_path / "model")
    band = Band(unique_name, angle=105)
    variables = {"MODEL": tmp_path / "model", "PREFIX": unique_name, "EMG_STREAM": band.name}
    with run_graph("est-cnn", **variables) as run:

        def inlet_of(suffix):
            name = f"{unique_name}-{suffix}"
            found = run.wait_for(lambda: pylsl.resolve_byprop("name", name, 1, 0.3))
            inlet = pylsl.StreamInlet(found[0])
            inlet.open_stream(30)
            return inlet

        gestures, heard = inlet_of("Gestures"), []

        def hear():
            heard.extend((text[0], at) for text, at in zip(*gestures.pull_chunk(), strict=True))
            return heard

        with band:
            corrected = inlet_of("Corrected")
            run.wait_for(lambda: band.listening)
            for gesture in GESTURES:
                band.arm.follow(gesture)
                until = pylsl.local_clock() + 2
                run.wait_for(lambda until=until: hear() and heard[-1][1] > until)
                assert [text for text, at in heard if until - 1 < at < until].count(gesture) > 12
            assert len(run.wait_for(lambda: corrected.pull_chunk()[0])[0]) == 8
        assert run.stop() == 0
    latest = [*band.heard("calibrated"), *band.heard("orientation_changed")][-1]
    assert angle_between(json.loads(latest.partition(" ")[2])["angle"], 105) < 12
    assert 0.6 < json.loads(band.heard("gain_advice")[-1].partition(" ")[2])["factor"] < 1.6
    assert not any(marker.startswith("cue/") for marker in band.markers)
    assert np.median(np.diff([at for _, at in heard])) == pytest.approx(model.band.step, rel=0.05)
