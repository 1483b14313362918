"""Gestures as keys, mouse buttons and cursor movement. See docs/actions.md."""

from timeflux.core.node import Node

from timeflux_emgorient.devices.actions.performer import SCROLL_SPEED, SPEED, TIMEOUT, Performer
from timeflux_emgorient.devices.actions.table import TableSource
from timeflux_emgorient.io.lsl.control import control_receivers
from timeflux_emgorient.nodes.models import ModelSource, shared_model, values_of
from timeflux_emgorient.nodes.ports import events_on, set_events, set_signal


class Actions(Node):
    """Presses keys and buttons, and moves the cursor, for gestures. It leaves nothing down.

    Attributes:
        i (Port): Events, from a `Controller` or a `ControlInlet`.
        i_control (Port): Strengths, from the same node's port ``control``.
        performer (Performer): Can be switched off, or given another table, between ticks.

    Args:
        model: The controller's model, whose gestures the table must name.
        actions: The table, such as ``flexion=left, fist=hold space``, or the same as a mapping.
        speed: Pixels a second that the cursor moves at a strength of 1.
        scroll_speed: Steps a second that the wheel turns at a strength of 1.
        timeout: Let go after this many seconds without strengths, or three windows' steps if
            that is longer.

    Example:
        ``graphs/control.yaml``
    """

    def __init__(
        self,
        model: ModelSource,
        actions: TableSource,
        speed: float = SPEED,
        scroll_speed: float = SCROLL_SPEED,
        timeout: float = TIMEOUT,
    ) -> None:
        gestures = shared_model(model).gestures
        self.performer = Performer(actions, gestures, speed, scroll_speed, timeout)

    def update(self) -> None:
        control, strengths = self.i_control, None
        if control.ready():
            gestures = [str(name) for name in control.data.columns]
            strengths = dict(zip(gestures, values_of(control)[-1].tolist(), strict=True))
            self.performer.set_gestures(gestures)
        for _, event in events_on(self.i):
            self.performer.handle(event.label)
        if strengths is not None:
            self.performer.feel(strengths, (control.meta or {}).get("rate"))
        self.performer.tick()

    def terminate(self) -> None:
        self.performer.close()


class ControlInlet(Node):
    """Stands for the `Controller` of another graph on this computer, by receiving its streams.

    Attributes:
        o (Port): The events.
        o_control (Port): The strengths.

    Args:
        prefix: Starts the names of that graph's streams.

    Example:
        ``graphs/control.yaml``
    """

    def __init__(self, prefix: str = "EmgOrient") -> None:
        self._events, self._strengths = control_receivers(prefix)

    def update(self) -> None:
        if received := self._events.poll():
            set_events(self.o, *received)
        # The stream is silent until the first calibration, so its faults are no news.
        chunk, _faults = self._strengths.poll()
        if chunk is not None:
            set_signal(self.o_control, *chunk)

    def terminate(self) -> None:
        self._events.close()
        self._strengths.close()
