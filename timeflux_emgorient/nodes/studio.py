"""The whole of recording in one node: cues, a file, faults, and the console that trains on it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from timeflux.core.exceptions import WorkerInterrupt

from timeflux_emgorient.errors import EmgOrientError, check_flag
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.lsl.clock import port_now
from timeflux_emgorient.model import Model
from timeflux_emgorient.nodes.models import ModelNode
from timeflux_emgorient.nodes.ports import (
    chunk_on,
    events_in_order,
    events_of,
    names_of,
    set_events,
    set_stamped,
)
from timeflux_emgorient.nodes.terminal import Printer
from timeflux_emgorient.recognition.recipes import find_recipe
from timeflux_emgorient.session.calibrating import LiveCalibration
from timeflux_emgorient.session.electrodes import ElectrodeWatcher
from timeflux_emgorient.session.measured import MeasuredTargets
from timeflux_emgorient.session.recognizer import LiveRecognizer, Report
from timeflux_emgorient.session.recorder import GESTURES, CuedRecorder
from timeflux_emgorient.session.sequencer import HOLD_SECONDS, REST_SECONDS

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
        i_targets (Port): A sensor's signal, at any rate, with ``measure``.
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
        measure: Also record what comes to ``i_targets``, as the targets of a regression.
        targets: A name for each of the sensor's channels, with commas. By default their labels.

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
        hold: float = HOLD_SECONDS,
        rest: float = REST_SECONDS,
        settle: float | None = None,
        background: float = 0,
        linger: float = 0,
        mode: str | None = None,
        console: bool = False,
        console_port: int = 8765,
        console_host: str = "127.0.0.1",
        pictures: str | None = None,
        notice: str = "",
        measure: bool = False,
        targets: Sequence[str] | str | None = None,
    ) -> None:
        super().__init__(None)
        console = check_flag("console", console)
        plan: dict[str, Any] = {"gestures": gestures, "repetitions": repetitions, "hold": hold}
        plan |= {"rest": rest, "settle": settle, "background": background}
        mode = mode or ("manual" if console else "cued")
        if targets and not measure:
            raise EmgOrientError("Targets are named, but no sensor. Give its TARGET_STREAM too.")
        self._targets = MeasuredTargets(targets) if check_flag("measure", measure) else None
        self._recorder = CuedRecorder(
            plan, self.logger, path, folder, mode, not console, linger, self._targets
        )
        self._printer = Printer()
        self._watched: object = None
        self._live: LiveRecognizer | None = None
        self._console: Session | None = None
        if console:
            from timeflux_emgorient.nodes.console import open_session  # aiohttp is slow to import.

            address = console_port, console_host
            self._console = open_session(None, *address, plan, folder, pictures, notice)

    def update(self) -> None:
        if self._recorder.over:
            raise WorkerInterrupt("The recording is done.")
        if self._targets is not None and (measured := chunk_on(self.i_targets)):
            self._targets.measure(
                measured._replace(labels=tuple(map(str, names_of(self.i_targets))))
            )
        chunk, console, report = self.input_chunk(), self._console, Report()
        news, asked = events_in_order(self, "i_events"), console.take_commands() if console else []
        commands = events_in_order(self, ("i_commands", "i_events")) + asked
        found, cues = self._watch(chunk) if chunk else [], self._recorder.push(chunk, commands)
        self._printer.tell(found + cues)
        if console is not None:
            if console.model is not None:
                report = self._recognize(console.model, chunk, asked)
            cues += [event for event in asked if event.label == "model_changed"]
            found += [event for event in report.markers if not event.label.startswith(_WATCHED)]
            console.show(self._live, chunk, news, replace(report, markers=cues + found))
        now = port_now()
        stamps = [int(chunk.times[-1]) if chunk else now] * len(found) + [now] * len(cues)
        set_events(self.o_markers, found + cues, np.array(stamps))
        set_stamped(self.o_gestures, report.gestures)

    def terminate(self) -> None:
        self._recorder.close()
        if self._console is not None:
            self._console.close()

    def _watch(self, chunk: Chunk) -> list[Event]:
        channels, rate = chunk.values.shape[1], chunk.meta["rate"]
        if self._watched != (stream := (channels, rate, chunk.meta["segment"])):
            recipe = find_recipe("default").at_rate(rate)
            self._watched, self._watcher = stream, ElectrodeWatcher(recipe, channels, rate)
        return self._watcher.push(chunk.values)[1]

    def _recognize(self, model: Model, chunk: Chunk | None, asked: list[Event]) -> Report:
        live = self._live = self._live or LiveRecognizer(model, LiveCalibration(retries=0))
        if model is not self.model:
            self.model = model
            live.change_model(model, as_trained=True)
        for stamp, event in (*events_of(self, "i_events"), *((0, it) for it in asked)):
            live.hear(event, stamp)
        return live.feed(chunk)
