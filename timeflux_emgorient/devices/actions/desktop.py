"""The computer's keyboard and mouse, through pynput, and a guard against keys that stay down.

An X server keeps a key down after the program that pressed it has gone, and a program that is
killed or suspended cannot tidy up. So a second process then lets the keys up.
"""

import json
import logging
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from timeflux_emgorient.devices.actions.table import BUTTONS
from timeflux_emgorient.errors import EmgOrientError, import_extra, unknown_name

_SPELT_OUT = {"comma": ",", "plus": "+"}  # They separate the parts of a table.

_logger = logging.getLogger(__name__)

_PATIENCE = 2.0  # Seconds without a report. Longer than a busy computer keeps a graph waiting.
_READY = b"ready\n"


class Desktop:
    """Presses keys and mouse buttons by name, and moves the cursor and the wheel.

    Raises:
        EmgOrientError: pynput is not installed, or there is no display.
    """

    def __init__(self) -> None:
        try:
            self._pynput = import_extra("pynput", "actions")
        except EmgOrientError as error:
            # pynput connects to the display on import, and calls that failure an ImportError too.
            if isinstance(error.__cause__, ModuleNotFoundError):
                raise
            raise _no_display(error.__cause__) from error
        try:
            self._keyboard = self._pynput.keyboard.Controller()
            self._mouse = self._pynput.mouse.Controller()
        except Exception as error:  # Each system's library has exceptions of its own.
            raise _no_display(error) from error

    def check(self, names: Iterable[str]) -> None:
        """Raise `EmgOrientError` unless each name is a key or button that can be pressed here."""
        for name in names:
            self._find(name)

    def press(self, name: str) -> None:
        """Put a key or button down."""
        device, key = self._find(name)
        device.press(key)

    def release(self, names: Sequence[str]) -> None:
        """Let keys and buttons up, last first. A failure with one does not keep the rest down."""
        with ExitStack() as releases:
            for device, key in map(self._find, names):
                releases.callback(device.release, key)

    def move(self, right: int, down: int) -> None:
        """Move the cursor by so many pixels."""
        self._mouse.move(right, down)

    def scroll(self, right: int, down: int) -> None:
        """Turn the wheel by so many steps."""
        self._mouse.scroll(right, -down)

    def _find(self, name: str) -> tuple[Any, Any]:
        if name in BUTTONS:
            return self._mouse, self._pynput.mouse.Button[BUTTONS[name]]
        # Only on X11: each keysym's key code, and the modifiers that it needs.
        layout = getattr(self._keyboard, "keyboard_mapping", None)
        character = _SPELT_OUT.get(name, name)
        if len(character) == 1 and character.isprintable():
            # On X11 pynput sends a character as a synthetic event, which many programs ignore and
            # which does not repeat. A keysym goes through XTEST, like a real key. In Latin-1 a
            # character's code is its keysym.
            keysym = ord(character)
            if layout and keysym < 256 and keysym in layout and not layout[keysym][1]:
                return self._keyboard, self._pynput.keyboard.KeyCode.from_vk(keysym)
            return self._keyboard, character
        named = self._pynput.keyboard.Key.__members__
        if name not in named or (layout and named[name].value.vk not in layout):
            usable = [it for it, key in named.items() if not layout or key.value.vk in layout]
            choices = [*usable, *_SPELT_OUT, *BUTTONS, "or any one character"]
            raise unknown_name("key", name, choices)
        return self._keyboard, named[name]


def _no_display(cause: BaseException | None) -> EmgOrientError:
    if sys.platform in ("darwin", "win32"):
        return EmgOrientError(f"Cannot reach the keyboard and mouse: {cause}")
    display = os.environ.get("DISPLAY")
    fault = f"The display {display!r} cannot be opened" if display else "DISPLAY is not set"
    return EmgOrientError(
        f"{fault}, and actions need an X display. Run this in a terminal on the desktop, "
        "or set DISPLAY to what 'echo $DISPLAY' prints there."
    )


class Guard:
    """Starts the guarding process, and tells it what is down."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            cwd=Path(__file__).parents[3],  # So that no file of the user's shadows a module.
            start_new_session=True,  # Out of reach of Ctrl-Z, and of a signal to the whole job.
        )
        assert self._process.stdin and self._process.stdout
        self._pipe = self._process.stdin
        with self._process.stdout as output:
            ready = _READY in output  # Xlib may print a warning first.
        if not ready:
            self.close()
            raise EmgOrientError("The process that guards against stuck keys did not start.")

    def report(self, down: Sequence[str]) -> None:
        """Say which keys are down. Unless that is none, say it again at least once a second."""
        if self._pipe.closed:
            return
        try:
            self._pipe.write(json.dumps(list(down)).encode() + b"\n")
        except OSError:
            self.close()
            _logger.warning("The guard has ended: if this program is killed, a key may stay down.")

    def close(self) -> None:
        """End the process. It first releases what was last reported."""
        self._pipe.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_PATIENCE)


def _guard() -> None:
    # It ends with its pipe, and must outlast a signal that is sent to every process of a service.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    desktop = Desktop()
    reports: queue.SimpleQueue[list[str] | None] = queue.SimpleQueue()

    def listen() -> None:
        try:
            for line in sys.stdin.buffer:
                reports.put(json.loads(line))
        finally:
            reports.put(None)

    threading.Thread(target=listen, daemon=True).start()
    sys.stdout.buffer.write(_READY)
    sys.stdout.flush()
    down: list[str] = []
    while True:
        try:
            report = reports.get(timeout=_PATIENCE)
        except queue.Empty:
            desktop.release(down)
            report = []
        if report is None:
            return desktop.release(down)
        down = report


if __name__ == "__main__":
    _guard()
