"""What each sort of part must do. A check is named ``check_<sort>_<what must hold>``."""

import json
from collections.abc import Iterator
from itertools import product

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.checks.subject import RATE, Subject, assert_same, only, reopened
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.gestures import UNKNOWN
from timeflux_emgorient.orientation.correction import Correction
from timeflux_emgorient.orientation.corrector import AS_TRAINED
from timeflux_emgorient.orientation.ring import Orientation, angle_between
from timeflux_emgorient.recognition.decoder import join
from timeflux_emgorient.recognition.recipes import Recipe
from timeflux_emgorient.recognition.smoothing import SMOOTHERS
from timeflux_emgorient.recognition.windows import Windows
from timeflux_emgorient.recording import Recording

CLOSE = 1e-5
"""Rounding, beside features of about 1 or more."""

HOLD = 40
"""Decisions in two seconds."""
DECISIONS = [
    *[("rest", 1.0)] * HOLD,
    *[("fist", 0.3), (UNKNOWN, 0.0), ("open", 0.6)] * 3,
    *[("pinch", 1.0)] * HOLD,
    *[("rest", 1.0)] * HOLD,
]

LEAST_AGREEMENT = 0.7
"""A calibration also moves classes towards the wearing, so some decisions may differ."""


def check_classifier_scores_each_gesture_from_0_to_1(subject: Subject) -> None:
    model, features = subject.model(), _features(subject)
    scores = model.classifier.scorer()(features, AS_TRAINED)
    assert scores.shape == (len(features), len(model.gestures)), f"Scores are {scores.shape}."
    assert ((scores >= 0) & (scores <= 1 + 1e-6)).all(), "A score is NaN, or outside 0 to 1."


def check_classifier_leaves_the_features_alone(subject: Subject) -> None:
    features = _features(subject)
    subject.model().classifier.scorer()(given := features.copy(), AS_TRAINED)
    np.testing.assert_array_equal(given, features, "It changed features that events also read.")


def check_classifier_scores_the_same_one_window_at_a_time(subject: Subject) -> None:
    classifier, features = subject.model().classifier, _features(subject)[::4]
    whole, score = classifier.scorer()(features, AS_TRAINED), classifier.scorer()
    single = np.concatenate([score(row[None], AS_TRAINED) for row in features])
    np.testing.assert_allclose(single, whole, atol=1e-4, err_msg="Live and offline differ.")


def check_classifier_finds_each_gesture_in_its_hold(subject: Subject) -> None:
    worn = subject.wearing()
    decisions = subject.model().predict(worn)
    truth = np.asarray(worn.labels)[decisions["sample"]]
    # Not rest: one that waits for a whole movement says so early in a hold, and not just after it.
    for name in sorted(set(subject.model().gestures) - {"rest"}):
        said = decisions["gesture"] == name
        assert said[truth == name].mean() > said[truth != name].mean(), f"It misses {name!r}."


def check_classifier_survives_the_model_file_with_fewer_gestures(subject: Subject) -> None:
    whole, worn = subject.model(), subject.wearing()
    for model in (whole, whole.keep(whole.gestures[1:])):
        decisions = model.predict(worn)
        assert set(decisions["gesture"]) <= {*model.gestures, "unknown"}, "It names one dropped."
        assert_same(reopened(model).predict(worn), decisions, "It decides otherwise once saved.")


def _features(subject: Subject) -> Array:
    band = subject.model().band
    return Windows.of(subject.wearing(), band.recipe.front_end(band.channels, band.rate)).features


def check_features_give_a_finite_vector_for_each_window(subject: Subject) -> None:
    for extractor, windows in _bands(subject):
        for some in (windows, windows[:1], windows[:0]):
            features = extractor.extract(some)
            assert features.shape == (len(some), extractor.layout.size), f"It is {features.shape}."
            assert np.isfinite(features).all(), "A feature of a sound signal is not finite."


def check_features_of_a_window_depend_on_no_other_and_leave_it_alone(subject: Subject) -> None:
    for extractor, windows in _bands(subject):
        whole = extractor.extract(given := windows.copy())
        np.testing.assert_array_equal(given, windows, "It changed windows that overlap others.")
        single = np.concatenate([extractor.extract(window[None]) for window in windows])
        np.testing.assert_allclose(single, whole, CLOSE, CLOSE, err_msg="Live and offline differ.")


def check_features_turn_with_the_band(subject: Subject) -> None:
    for extractor, windows in _bands(subject):
        layout, straight = extractor.layout, extractor.extract(windows)
        for direction in (1, -1):
            order = (2 + direction * np.arange(layout.channels)) % layout.channels
            turn = Correction(Orientation(720 / layout.channels, direction < 0), layout, layout)
            turned = turn(extractor.extract(windows[:, order]))
            why = "It does not treat every channel alike, so it cannot be corrected."
            np.testing.assert_allclose(turned, straight, CLOSE, CLOSE, err_msg=why)


def check_features_amplitude_follows_the_loudest_channel(subject: Subject) -> None:
    for extractor, windows in _bands(subject):
        windows[:, 2] *= 5
        amplitude = extractor.amplitude(extractor.extract(windows))
        assert amplitude.shape == windows.shape[:2], f"The amplitude is {amplitude.shape}."
        assert (amplitude >= 0).all(), "An amplitude is negative."
        assert (amplitude.argmax(axis=1) == 2).all(), "The amplitude peaks on a quiet channel."


def check_features_of_other_channels_survive_a_broken_one(subject: Subject) -> None:
    for extractor, windows in _bands(subject):
        windows[0, 1] = np.nan
        spoilt = extractor.layout.touching(np.isnan(windows).any(axis=2))
        np.testing.assert_array_equal(np.isnan(extractor.extract(windows)), spoilt)


def check_features_can_be_named_in_a_model_file(subject: Subject) -> None:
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


def check_estimator_asks_for_one_or_two_active_gestures(subject: Subject) -> None:
    model = subject.model()
    wanted = model.calibration_gestures
    assert len(set(wanted)) == len(wanted) in (1, 2), f"It asks for {wanted}."
    assert set(wanted) <= set(model.gestures) - {"rest"}, "It asks for rest."


def check_estimator_recovers_every_roll_and_mirror(subject: Subject) -> None:
    for channels, direction in product((7, 8, 10), (1, -1)):
        model, straight = subject.model(channels), _cued(subject, channels=channels)
        sees_reversal = model.estimator.sees_reversal
        allowed = subject.tolerance or model.estimator.resolution * 360 / channels
        for turn in range(channels):
            order = (turn + direction * np.arange(channels)) % channels
            try:
                found = model.calibrate(straight.replace(samples=straight.samples[:, order]))
            except CalibrationError:
                if direction < 0 and not sees_reversal:
                    continue  # It may refuse what it cannot see.
                raise
            why = f"Channels in the order {order} gave {found}."
            if direction > 0 or sees_reversal:
                assert angle_between(found.angle, turn * 360 / channels) < allowed, why
            assert found.reversed is (direction < 0 and sees_reversal), why
            assert 0 <= found.angle < 360, why
            assert 0 < found.confidence <= 1, why


def check_estimator_finds_a_turn_between_channels_to_its_resolution(subject: Subject) -> None:
    model = subject.model()
    for angle, reversed in ((20, False), (160, model.estimator.sees_reversal), (340, False)):
        found = model.calibrate(_cued(subject, angle, reversed))
        why = f"{angle} degrees, reversed={reversed}, gave {found}."
        assert angle_between(found.angle, angle) <= 45 * model.estimator.resolution, why
        assert found.reversed is reversed, why


def check_estimator_is_not_moved_by_the_strength_of_the_signal(subject: Subject) -> None:
    model, worn = subject.model(), _cued(subject, 90, True)
    plain = model.calibrate(worn)
    for gain in (1e-6, 0.5, 1e3):
        scaled = model.calibrate(worn.replace(samples=worn.samples * gain))
        why = f"A gain of {gain} turned {plain} into {scaled}."
        assert angle_between(plain.angle, scaled.angle) < 1, why
        assert plain.reversed == scaled.reversed, why


def check_estimator_survives_the_model_file_and_keeps_no_memory(subject: Subject) -> None:
    model, worn = subject.model(), _cued(subject, 160, True)
    model.calibrate(_cued(subject, 20))
    same = reopened(model).calibrate(worn) == model.calibrate(worn)
    assert same, "It calibrates otherwise once saved. Name all that it learns in 'stored'."


def check_estimator_refuses_an_arm_that_did_not_move(subject: Subject) -> None:
    worn = _cued(subject)
    still = np.resize(worn.samples[worn.labels == "rest"], worn.samples.shape)
    refusal = _refusal(subject, worn.replace(samples=still))
    assert refusal.code == "no_movement", f"The reason given is: {refusal}"


def check_estimator_refuses_rest_alone_with_the_gestures_to_make(subject: Subject) -> None:
    reason = str(_refusal(subject, only(subject.wearing(), ["rest"])))
    assert subject.model().calibration_gestures[0] in reason, f"The reason given is: {reason}"


def _cued(
    subject: Subject, angle: float = 0, reversed: bool = False, channels: int = 8
) -> Recording:
    wanted = [*subject.model(channels).calibration_gestures, "rest"]
    return only(subject.wearing(angle, reversed, channels), wanted)


def _refusal(subject: Subject, recording: Recording) -> CalibrationError:
    try:
        found = subject.model().calibrate(recording)
    except CalibrationError as refusal:
        return refusal
    raise AssertionError(f"A resting arm was accepted, as {found}.")


def check_smoother_says_only_what_it_has_heard(subject: Subject) -> None:
    for count, said in enumerate(_smoothed(subject), 1):
        heard = {UNKNOWN, *(gesture for gesture, _ in DECISIONS[:count])}
        assert said in heard, f"It said {said!r} after only {heard}."


def check_smoother_publishes_a_held_gesture_and_lets_go(subject: Subject) -> None:
    said = _smoothed(subject)
    assert "pinch" in said, "A gesture that was held for two seconds was never published."
    assert said[-1] in ("rest", UNKNOWN), f"It says {said[-1]!r} after two seconds of rest."


def check_smoother_starts_afresh(subject: Subject) -> None:
    first, other = _smoothed(subject), SMOOTHERS.build(subject.chosen().smoother)
    for _ in range(HOLD + 1):
        other.push("fist", 1.0)
    assert _smoothed(subject) == first, "Smoothers share state. Keep it on the object."


def check_smoother_can_be_named_in_a_model_file(subject: Subject) -> None:
    subject.chosen().stored()


def _smoothed(subject: Subject) -> list[str]:
    smoother = SMOOTHERS.build(subject.chosen().smoother)
    return [smoother.push(*decision) for decision in DECISIONS]


def check_recipe_recognises_a_turned_band_as_a_straight_one(subject: Subject) -> None:
    model, straight = subject.model(), subject.wearing()
    turned = straight.replace(samples=np.roll(straight.samples, 3, axis=1))
    # With every gesture shown, a classifier could make up for a wrong angle.
    found = model.calibrate(only(turned, [*model.calibration_gestures, "rest"]))
    said = model.predict(turned, found)["gesture"]
    agreement = np.mean(said == model.predict(straight)["gesture"])
    assert agreement > LEAST_AGREEMENT, f"Only {agreement:.0%} of the decisions are the same."


def check_recipe_decides_the_same_for_any_chunking(subject: Subject) -> None:
    model, worn = subject.model(), subject.wearing()
    decoder = model.stream()
    pushed = [decoder.push(it) for it in np.split(worn.samples, [0, 1, 77, 77, 90, 600, 601])]
    assert_same(join(pushed), model.predict(worn), "Live and offline differ.")


def check_recipe_starts_an_event_for_a_held_gesture(subject: Subject) -> None:
    events = subject.model().events(subject.wearing())
    assert "start" in events["kind"], "No gesture was started."


def check_recipe_survives_the_model_file(subject: Subject) -> None:
    model, worn = subject.model(), subject.wearing()
    assert_same(reopened(model).predict(worn), model.predict(worn), "Saving changed decisions.")
