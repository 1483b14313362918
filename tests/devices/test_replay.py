import numpy as np
import pytest

from timeflux_emgorient import EmgOrientError, Recording
from timeflux_emgorient.devices.replay import Player, ReplayWearer


def numbered(*labels):
    """A recording in which each sample holds its own index."""
    return Recording(np.tile(np.arange(len(labels))[:, None], 4), 100, labels)


def answer(wearer, gesture, n):
    wearer.follow(gesture)
    return wearer.read(n)[:, 0].tolist()


def test_cues_get_the_trials_in_turn():
    wearer = ReplayWearer(numbered("Rest", "fist", "fist", "Rest", "fist", "fist"))
    assert wearer.read(0).shape == (0, 4)
    assert wearer.read(3)[:, 0].tolist() == [0, 3, 0]
    assert answer(wearer, "fist", 1) == [1]
    assert answer(wearer, "FIST", 5) == [4, 5, 1, 2, 4]


def test_a_missing_gesture_is_rest_and_is_reported_once(caplog):
    wearer = ReplayWearer(numbered("fist", "rest"))
    assert answer(wearer, "wave", 2) == answer(wearer, "wave", 2) == [1, 1]
    assert len(caplog.messages) == 1


def test_rest_falls_back_on_unlabelled_samples_then_noise(caplog):
    assert answer(ReplayWearer(numbered("fist", "", "open", "")), "rest", 2) == [1, 3]
    recording = numbered("fist", "fist", "open")
    assert 0 < ReplayWearer(recording).read(500).std() < 0.1 * recording.samples.std()
    assert "low noise" in caplog.text


def test_a_wearer_needs_labels():
    with pytest.raises(EmgOrientError, match="labels"):
        ReplayWearer(numbered("", ""))


def test_a_looping_player_breaks_its_chunk_at_the_end():
    player = Player(numbered("a", "a", "b"), loop=True)
    reads = [player.read(2) for _ in range(3)]
    assert [samples[:, 0].tolist() for samples, _ in reads] == [[0, 1], [2], [0, 1]]
    assert [changes for _, changes in reads] == [[(0, "a")], [(0, "b")], [(0, "a")]]
    assert (player.laps, player.finished) == (1, False)
