"""The whole of recording in one node: cues, a file, faults, and the console that trains on it."""

import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from timeflux.core.exceptions import WorkerInterrupt

from timeflux_emgorient.errors import check_flag
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.lsl.clock import port_now
from timeflux_emgorient.nodes.models import ModelNode
from timeflux_emgorient.nodes.ports import events_in_order, events_of, set_stamped
from timeflux_emgorient.nodes.terminal import Teller
from timeflux_emgorient.recognition.recipes import find_recipe
from timeflux_emgorient.session.calibrating import LiveCalibration
from timeflux_emgorient.session.electrodes import ElectrodeWatcher
from timeflux_emgorient.session.pairs import Stamped
from timeflux_emgorient.session.recognizer import LiveRecognizer, Report
from timeflux_emgorient.session.recorder import GESTURES, CuedRecorder

if TYPE_CHECKING:
    from timeflux_emgorient.console.session import Session

_WATCHED = ("electrode_", "hum_")  # Told from the start, so a model's own would be repeats.


class Studio(ModelNode):
    """Cues and records as a `Recorder`, watches the electrodes, and tells the wearer of both.

    With the console the wearer can also train a model, which is used as soon as it is saved.

    Attributes:
        i (Port): The unfiltered signal.
        i_commands (Port): The `Recorder`'s commands.
        i_events* (Port): The inlet's events.
        o_markers (Port): Cues, recordings, faults, and what comes of the console's model.
        o_gestures (Port): An event per window, once the console has saved a model.

    Args:
        path: The first recording's file, which must not exist. Others get a dated name.
        folder: Where dated files and models go.
        gestures: Names, as a list or with commas.
        repetitions: Of each gesture.
        hold: Seconds of each gesture.
        rest: Seconds between them.
        settle: Seconds after each cue that stay unlabelled.
        background: Seconds of everyday activity to record after the cues.
        linger: Seconds to wait for a ``redo`` of the last cue, before ending.
        mode: As for `Recorder`. By default ``cued``, or ``manual`` with the console.
        console: Serve the browser console, and go on after a recording in place of ending.
        console_port: 0 takes any free one.
        console_host: ``0.0.0.0`` lets anyone on the network see and control the session.
        pictures: A folder of images for the console, each named after its gesture.
        notice: A line for it to show throughout.

    Example:
        ``graphs/record.yaml``
    """

    def __init__(
        self,
        path: str | None = None,
        *,
        folder: str = ".",
        gestures: Sequence[str] | str = GESTURES,
        repetitions: int = 4,
        hold: float = 4.0,
        rest: float = 2.5,
        settle: float | None = None,
        background: float = 0,
        linger: float = 0,
        mode: str | None = None,
        console: bool = False,
        console_port: int = 8765,
        console_host: str = "127.0.0.1",
        pictures: str | None = None,
        notice: str = "",
    ) -> None:
        super().__init__(None)
        console = check_flag("console", console)
        plan: dict[str, Any] = {"gestures": gestures, "repetitions": repetitions, "hold": hold}
        plan |= {"rest": rest, "settle": settle, "background": background}
        mode = mode or ("manual" if console else "cued")
        self._recorder = CuedRecorder(plan, self.logger, path, folder, mode, not console, linger)
        self._teller = Teller()
        self._watched: object = None
        self._live: LiveRecognizer | None = None
        self._session: Session | None = None
        if console:
            from timeflux_emgorient.nodes.console import open_session  # aiohttp is slow to import.

            address = console_port, console_host
            self._session = open_session(None, *address, plan, folder, pictures, notice)

    def update(self) -> None:
        if self._recorder.over:
            raise WorkerInterrupt("The recording is done.")
        chunk, news = self.input_chunk(), list(events_of(self, "i_events"))
        asked = self._session.take_commands() if self._session else []
        commands = events_in_order(self, ("i_commands", "i_events")) + asked
        markers = self._watch(chunk) if chunk else []
        markers += [(port_now(), event) for event in self._recorder.push(chunk, commands)]
        self._teller.tell(event for _, event in markers)
        if self._session is not None:
            markers += [(port_now(), it) for it in asked if it.label == "model_changed"]
            markers += self._serve(self._session, chunk, news, asked, markers)
        if markers:
            set_stamped(self.o_markers, markers)

    def terminate(self) -> None:
        self._recorder.close()
        if self._session is not None:
            self._session.close()

    def _watch(self, chunk: Chunk) -> list[Stamped]:
        channels, rate = chunk.values.shape[1], chunk.meta["rate"]
        if self._watched != (stream := (channels, rate, chunk.meta["segment"])):
            recipe = find_recipe("default").at_rate(rate)
            self._watched, self._watcher = stream, ElectrodeWatcher(recipe, channels, rate)
        return [(int(chunk.times[-1]), event) for event in self._watcher.push(chunk.values)[1]]

    def _serve(
        self,
        session: "Session",
        chunk: Chunk | None,
        news: list[Stamped],
        asked: list[Event],
        markers: list[Stamped],
    ) -> list[Stamped]:
        """Recognise with the console's model, and show it all. Returns further markers."""
        if session.model is not None and session.model is not self.model:
            self.model = session.model
            self._live = self._live or LiveRecognizer(self.model, LiveCalibration(retries=0))
            self._live.change_model(self.model, as_trained=True)
        signal, meta, report = None, self.i.meta or {}, Report()
        if chunk is not None:
            signal = chunk.values, chunk.times, chunk.meta["rate"]
            session.see_signal(signal[1] / 1e9, signal[0], signal[2])
        if (live := self._live) is not None:
            for stamp, event in (*news, *((port_now(), it) for it in asked)):
                live.hear(event, stamp)
            now = time.monotonic()
            report = live.push(*signal, meta.get("segment"), now) if signal else live.wait(now)
            session.see_report(report, live.band, live.model.band)
            if report.gestures:
                set_stamped(self.o_gestures, report.gestures)
        stamp = int(signal[1][-1]) if signal else port_now()
        further = [(stamp, it) for it in report.markers if not it.label.startswith(_WATCHED)]
        for _, event in (*news, *markers, *further):
            session.hear(event)
        session.publish()
        return further
