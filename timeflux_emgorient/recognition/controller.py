"""From samples to gesture events, chunk by chunk."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.trigger import Trigger
from timeflux_emgorient.control.waking import Move
from timeflux_emgorient.events import Event
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.misfit import Misfit
from timeflux_emgorient.recognition.decoder import Decoder


class Events(TypedDict):
    """Gesture events in order, as columns of equal length."""

    sample: Array
    """The index of the last sample that was needed to decide."""
    gesture: Array
    """Its name; the wake gesture's for ``wake`` and ``sleep``."""
    kind: Array
    """``start``, ``end``, ``wake`` or ``sleep``."""
    confidence: Array
    """From 0 to 1. An end has that of its start."""


def as_events(samples: Sequence[int], moves: Sequence[Move]) -> Events:
    """Moves, and the sample of each, as columns."""
    return Events(
        sample=np.array(samples, np.int64),
        gesture=np.array([move.gesture for move in moves], str),
        kind=np.array([move.kind for move in moves], str),
        confidence=np.array([move.confidence for move in moves], float),
    )


_NO_EVENTS = as_events([], [])


class EventController:
    """A model that turns one stream into events. `Model.controller` makes one.

    Attributes:
        trigger: Holds ``sensitivity``, which may be changed, and ``awake``.
        strengths: ``(gestures,)`` in the latest window: that of the gesture in progress, and 0
            for the others.
    """

    def __init__(self, decoder: Decoder, trigger: Trigger, gestures: int) -> None:
        self._decoder, self.trigger = decoder, trigger
        self.strengths = np.zeros(gestures)

    @property
    def calibration(self) -> Calibration:
        """The one in force. Tracking changes it."""
        return self._decoder.calibration

    @property
    def misfit(self) -> Misfit | None:
        """The first sign so far that the signal is not what the calibration expects."""
        return self._decoder.misfit

    @property
    def trusted(self) -> bool:
        """False while starts are held back, because the signal does not fit."""
        return self._decoder.trusted

    @property
    def hum_found(self) -> Event | None:
        """The first sign of mains hum so far."""
        return self._decoder.hum_found

    def push(self, chunk: ArrayLike) -> Events:
        """The events that the next ``(n, channels)`` samples decide."""
        samples: list[int] = []
        moves: list[Move] = []
        for ends, spans, scores in self._decoder.score(chunk):
            found, strengths = self.trigger.push(spans, scores)
            self.strengths = strengths[-1]
            if found:
                samples += [ends[move.row] for move in found]
                moves += found
        return as_events(samples, moves) if moves else _NO_EVENTS.copy()

    def close(self) -> Events:
        """The ``end`` of a gesture that is in progress when the stream stops."""
        moves, self.strengths = self.trigger.interrupt(), np.zeros_like(self.strengths)
        return as_events([self._decoder.seen - 1] * len(moves), moves)
