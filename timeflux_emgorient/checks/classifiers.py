"""What every classifier must do."""

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.checks.subject import Subject, assert_same, reopened
from timeflux_emgorient.orientation.corrector import AS_TRAINED
from timeflux_emgorient.recognition.windows import Windows


def check_it_scores_each_gesture_from_0_to_1(subject: Subject) -> None:
    model, features = subject.model(), _features(subject)
    scores = model.classifier.scorer()(features, AS_TRAINED)
    assert scores.shape == (len(features), len(model.gestures)), f"Scores are {scores.shape}."
    assert ((scores >= 0) & (scores <= 1 + 1e-6)).all(), "A score is NaN, or outside 0 to 1."


def check_it_leaves_the_features_alone(subject: Subject) -> None:
    features = _features(subject)
    subject.model().classifier.scorer()(given := features.copy(), AS_TRAINED)
    np.testing.assert_array_equal(given, features, "It changed features that events also read.")


def check_one_window_at_a_time_scores_the_same(subject: Subject) -> None:
    classifier, features = subject.model().classifier, _features(subject)[::4]
    whole, score = classifier.scorer()(features, AS_TRAINED), classifier.scorer()
    single = np.concatenate([score(row[None], AS_TRAINED) for row in features])
    np.testing.assert_allclose(single, whole, atol=1e-4, err_msg="Live and offline differ.")


def check_it_finds_each_gesture_in_its_hold(subject: Subject) -> None:
    worn = subject.wearing()
    decisions = subject.model().predict(worn)
    truth = np.asarray(worn.labels)[decisions["sample"]]
    # Not rest: one that waits for a whole movement says so early in a hold, and not just after it.
    for name in sorted(set(subject.model().gestures) - {"rest"}):
        said = decisions["gesture"] == name
        assert said[truth == name].mean() > said[truth != name].mean(), f"It misses {name!r}."


def check_it_survives_the_model_file_also_with_fewer_gestures(subject: Subject) -> None:
    whole, worn = subject.model(), subject.wearing()
    for model in (whole, whole.keep(whole.gestures[1:])):
        decisions = model.predict(worn)
        assert set(decisions["gesture"]) <= {*model.gestures, "unknown"}, "It names one dropped."
        assert_same(reopened(model).predict(worn), decisions, "It decides otherwise once saved.")


def _features(subject: Subject) -> Array:
    band = subject.model().band
    return Windows.of(subject.wearing(), band.recipe.front_end(band.channels, band.rate)).features
