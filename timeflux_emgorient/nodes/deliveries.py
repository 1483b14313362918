"""What the nodes of bands have in common: from a feed to the ports and the log."""

from logging import INFO, WARNING, Logger

from timeflux.core.io import Port

from timeflux_emgorient.devices.driver import Delivery
from timeflux_emgorient.nodes.ports import set_events, set_signal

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


def publish(
    delivery: Delivery, signal: Port, events: Port, log: Logger, extras: Port | None = None
) -> None:
    """Put each part of a delivery on its port, and log the events."""
    for port, chunk in ((signal, delivery.signal), (extras, delivery.extras)):
        if port is not None and chunk is not None:
            set_signal(port, *chunk)
    set_events(events, delivery.events)
    for event in delivery.events:
        level, message = _MESSAGES[event.label]
        log.log(level, message % event.data)
