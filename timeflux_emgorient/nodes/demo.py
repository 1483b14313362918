"""The demo's nodes: one marks the answer to each cue, and one shows the events of free use."""

import time
from collections.abc import Iterable, Sequence

import numpy as np
from timeflux.core.exceptions import WorkerInterrupt
from timeflux.core.node import Node

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_flag, check_number
from timeflux_emgorient.events import CUE, END, Event
from timeflux_emgorient.gestures import REST
from timeflux_emgorient.nodes.models import ModelSource, values_of
from timeflux_emgorient.nodes.ports import events_of, set_events, times_of
from timeflux_emgorient.nodes.recognizer import Recognizer
from timeflux_emgorient.nodes.terminal import say
from timeflux_emgorient.orientation.corrector import AS_TRAINED
from timeflux_emgorient.recognition.pipeline import score_spans
from timeflux_emgorient.session.recognizer import Report
from timeflux_emgorient.session.wording import describe_position

HOLD_SECONDS = 2.4
SETTLE_SECONDS = 1.1
PATIENCE_SECONDS = 65.0
SCRIPT = (("fist", 0.4), ("flexion", 2.0), ("extension", 0.4), ("pinch", 1.0))
"""Each gesture that the arm makes unasked, and its seconds. The model has never seen a pinch."""
PAUSE_SECONDS = 1.4


class Examination:
    """After a calibration it cues every gesture, and scores the answers.

    Args:
        angle: How the simulated band truly sits, in degrees.
        reversed: And whether it is truly reversed.

    Attributes:
        result: Its text, once all are scored.
    """

    def __init__(self, angle: float, reversed: bool) -> None:
        self.result: str | None = None
        self._truth = {
            "angle": check_number("angle", angle, -1e6),
            "reversed": check_flag("reversed", reversed),
        }
        self._found: dict[str, object] | None = None
        self._remaining: list[str] | None = None
        self._cued, self._since = "", 0.0
        self._right: dict[str, list[bool]] = {"corrected": [], "uncorrected": []}
        self._deadline = time.monotonic() + PATIENCE_SECONDS
        say("This is a SIMULATED arm, streamed over real LSL. Its figures are no benchmark.")
        position = describe_position(self._truth)
        say(f"The model was trained with the band straight. Now it is {position}.\n")

    def push(
        self,
        heard: Iterable[Event],
        times: Array | None,
        gestures: Sequence[str],
        scores: Sequence[Array],
    ) -> list[Event]:
        """Take markers, and ``(n, gestures)`` scores with correction and without. Returns cues."""
        if time.monotonic() > self._deadline:
            raise EmgOrientError(
                "The demo did not finish in time. Check that no firewall blocks 127.0.0.1."
            )
        for event in heard:
            if event.label == "calibrated":
                self._found = event.data
        if self._found is None or self.result or times is None or not scores:
            return []
        times = times / 1e9
        if self._remaining is None:
            self._remaining, self._since = list(gestures), times[-1]
        if self._cued:
            settled = times > self._since + SETTLE_SECONDS
            for right, values in zip(self._right.values(), scores, strict=True):
                right.extend(values[settled].argmax(axis=1) == gestures.index(self._cued))
        if times[-1] - self._since < HOLD_SECONDS:
            return []
        if not self._remaining:
            self.result = self._report(self._found)
            return [Event(CUE + REST), Event("unlabelled")]
        if not self._cued:
            say("\nNow each gesture in turn.")
        self._cued, self._since = self._remaining.pop(0), times[-1]
        return [Event(CUE + self._cued)]

    def _report(self, found: dict[str, object]) -> str:
        return (
            "\nResult on the simulated arm\n"
            f"  True orientation:             {describe_position(self._truth)}\n"
            f"  Found orientation:            {describe_position(found)}\n"
            f"  Accuracy without correction:  {np.mean(self._right['uncorrected']):.0%}\n"
            f"  Accuracy with correction:     {np.mean(self._right['corrected']):.0%}"
        )


class ExaminedRecognizer(Recognizer):
    """A `Recognizer` with an `Examination`, whose cues it does not take for a calibration's.

    Attributes:
        i (Port): The signal.
        o (Port): Gesture events, of which there are none during the examination.
        o_control (Port): Their strengths.
        o_gestures (Port): The smoothed gesture of each window.
        o_markers (Port): The calibration's.
        o_cues (Port): The examination's cues.
        o_report (Port): ``examined``, with the result as ``text``.

    Args:
        model: One of the simulated arm.
        angle: How the simulated band truly sits, in degrees.
        reversed: And whether it is truly reversed.

    Example:
        ``graphs/demo.yaml``
    """

    def __init__(self, model: ModelSource, angle: float, reversed: bool) -> None:
        super().__init__(model)
        self._examination = Examination(angle, reversed)
        self._scorer = self.required_model().classifier.scorer()

    def _publish(self, report: Report, markers: list[Event], stamp: int | None) -> None:
        super()._publish(report, markers, stamp)
        scores, gestures = [], self.required_model().gestures
        if report.features is not None and report.scores is not None:
            as_worn = [(report.features, AS_TRAINED)]
            scores = [report.scores, score_spans(self._scorer, as_worn, len(gestures))]
        cues = self._examination.push(markers, report.times, gestures, scores)
        set_events(self.o_cues, cues)
        if cues and (result := self._examination.result):
            set_events(self.o_report, [Event("examined", {"text": result})])
        for cue in cues:
            self._live.overhear(cue)
            self._printer.tell([cue])


class Performance(Node):
    """Has the arm make gestures without cues, prints the events that came, and ends the graph.

    Attributes:
        i_report (Port): From the `ExaminedRecognizer`. It starts the performance.
        i_received (Port): The `Controller`'s events, as read back from LSL.
        i_control (Port): Its strengths.
        o_events (Port): What the arm is to do. The controller does not hear of it.

    Example:
        ``graphs/demo.yaml``
    """

    def __init__(self) -> None:
        self._report: str | None = None
        self._steps = [(REST, PAUSE_SECONDS)]
        for move in SCRIPT:
            self._steps += [move, (REST, PAUSE_SECONDS)]
        self._due = 0.0
        self._events: list[list[Event]] = []
        self._strengths: list[list[float]] = []

    def update(self) -> None:
        for _, event in events_of(self, "i_report"):
            self._report = event.data["text"]
            say("\nNow no cues: the arm does as it likes, and each gesture is an event.")
        if self._events:
            self._events[-1] += [event for _, event in events_of(self, "i_received")]
        if self._report is None or not self.i_control.ready():
            return
        if self._strengths:
            self._strengths[-1] += [x for x in values_of(self.i_control).max(axis=1) if x > 0]
        if (now := times_of(self.i_control)[-1] / 1e9) < self._due:
            return
        if not self._steps:
            say(f"{self._report}\n\n{self._table(list(self.i_control.data.columns))}")
            raise WorkerInterrupt("The demo is over.")
        gesture, seconds = self._steps.pop(0)
        self._due = now + seconds
        if gesture != REST:
            self._events.append([])
            self._strengths.append([])
        set_events(self.o_events, [Event(CUE + gesture)])

    def _table(self, known: list[str]) -> str:
        rows = [("Performed", "Events received over LSL", "Strength")]
        for (name, seconds), events, strengths in zip(
            SCRIPT, self._events, self._strengths, strict=True
        ):
            performed = f"{name}, {seconds:g} s" + ("" if name in known else " (never trained)")
            received = ", ".join(map(_event_text, events)) or "none"
            rows.append((performed, received, f"{np.median(strengths):.2f}" if strengths else ""))
        left, middle = (max(len(row[column]) for row in rows) for column in (0, 1))
        lines = [f"  {a:{left}}   {b:{middle}}   {c}".rstrip() for a, b, c in rows]
        return "\n".join(["Events on the simulated arm", *lines])


def _event_text(event: Event) -> str:
    after = f" after {event.data['seconds']:.1f} s" if event.label.startswith(END) else ""
    return event.label + after
