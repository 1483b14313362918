"""What every smoother must do."""

from timeflux_emgorient.checks.subject import Subject
from timeflux_emgorient.gestures import UNKNOWN
from timeflux_emgorient.recognition.smoothing import SMOOTHERS

HOLD = 40
"""Decisions in two seconds."""
DECISIONS = [
    *[("rest", 1.0)] * HOLD,
    *[("fist", 0.3), (UNKNOWN, 0.0), ("open", 0.6)] * 3,
    *[("pinch", 1.0)] * HOLD,
    *[("rest", 1.0)] * HOLD,
]


def check_it_says_only_what_it_has_heard(subject: Subject) -> None:
    for count, said in enumerate(_smoothed(subject), 1):
        heard = {UNKNOWN, *(gesture for gesture, _ in DECISIONS[:count])}
        assert said in heard, f"It said {said!r} after only {heard}."


def check_a_held_gesture_is_published_and_let_go(subject: Subject) -> None:
    said = _smoothed(subject)
    assert "pinch" in said, "A gesture that was held for two seconds was never published."
    assert said[-1] in ("rest", UNKNOWN), f"It says {said[-1]!r} after two seconds of rest."


def check_each_one_starts_afresh(subject: Subject) -> None:
    first, other = _smoothed(subject), SMOOTHERS.build(subject.chosen().smoother)
    for _ in range(HOLD + 1):
        other.push("fist", 1.0)
    assert _smoothed(subject) == first, "Smoothers share state. Keep it on the object."


def check_a_model_file_can_name_it(subject: Subject) -> None:
    subject.chosen().stored()


def _smoothed(subject: Subject) -> list[str]:
    smoother = SMOOTHERS.build(subject.chosen().smoother)
    return [smoother.push(*decision) for decision in DECISIONS]
