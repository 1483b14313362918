"""What the nodes of all sources have in common: from a feed to the ports and the log."""

from abc import abstractmethod
from collections.abc import Iterable
from logging import INFO, WARNING, Logger

from timeflux.core.exceptions import WorkerInterrupt
from timeflux.core.node import Node

from timeflux_emgorient.devices.driver import Feed
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.lsl.outlets import SignalSender
from timeflux_emgorient.nodes.ports import events_in_order, set_events, set_signal

_MESSAGES = {
    "stream_found": (INFO, "Receiving %(name)r."),
    "stream_lost": (WARNING, "The band is lost. Waiting for it to return."),
    "stream_gap": (WARNING, "%(seconds)g s of signal are missing."),
    "stream_warning": (WARNING, "%(message)s"),
    "device_connected": (INFO, "Connected to %(name)r at %(address)s by %(transport)s."),
    "device_lost": (WARNING, "%(reason)s Waiting for it to return."),
    "device_warning": (WARNING, "%(message)s"),
    "battery": (INFO, "The battery is at %(percent)d%%."),
    "packets_lost": (WARNING, "EMG packets lost: %(packets)d more, %(total)d in all."),
}


def log_events(log: Logger, events: Iterable[Event], **own_words: str) -> None:
    """Log a source's events, in ``own_words`` for the labels that have them."""
    for event in events:
        level, message = _MESSAGES[event.label]
        log.log(level, own_words.get(event.label, message) % event.data)


class FeedNode(Node):
    """Puts out what its feed delivers, also on LSL if it has a sender, and passes it the cues."""

    _feed: Feed
    _sender: SignalSender | None = None

    @abstractmethod
    def __init__(self) -> None: ...

    def update(self) -> None:
        if self._feed.finished():
            raise WorkerInterrupt("The recording is over.")
        signal, events, extras = self._feed.poll()
        if signal is not None:
            set_signal(self.o, *signal)
            if self._sender is not None:
                self._sender.push(signal.values, signal.times)
        if extras is not None:
            self._put_extras(extras)
        set_events(self.o_events, events)
        log_events(self.logger, events)
        # The samples lie in the past, so they come before this tick's cues.
        for event in events_in_order(self, "i_events"):
            self._hear(event)

    def terminate(self) -> None:
        self._feed.close()
        if self._sender is not None:
            self._sender.close()

    def _put_extras(self, extras: Chunk) -> None:
        set_signal(self.o_extras, *extras)

    def _hear(self, event: Event) -> None:
        if event.cue:
            self._feed.follow(event.cue)
