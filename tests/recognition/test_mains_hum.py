"""Models on a signal with mains hum."""

from pathlib import Path

import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import trained, wearing, with_samples
from timeflux_emgorient.console.status import Status
from timeflux_emgorient.events import Event

STORED = Path(__file__).parents[1] / "stored" / "version-1"


def humming(recording):
    """At five times the resting RMS, with a third harmonic."""
    level = 7 * recording.samples[recording.labels == "rest"].std()
    cycles = 59.9 * np.arange(len(recording.samples))[:, None] / recording.rate
    phases = 2 * np.pi * (cycles + np.random.default_rng(0).random(recording.channels))
    hum = level * (np.sin(phases) + np.sin(3 * phases) / 3)
    return with_samples(recording, recording.samples + hum)


def right_at_rest(model, recording):
    out = model.predict(recording)
    ends = out["sample"]
    resting = (recording.labels[ends] == "rest") & (recording.labels[ends - 49] == "rest")
    return np.mean(out["gesture"][resting] == "rest")


def test_a_resting_arm_stays_at_rest():
    clean = wearing()
    assert right_at_rest(trained(), humming(clean)) > right_at_rest(trained(), clean) - 0.05
    deaf = eo.train(clean, settings={"remove_hum": False})
    assert right_at_rest(deaf, humming(clean)) < 0.5


@pytest.mark.parametrize("use", ["train", "calibrate", "predict", "events"])
def test_a_file_gets_one_warning(use, caplog):
    act = (lambda it: eo.train([it, it])) if use == "train" else getattr(trained(), use)
    act(wearing())
    assert not caplog.messages
    act(humming(wearing()))
    (message,) = caplog.messages
    assert "60 Hz mains hum in the signal, and it is filtered out" in message


@pytest.mark.parametrize("recipe", ["default", "hudgins-lda"])
def test_a_stored_model_names_the_remedy(recipe, caplog):
    eo.load_model(STORED / f"{recipe}.emgmodel").predict(humming(wearing()))
    (message,) = caplog.messages
    assert "does not remove it" in message
    assert "--set remove_hum=true" in message


def test_the_console_shows_hum_while_it_lasts():
    status = Status()
    status.hear(Event("hum_found", {"hertz": 50, "removed": True}))
    assert "50 Hz mains hum" in status.snapshot()["hum"]
    status.hear(Event("hum_gone", {"hertz": 50}))
    assert not status.snapshot()["hum"]
