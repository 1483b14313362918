"""The controller node: one event for each gesture, and its strength."""

import time

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import split_loss
from timeflux_emgorient.nodes.models import ModelNode, ModelSource, spans_of, values_of
from timeflux_emgorient.nodes.ports import events_of, events_on, times_of
from timeflux_emgorient.nodes.reporting import AxesPort, set_control
from timeflux_emgorient.session.control import LiveControl


class Controller(ModelNode):
    """Says when each gesture starts and ends. It is silent while the wearer follows cues.

    Every start gets its end. When the graph stops, our outlets send that and the zeros.

    Attributes:
        i (Port): Scores, from a `Classifier`.
        i_corrected (Port): The features that were scored, from a `Corrector`.
        i_commands (Port): The commands that the `Calibrator` gets, for another program's cues.
        i_events* (Port): From the inlet, the `Calibrator`, a `Recorder` and the console's ``news``.
        o (Port): ``start/<gesture>``, ``end/<gesture>``, ``wake`` and ``sleep``.
        o_control (Port): A row per window: the strength of the gesture in progress, and 0 for
            the others. Until there is data, its meta names the gestures.
        o_axes (Port): A row per window: the value of each axis, if the model has any.

    Args:
        model: A model file, or the name of a shipped model.
        sensitivity: From 0 to 1. Higher misses fewer gestures, and starts more by mistake.
        wake: A gesture that wakes it and puts it to sleep. It then begins asleep.
        sleep_after: Seconds without a gesture after which it goes to sleep.
        timeout: A gesture ends after this many seconds without scores, or three windows' steps
            if that is longer.

    Example:
        ``tests/nodes/separate-nodes.yaml``
    """

    def __init__(
        self,
        model: ModelSource,
        sensitivity: float = 0.5,
        wake: str | None = None,
        sleep_after: float | None = None,
        timeout: float = 0.5,
    ) -> None:
        super().__init__(model)
        self._control = LiveControl(
            self.required_model(),
            timeout,
            sensitivity=sensitivity,
            wake=wake,
            sleep_after=sleep_after,
        )
        self._worn: tuple[int, float] | None = None
        self._window_rate = 1 / self.required_model().band.step
        self._announced, self._axes = False, AxesPort()

    def update(self) -> None:
        # Commands first: the calibrator's answer to one comes in the same tick.
        heard, lost = split_loss([*events_on(self.i_commands), *events_of(self, "i_events")])
        for _, event in heard:
            self._control.hear(event)
        if self.i.ready():
            self._push()
        else:
            self._control.wait(time.monotonic())
        if lost:
            self._control.cut("stream_lost")
        self._publish()

    def _push(self) -> None:
        meta, times = self.i.meta or {}, times_of(self.i)
        if not self.i_corrected.ready() or len(self.i_corrected.data) != len(times):
            raise EmgOrientError(
                "Scores came without their features. Connect the Corrector that feeds the "
                "Classifier to this node's port 'corrected'."
            )
        if self.follow_model(meta) or meta.get("worn") != self._worn:
            model, self._worn = self.required_model(), meta.get("worn")
            band = model.band_for(*self._worn) if self._worn else model.band
            self._control.use(model, band)
            self._window_rate = 1 / band.step
        spans, scores = spans_of(self.i_corrected), values_of(self.i)
        self._control.push(times, spans, scores, meta.get("segment"), time.monotonic())

    def _publish(self) -> None:
        self._axes.describe(self.o_axes, self.required_model(), self._window_rate)
        if (output := self._control.take()) is not None:
            gestures = self.required_model().reference.gestures
            set_control(self.o, self.o_control, output, gestures, self._window_rate)
            self._axes.put(self.o_axes, output)
        elif not self._announced:
            self.o_control.meta = {
                "rate": self._window_rate,
                "labels": self.required_model().gestures,
            }
        self._announced = True
