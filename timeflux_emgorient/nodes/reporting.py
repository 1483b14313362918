"""The output ports of the nodes that run a `LiveRecognizer`."""

import time
from collections.abc import Sequence

from timeflux.core.io import Port

from timeflux_emgorient.events import Event
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.nodes.control import set_control
from timeflux_emgorient.nodes.ports import set_signal, set_stamped
from timeflux_emgorient.session.recognizer import LiveRecognizer, Report
from timeflux_emgorient.session.wording import reconnection


def step_with(live: LiveRecognizer, chunk: Chunk | None) -> Report:
    """Make a step with a node's `input_chunk`."""
    if chunk is None:
        return live.wait(time.monotonic())
    rate, segment = chunk.meta["rate"], chunk.meta["segment"]
    return live.push(chunk.values, chunk.times, rate, segment, time.monotonic())


class Reporting:
    """For a node to inherit, which then has these ports filled."""

    o: Port
    o_control: Port
    o_gestures: Port
    o_scores: Port
    _described: tuple[Sequence[str], float] = (), 0.0

    def describe(self, gestures: Sequence[str], rate: float) -> list[Event]:
        """Name the channels, so that outlets open before there is data. Returns markers."""
        if self._described == (gestures, rate):
            return []
        markers, self._described = reconnection(self._described[0], gestures), (gestures, rate)
        self.o_scores.meta = self.o_control.meta = {"rate": rate, "labels": list(gestures)}
        return markers

    def put_decisions(self, report: Report) -> None:
        """Put out a step's events, strengths and gestures."""
        if report.control is not None:
            set_control(self.o, self.o_control, report.control, *self._described)
        if report.gestures:
            set_stamped(self.o_gestures, report.gestures)

    def put_scores(self, report: Report) -> None:
        """Put out a step's scores."""
        if report.scores is not None and report.times is not None:
            gestures, rate = self._described
            set_signal(self.o_scores, report.scores, report.times, gestures, {"rate": rate})
