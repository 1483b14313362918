"""What can stand in for a band's hardware: the simulator, a recording, or an LSL bridge."""

from typing import Any

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.devices.driver import Delivery, Feed
from timeflux_emgorient.devices.pacing import Pacer
from timeflux_emgorient.devices.profiles import CROSSINGS, Profile
from timeflux_emgorient.devices.replay import Player, ReplayWearer
from timeflux_emgorient.devices.simulator import SimulatedForearm
from timeflux_emgorient.dsp import atc
from timeflux_emgorient.dsp.layout import same_rate
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.lsl.finder import Query
from timeflux_emgorient.io.lsl.signal import SignalReceiver
from timeflux_emgorient.recording import Recording

_RAW_RATE = 1000.0


class CountingArm:
    """The simulated forearm behind software ATC, with thresholds from its own rest."""

    def __init__(self, channels: int, angle: float, reversed: bool, seed: int) -> None:
        self._arm = SimulatedForearm(channels, _RAW_RATE, angle, reversed, seed)
        rest = self._arm.read(round(atc.REST_SECONDS * _RAW_RATE))
        self._counter = atc.CrossingCounter(_RAW_RATE, atc.rest_thresholds(rest, _RAW_RATE))
        self.follow = self._arm.follow

    def read(self, n: int) -> Array:
        """The next ``(n, channels)`` counts."""
        return self._counter.push(self._arm.read(n * round(atc.WINDOW * _RAW_RATE)))[1]


class PacedFeed(Feed):
    """A simulated arm or a recording, in real time."""

    def __init__(
        self, profile: Profile, arm: SimulatedForearm | CountingArm | ReplayWearer | Player
    ) -> None:
        self._profile, self._arm, self._pacer = profile, arm, Pacer(profile.rate)

    @classmethod
    def simulated(cls, profile: Profile, angle: float, reversed: bool, seed: int) -> "PacedFeed":
        """The simulator under this band."""
        if profile.unit == CROSSINGS:
            return cls(profile, CountingArm(profile.channels, angle, reversed, seed))
        return cls(profile, SimulatedForearm(profile.channels, profile.rate, angle, reversed, seed))

    @classmethod
    def recorded(cls, profile: Profile, recording: Recording, follow_cues: bool) -> "PacedFeed":
        """A recording made with this band."""
        if problem := _mismatch(profile, "The recording", recording.channels, recording.rate):
            raise EmgOrientError(problem)
        return cls(profile, ReplayWearer(recording) if follow_cues else Player(recording))

    def poll(self) -> Delivery:
        if not (due := self._pacer.due()):
            return Delivery(None, [])
        samples = self._arm.read(due)[0] if isinstance(self._arm, Player) else self._arm.read(due)
        meta = {"rate": self._profile.rate, "segment": self._pacer.restarts}
        times = self._pacer.stamp(len(samples))
        return Delivery(Chunk(samples, times, self._profile.labels, meta), [])

    def follow(self, gesture: str) -> None:
        if not isinstance(self._arm, Player):
            self._arm.follow(gesture)

    def finished(self) -> bool:
        return isinstance(self._arm, Player) and self._arm.finished


class BridgeFeed(Feed):
    """An LSL stream from another program. One that does not fit the profile is not passed on."""

    def __init__(self, profile: Profile, stream: str, keep: Any = None) -> None:
        self._profile, self._problem = profile, ""
        self._receiver = SignalReceiver(Query(stream, None, None), keep)

    def poll(self) -> Delivery:
        chunk, events = self._receiver.poll()
        if chunk is None:
            return Delivery(None, events)
        problem = _mismatch(self._profile, "The stream", len(chunk.labels), chunk.meta["rate"])
        if problem and not self._problem:
            events.append(Event("stream_warning", {"code": "other_band", "message": problem}))
        self._problem = problem
        meta = {"rate": self._profile.rate, "segment": chunk.meta["segment"]}
        fitted = chunk._replace(labels=self._profile.labels, meta=meta)
        return Delivery(None if problem else fitted, events)

    def close(self) -> None:
        self._receiver.close()


def _mismatch(profile: Profile, what: str, channels: int, rate: float) -> str:
    if channels == profile.channels and same_rate(rate, profile.rate):
        return ""
    return (
        f"{what} has {channels} channels at {rate:g} Hz, but this band ({profile.model}) has "
        f"{profile.channels} at {profile.rate:g} Hz. Check its channels and its rate."
    )
