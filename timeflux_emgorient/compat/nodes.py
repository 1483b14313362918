"""The node that only the first release's demo graph names."""

from timeflux.core.exceptions import WorkerInterrupt
from timeflux.core.node import Node

from timeflux_emgorient.nodes.demo import Examination
from timeflux_emgorient.nodes.ports import events_in_order, set_events, times_of, values_of
from timeflux_emgorient.nodes.terminal import say


class Examiner(Node):
    """Runs an `Examination`, whose arguments it takes, prints the result, and ends the graph.

    Attributes:
        i_events* (Port): From the `Calibrator`.
        i_corrected (Port): Scores with correction.
        i_uncorrected (Port): Scores of the same windows without.
        o_events (Port): Its cues.
    """

    def __init__(self, angle: float, reversed: bool) -> None:
        self._examination = Examination(angle, reversed)

    def update(self) -> None:
        heard, examination = events_in_order(self, "i_events"), self._examination
        if (port := self.i_corrected).ready():
            scores = [values_of(it) for it in (port, self.i_uncorrected)]
            cues = examination.push(heard, times_of(port), list(port.data.columns), scores)
        else:
            cues = examination.push(heard, None, (), ())
        if examination.result:
            say(examination.result)
            raise WorkerInterrupt("The demo is over.")
        set_events(self.o_events, cues)
