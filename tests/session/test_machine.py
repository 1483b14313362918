import numpy as np
import pytest

from simulated import trained
from timeflux_emgorient import Calibration, CalibrationError, EmgOrientError
from timeflux_emgorient.devices.simulator import SimulatedForearm
from timeflux_emgorient.orientation.ring import angle_between
from timeflux_emgorient.session.calibration_machine import CalibrationMachine, State
from timeflux_emgorient.session.sequencer import choose_timings
from timeflux_emgorient.session.wording import describe

STEP = 1 / 16  # Exact in binary, so that durations add up.


class Clockwork:
    """A machine whose only feature is each window's own time."""

    def __init__(self, timings=None, retries=0):
        self.machine = CalibrationMachine(["fist", "open"], self._estimate, timings, retries)
        self.now, self.log, self.holds, self.refuse = 0.0, [], None, False

    def _estimate(self, holds):
        self.holds = {name: (x.min(), x.max()) for name, x in holds.items() if len(x)}
        if self.refuse:
            raise CalibrationError("Try again.", "ambiguous")
        return Calibration(angle=self.now)

    def run(self, seconds):
        """Returns the labels of the events."""
        first = len(self.log)
        for _ in range(round(seconds / STEP)):
            self.now += STEP
            events = self.machine.push(np.array([100 + self.now]), np.array([[self.now - STEP]]))
            self.log += [(self.now - STEP, event.label) for event in events]
        return [label for _, label in self.log[first:]]


def started(**options):
    clock = Clockwork(**options)
    clock.machine.start()
    return clock


def test_it_waits_for_a_start_and_then_for_data():
    clock = Clockwork()
    assert clock.run(20) == []
    clock.machine.start()
    assert clock.machine.push(np.empty(0), np.empty((0, 1))) == []
    assert clock.machine.state is State.WAITING


def test_the_default_takes_ten_seconds_and_uses_the_settled_middle():
    clock = started()
    clock.run(30)
    assert clock.log == [
        (0, "calibration_started"),
        (0, "cue/rest"),
        (1.5, "cue/fist"),
        (5, "cue/rest"),
        (6.5, "cue/open"),
        (10, "cue/rest"),
        (10, "calibrated"),
    ]
    assert clock.holds["fist"] == pytest.approx((2.5, 4.8), abs=STEP)
    assert clock.holds["open"] == pytest.approx((7.5, 9.8), abs=STEP)


def test_the_states_follow_in_order():
    clock, states = started(), []
    for seconds in (1, 1, 1, 3, 1, 1, 3):
        clock.run(seconds)
        states.append(clock.machine.state.value)
    assert states == ["rest", "cue", "hold", "rest", "cue", "hold", "done"]


def test_the_published_preset_uses_the_central_five_seconds_of_ten():
    clock = started(timings=choose_timings("published", {}))
    clock.run(31)
    assert [at for at, _ in clock.log] == [0, 0, 10, 20, 30, 30]
    assert (clock.holds["fist"], clock.holds["open"]) == ((2.5, 7.5), (22.5, 27.5))


def test_timings_can_be_changed():
    clock = started(timings=choose_timings("default", {"hold": 1, "rest": 0.5, "lead": None}))
    clock.run(5)
    assert clock.log[-1] == (4, "calibrated")


@pytest.mark.parametrize(
    ("preset", "changes", "words"),
    [
        ("publised", {}, "mean 'published'"),
        ("default", {"hodl": 2}, "mean 'hold'"),
        ("default", {"rest": -1}, "rest must be"),
        ("default", {"settle": 4}, "nothing to use"),
    ],
)
def test_bad_timings_are_refused(preset, changes, words):
    with pytest.raises(EmgOrientError, match=words):
        choose_timings(preset, changes)


@pytest.mark.parametrize("moment", [0, 1, 2, 4, 6, 9.875, 12])
def test_starting_again_forgets_what_came_before(moment):
    clock = started()
    clock.run(moment)
    clock.machine.start()
    clock.run(11)
    assert clock.log[-1] == (moment + 10, "calibrated")
    assert min(first for first, _ in clock.holds.values()) > moment


@pytest.mark.parametrize("moment", [0, 1, 2, 4, 6, 9.875])
def test_cancelling_relaxes_the_wearer_and_keeps_the_last_calibration(moment):
    clock = started()
    clock.run(11)
    good = clock.machine.calibration
    clock.machine.start()
    clock.run(moment)
    assert [it.label for it in clock.machine.cancel()] == ["cue/rest", "calibration_cancelled"]
    assert clock.run(20) == clock.machine.cancel() == []
    assert clock.machine.calibration is good is not None


def test_a_refusal_keeps_the_last_calibration_and_is_not_retried():
    clock = started(retries=2)
    clock.run(11)
    good, clock.refuse = clock.machine.calibration, True
    clock.machine.start()
    assert clock.run(60).count("calibration_failed") == 1
    assert clock.machine.state is State.FAILED
    assert clock.machine.calibration is good is not None


def test_without_a_calibration_it_retries_as_often_as_told():
    clock = started(retries=2)
    clock.refuse = True
    assert clock.run(90).count("calibration_failed") == 3
    assert clock.machine.calibration is None


def test_a_lost_stream_starts_it_again():
    clock = started()
    clock.run(4)
    assert clock.machine.interrupt()[-1].data["code"] == "stream_lost"
    clock.run(11)
    assert clock.log[-1] == (14, "calibrated")


@pytest.mark.parametrize("hold", [2, 3.5, 6])
def test_another_program_can_give_the_cues_in_its_own_order_and_spelling(hold):
    clock = started()
    labels = clock.run(1)[2:]
    for gesture in ("Hand Open", "wave", "FIST", "rest"):
        labels += [event.label for event in clock.machine.cue(gesture)] + clock.run(hold)
    assert labels.count("calibrated") == 1
    assert [it for it in labels if "/" in it] == [
        "cue/Hand Open",
        "cue/wave",
        "cue/FIST",
        "cue/rest",
    ]
    assert 1.5 < clock.holds["open"][0] < clock.holds["open"][1] < 1 + hold
    assert 1.5 + 2 * hold < clock.holds["fist"][0] < clock.holds["fist"][1] < 1 + 3 * hold
    assert clock.machine.interrupt() == []


def calibrate_arm(answer=lambda cue: cue, distort=lambda samples: samples):
    """The last event, when a simulated wearer makes ``answer(cue)``."""
    model, arm = trained(), SimulatedForearm(angle=200, reversed=True, seed=3)
    machine = CalibrationMachine(
        model.calibration_gestures, lambda holds: model.calibrate_holds(model.band, holds)
    )
    front_end, events = model.band.recipe.front_end(8, 200), machine.start()
    while machine.state not in (State.DONE, State.FAILED):
        ends, features = front_end.push(distort(arm.read(20)))
        events += machine.push(ends / 200, features)
        if events and events[-1].cue:
            arm.follow(answer(events[-1].cue))
    return events[-1]


def test_a_wearer_who_follows_the_cues_is_calibrated():
    event = calibrate_arm()
    assert (event.label, event.data["reversed"]) == ("calibrated", True)
    assert angle_between(event.data["angle"], 200) < 6


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("code", "wearer"),
    [
        ("no_movement", {"answer": lambda cue: "rest"}),
        ("same_gesture", {"answer": lambda cue: cue if cue == "rest" else "flexion"}),
        # Opposite electrodes that see the same make half a turn fit as well as none.
        ("ambiguous", {"distort": lambda x: x + np.roll(x, 4, axis=1)}),
        ("no_data", {"distort": lambda x: x * np.nan}),
    ],
)
def test_each_refusal_tells_the_wearer_why(code, wearer):
    event = calibrate_arm(**wearer)
    assert (event.label, event.data.get("code")) == ("calibration_failed", code)
    assert event.data["reason"] in describe(event)


def test_repeated_holds_all_go_into_one_estimate():
    clock = Clockwork()
    clock.machine = CalibrationMachine(["fist"], clock._estimate, repeats=3)
    clock.machine.start()
    labels = clock.run(30)
    assert (labels.count("cue/fist"), labels.count("calibrated")) == (3, 1)
    assert clock.holds["fist"] == pytest.approx((2.5, 14.8), abs=STEP)


def test_another_program_must_cue_every_repeat():
    clock = Clockwork()
    clock.machine = CalibrationMachine(["fist"], clock._estimate, repeats=2)
    for expected in ([], ["calibrated"]):
        clock.machine.cue("fist")
        assert clock.run(5) == expected


def test_a_window_that_reaches_back_into_a_hold_is_not_rest():
    clock = Clockwork()
    clock.machine = CalibrationMachine(["fist"], clock._estimate, repeats=2, window=1.5)
    clock.machine.start()
    clock.run(30)
    assert clock.holds["rest"][1] < 1.5  # Only the rest before the first hold.
