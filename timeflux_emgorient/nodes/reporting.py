"""Calibrations, decisions and scores, onto the ports of every node that gives them."""

from collections.abc import Sequence
from pathlib import Path

from timeflux.core.io import Port

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.model import Model
from timeflux_emgorient.nodes.ports import set_signal, set_stamped
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.session.calibrating import warning
from timeflux_emgorient.session.control import ControlOutput
from timeflux_emgorient.session.recognizer import LiveRecognizer, Report
from timeflux_emgorient.session.run_log import Entry
from timeflux_emgorient.session.wording import reconnection


def put_calibration(port: Port, calibration: Calibration | None, save: Path | None) -> list[Event]:
    """Put out a new calibration if there is one, and save it. Returns any warning."""
    if calibration is not None:
        port.meta = {"calibration": calibration}
        try:
            if save is not None:
                calibration.save(save)
        except EmgOrientError as error:
            return [warning("not_saved", str(error))]
    return []


def set_control(
    events: Port, strengths: Port, output: ControlOutput, gestures: Sequence[str], rate: float
) -> None:
    """Put a `LiveControl`'s output on two ports, marked so that outlets close it at a stop."""
    set_signal(strengths, output.strengths, output.times, gestures, {"rate": rate, "idle": 0.0})
    if output.events:
        set_stamped(events, output.events)
        events.meta = {"paired": True}


def put_log(port: Port, log: list[Entry], live: LiveRecognizer | None) -> None:
    """Move a log's new entries to a port, for a `RunRecorder`."""
    port.meta = {"entries": log.copy(), "state": live and live.state}
    log.clear()


class AxesPort:
    """Puts a `LiveControl`'s axes on a port, marked so that outlets send zeros at a stop."""

    def __init__(self) -> None:
        self._model: Model | None = None
        self._names: Sequence[str] = ()
        self._rate = 0.0

    def describe(self, port: Port, model: Model, rate: float) -> None:
        """Name the channels, so that an outlet opens before there is data, or closes for none."""
        if model is self._model and rate == self._rate:
            return
        if model.axes or self._names:
            port.meta = {"rate": rate, "labels": model.axes}
        self._model, self._names, self._rate = model, model.axes, rate

    def put(self, port: Port, output: ControlOutput) -> None:
        """Put out a step's rows."""
        if output.axes.size and output.axes.shape[1] == len(self._names):
            meta = {"rate": self._rate, "idle": 0.0, "free": output.free}
            set_signal(port, output.axes, output.times, self._names, meta)


class Reporting:
    """For a node to inherit, which then has these ports filled. It must set ``_axes``."""

    o: Port
    o_control: Port
    o_axes: Port
    o_gestures: Port
    o_scores: Port
    _axes: AxesPort
    _described: tuple[Sequence[str], float] = (), 0.0

    def describe(self, model: Model, rate: float) -> list[Event]:
        """Name the channels, so that outlets open before there is data. Returns markers."""
        self._axes.describe(self.o_axes, model, rate)
        gestures = model.reference.gestures
        if self._described == (gestures, rate):
            return []
        markers, self._described = reconnection(self._described[0], gestures), (gestures, rate)
        self.o_scores.meta = self.o_control.meta = {"rate": rate, "labels": list(gestures)}
        return markers

    def put_decisions(self, report: Report) -> None:
        """Put out a step's events, strengths, axes and gestures."""
        if report.control is not None:
            set_control(self.o, self.o_control, report.control, *self._described)
            self._axes.put(self.o_axes, report.control)
        set_stamped(self.o_gestures, report.gestures)

    def put_scores(self, report: Report) -> None:
        """Put out a step's scores."""
        if report.scores is not None and report.times is not None:
            gestures, rate = self._described
            set_signal(self.o_scores, report.scores, report.times, gestures, {"rate": rate})
