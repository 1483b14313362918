"""What the parts of every recipe must do together."""

import numpy as np

from timeflux_emgorient.checks.subject import Subject, assert_same, only, reopened, with_samples
from timeflux_emgorient.recognition.decoder import join

LEAST_AGREEMENT = 0.7
"""A calibration also moves classes towards the wearing, so some decisions may differ."""


def check_a_turned_band_is_recognised_as_a_straight_one(subject: Subject) -> None:
    model, straight = subject.model(), subject.wearing()
    turned = with_samples(straight, np.roll(straight.samples, 3, axis=1))
    # With every gesture shown, a classifier could make up for a wrong angle.
    found = model.calibrate(only(turned, [*model.calibration_gestures, "rest"]))
    said = model.predict(turned, found)["gesture"]
    agreement = np.mean(said == model.predict(straight)["gesture"])
    assert agreement > LEAST_AGREEMENT, f"Only {agreement:.0%} of the decisions are the same."


def check_any_chunking_gives_the_same_decisions(subject: Subject) -> None:
    model, worn = subject.model(), subject.wearing()
    decoder = model.stream()
    pushed = [decoder.push(it) for it in np.split(worn.samples, [0, 1, 77, 77, 90, 600, 601])]
    assert_same(join(pushed), model.predict(worn), "Live and offline differ.")


def check_a_held_gesture_starts_an_event(subject: Subject) -> None:
    events = subject.model().events(subject.wearing())
    assert "start" in events["kind"], "No gesture was started."


def check_it_survives_the_model_file(subject: Subject) -> None:
    model, worn = subject.model(), subject.wearing()
    assert_same(reopened(model).predict(worn), model.predict(worn), "Saving changed decisions.")
