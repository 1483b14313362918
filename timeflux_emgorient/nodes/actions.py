"""Gestures and axes as keys, mouse buttons, cursor movement and OSC. See docs/actions.md."""

import numpy as np
from timeflux.core.node import Node
from timeflux.nodes.osc import Client

from timeflux_emgorient.devices.actions.performer import SCROLL_SPEED, SPEED, TIMEOUT, Performer
from timeflux_emgorient.devices.actions.table import TableSource
from timeflux_emgorient.io.lsl.clock import port_now
from timeflux_emgorient.io.lsl.control import axes_receiver, control_receivers
from timeflux_emgorient.io.lsl.signal import SignalReceiver
from timeflux_emgorient.nodes.axes import AxesSource, axes_of
from timeflux_emgorient.nodes.models import ModelSource, shared_model, values_of
from timeflux_emgorient.nodes.ports import events_on, names_of, set_events, set_signal


class Actions(Node):
    """Presses keys and buttons, and moves the cursor for gestures and axes. It leaves nothing down.

    Attributes:
        i (Port): Events, from a `Controller` or a `ControlInlet`.
        i_control (Port): Strengths, from the same node's port ``control``.
        i_axes (Port): Axes, from its port ``axes``.
        performer (Performer): Can be switched off, or given another table, between ticks.

    Args:
        model: The controller's model, whose gestures and axes the table must name.
        actions: The table, such as ``flexion=left, fist=hold space``, or the same as a mapping.
        speed: Pixels a second that the cursor moves at a strength, or an axis, of 1.
        scroll_speed: Steps a second that the wheel turns at a strength, or an axis, of 1.
        timeout: Let go after this many seconds without strengths, or three windows' steps if
            that is longer.
        axes: As for `Recognizer`.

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
        axes: AxesSource = None,
    ) -> None:
        gestures, names = shared_model(model).gestures, _axis_names(model, axes)
        self.performer = Performer(actions, gestures, speed, scroll_speed, timeout, axes=names)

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
        if (port := self.i_axes).ready():
            axes = dict(zip(names_of(port), values_of(port)[-1].tolist(), strict=True))
            self.performer.steer(axes, (port.meta or {}).get("rate"))
        self.performer.tick()

    def terminate(self) -> None:
        self.performer.close()


class ControlInlet(Node):
    """Stands for the `Controller` of another graph on this computer, by receiving its streams.

    Attributes:
        o (Port): The events.
        o_control (Port): The strengths.
        o_axes (Port): The axes, and a row of zeros if their stream is lost.

    Args:
        prefix: Starts the names of that graph's streams.
        model: The controller's model. Axes are looked for only if it has some, or they are given.
        axes: As for `Recognizer`.

    Example:
        ``graphs/control.yaml``
    """

    def __init__(
        self, prefix: str = "EmgOrient", model: ModelSource | None = None, axes: AxesSource = None
    ) -> None:
        self._axes = axes_receiver(prefix) if _axis_names(model, axes) else None
        self._names: tuple[str, ...] = ()
        self._events, self._strengths = control_receivers(prefix)

    def update(self) -> None:
        if received := self._events.poll():
            set_events(self.o, *received)
        # The stream is silent until the first calibration, so its faults are no news.
        chunk, _faults = self._strengths.poll()
        if chunk is not None:
            set_signal(self.o_control, *chunk)
        if self._axes is not None:
            self._pass_axes(self._axes)

    def terminate(self) -> None:
        self._events.close()
        self._strengths.close()
        if self._axes is not None:
            self._axes.close()

    def _pass_axes(self, receiver: SignalReceiver) -> None:
        chunk, faults = receiver.poll()
        if chunk is not None:
            self._names = tuple(chunk.labels)
            set_signal(self.o_axes, *chunk)
        elif self._names and any(fault.label == "stream_lost" for fault in faults):
            still = np.zeros((1, len(self._names)))
            set_signal(self.o_axes, still, np.array([port_now()]), self._names, {})


class OscAxes(Client):
    """Timeflux's OSC client, which also sends a row of zeros when the graph stops.

    Attributes:
        i (Port): Axes. Each row is one message.

    Args:
        address: Of the messages.
        ip: Where they go.
        port: The UDP port there.

    Example:
        ``graphs/osc.yaml``
    """

    def __init__(self, address: str = "/axes", ip: str = "127.0.0.1", port: int = 5005) -> None:
        super().__init__(address, ip, port)
        self._count = 0

    def update(self) -> None:
        if self.i.ready():
            self._count = len(names_of(self.i))
            super().update()

    def terminate(self) -> None:
        if self._count:
            self._client.send_message(self._address, [0.0] * self._count)


def _axis_names(model: ModelSource | None, axes: AxesSource) -> list[str]:
    return list(axes_of(axes)) or (shared_model(model).axes if model else [])
