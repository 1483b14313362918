"""A whole study in one node, led from the browser. See docs/console.md."""

import time
from contextlib import ExitStack
from pathlib import Path

from timeflux.core.node import Node

from timeflux_emgorient.console.backend import FRAME_SECONDS
from timeflux_emgorient.console.guide import Guide
from timeflux_emgorient.console.server import ConsoleServer, find_pictures
from timeflux_emgorient.console.sources import Sources
from timeflux_emgorient.errors import EmgOrientError, check_flag, check_number
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.lsl.finder import Channels, parse_channels
from timeflux_emgorient.io.lsl.link import check_text
from timeflux_emgorient.nodes.ports import events_on, set_events, set_signal, set_stamped
from timeflux_emgorient.nodes.reporting import AxesPort, Reporting, put_log
from timeflux_emgorient.nodes.terminal import say
from timeflux_emgorient.session.run_log import Entry
from timeflux_emgorient.session.sequencer import HOLD_SECONDS, REST_SECONDS, choose_timings


class StudyConsole(Node, Reporting):
    """Receives the stream that the page chooses, and recognises it with the wearer's model.

    A tick either decides or attends to the page, so that no decision waits for the page.

    Attributes:
        i_commands (Port): ``calibrate``, ``cancel``, ``cue/<gesture>``, ``redo``, ``learn`` and
            ``undo``.
        o (Port): ``start/<gesture>``, ``end/<gesture>``, ``wake`` and ``sleep``.
        o_control (Port): A row per window: the strength of the gesture in progress, else 0.
        o_axes (Port): A row per window: the value of each axis, if the model has any.
        o_gestures (Port): An event per window, labelled with the smoothed gesture.
        o_scores (Port): A row per window: the score of each gesture.
        o_markers (Port): Cues, verdicts, trials, results, and the stream's faults.
        o_signal (Port): The stream that it receives, for a `RunRecorder`.
        o_log (Port): All that its recogniser was given, likewise.

    Args:
        folder: The study's, which gets a folder for each wearer.
        stream: The name of the LSL stream to start with. By default the only one in reach.
        channels: As for `SignalInlet`.
        rate: As for `SignalInlet`.
        prefix: Starts the names of the streams of the sources that it starts.
        hold: Seconds of each cued gesture.
        rest: Seconds between them.
        port: 0 takes any free one.
        host: ``0.0.0.0`` lets anyone on the network see and control the session.
        pictures: A folder of images, each named after its gesture.
        notice: A line to show on the page throughout.
        track: Follow the band if it moves, and offer to begin without a calibration.

    Example:
        ``graphs/console.yaml``
    """

    def __init__(
        self,
        folder: str = ".",
        stream: str | None = None,
        *,
        channels: Channels = None,
        rate: float | None = None,
        prefix: str = "EmgOrient",
        hold: float | None = None,
        rest: float | None = None,
        port: int = 8765,
        host: str = "127.0.0.1",
        pictures: str | None = None,
        notice: str = "",
        track: bool = False,
    ) -> None:
        timings, files = choose_timings("default", {"hold": hold}), find_pictures(pictures)
        seconds = (
            check_number("hold", HOLD_SECONDS if hold is None else hold, 1, 60),
            check_number("rest", REST_SECONDS if rest is None else rest, 1.5, 60),
        )
        track, study = check_flag("track", track), _make_folder(folder)
        with ExitStack() as opened:
            server = ConsoleServer(host, port, files)
            opened.callback(server.close)
            prefix = check_text("prefix", prefix)
            self._sources = Sources(prefix, study, parse_channels(channels), rate)
            opened.callback(self._sources.close)
            if stream:
                self._sources.choose(stream)
            self._guide = Guide(
                server, self._sources, study, timings, seconds, track, files, notice
            )
            opened.pop_all()
        self._commands: list[Event] = []
        self._log: list[Entry] = []
        self._guide.wearing.log = self._log
        self._attend_at, self._axes = 0.0, AxesPort()
        say(f"The console is at {server.url}\nWearers are kept in {study}. Press Ctrl-C to end.")

    def update(self) -> None:
        self._commands += [event for _, event in events_on(self.i_commands)]
        if time.monotonic() >= self._attend_at:
            self._attend()
        else:
            self._decide()
        put_log(self.o_log, self._log, self._guide.wearing.live)

    def terminate(self) -> None:
        self._guide.close()

    def _decide(self) -> None:
        live = self._guide.wearing.live
        chunk, news = self._sources.poll(live.samples_due if live else 0)
        report = self._guide.decide(chunk, news)
        if live is not None:
            report.markers += self.describe(live.model, 1 / live.step)
        stamp = int(chunk.times[-1]) if chunk else None
        set_events(self.o_markers, [*news, *report.markers], stamp)
        self.put_decisions(report)
        self.put_scores(report)
        if chunk is not None:
            set_signal(self.o_signal, *chunk)
            self._attend_at = 0.0  # Just after a window there is most time until the next.

    def _attend(self) -> None:
        commands, self._commands = self._commands, []
        markers, last = self._guide.attend(commands)
        set_stamped(self.o_markers, markers)
        if last is not None:
            self.put_decisions(last)
        self._attend_at = time.monotonic() + 2 * FRAME_SECONDS


def _make_folder(folder: str) -> Path:
    study = Path(str(folder)).expanduser().resolve()
    try:
        study.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise EmgOrientError(
            f"Cannot keep the study in {study}: {error.strerror}. Choose another folder."
        ) from error
    return study
