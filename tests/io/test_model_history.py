from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest

import timeflux_emgorient as eo
from simulated import trained
from timeflux_emgorient.io.model_history import STEPS_KEPT, save_undoably, undo


@pytest.fixture
def path(tmp_path):
    return tmp_path / "me.emgmodel"


def state(size):
    """A model that is known by its number of gestures."""
    return trained().keep(["rest", *(it for it in trained().gestures if it != "rest")][:size])


@pytest.mark.slow
def test_lessons_are_undone_in_turn_and_the_last_one_undone_is_kept(path):
    for size in (3, 4, 5):
        save_undoably(state(size), path)
    assert [len(undo(path).gestures) for _ in range(2)] == [4, 3]
    with pytest.raises(eo.EmgOrientError, match="nothing to undo"):
        undo(path)
    assert len(eo.load_model(path).gestures) == 3
    assert len(eo.load_model(f"{path}.history/undone.emgmodel").gestures) == 4


@pytest.mark.slow
def test_old_lessons_are_dropped_but_never_a_replaced_file(path):
    path.write_bytes(b"precious")
    kept = save_undoably(state(3), path, descends=False)
    for _ in range(STEPS_KEPT + 3):
        save_undoably(state(3), path)
    assert len(list(kept.parent.iterdir())) == STEPS_KEPT + 1
    assert kept.read_bytes() == b"precious"


@pytest.mark.slow
def test_an_end_at_any_step_of_saving_leaves_a_whole_model_and_a_true_undo(tmp_path, monkeypatch):
    rename, sizes = Path.replace, []
    for allowed in range(3):
        path, renames = tmp_path / f"{allowed}.emgmodel", count()
        for size in (3, 4):
            save_undoably(state(size), path)

        def dying(draft, target, renames=renames, allowed=allowed):
            if next(renames) == allowed:
                raise SystemExit
            return rename(draft, target)

        with monkeypatch.context() as patch, suppress(SystemExit):
            patch.setattr(Path, "replace", dying)
            save_undoably(state(5), path)
        sizes.append((len(eo.load_model(path).gestures), len(undo(path).gestures)))
    assert sizes == [(4, 3), (4, 3), (5, 4)]
