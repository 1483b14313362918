import numpy as np
import pytest

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.imu.fusion import ACCELERATION, QUATERNION, ROTATION_RATE, Fuser
from timeflux_emgorient.nodes.ports import set_events, set_signal
from timeflux_emgorient.nodes.posture import ImuFusion, Posture

H = np.sqrt(0.5)


def through(node, rows, names=QUATERNION, *events):
    node.clear()
    set_signal(node.i, np.array(rows, float), np.arange(len(rows)), names, {"rate": 100})
    set_events(node.i_events, events)
    node.update()
    return node.o.data.values if node.o.ready() else None


def same_rotation(first, second):
    return abs(np.dot(first, second)) > 0.9998  # About two degrees.


# Worked by hand. The arm lies along x, and the first channel's reference place is on top, at z.
@pytest.mark.parametrize(
    ("settings", "angle", "reversed", "band", "arm"),
    [
        ({}, 90, False, [H, H, 0, 0], [1, 0, 0, 0]),
        ({"axis": "-x"}, 90, False, [H, -H, 0, 0], [1, 0, 0, 0]),
        ({}, 0, True, [0, 0, 0, 1], [1, 0, 0, 0]),
        # x to -x, and z to -y: half a turn about (0, -1, 1).
        ({}, 90, True, [0, 0, -H, H], [1, 0, 0, 0]),
        # The arm swung to y: x to y, y to z, z to x.
        ({}, 90, False, [0.5, 0.5, 0.5, 0.5], [H, 0, 0, H]),
        # z lies 90 degrees past the first channel, so the flip is about y.
        ({"outward_angle": 90}, 0, True, [0, 0, 1, 0], [1, 0, 0, 0]),
        # z lies 45 degrees past it, so the first channel is at (0, 1, 1).
        ({"outward_angle": 45}, 0, True, [0, 0, H, H], [1, 0, 0, 0]),
        ({"heading": 90}, 90, False, [H, H, 0, 0], [H, 0, 0, H]),
    ],
)
def test_the_arm_is_found_under_the_band(settings, angle, reversed, band, arm):
    found = Event("calibrated", {"angle": angle, "reversed": reversed})
    assert same_rotation(through(Posture(**settings), [band], QUATERNION, found)[0], arm)


def test_posture_follows_a_move_and_survives_bad_input():
    node = Posture()
    moved = Event("orientation_changed", {"angle": 180, "reversed": False})
    rows = [[0, 0, 0, 0], [np.nan, 0, 0, 1], [0, 16384, 0, 0]]
    out = through(node, rows, QUATERNION, moved, Event("calibrated", {"angle": "?"}))
    assert np.isnan(out[:2]).all()
    assert same_rotation(out[2], [1, 0, 0, 0])
    assert through(node, [[1, 2]], ["a", "b"]) is None
    with pytest.raises(EmgOrientError, match="different axes"):
        Posture(axis="x", outward="-x")


def test_fusion_finds_a_tilt_and_integrates_a_turn():
    names = ACCELERATION + ROTATION_RATE
    assert same_rotation(through(ImuFusion(), [[0, 1, 0, 0, 0, 0]] * 400, names)[-1], [H, H, 0, 0])
    node = ImuFusion()
    through(node, [[0, 0, 1, 0, 0, 0]] * 400 + [[np.nan] * 6], names)
    assert same_rotation(through(node, [[0, 0, 1, 0, 0, 90]] * 100, names)[-1], [H, 0, 0, H])


def test_the_magnetometer_gives_the_heading():
    facing_west = np.tile([0, 0, 1, 0, 0, 0, 0, -20, -40], (400, 1))
    assert same_rotation(Fuser(100).push(facing_west)[-1], [H, 0, 0, H])
