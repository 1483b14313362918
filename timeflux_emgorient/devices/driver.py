"""What every source of a band's signal has in common, and every driver of real hardware."""

import threading
from collections import deque
from typing import NamedTuple

from timeflux_emgorient.events import Event
from timeflux_emgorient.io.chunks import Chunk, join

_BACKLOG = 100_000  # Deliveries kept for a graph that stands still.
_CLOSING = 8.0  # Seconds that a band may take to be put back as it was.
_LOSS_REPORTS = 5.0  # Seconds between reports of lost packets.


class Delivery(NamedTuple):
    """What one `poll` brought. ``extras`` is a second signal, such as an IMU's."""

    signal: Chunk | None
    events: list[Event]
    extras: Chunk | None = None


class Feed:
    """A source that never waits. Those that can follow cues, or end, override the defaults."""

    def poll(self) -> Delivery:
        """Whatever is new."""
        raise NotImplementedError

    def follow(self, gesture: str) -> None:
        """Hear a cue."""

    def finished(self) -> bool:
        """Whether nothing more will come."""
        return False

    def close(self) -> None:
        """Free what it holds."""


class Driver(Feed):
    """A feed that keeps a device connected, in a thread of its own.

    A subclass writes `_attempt`, and calls ``super().__init__`` last, which starts the thread.

    Args:
        retry: Seconds from the end of one attempt to the next.
        warning: The label of its warnings.
    """

    def __init__(self, retry: float, warning: str = "device_warning") -> None:
        self._retry, self._warning = retry, warning
        self._queue: deque[Delivery] = deque(maxlen=_BACKLOG)
        self._warned: set[str] = set()
        self._reported_lost, self._report_due = 0, 0.0
        self._failure: Exception | None = None
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name=type(self).__name__, daemon=True)
        self._thread.start()

    def poll(self) -> Delivery:
        """The new samples of one segment, and what happened before them.

        Raises:
            EmgOrientError: The set-up cannot work. Once a band has connected, none is raised.
        """
        if self._failure is not None:
            raise self._failure
        signals: list[Chunk] = []
        extras: list[Chunk] = []
        events: list[Event] = []
        for _ in range(len(self._queue)):
            new = self._queue[0]
            if (
                (new.events and signals)
                or _breaks(signals, new.signal)
                or _breaks(extras, new.extras)
            ):
                break
            self._queue.popleft()
            events += new.events
            signals += [new.signal] if new.signal else []
            extras += [new.extras] if new.extras else []
        return Delivery(join(signals), events, join(extras))

    def close(self) -> None:
        """Stop the band, and free the way to it."""
        self._stop.set()
        self._thread.join(_CLOSING)

    def _attempt(self) -> None:
        """Connect and deliver until the band is lost or ``_stop`` is set. An error is final."""
        raise NotImplementedError

    def _release(self) -> None:
        """Free what outlives an attempt."""

    def _deliver(self, signal: Chunk | None, extras: Chunk | None = None) -> None:
        self._queue.append(Delivery(signal, [], extras))

    def _tell(self, label: str, **details: object) -> None:
        self._queue.append(Delivery(None, [Event(label, details)]))

    def _warn(self, code: str, message: str, key: str | None = None) -> None:
        """Once for each ``key``, by default the code, until ``_warned`` is cleared."""
        if (key or code) not in self._warned:
            self._warned.add(key or code)
            self._tell(self._warning, code=code, message=message)

    def _report_loss(self, total: int, now: float) -> None:
        if total > self._reported_lost and now >= self._report_due:
            self._tell("packets_lost", packets=total - self._reported_lost, total=total)
            self._reported_lost, self._report_due = total, now + _LOSS_REPORTS

    def _run(self) -> None:
        try:
            while not self._stop.is_set():
                self._attempt()
                self._stop.wait(self._retry)
        except Exception as error:
            self._failure = error
        finally:
            self._release()


def _breaks(taken: list[Chunk], new: Chunk | None) -> bool:
    return bool(taken) and new is not None and not new.continues(taken[0])
