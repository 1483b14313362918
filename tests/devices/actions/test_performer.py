"""Actions through pynput, as a window on an X server sees them."""

import math
import os
import random
import signal
import sys
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from screen import own_screen
from support import running, wait_for
from timeflux_emgorient.devices.actions.desktop import Desktop
from timeflux_emgorient.devices.actions.performer import Performer
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.nodes.actions import Actions
from timeflux_emgorient.nodes.ports import set_events, set_signal

GESTURES = ("rest", "fist", "flexion", "extension")
HOLDER = """
import time
from timeflux_emgorient.devices.actions.performer import Performer
performer = Performer("fist=hold ctrl+a+mouse_left", ["fist"], timeout=60)
performer.handle("start/fist")
while True:
    performer.tick()
    time.sleep(0.02)
"""


@pytest.fixture(scope="module")
def screen():
    with own_screen() as window:
        yield window


@pytest.fixture
def window(screen):
    screen.reset()
    yield screen
    assert not screen.anything_down()


@pytest.fixture
def clock():
    return SimpleNamespace(now=0.0)


@pytest.fixture
def performer(window, clock):
    with closing(Performer("fist=hold a", GESTURES, speed=100, clock=lambda: clock.now)) as made:
        yield made


def keep_up(performer, clock, strengths, ticks, step=1 / 64):
    for _ in range(ticks):
        clock.now += step
        performer.feel(strengths)
        performer.tick()


def test_each_action_reaches_the_window(performer, window):
    for action, at_start, at_end in [
        ("left", "+Left -Left", ""),
        ("comma", "+comma -comma", ""),
        ("ctrl+Z", "+Control_L +z -z -Control_L", ""),
        ("hold shift+space", "+Shift_L +space", "-space -Shift_L"),
        ("click right", "+button3 -button3", ""),
        ("hold mouse_middle", "+button2", "-button2"),
    ]:
        performer.set_actions(f"fist={action}")
        for label, expected in (("start/fist", at_start), ("end/fist", at_end)):
            window.reset()
            performer.handle(label)
            assert window.received() == expected.split(), action


def test_every_key_on_offer_can_be_pressed(window):
    desktop = Desktop()
    with pytest.raises(EmgOrientError, match="Did you mean 'space'") as error:
        desktop.check(["spcae"])
    names = str(error.value).partition("Choices: ")[2].split(", ")[:-1]
    assert {"left", "f12", "page_down", "plus", "mouse_left"} <= set(names)
    for name in [*names, "?", "é"] * 2:  # Twice, to switch the lock keys off again.
        desktop.press(name)
        desktop.release([name])


def test_movement_follows_strength_and_keeps_fractions(performer, window, clock):
    performer.set_actions("flexion=move left, extension=drag down, fist=scroll down")
    performer.handle("start/flexion")
    keep_up(performer, clock, {"flexion": 0.25, "fist": 1}, 64)  # 0.39 pixels a tick.
    assert window.cursor() == (-25, 0)
    keep_up(performer, clock, {"flexion": 1.5}, 64)
    assert window.cursor() == (-175, 0)
    performer.handle("start/extension")
    keep_up(performer, clock, {"extension": 1}, 32)
    assert (window.cursor(), window.received()) == ((-175, 50), ["+button1"])
    performer.handle("start/fist")
    keep_up(performer, clock, {"fist": 0.5}, 64)
    performer.handle("end/fist")
    keep_up(performer, clock, {"fist": 0.5}, 64)
    assert window.received() == ["+button1", "-button1", *["+button5", "-button5"] * 5]


def test_wild_strengths_and_stalls_do_not_throw_the_cursor(performer, window, clock):
    performer.set_actions("fist=move right")
    performer.handle("start/fist")
    for strength in (math.nan, math.inf, -3):
        keep_up(performer, clock, {"fist": strength}, 4)
    assert window.cursor() == (0, 0)
    keep_up(performer, clock, {"fist": 1e30}, 1, step=60)
    assert window.cursor() == (100, 0)


def test_everything_that_ends_a_hold(performer, window, clock):
    def silence():
        clock.now += 0.6
        performer.tick()

    for cause in (
        lambda: performer.handle("end/fist"),
        lambda: performer.handle("start/flexion"),
        lambda: performer.handle("sleep"),
        lambda: performer.set_actions("fist=hold a"),
        silence,
        performer.close,
    ):
        window.reset()
        performer.handle("start/fist")
        performer.handle("end/flexion")
        keep_up(performer, clock, {"fist": 1}, 64)
        assert window.received() == ["+a"]
        cause()
        assert window.received() == ["+a", "-a"]


def test_a_slow_recipe_is_not_taken_for_silence(performer, window, clock):
    performer.feel({}, rate=2)
    performer.handle("start/fist")
    clock.now += 1.4
    performer.tick()
    assert window.received() == ["+a"]


def test_switching_off_lets_go_and_a_wrong_table_changes_nothing(performer, window):
    performer.handle("start/fist")
    performer.enabled = False
    performer.handle("start/fist")
    performer.enabled = True
    assert window.received() == ["+a", "-a"]
    with pytest.raises(EmgOrientError, match="Unknown key 'lfet'"):
        performer.set_actions("fist=lfet")
    performer.handle("start/fist")
    assert window.received() == ["+a", "-a", "+a"]


def test_the_table_follows_a_change_of_model(performer, window, caplog):
    performer.handle("start/fist")
    performer.set_gestures(["rest", "flexion"])
    assert "lacks 'fist'" in caplog.text
    assert window.received() == ["+a", "-a"]
    performer.set_gestures(["rest", "Hand Close"])
    performer.handle("start/Hand Close")
    assert window.received() == ["+a", "-a", "+a"]


def test_a_failure_in_the_middle_of_a_chord_lets_go(performer, window, monkeypatch):
    performer.set_actions("fist=hold ctrl+a+mouse_left")
    for method in ("press", "release"):
        monkeypatch.setattr(f"pynput.mouse.Controller.{method}", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        performer.handle("start/fist")
    assert window.received() == ["+Control_L", "+a", "-a", "-Control_L"]
    monkeypatch.undo()


def test_only_a_lasting_hold_is_down_in_any_order_of_events(performer, window):
    performer.set_actions("fist=hold ctrl+a, flexion=ctrl+b, extension=drag up")
    labels = ["wake", "sleep", *(f"{kind}/{it}" for kind in ("start", "end") for it in GESTURES)]
    lasting = None
    for label in random.Random(0).choices(labels, k=200):
        performer.handle(label)
        if label.startswith("start/"):
            lasting = label[6:]
        elif label in ("sleep", f"end/{lasting}"):
            lasting = None
        assert window.anything_down() == (lasting in ("fist", "extension"))


@pytest.mark.parametrize("name", ["SIGKILL", "SIGSTOP"])
def test_the_guard_lets_go_for_a_job_that_cannot(window, name):
    with running([sys.executable, "-c", HOLDER]) as holder:
        holder.wait_for(lambda: len(window.received()) == 3)
        (guard,) = psutil.Process(holder.process.pid).children()
        os.killpg(holder.process.pid, getattr(signal, name))
        wait_for(lambda: len(window.received()) == 6)
        holder.process.kill()
    assert window.received()[3:] == ["-button1", "-a", "-Control_L"]
    wait_for(lambda: has_ended(guard))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_actions_go_on_without_the_guard_and_say_so(performer, window, caplog):
    (guard,) = [it for it in psutil.Process().children() if "actions.desktop" in it.cmdline()[-1]]
    guard.kill()
    wait_for(lambda: has_ended(guard) and guard.num_threads() == 1)
    for label in ("start/fist", "end/fist"):
        performer.handle(label)
    assert window.received() == ["+a", "-a"]
    assert caplog.text.count("The guard has ended") == 1


def test_the_node_takes_a_controllers_ports_and_lets_go_at_the_end(window):
    node = Actions("myo-general", {"fist": "drag right"}, timeout=60)
    try:
        set_events(node.i, [Event("wake"), Event("start/fist", {"confidence": 1})])
        rows = np.array([[0, 0], [0, 1.0]])
        set_signal(node.i_control, rows, np.arange(2), ["rest", "fist"], {"rate": 20})
        wait_for(lambda: node.update() or node.clear() or window.cursor()[0] > 0)
        assert window.received() == ["+button1"]
    finally:
        node.terminate()
    assert window.received() == ["+button1", "-button1"]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("sys.modules['pynput'] = None", 'pip install ".[actions]"'),
        ("del os.environ['DISPLAY']", "DISPLAY is not set"),
        ("os.environ['DISPLAY'] = 'nonsense'", "The display 'nonsense' cannot be opened"),
    ],
)
def test_a_missing_extra_or_display_is_named(window, fault, message):
    code = f"import os, sys; {fault}; from {Desktop.__module__} import Desktop; Desktop()"
    with running([sys.executable, "-c", code]) as run:
        assert run.wait() == 1
        assert message in run.stderr.splitlines()[-1]


def test_axes_move_both_ways_at_once_beside_gestures_and_stop_by_themselves(window, clock):
    table, axes = "bend=move right, grip=move up, fist=hold a", ("bend", "grip")
    with closing(Performer(table, GESTURES, 100, clock=lambda: clock.now, axes=axes)) as performer:

        def steer(ticks, **values):
            performer.steer(values)
            for _ in range(ticks):
                clock.now += 1 / 64
                performer.tick()
            return window.cursor()

        assert steer(16, bend=-1, grip=0.2) == (-25, -5)
        performer.handle("start/fist")
        assert steer(16, bend=2, grip=math.nan) == (25, -5)
        performer.handle("end/fist")
        assert window.received() == ["+a", "-a"]
        assert steer(200, bend=1) == (75, -5)  # For the half second of the timeout.
        performer.enabled = False
        assert steer(16, bend=1) == (75, -5)
