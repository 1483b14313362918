"""A wearer who is late, brief, mistaken or on a weaker band, in a file and live."""

from argparse import ArgumentParser
from functools import cache

import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import UNLIKE, accuracy, only, save_csv, with_samples
from timeflux_emgorient.cli import calibrate
from timeflux_emgorient.console.status import Status
from timeflux_emgorient.devices.simulator import SimulatedForearm, simulate
from timeflux_emgorient.events import Event
from timeflux_emgorient.orientation.ring import angle_between
from timeflux_emgorient.session.calibrating import LiveCalibration
from timeflux_emgorient.session.wording import describe

CHUNK = 20
GESTURES = (*UNLIKE, "fist")
"""The simulator's wrist gestures are turned copies of each other, and a real arm's are not."""


@cache
def trained():
    return eo.train(simulate(GESTURES, hold=1.5))


@cache
def wearing(angle, reversed):
    return simulate(GESTURES, 1, 1.5, angle=angle, reversed=reversed, seed=1)


def cues():
    return trained().calibration_gestures


def uncued():
    return [name for name in trained().gestures if name not in (*cues(), "rest")]


def relabelled(labels):
    """The turned wearing, with only the gestures in ``labels``, each under its new name."""
    worn = wearing(200, True)
    return eo.Recording(worn.samples, worn.rate, [labels.get(it, "") for it in worn.labels])


def live(answer, distort=lambda samples: samples):
    """The events and the result, for ``answer(cue, seconds since it, cues of it before)``."""
    model, arm = trained(), SimulatedForearm(angle=200, reversed=True, seed=3)
    calibrating, front_end = LiveCalibration(retries=0), model.band.recipe.front_end(8, 200)
    events, cued, seconds, doing = calibrating.use(model, model.band), ["rest"], 0.0, "rest"
    while calibrating.busy:
        ends, features = front_end.push(distort(arm.read(CHUNK)))
        events += (news := calibrating.push(ends / 200 * 1e9, features))
        seconds += CHUNK / 200
        for event in filter(lambda it: it.cue, news):
            cued, seconds = [*cued, event.cue], 0.0
        wanted = (
            "rest" if cued[-1] == "rest" else answer(cued[-1], seconds, cued[:-1].count(cued[-1]))
        )
        if wanted != doing:
            arm.follow(doing := wanted)
    return events, [name for name in cued if name != "rest"], calibrating.take()


def assert_found(calibration):
    assert calibration.reversed
    assert angle_between(calibration.angle, 200) < 8
    worn = wearing(200, True)
    assert accuracy(trained().predict(worn, calibration), worn) > 0.85


@pytest.mark.sweep
@pytest.mark.parametrize(("start", "stop"), [(0, 9), (2.2, 9), (0, 0.9), (1.5, 2.1)])
def test_a_late_short_or_brief_gesture_calibrates_live(start, stop):
    _, asked, found = live(lambda cue, at, _: cue if start <= at < stop else "rest")
    assert (asked, found.doubtful, found.swapped) == (cues(), False, ())
    assert_found(found)
    assert abs(found.effort + found.level) < 0.4


def test_swapped_gestures_are_put_right_and_the_wearer_is_told():
    other = dict(zip(cues(), cues()[::-1], strict=True))
    events, asked, found = live(lambda cue, *_: other[cue])
    assert asked == cues()
    assert "in each other's place" in describe(events[-1])
    for calibration in (found, trained().calibrate(relabelled(other))):
        assert (set(calibration.swapped), calibration.doubtful) == (set(cues()), False)
        assert_found(calibration)


def test_gestures_that_mirror_each_other_are_never_exchanged():
    model = eo.train(simulate(["rest", "flexion", "extension"], hold=1.5))
    for seed in range(8):
        found = model.calibrate(simulate(model.gestures, 1, 1, angle=45 * seed, seed=seed))
        assert (found.reversed, found.swapped, found.doubtful) == (False, (), False)


def test_two_swapped_among_all_gestures_are_put_right():
    first, second = uncued()[:2]
    labels = {name: name for name in trained().gestures} | {first: second, second: first}
    found = trained().calibrate(relabelled(labels))
    assert set(found.swapped) == {first, second}
    assert_found(found)


@pytest.mark.parametrize("hold", [0, 1])
def test_no_wrong_gesture_in_a_file_passes_without_a_word(hold):
    for wrong in uncued():
        labels = {cues()[1 - hold]: cues()[1 - hold], wrong: cues()[hold]}
        try:
            assert trained().calibrate(relabelled(labels)).doubtful
        except eo.CalibrationError as error:
            assert error.code in ("wrong_gesture", "same_gesture")


@pytest.mark.slow
def test_the_command_says_what_is_in_doubt(tmp_path, capsys):
    first, second = cues()
    trained().save(tmp_path / "me")
    save_csv(
        relabelled({"fist": first, second: second, uncued()[-1]: uncued()[-1]}), tmp_path / "x.csv"
    )
    calibrate.add_arguments(parser := ArgumentParser())
    calibrate.run(parser.parse_args([str(tmp_path / "me"), str(tmp_path / "x.csv")]))
    out = capsys.readouterr().out
    assert f"doubtful. {first!r} looked more like 'fist'" in out
    assert f"good hold of {first!r}" in out


def test_a_wrong_gesture_is_asked_for_again():
    first = cues()[0]
    events, asked, found = live(lambda cue, _, again: "fist" if cue == first and not again else cue)
    (waiting,) = (event for event in events if event.label == "calibration_waiting")
    assert f"{first!r} looked more like 'fist'" in describe(waiting)
    assert (asked, found.doubtful) == ([*cues(), first], False)
    assert_found(found)


def test_a_gesture_that_stays_wrong_gives_way_to_a_third_and_is_announced(tmp_path):
    first = cues()[0]
    events, asked, found = live(lambda cue, *_: "fist" if cue == first else cue)
    assert asked[:3] == [*cues(), first]
    assert asked[3:] in ([name] for name in uncued())
    assert_found(found)
    assert (events[-1].label, events[-1].data["doubtful"]) == ("calibrated", True)
    assert "is doubtful" in describe(events[-1])
    status = Status()
    status.hear(events[-1])
    assert found.doubt in status.snapshot()["calibration"]["caveats"]
    status.hear(Event("calibrated", eo.Calibration().summary()))
    assert not status.snapshot()["calibration"]["caveats"]
    found.save(tmp_path / "today.json")
    assert eo.load_calibration(tmp_path / "today.json") == found


def test_an_ambiguous_band_gets_further_gestures_before_it_is_refused():
    # Opposite electrodes that see the same make half a turn fit as well as none.
    events, asked, found = live(lambda cue, *_: cue, lambda x: x + np.roll(x, 4, axis=1))
    assert (len(asked), events[-1].data["code"], found) == (4, "ambiguous", None)


@pytest.mark.sweep
@pytest.mark.parametrize("gain", [0.05, 1 / 3, 3, 20])
@pytest.mark.parametrize("shown", ["gestures", "with rest", "free"])
def test_any_gain_calibrates_and_decides_as_well(gain, shown):
    worn = simulate(GESTURES, 2, angle=125, reversed=True, seed=1)
    scaled = with_samples(worn, worn.samples * gain)
    names = {"gestures": cues(), "with rest": [*cues(), "rest"], "free": []}[shown]
    plain, found = (trained().calibrate(only(it, names)) for it in (worn, scaled))
    before, after = trained().predict(worn, plain), trained().predict(scaled, found)
    assert accuracy(after, worn) > accuracy(before, worn) - 0.01
    assert found.level == pytest.approx(np.log(gain), abs=0.2)
    assert not found.doubtful


def test_gentle_gestures_beside_the_usual_rest_are_no_other_gain():
    worn = only(wearing(125, True), [*cues(), "rest"])
    gentle = worn.samples * np.where(np.isin(worn.labels, cues()), 0.3, 1)[:, None]
    assert trained().calibrate(with_samples(worn, gentle)).level == 0


def test_a_model_asks_for_pronation_or_supination_only_for_want_of_others():
    worn, names = (
        simulate(GESTURES, hold=1.5),
        dict(zip(cues(), ("Wrist Pronation", "supination"), strict=True)),
    )
    model = eo.train(
        eo.Recording(worn.samples, worn.rate, [names.get(it, it) for it in worn.labels])
    )
    assert not set(model.calibration_gestures) & set(names.values())
    assert set(model.keep([*names.values()]).calibration_gestures) == set(names.values())
