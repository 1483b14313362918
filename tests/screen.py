"""An X server of the test's own, with a window that notes what it receives."""

import contextlib
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from unittest import mock

import pytest


class Window:
    """Fills the screen and has the focus. Like many programs, it ignores synthetic events."""

    def __init__(self, name):
        from Xlib import XK, X, display

        self._keysyms = {code: it[3:] for it, code in vars(XK).items() if it.startswith("XK_")}
        self._signs = {X.KeyPress: "+", X.KeyRelease: "-", X.ButtonPress: "+", X.ButtonRelease: "-"}
        self._display = display.Display(name)
        # A repeat would look like a release and a press.
        self._display.change_keyboard_control(auto_repeat_mode=X.AutoRepeatModeOff)
        screen = self._display.screen()
        self._root = screen.root
        mask = X.KeyPressMask | X.KeyReleaseMask | X.ButtonPressMask | X.ButtonReleaseMask
        size = screen.width_in_pixels, screen.height_in_pixels
        window = self._root.create_window(0, 0, *size, 0, screen.root_depth, event_mask=mask)
        window.map()
        window.set_input_focus(X.RevertToParent, X.CurrentTime)
        self._received = []
        self.reset()

    def reset(self):
        """Forget what was received, and put the cursor in the middle."""
        self._root.warp_pointer(1000, 500)
        self.received().clear()

    def received(self):
        """So far, such as ``["+Left", "-Left", "+button1"]``."""
        self._display.sync()
        while self._display.pending_events():
            event = self._display.next_event()
            if event.type in self._signs and not event.send_event:
                self._received.append(self._signs[event.type] + self._name(event))
        return self._received

    def cursor(self):
        """Pixels to the right of the middle, and below it."""
        pointer = self._root.query_pointer()
        return pointer.root_x - 1000, pointer.root_y - 500

    def anything_down(self):
        """Whether the server holds any key or button."""
        return any(self._display.query_keymap()) or bool(self._root.query_pointer().mask)

    def close(self):
        self._display.close()

    def _name(self, event):
        if type(event).__name__.startswith("Button"):
            return f"button{event.detail}"
        return self._keysyms.get(self._display.keycode_to_keysym(event.detail, 0), "unnamed")


@contextlib.contextmanager
def own_screen():
    """Start Xvfb, make it the display of this process and its children, and yield a `Window`."""
    if sys.platform != "linux" or not shutil.which("Xvfb") or not find_spec("pynput"):
        pytest.skip("Actions are tested on Linux, with Xvfb and pynput.")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "2000x1000x8", "-nolisten", "tcp"]
    with subprocess.Popen([*command, "-noreset"], stdout=subprocess.PIPE, text=True) as server:
        try:
            name = f":{int(server.stdout.readline())}"
            # pynput must find no other way to a real keyboard.
            kept = {k: v for k, v in os.environ.items() if not k.startswith(("PYNPUT", "WAYLAND"))}
            with (
                mock.patch.dict(os.environ, {**kept, "DISPLAY": name}, clear=True),
                contextlib.closing(Window(name)) as window,
            ):
                yield window
        finally:
            server.terminate()
