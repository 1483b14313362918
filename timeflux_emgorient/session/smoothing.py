"""A steady gesture for each window of a live stream, and ``unknown`` when windows stop."""

from collections.abc import Sequence
from typing import Any

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import check_number
from timeflux_emgorient.events import INSTANT, Event, Stamped
from timeflux_emgorient.gestures import UNKNOWN
from timeflux_emgorient.model import Model
from timeflux_emgorient.recognition.decoder import decide, name_table
from timeflux_emgorient.recognition.smoothing import SMOOTHERS, DecisionSmoother
from timeflux_emgorient.session.control import MISSED_WINDOWS


class LiveSmoother:
    """Runs a model's smoother, and leaves no stale gesture standing.

    Args:
        model: Smooth as its recipe says. The default is a majority of five.
        votes: Vote over this many windows instead.
        min_confidence: Count a window whose best score is lower than this as ``unknown``.
        timeout: Seconds without scores after which it says ``unknown``.
    """

    def __init__(
        self,
        model: Model | None = None,
        votes: int | None = None,
        min_confidence: float | None = None,
        timeout: float = 0.5,
    ) -> None:
        own = {"votes": votes, "min_confidence": min_confidence}
        self._own = {key: value for key, value in own.items() if value is not None}
        self._timeout = self._patience = check_number("timeout", timeout, 0.05)
        self.use(model)
        self._smoother, self._names = self._build(), name_table(())
        self._speaking = False
        self._heard, self._time = 0.0, 0

    def settings(self) -> dict[str, Any]:
        """For the run's log: the arguments that make it, but for the model."""
        return {"smoothing": {**self._own, "timeout": self._timeout}}

    def use(self, model: Model | None) -> None:
        """Start afresh with the next scores, as this model's recipe says."""
        self._model = model
        self._stream: object = None

    def push(
        self,
        times: Array,
        scores: Array,
        gestures: Sequence[str],
        step: float,
        segment: object,
        now: float,
    ) -> list[Stamped]:
        """An event for each window, labelled with the gesture.

        Args:
            times: ``(n,)`` of each window's last sample, in nanoseconds.
            scores: ``(n, gestures)``.
            gestures: Their names.
            step: Seconds from one window to the next.
            segment: Changes at a gap in the signal.
            now: Seconds on the clock of `wait`.
        """
        if (segment, gestures) != self._stream:
            self._smoother, self._names = self._build(), name_table(gestures)
            self._stream = segment, gestures
        names, confidence = decide(scores, self._names)
        smoothed = map(self._smoother.push, names.tolist(), confidence.tolist())
        self._speaking, self._heard, self._time = True, now, int(times[-1])
        self._patience = max(self._timeout, MISSED_WINDOWS * step)
        return list(zip(times.tolist(), map(Event, smoothed), strict=True))

    def wait(self, now: float) -> list[Stamped]:
        """No window has come by ``now``, in seconds."""
        return self.cut() if now - self._heard > self._patience else []

    def cut(self, time: int = 0) -> list[Stamped]:
        """Say ``unknown``: by default where the signal stopped, so that late windows follow it."""
        if not self._speaking:
            return []
        self._speaking, self._stream = False, None
        return [(max(time, self._time + INSTANT), Event(UNKNOWN))]

    def _build(self) -> DecisionSmoother:
        choice = self._model.band.recipe.smoother if self._model else {"kind": "majority"}
        if self._own:
            choice = {**(choice if choice["kind"] == "majority" else {}), **self._own}
            choice["kind"] = "majority"
        smoother: DecisionSmoother = SMOOTHERS.build(choice)
        return smoother
