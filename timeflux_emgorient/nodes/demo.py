"""The demo's examiner: it asks for each gesture, and marks the answers."""

import time

import numpy as np
from timeflux.core.exceptions import WorkerInterrupt
from timeflux.core.node import Node

from timeflux_emgorient.calibration.wording import describe_position
from timeflux_emgorient.errors import EmgOrientError, check_flag, check_number
from timeflux_emgorient.events import CUE, Event
from timeflux_emgorient.nodes.ports import events_of, set_events, times_of
from timeflux_emgorient.nodes.terminal import say

HOLD_SECONDS = 2.4
SETTLE_SECONDS = 1.1
PATIENCE_SECONDS = 50.0


class Examiner(Node):
    """After a calibration it cues every gesture, prints the accuracy, and ends the graph.

    Attributes:
        i_events* (Port): From the `Calibrator`.
        i_corrected (Port): Scores with correction.
        i_uncorrected (Port): Scores of the same windows without.
        o_events (Port): Its cues.

    Args:
        angle: How the simulated band truly sits, in degrees.
        reversed: And whether it is truly reversed.

    Example:
        ``graphs/demo.yaml``
    """

    def __init__(self, angle: float, reversed: bool) -> None:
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

    def update(self) -> None:
        if time.monotonic() > self._deadline:
            raise EmgOrientError(
                "The demo did not finish in time. Check that no firewall blocks 127.0.0.1."
            )
        for _, event in events_of(self, "i_events"):
            if event.label == "calibrated":
                self._found = event.data
        if self._found is None or not self.i_corrected.ready():
            return
        times = times_of(self.i_corrected) / 1e9
        if self._remaining is None:
            self._remaining, self._since = list(self.i_corrected.data.columns), times[-1]
        if self._cued:
            settled = times > self._since + SETTLE_SECONDS
            ports = {"corrected": self.i_corrected, "uncorrected": self.i_uncorrected}
            for name, port in ports.items():
                answers = port.data.idxmax(axis=1).to_numpy()
                self._right[name].extend(answers[settled] == self._cued)
        if times[-1] - self._since >= HOLD_SECONDS:
            if not self._remaining:
                self._report(self._found)
                raise WorkerInterrupt("The demo is over.")
            if not self._cued:
                say("\nNow each gesture in turn.")
            self._cued, self._since = self._remaining.pop(0), times[-1]
            set_events(self.o_events, [Event(CUE + self._cued)])

    def _report(self, found: dict[str, object]) -> None:
        say(
            "\nResult on the simulated arm\n"
            f"  True orientation:             {describe_position(self._truth)}\n"
            f"  Found orientation:            {describe_position(found)}\n"
            f"  Accuracy without correction:  {np.mean(self._right['uncorrected']):.0%}\n"
            f"  Accuracy with correction:     {np.mean(self._right['corrected']):.0%}"
        )
