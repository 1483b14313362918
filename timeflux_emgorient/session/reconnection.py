"""The marker for readers of the streams that have a channel for each gesture."""

from collections.abc import Sequence

from timeflux_emgorient.events import Event

ADVICE = (
    "The gestures have changed, so the streams Scores and Control have other channels. "
    "Reconnect any program that reads them, and start LabRecorder again."
)


def reconnection(before: Sequence[str], now: Sequence[str]) -> list[Event]:
    """``reconnect``, if open inlets cannot go on. Another order of the gestures is no hindrance."""
    if not before or sorted(before) == sorted(now):
        return []
    return [Event("reconnect", {"streams": ["Scores", "Control"], "channels": list(now)})]
