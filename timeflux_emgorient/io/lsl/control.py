"""A controller's events, strengths and axes, from the streams that this computer publishes.

Every recogniser in a lab has the same stream names by default. One on another computer must not
press this one's keys.
"""

import socket
from typing import Any

from timeflux_emgorient.io.lsl.finder import Query, Source
from timeflux_emgorient.io.lsl.markers import MarkerReceiver
from timeflux_emgorient.io.lsl.signal import SignalReceiver


def control_receivers(prefix: str) -> tuple[MarkerReceiver, SignalReceiver]:
    """Receivers of this computer's ``<prefix>-Events`` and ``<prefix>-Control``."""
    return _LocalMarkers(f"{prefix}-Events"), _Strengths(_LocalQuery(f"{prefix}-Control"))


def axes_receiver(prefix: str) -> SignalReceiver:
    """A receiver of this computer's ``<prefix>-Axes``."""
    return _Strengths(_LocalQuery(f"{prefix}-Axes"))


def _is_local(info: Any) -> bool:
    return info.hostname() == socket.gethostname()


class _LocalQuery(Query):
    def matches(self, info: Any) -> bool:
        return super().matches(info) and _is_local(info)


class _Strengths(SignalReceiver):
    def _consider(self, source: Source, now: float) -> None:
        # We trust our own outlet's rate. Checking it would hold the first rows back for long
        # enough to end a gesture.
        self._rate = source.link.info.nominal_srate() or None
        super()._consider(source, now)


class _LocalMarkers(MarkerReceiver):
    def _listen(self, info: Any) -> None:
        if _is_local(info):
            super()._listen(info)
