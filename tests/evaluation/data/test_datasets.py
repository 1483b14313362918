import json
from dataclasses import replace

import numpy as np
import pytest

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS


def contents(person):
    return (
        person.name,
        person.rate,
        [
            (w.name, w.angle, t.gesture, t.repetition, t.active, t.cue, t.samples.tobytes())
            for w in person.wearings
            for t in w.trials
        ],
    )


def write(path, rows, columns=8):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, np.ones((rows, columns)), "%d", ",")


@pytest.mark.parametrize(
    ("name", "rate", "channels", "wearings", "gestures"),
    [
        ("senic", 200, 8, 11, 7),
        ("ciil", 200, 8, 5, 5),
        ("3dc", 1000, 10, 2, 11),
        ("3dc-myo", 200, 8, 2, 11),
        ("myo-readings", 200, 8, 2, 8),
        ("benalcazar", 200, 8, 2, 6),
        ("epn612", 200, 8, 3, 6),
    ],
)
def test_public_set_is_read_and_cached(data_root, name, rate, channels, wearings, gestures):
    data = DATA_SETS[name]
    path = data.find_people(data_root)[0]
    person = data.load(path)
    assert (person.name, person.rate, len(person.wearings)) == (data.name_of(path), rate, wearings)
    assert {wearing.channels for wearing in person.wearings} == {channels}
    assert len({trial.gesture for trial in person.wearings[0].trials}) == gestures
    assert contents(data.load(path)) == contents(person)


def test_cache_is_used_until_a_file_changes_or_it_is_damaged(tmp_path, cache):
    reads = []
    data = replace(DATA_SETS["senic"], read=lambda p: reads.append(p) or DATA_SETS["senic"].read(p))
    person = tmp_path / "h1"
    write(person / "0/emg_p0_r0_fist.csv", 1200)
    assert contents(data.load(person)) == contents(data.load(person))
    assert len(reads) == 1
    write(person / "0/emg_p0_r0_fist.csv", 900)
    assert len(data.load(person).wearings[0].trials[0].samples) == 300
    (entry,) = cache.rglob("*.npz")
    entry.write_bytes(b"damaged")
    assert data.load(person).wearings
    assert len(reads) == 3
    assert [path.name for path in person.rglob("*.*")] == ["emg_p0_r0_fist.csv"]


def test_senic_with_short_trials_other_sessions_and_no_angles(tmp_path):
    for name, rows in {"0/emg_p0_r0": 1300, "0/emg_p0_r1": 500, "0/emg_p1_r0": 0}.items():
        write(tmp_path / f"h30/{name}_open_hand.csv", rows)
    write(tmp_path / "h30/1/emg_p2_r0_fist.csv", 1300)
    (wearing,) = DATA_SETS["senic"].load(tmp_path / "h30").wearings
    assert [(t.gesture, len(t.samples)) for t in wearing.trials] == [("open_hand", 600)]
    assert wearing.angle is None


def test_myo_readings_with_any_numbering_of_wearings(tmp_path):
    for name in ("7-0", "7-1", "8-2", "9-1", "9-2", "9-10"):
        write(tmp_path / f"myo-readings/_readings_left_hand/{name}/1.txt", 1000, 9)
    (tmp_path / "myo-readings/_readings_left_hand/7-0/2.txt").touch()
    data = DATA_SETS["myo-readings"]
    found = [[w.name for w in data.load(path).wearings] for path in data.find_people(tmp_path)]
    assert found == [["7-0", "7-1"], ["8-2"], ["9-1", "9-2", "9-10"]]


def test_epn612_groups_order_indices_and_withheld_labels(tmp_path):
    emg = {f"ch{k}": [k] * 9 for k in range(1, 9)}
    user = {
        "generalInfo": {"samplingFrequencyInHertz": 200},
        "synchronizationGesture": {"samples": {"idx_1": {"emg": emg}}},
        "trainingSamples": {
            "idx_10": {"emg": emg, "gestureName": "fist", "groundTruthIndex": [3, 5]},
            "idx_2": {"emg": emg, "gestureName": "fist", "groundTruthIndex": [1, 9]},
        },
        "testingSamples": {"idx_1": {"emg": emg}},
    }
    for group in ("trainingJSON", "testingJSON"):
        (folder := tmp_path / "epn612" / group / "user1").mkdir(parents=True)
        (folder / "user1.json").write_text(json.dumps(user))
    people = [DATA_SETS["epn612"].load(path) for path in DATA_SETS["epn612"].find_people(tmp_path)]
    assert [person.name for person in people] == ["testing-user1", "training-user1"]
    assert [(t.gesture, t.repetition, t.active) for w in people[0].wearings for t in w.trials] == [
        ("fist", 0, (0, 9)),
        ("fist", 1, (2, 5)),
        ("", 0, None),
        ("waveOut", 0, None),
    ]


def test_a_damaged_person_is_named(tmp_path):
    (tmp_path / "user1.json").write_text("{")
    with pytest.raises(EmgOrientError, match=r"Cannot read .*user1"):
        DATA_SETS["epn612"].load(tmp_path / "user1.json")
