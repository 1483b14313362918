"""Carrying out a table of actions, as gestures start and end, and as axes move."""

import logging
import math
import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from timeflux_emgorient.devices.actions.desktop import Desktop, Guard
from timeflux_emgorient.devices.actions.table import Action, TableSource, parse_table
from timeflux_emgorient.errors import check_flag, check_number
from timeflux_emgorient.gestures import find_gesture

_logger = logging.getLogger(__name__)

SPEED = 400.0  # Pixels a second: across a screen in five seconds, yet slow enough to aim.
SCROLL_SPEED = 10.0  # Wheel steps a second.
TIMEOUT = 0.5  # Seconds: ten windows of the default recipe.
_MAX_SPEED = 10_000  # Keeps a step within the 16 bits of an X coordinate.
_MAX_STRENGTH = 4.0  # More is a knock on an electrode, and would throw the cursor off the screen.
_MAX_STEP = 0.25  # Seconds of movement in one tick, so that a stall does not end in a leap.
_MISSED_WINDOWS = 3  # A slow recipe may be this many windows late before it counts as silent.


def _bounded(value: float) -> float:
    return min(max(value, -_MAX_STRENGTH), _MAX_STRENGTH) if math.isfinite(value) else 0.0


class _Glide:
    """Sends the whole steps of a movement, and keeps the fractions for the next."""

    def __init__(self, send: Callable[[int, int], None], speed: float) -> None:
        self._send, self._speed, self.owed = send, speed, (0.0, 0.0)

    def advance(self, efforts: Sequence[tuple[tuple[int, int], float]], seconds: float) -> None:
        right, down = (
            owed + sum(way[k] * value for way, value in efforts) * self._speed * seconds
            for k, owed in enumerate(self.owed)
        )
        self.owed = right - int(right), down - int(down)
        if int(right) or int(down):
            self._send(int(right), int(down))


class Performer:
    """Turns gesture events, strengths and axes into keys, buttons and cursor movement.

    Give it each event with `handle` and each window with `feel` and `steer`, call `tick` many times
    a second, and `close` it at the end, all from one thread.

    Args:
        actions: The table, such as ``flexion=left, fist=hold space``. See docs/actions.md.
        gestures: The model's gestures.
        speed: Pixels a second that the cursor moves at a strength of 1.
        scroll_speed: Steps a second that the wheel turns at a strength of 1.
        timeout: Let go after this many seconds without a strength.
        clock: Gives the time in seconds.
        axes: The names of the model's axes. An axis at 1 moves as a strength of 1 does.

    Raises:
        EmgOrientError: The table is wrong, pynput is not installed, or there is no display.
    """

    def __init__(
        self,
        actions: TableSource,
        gestures: Sequence[str],
        speed: float = SPEED,
        scroll_speed: float = SCROLL_SPEED,
        timeout: float = TIMEOUT,
        clock: Callable[[], float] = time.monotonic,
        axes: Sequence[str] = (),
    ) -> None:
        self._speed = check_number("speed", speed, 0, _MAX_SPEED)
        self._scroll_speed = check_number("scroll_speed", scroll_speed, 0, _MAX_SPEED)
        self._timeout = self._patience = check_number("timeout", timeout, 0.05)
        self._gestures, self._axes, self._clock = tuple(gestures), tuple(axes), clock
        table = parse_table(actions, self._gestures, self._axes)
        self._desktop = Desktop()
        self._cursor = _Glide(self._desktop.move, self._speed)
        self._wheel = _Glide(self._desktop.scroll, self._scroll_speed)
        self._steering: list[tuple[Action, float]] = []
        self._take(table)
        self._enabled = True
        self._lasting: str | None = None  # The gesture whose action is still going on.
        self._down: list[str] = []
        self._strength = self._heard = self._ticked = self._steered_until = 0.0
        self._guard = Guard()
        if os.environ.get("WAYLAND_DISPLAY"):
            _logger.warning("On Wayland, actions reach only the programs that run under Xwayland.")

    @property
    def enabled(self) -> bool:
        """Whether gestures act. Switching off lets go; switching on waits for the next start."""
        return self._enabled

    @enabled.setter
    def enabled(self, value: bool) -> None:
        self._enabled = check_flag("enabled", value)
        if not self._enabled:
            self.let_go()
            self._steering = []

    def set_actions(self, actions: TableSource) -> None:
        """Let go, and replace the table. A wrong one raises, and changes nothing."""
        self._take(parse_table(actions, self._gestures, self._axes))
        self.let_go()

    def set_gestures(self, gestures: Sequence[str]) -> None:
        """Follow a change of model. An action whose gesture it lacks is idle until that returns."""
        if tuple(gestures) != self._gestures:
            self._gestures = tuple(gestures)
            before = self._actions
            self._match_gestures()
            if self._actions != before:
                self.let_go()

    def handle(self, label: str) -> None:
        """Act on ``start/<gesture>``, ``end/<gesture>`` or ``sleep``, and ignore other events."""
        kind, _, gesture = label.partition("/")
        if kind in ("start", "sleep") or (kind == "end" and gesture == self._lasting):
            self.let_go()
        if kind == "start" and self._enabled and gesture in self._actions:
            with self._letting_go_on_failure():
                self._start(gesture)

    def feel(self, strengths: Mapping[str, float], rate: float | None = None) -> None:
        """Take the newest window's strength of each gesture. ``rate`` is windows a second."""
        self._heard = self._clock()
        self._patience = max(self._timeout, _MISSED_WINDOWS / (rate or math.inf))
        strength = strengths.get(self._lasting, 0.0) if self._lasting else 0.0
        self._strength = max(_bounded(strength), 0.0)

    def steer(self, axes: Mapping[str, float], rate: float | None = None) -> None:
        """Take the newest window's value of each axis. ``rate`` is windows a second."""
        now = self._clock()
        if not self._steering and self._lasting is None:
            self._ticked = now
        self._steered_until = now + max(self._timeout, _MISSED_WINDOWS / (rate or math.inf))
        self._steering = [
            (action, value)
            for name, action in self._table.items()
            if action.axis and self._enabled and (value := _bounded(axes.get(name, 0.0)))
        ]

    def tick(self) -> None:
        """Move the cursor for the time since the last call, or let go if windows have stopped."""
        if self._lasting is None and not self._steering:
            return
        now = self._clock()
        if now > self._steered_until:
            self._steering = []
        if self._lasting is not None and now - self._heard > self._patience:
            _logger.warning("The control signal has stopped, so %r is ended.", self._lasting)
            self.let_go()
        seconds, self._ticked = min(now - self._ticked, _MAX_STEP), now
        with self._letting_go_on_failure():
            efforts = self._steering
            if self._lasting is not None:
                self._guard.report(self._down)
                efforts = [*efforts, (self._actions[self._lasting], self._strength)]
            self._cursor.advance([(action.move, value) for action, value in efforts], seconds)
            self._wheel.advance([(action.scroll, value) for action, value in efforts], seconds)

    def let_go(self) -> None:
        """Release every key and button, and end the movement of a gesture."""
        self._lasting = None
        if self._down:
            self._desktop.release(self._down)
            self._down = []
            self._guard.report(self._down)

    def close(self) -> None:
        """Let go, and end the guard."""
        try:
            self.enabled = False
        finally:
            self._guard.close()

    def _take(self, table: dict[str, Action]) -> None:
        self._desktop.check(key for action in table.values() for key in action.keys)
        self._table = table
        self._steering = []
        self._match_gestures()

    def _match_gestures(self) -> None:
        self._actions: dict[str, Action] = {}
        for name, action in self._table.items():
            if action.axis:
                continue
            index = find_gesture(name, self._gestures)
            if index is None:
                _logger.warning("The model now lacks %r, so its action is idle.", name)
            else:
                self._actions[self._gestures[index]] = action

    def _start(self, gesture: str) -> None:
        action = self._actions[gesture]
        self._guard.report(action.keys)  # First, so that no key is ever down without its knowing.
        for key in action.keys:
            self._down.append(key)
            self._desktop.press(key)
        if action.keys and not action.hold:
            self.let_go()
        else:
            self._lasting, self._strength, self._heard = gesture, 0.0, self._clock()
            if not self._steering:
                self._ticked = self._heard
                self._cursor.owed = self._wheel.owed = 0.0, 0.0

    @contextmanager
    def _letting_go_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.let_go()
            raise
