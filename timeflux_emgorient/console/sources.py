"""Where the signal comes from: the streams in reach, and the graphs that the console can start."""

import os
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from timeflux_emgorient.devices.simulator import EXERT
from timeflux_emgorient.errors import EmgOrientError, check_flag, check_number, unknown_name
from timeflux_emgorient.events import CUE, Event
from timeflux_emgorient.gestures import REST
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.lsl.clock import port_now
from timeflux_emgorient.io.lsl.config import load_pylsl
from timeflux_emgorient.io.lsl.finder import Channels, Query
from timeflux_emgorient.io.lsl.link import check_text, search
from timeflux_emgorient.io.lsl.outlets import MarkerSender
from timeflux_emgorient.io.lsl.signal import SignalReceiver

KINDS = {"myo": "Myo", "brainflow": "BrainFlow", "replay": "Replay", "simulator": "Simulated"}
"""The graphs that can be started, and what their streams are called after the prefix."""
STOP_SECONDS = 5.0
_PREAMBLE = re.compile(r"^(emgorient: )?(Node '\w+' failed: |warning: )?")


class Sources:
    """Receives the chosen stream.

    Args:
        prefix: Starts the names of the streams that it makes.
        folder: Where a relative path to a recording starts.
        channels: As for `SignalReceiver`.
        rate: Likewise.

    Attributes:
        looking: Set it to keep `streams` up to date.
        streams: The EMG streams in reach; None until the first search is over.
        chosen: The name of the one to receive, or empty text.
        started: The graph that publishes it, if that is ours.
    """

    def __init__(
        self, prefix: str, folder: Path, channels: Channels = None, rate: float | None = None
    ) -> None:
        load_pylsl()
        self._prefix, self._folder, self._reading = prefix, folder, (channels, rate)
        self._receiver: SignalReceiver | None = None
        self.streams: list[dict[str, Any]] | None = None
        self.chosen = ""
        self.started: StartedGraph | None = None
        self.looking, self._stop = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._look, name="lsl-list", daemon=True)
        self._thread.start()

    def poll(self, wanted: int = 0) -> tuple[Chunk | None, list[Event]]:
        """As `SignalReceiver.poll`."""
        return self._receiver.poll(wanted) if self._receiver else (None, [])

    def choose(self, name: object) -> None:
        """Receive that stream, and stop any graph of ours."""
        name = check_text("The stream's name", name)
        receiver = SignalReceiver(Query(name), *self._reading)
        self._let_go()
        self._receiver, self.chosen = receiver, name

    def start(self, kind: object, options: Mapping[str, Any]) -> None:
        """Start one of `KINDS`, and receive its stream."""
        if not isinstance(kind, str) or kind not in KINDS:
            raise unknown_name("source", kind, KINDS)
        variables = self._variables(kind, options)
        # With the process's number, since two consoles in a lab must not get each other's band.
        name = f"{self._prefix}-{KINDS[kind]}-{os.getpid()}"
        self._let_go()  # First, since our last graph may have had the same name.
        self.choose(name)
        self.started = StartedGraph(kind, name, variables)

    def check(self) -> str | None:
        """Why our graph has ended, once."""
        if self.started is None or (reason := self.started.ending()) is None:
            return None
        self._let_go()
        return reason

    def state(self) -> dict[str, Any]:
        """For the page."""
        started = self.started and {"kind": self.started.kind, "said": self.started.said}
        return {"streams": self.streams, "chosen": self.chosen, "started": started}

    def close(self) -> None:
        """Stop receiving, searching, and any graph of ours."""
        self._stop.set()
        self.looking.set()
        self._let_go()
        self._thread.join()

    def _variables(self, kind: str, options: Mapping[str, Any]) -> dict[str, object]:
        if kind == "simulator":
            angle = check_number("The angle", options.get("angle", 0), -360, 360)
            return {"ANGLE": angle, "REVERSED": check_flag("reversed", options.get("reversed", ""))}
        if kind == "replay":
            typed = str(options.get("file") or "").strip()
            file = self._folder / (Path.home() / typed[2:] if typed.startswith("~/") else typed)
            if not file.is_file():
                raise EmgOrientError(f"{file} is no file. Give the path of a recording.")
            return {"FILE": file, "FOLLOW_CUES": check_flag("follow", options.get("follow", True))}
        if kind == "brainflow" and not options.get("board"):
            raise EmgOrientError("Give the board's name in BrainFlow, such as gforce-pro.")
        names = {"board": "BOARD", "port": "SERIAL_PORT"}
        given = {name: str(options.get(name) or "").strip() for name in names}
        return {names[name]: check_text(f"The {name}", it) for name, it in given.items() if it}

    def _let_go(self) -> None:
        if self._receiver is not None:
            self._receiver.close()
        if self.started is not None:
            self.started.close()
        self._receiver, self.started, self.chosen = None, None, ""

    def _look(self) -> None:
        any_emg, text = Query(), load_pylsl().cf_string
        while self.looking.wait() and not self._stop.is_set():
            seen = [[], *search(None, self._stop, 0.1)][-1]
            found = [it for it in seen if any_emg.matches(it) and it.channel_format() != text]
            named = {it.name(): it for it in found}
            self.streams = [_describe(named[name]) for name in sorted(named)]


def _describe(info: Any) -> dict[str, Any]:
    shape = {"channels": info.channel_count(), "rate": info.nominal_srate()}
    return {"name": info.name(), "host": info.hostname(), **shape}


class StartedGraph:
    """A shipped graph in processes of its own.

    A simulated or replayed arm gets its cues on a stream of its own. It can then be led through
    the target task without that showing among the experiment's markers.

    Attributes:
        said: The last line that it printed.
        follows: Whether it answers cues.
        held: What it was last told to do.
    """

    def __init__(self, kind: str, stream: str, variables: Mapping[str, object]) -> None:
        self.kind, self.said, self.held = kind, "", REST
        self.follows = kind == "simulator" or bool(variables.get("FOLLOW_CUES"))
        self._cues = MarkerSender(f"{stream}-Arm-Markers") if self.follows else None
        settings = {**variables, "STREAM": stream}
        settings |= {"PREFIX": f"{stream}-Arm"} if self.follows else {}
        command = [sys.executable, "-m", "timeflux_emgorient", "run", kind]
        command += [f"-e{key}={value}" for key, value in settings.items()]
        # These two are for our inlet, and a graph would take them for its own.
        environment = {k: v for k, v in os.environ.items() if k not in ("CHANNELS", "RATE")}
        self._scratch = tempfile.TemporaryDirectory(prefix="emgorient-")
        log = Path(self._scratch.name) / "log"
        with log.open("wb") as output:
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, env=environment
            )
        self._log = log.open("rb")

    def lead(self, gesture: str) -> None:
        """Have an arm that answers cues make a gesture."""
        if self._cues is not None and gesture != self.held:
            self.held = gesture
            self._cues.push([CUE + gesture], [port_now()])

    def exert(self, efforts: Mapping[str, float]) -> None:
        """Have the simulated arm make gestures at once, each with an effort."""
        if (
            self._cues is not None
            and (marker := Event(EXERT, dict(efforts)).to_marker()) != self.held
        ):
            self.held = marker
            self._cues.push([marker], [port_now()])

    def ending(self) -> str | None:
        """Why it has ended; None while it runs."""
        status = self._process.poll()
        if lines := self._log.read().decode(errors="replace").strip().splitlines():
            self.said = _PREAMBLE.sub("", lines[-1])
        if status is None:
            return None
        return self.said if status else "It came to its end. Start it again, or choose another."

    def close(self) -> None:
        """Stop it."""
        self._process.terminate()
        try:
            self._process.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        if self._cues is not None:
            self._cues.close()
        self._log.close()
        with suppress(OSError):  # On Windows, its children may still have the file open.
            self._scratch.cleanup()
