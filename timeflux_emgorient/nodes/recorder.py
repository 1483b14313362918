"""The recorder node: cued collection of labelled training data."""

from collections.abc import Sequence

from timeflux.core.exceptions import WorkerInterrupt
from timeflux.core.node import Node

from timeflux_emgorient.nodes.ports import chunk_on, events_in_order, set_events
from timeflux_emgorient.session.recorder import GESTURES, CuedRecorder
from timeflux_emgorient.session.sequencer import HOLD_SECONDS, REST_SECONDS


class Recorder(Node):
    """Cues gestures, and writes the labelled signal to a CSV file as it goes.

    Attributes:
        i (Port): The signal, unfiltered.
        i_events* (Port): The commands ``record``, ``redo``, ``stop``, ``cancel``,
            ``cue/<gesture>`` and ``unlabelled``, and the inlet's ``stream_lost``. ``record`` may
            carry ``gestures``, ``repetitions``, ``hold`` and ``rest``.
        o_events (Port): ``recording_started``, ``cue/<gesture>``, ``recording_redo``,
            ``background_started``, ``recording_done``, ``recording_failed``.

    Args:
        path: The first recording's file, which must not exist. Others get a dated name.
        folder: Where dated files go.
        gestures: Names, as a list or with commas. Rest is recorded between them.
        repetitions: Of each gesture.
        hold: Seconds of each gesture.
        rest: Seconds between them; at least 1.5 as a repetition opens. 0 records no rest.
        settle: Seconds after each cue that stay unlabelled. By default a gesture is labelled from
            its cue, and a rest after 1 s. Never more than half a rest.
        mode: ``cued`` starts cueing once data flows; ``external`` starts writing, and leaves the
            cues to another program; ``manual`` waits for ``record``.
        end: Whether to end the graph when the recording is done.
        background: Seconds of everyday activity to record after our cues, in a second file whose
            name ends in ``-background.csv``.
        linger: Seconds to wait for a ``redo`` of our last cue, before ending the graph.

    Example:
        ``graphs/record.yaml``
    """

    def __init__(
        self,
        path: str | None = None,
        folder: str = ".",
        gestures: Sequence[str] | str = GESTURES,
        repetitions: int = 4,
        hold: float = HOLD_SECONDS,
        rest: float = REST_SECONDS,
        settle: float | None = None,
        mode: str = "cued",
        end: bool = True,
        background: float = 0,
        linger: float = 0,
    ) -> None:
        plan = {"gestures": gestures, "repetitions": repetitions, "hold": hold, "rest": rest}
        plan |= {"settle": settle, "background": background}
        self._recorder = CuedRecorder(plan, self.logger, path, folder, mode, end, linger)

    def update(self) -> None:
        if self._recorder.over:
            raise WorkerInterrupt("The recording is done.")
        commands = events_in_order(self, "i_events")
        set_events(self.o_events, self._recorder.push(chunk_on(self.i), commands))

    def terminate(self) -> None:
        self._recorder.close()
