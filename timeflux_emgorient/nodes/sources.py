"""EMG without hardware, in real time: a simulated arm, and recordings played back."""

import time

from timeflux.core.exceptions import WorkerInterrupt
from timeflux.core.node import Node

from timeflux_emgorient.devices.pacing import Pacer
from timeflux_emgorient.devices.profiles import Profile
from timeflux_emgorient.devices.replay import Player, ReplayWearer
from timeflux_emgorient.devices.simulator import DEFAULT_GESTURES, EXERT, SimulatedForearm
from timeflux_emgorient.devices.stand_ins import PacedFeed
from timeflux_emgorient.errors import EmgOrientError, check_flag, check_number
from timeflux_emgorient.events import CUE, Event
from timeflux_emgorient.io.reading import read_recording
from timeflux_emgorient.nodes.deliveries import FeedNode
from timeflux_emgorient.nodes.ports import set_events, set_signal

IMPROVISED_HOLD = 2.5
Columns = str | list[str | int] | int | None


def _paced(arm: SimulatedForearm | ReplayWearer) -> PacedFeed:
    return PacedFeed(Profile("", arm.channels, arm.rate), arm)


class Simulator(FeedNode):
    """A simulated forearm that makes each gesture it is cued to make.

    Attributes:
        i_events* (Port): Events. It follows ``cue/<gesture>``, and ``exert`` with an effort for
            each gesture, such as ``{"flexion": 1, "fist": 0.5}``. It ignores the others.
        o (Port): The signal in microvolts, with ``rate`` and ``segment`` in its meta.

    Args:
        channels: Electrodes round the ring, 4 to 32.
        rate: Samples a second, up to 4000.
        angle: How far the band is turned, in degrees.
        reversed: Whether the band is on back to front.
        seed: Chooses the noise and the effort.
        improvise: After ``calibrated`` or ``model_changed``, go through the gestures until the
            next cue.

    Example:
        ``graphs/demo.yaml``
    """

    def __init__(
        self,
        channels: int = 8,
        rate: float = 200,
        angle: float = 0,
        reversed: bool = False,
        seed: int = 0,
        improvise: bool = False,
    ) -> None:
        self._arm = SimulatedForearm(channels, rate, angle, reversed, seed)
        self._feed = _paced(self._arm)
        self._improvise = check_flag("improvise", improvise)
        self._repertoire = list(DEFAULT_GESTURES)
        self._free_since: float | None = None

    def update(self) -> None:
        super().update()
        if self._free_since is not None:
            turn = int((time.monotonic() - self._free_since) / IMPROVISED_HOLD)
            self._feed.follow(self._repertoire[turn % len(self._repertoire)])

    def _hear(self, event: Event) -> None:
        super()._hear(event)
        if event.cue:
            self._free_since = None
        elif event.label == EXERT:
            self._free_since = None
            try:
                self._arm.exert(event.data)
            except EmgOrientError as error:
                self.logger.warning("%s", error)
        elif self._improvise and event.label in ("calibrated", "model_changed"):
            self._free_since = time.monotonic()
            self._repertoire = event.data.get("gestures") or self._repertoire


class Wearer(FeedNode):
    """Answers each cue with the next real trial of that gesture from a recording.

    Attributes:
        i_events* (Port): Events. It follows ``cue/<gesture>`` and ignores the others.
        o (Port): The signal, with ``rate`` and ``segment`` in its meta.

    Args:
        path: A labelled recording.
        rate: Samples a second, for a file that does not say.
        channels: The electrodes' columns, as for `read_recording`.

    Example:
        ``graphs/replay.yaml``
    """

    def __init__(self, path: str, rate: float | None = None, channels: Columns = None) -> None:
        self._feed = _paced(ReplayWearer(read_recording(path, rate, channels=channels)))


class Replay(Node):
    """Plays a recording in real time, and ends the graph when it is over.

    Attributes:
        o (Port): The signal, with ``rate`` and ``segment`` in its meta.
        o_events (Port): ``cue/<gesture>`` where a label starts, and ``unlabelled`` where one
            ends without another, each stamped with its sample.

    Args:
        path: A recording.
        rate: Samples a second, for a file that does not say.
        loop: Whether to start again at the end, as a new segment.
        speed: How many times faster than life to play. The stamps follow the real clock, while
            ``rate`` stays the recording's, so that windows hold the same samples.
        channels: The electrodes' columns, as for `read_recording`.

    Example:
        ``graphs/replay.yaml``
    """

    def __init__(
        self,
        path: str,
        rate: float | None = None,
        loop: bool = False,
        speed: float = 1,
        channels: Columns = None,
    ) -> None:
        speed = check_number("speed", speed, 0.01, 1000)
        self._player = Player(read_recording(path, rate, channels=channels), loop)
        self._band = Profile("", self._player.channels, self._player.rate)
        self._pacer = Pacer(self._band.rate * speed)

    def update(self) -> None:
        # A tick after the last samples, so that the nodes downstream have had them.
        if self._player.finished:
            raise WorkerInterrupt("The recording is over.")
        if due := self._pacer.due():
            samples, changes = self._player.read(due)
            times = self._pacer.stamp(len(samples))
            meta = {"rate": self._band.rate, "segment": self._pacer.restarts + self._player.laps}
            set_signal(self.o, samples, times, self._band.labels, meta)
            events = [Event(CUE + label if label else "unlabelled") for _, label in changes]
            set_events(self.o_events, events, times[[row for row, _ in changes]])
