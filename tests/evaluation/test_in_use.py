"""The readers of the sets that show a band in use, and a real run of their protocols."""

import numpy as np
import pytest

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.data.trials import Joined
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.running import ProtocolRun


def write(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, rows, "%.7f", ",")


def load(name, root):
    (path,) = DATA_SETS[name].find_people(root)
    return DATA_SETS[name].load(path)


def listed(person):
    return [(w.name, t.gesture, t.repetition) for w in person.wearings for t in w.trials]


@pytest.mark.parametrize(("name", "other_name"), [("S9", "S9"), ("S10", "S11")])
def test_disco_finds_a_persons_everyday_activity_under_their_other_number(
    tmp_path, name, other_name
):
    for file in ("day1/R_10_C_9", "day1/R_2_C_4", "day2/R_0_C_7", "positions/3/R_0_C_1"):
        write(tmp_path / f"disco/MyoDisCo/{name}/{file}_EMG.csv", np.ones((60, 8)))
    with pytest.raises(EmgOrientError, match="'everyday'"):
        load("disco", tmp_path).wearing("everyday")
    for number in ("S9", "S10", "S11"):
        rows = np.full((60, 9), 2 if number == other_name else 3.0)
        rows[:, 0] = 1.7e9
        for file in ("walk", "calibration"):
            write(tmp_path / f"disco/DiscreteMCI/DiscoDataset/{number}/ADL/{file}_EMG.csv", rows)
    person = load("disco", tmp_path)
    assert listed(person) == [
        ("day1", "fist", 2),
        ("day1", "rest", 10),
        ("day2", "snap", 0),
        ("positions", "extension", 0),
        ("everyday", "", 0),
    ]
    assert np.array_equal(person.wearing("everyday").trials[0].samples, np.full((60, 8), 2))


def test_intensity_keeps_the_medium_and_the_measured_efforts(tmp_path):
    for file in ("80P_C7_R2", "Medium_C1_R1", "20P_C2_R4", "Ramp_C2_R1", "Hard_C2_R1"):
        write(tmp_path / f"intensity/S10/S10_{file}.csv", np.ones((250, 8)))
    person = load("intensity", tmp_path)
    assert listed(person) == [("Medium", "rest", 0), ("20P", "flexion", 3), ("80P", "open", 1)]
    assert person.rate == 1000


def test_long_term_is_in_order_of_days_and_in_counts(tmp_path):
    for file in ("day10/D10M22T4", "day4/D4M8T1"):
        write(tmp_path / f"long-term/data/sub1/{file}.csv", np.full((60, 8), -3 / 128))
    person = load("long-term", tmp_path)
    assert listed(person) == [("day4", "fist", 0), ("day10", "motion 22", 3)]
    assert (person.wearings[0].trials[0].samples == -3).all()


def test_ss_stm_gives_the_holds_of_single_gestures_in_counts(tmp_path):
    for file in ("M2T5", "M12T1", "M9T1"):
        write(tmp_path / f"ss-stm/data/sub1/{file}.csv", np.tile(np.arange(1000) / 128, (8, 1)).T)
    person = load("ss-stm", tmp_path)
    assert listed(person) == [("holds", "flexion", 4)]
    assert person.wearings[0].trials[0].samples[:, 0].tolist() == list(range(500, 900))


def test_halves_of_myo_readings_lose_no_sample_and_know_which_holds_were_cued(tmp_path):
    rows = np.tile(np.arange(2500.0), (9, 1)).T
    rows[:, 8] = np.repeat([0, 3, 0, 3, 0, 3], [5, 600, 395, 500, 500, 500])
    for wearing in ("7-1", "7-2"):
        write(tmp_path / f"myo-readings/_readings_left_hand/{wearing}/7.txt", rows)
    assert [w.name for w in load("myo-readings", tmp_path).wearings] == ["7-1", "7-2"]
    first, second = load("myo-readings-halves", tmp_path).wearings
    assert [(t.gesture, len(t.samples), t.cue) for t in second.trials] == [
        ("fist", 250, None),
        ("rest", 500, 0),
        ("fist", 500, 0),
    ]
    whole = Joined.of(first.trials + second.trials, 200).recording
    assert np.array_equal(whole.samples, rows[:, :8])


def test_a_real_person_controls_on_a_second_day_with_the_band_mirrored(data_root):
    second = DATA_SETS["disco"].find_people(data_root)[1].name
    plan = ProtocolRun.of("flick", data_root, [second])
    result = plan.run(Method(sweep=(0.0,)), jobs=1)
    (outcome,) = result.outcomes
    assert outcome.calibration.reversed
    assert len(outcome.figures["right"]) == 4 * 19
    assert result.figure("right")["overall"] > 97
    # It counts from the strongest half second, and a gesture sets in before that.
    assert -250 < result.figure("delay")["overall"] < 200
    assert result.sweep[0]["false"] <= result.figure("false")["overall"] < 0.5
