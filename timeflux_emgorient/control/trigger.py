"""From windows to one start and one end for each movement."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.control.strength import Strength
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import check_number, unknown_name
from timeflux_emgorient.gestures import find_gesture
from timeflux_emgorient.orientation.corrector import Span
from timeflux_emgorient.orientation.reference import Reference, level_of


class Move(NamedTuple):
    """One event: ``start``, ``end``, ``wake`` or ``sleep``, decided by the window ``row``."""

    row: int
    kind: str
    gesture: str
    confidence: float


class Trigger:
    """Decides once for each movement."""

    def __init__(
        self,
        reference: Reference,
        extractor: FeatureSet,
        step: float,
        sensitivity: float = 0.5,
        wake: str | None = None,
        sleep_after: float | None = None,
    ) -> None:
        self._reference, self._extractor, self._step = reference, extractor, step
        self.sensitivity = check_number("sensitivity", sensitivity, 0, 1)
        self._wake = None if wake is None else find_gesture(wake, reference.gestures)
        if wake is not None and self._wake not in reference.active:
            choices = [reference.gestures[k] for k in reference.active]
            raise unknown_name("wake gesture", wake, choices)
        self._sleep_after = sleep_after and check_number("sleep_after", sleep_after, 0.1)
        self.awake = wake is None
        self._strength = Strength(reference, extractor)
        self._levels: deque[float] = deque(maxlen=max(2, round(0.15 / step) + 1))
        self._current: int | None = None
        self._quiet = 0.0

    def push(self, spans: Sequence[Span], scores: Array) -> tuple[list[Move], Array]:
        """The moves in the next windows, and ``(n, gestures)`` strengths."""
        reference, moves, strengths, row = self._reference, [], np.zeros(scores.shape), 0
        for features, conditions in spans:
            for at, profile in enumerate(self._extractor.profile(features)):
                level = float(level_of(profile, reference.layout)) - conditions.effort
                self._levels.append(level)
                self._quiet += self._step
                best = int(scores[row].argmax())
                if self._current is not None:
                    self._quiet = 0.0
                    if not level > reference.rest_level:
                        moves += [move._replace(row=row) for move in self.interrupt()]
                elif reference.rest_level < level <= self._levels[0] and best != reference.rest:
                    self._current, name = best, reference.gestures[best]
                    kind = "start"
                    if best == self._wake:
                        self.awake = not self.awake
                        kind = "wake" if self.awake else "sleep"
                    if self.awake or best == self._wake:
                        moves.append(Move(row, kind, name, float(scores[row, best])))
                elif self._wake is not None and self.awake:
                    if self._sleep_after and self._quiet > self._sleep_after:
                        self.awake = False
                        moves.append(Move(row, "sleep", reference.gestures[self._wake], 1.0))
                if self._current not in (None, self._wake) and self.awake:
                    one, k = features[at : at + 1], self._current or 0
                    strengths[row, k] = self._strength.of_one(one, conditions, k)
                row += 1
        return moves, strengths

    def interrupt(self) -> list[Move]:
        """End the gesture in progress, and forget the movement."""
        current, self._current = self._current, None
        self._levels.clear()
        if current is None or current == self._wake or not self.awake:
            return []
        return [Move(0, "end", self._reference.gestures[current], 1.0)]
