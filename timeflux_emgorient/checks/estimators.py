"""What every orientation estimator must do."""

from itertools import product

import numpy as np

from timeflux_emgorient.checks.subject import Subject, only, reopened, with_samples
from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.orientation.ring import angle_between
from timeflux_emgorient.recording import Recording


def check_it_asks_for_one_or_two_active_gestures(subject: Subject) -> None:
    model = subject.model()
    wanted = model.calibration_gestures
    assert len(set(wanted)) == len(wanted) in (1, 2), f"It asks for {wanted}."
    assert set(wanted) <= set(model.gestures) - {"rest"}, "It asks for rest."


def check_every_roll_and_mirror_is_recovered(subject: Subject) -> None:
    for channels, direction in product((7, 8, 10), (1, -1)):
        model, straight = subject.model(channels), _cued(subject, channels=channels)
        sees_reversal = model.estimator.sees_reversal
        allowed = subject.tolerance or model.estimator.resolution * 360 / channels
        for turn in range(channels):
            order = (turn + direction * np.arange(channels)) % channels
            try:
                found = model.calibrate(with_samples(straight, straight.samples[:, order]))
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


def check_a_turn_between_channels_is_found_to_its_resolution(subject: Subject) -> None:
    model = subject.model()
    for angle, reversed in ((20, False), (160, model.estimator.sees_reversal), (340, False)):
        found = model.calibrate(_cued(subject, angle, reversed))
        why = f"{angle} degrees, reversed={reversed}, gave {found}."
        assert angle_between(found.angle, angle) <= 45 * model.estimator.resolution, why
        assert found.reversed is reversed, why


def check_the_strength_of_the_signal_does_not_move_the_estimate(subject: Subject) -> None:
    model, worn = subject.model(), _cued(subject, 90, True)
    plain = model.calibrate(worn)
    for gain in (1e-6, 0.5, 1e3):
        scaled = model.calibrate(with_samples(worn, worn.samples * gain))
        why = f"A gain of {gain} turned {plain} into {scaled}."
        assert angle_between(plain.angle, scaled.angle) < 1, why
        assert plain.reversed == scaled.reversed, why


def check_it_survives_the_model_file_and_keeps_no_memory(subject: Subject) -> None:
    model, worn = subject.model(), _cued(subject, 160, True)
    model.calibrate(_cued(subject, 20))
    same = reopened(model).calibrate(worn) == model.calibrate(worn)
    assert same, "It calibrates otherwise once saved. Name all that it learns in 'stored'."


def check_an_arm_that_did_not_move_is_refused(subject: Subject) -> None:
    worn = _cued(subject)
    still = np.resize(worn.samples[worn.labels == "rest"], worn.samples.shape)
    refusal = _refusal(subject, with_samples(worn, still))
    assert refusal.code == "no_movement", f"The reason given is: {refusal}"


def check_rest_alone_is_refused_with_the_gestures_to_make(subject: Subject) -> None:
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
