"""What every feature set, and every list of feature functions, must do."""

import json
from collections.abc import Iterator

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.checks.subject import RATE, Subject
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.orientation.correction import Correction
from timeflux_emgorient.orientation.ring import Orientation
from timeflux_emgorient.recognition.recipes import Recipe

CLOSE = 1e-5
"""Rounding, beside features of about 1 or more."""


def check_it_gives_a_finite_vector_for_each_window(subject: Subject) -> None:
    for extractor, windows in _bands(subject):
        for some in (windows, windows[:1], windows[:0]):
            features = extractor.extract(some)
            assert features.shape == (len(some), extractor.layout.size), f"It is {features.shape}."
            assert np.isfinite(features).all(), "A feature of a sound signal is not finite."


def check_a_window_depends_on_no_other_and_is_left_alone(subject: Subject) -> None:
    for extractor, windows in _bands(subject):
        whole = extractor.extract(given := windows.copy())
        np.testing.assert_array_equal(given, windows, "It changed windows that overlap others.")
        single = np.concatenate([extractor.extract(window[None]) for window in windows])
        np.testing.assert_allclose(single, whole, CLOSE, CLOSE, err_msg="Live and offline differ.")


def check_it_turns_with_the_band(subject: Subject) -> None:
    for extractor, windows in _bands(subject):
        layout, straight = extractor.layout, extractor.extract(windows)
        for direction in (1, -1):
            order = (2 + direction * np.arange(layout.channels)) % layout.channels
            turn = Correction(Orientation(720 / layout.channels, direction < 0), layout, layout)
            turned = turn(extractor.extract(windows[:, order]))
            why = "It does not treat every channel alike, so it cannot be corrected."
            np.testing.assert_allclose(turned, straight, CLOSE, CLOSE, err_msg=why)


def check_its_amplitude_follows_the_loudest_channel(subject: Subject) -> None:
    for extractor, windows in _bands(subject):
        windows[:, 2] *= 5
        amplitude = extractor.amplitude(extractor.extract(windows))
        assert amplitude.shape == windows.shape[:2], f"The amplitude is {amplitude.shape}."
        assert (amplitude >= 0).all(), "An amplitude is negative."
        assert (amplitude.argmax(axis=1) == 2).all(), "The amplitude peaks on a quiet channel."


def check_a_broken_channel_spoils_only_its_own_features(subject: Subject) -> None:
    for extractor, windows in _bands(subject):
        windows[0, 1] = np.nan
        spoilt = extractor.layout.touching(np.isnan(windows).any(axis=2))
        np.testing.assert_array_equal(np.isnan(extractor.extract(windows)), spoilt)


def check_a_model_file_can_name_it(subject: Subject) -> None:
    stored = Recipe(**json.loads(json.dumps(subject.chosen().stored())))
    for extractor, windows in _bands(subject):
        again = stored.extractor(extractor.layout.channels, RATE)
        np.testing.assert_array_equal(again.extract(windows), extractor.extract(windows))


def _bands(subject: Subject) -> Iterator[tuple[FeatureSet, Array]]:
    """An extractor and ``(6, channels, length)`` noise, for an odd ring and an even one."""
    recipe = subject.chosen()
    for channels in (5, 8):
        shape = 6, channels, recipe.windower(channels, RATE).length
        yield recipe.extractor(channels, RATE), np.random.default_rng(0).normal(0, 10, shape)
