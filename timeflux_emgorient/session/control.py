"""Gesture events, strengths and axes of a live stream, through its faults, cues and changes."""

import logging
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_number
from timeflux_emgorient.events import INSTANT, Event, Stamped
from timeflux_emgorient.gestures import find_gesture, is_rest
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation.corrector import Span
from timeflux_emgorient.recognition.recipes import Band
from timeflux_emgorient.session.calibration_machine import LED_PATIENCE
from timeflux_emgorient.session.run_log import Entry

LOG = logging.getLogger(__name__)

PAUSE_SECONDS = 5.0
"""Another program's cues are over when no gesture follows its rest for this long."""
LONE_RELEASE_SECONDS = 1.0
"""A rest outside a run of cues, such as one after ``calibrated``, only asks to let go."""
RELEASE_SECONDS = 0.2
"""Rest for this long is no slip of the classifier."""
OTHER_SECONDS = 1.0
"""Without rest, other gestures must outlast the opposite muscles' burst on letting go."""

_BEGINNINGS, _ENDINGS = ("started", "redo"), ("done", "failed", "cancelled")
_STOP_COMMANDS = ("cancel", "stop", "unlabelled")
MISSED_WINDOWS = 3
"""A slow band may miss this many windows before it counts as stalled."""
BREAKS = ("stream_lost", "stream_gap", "calibrated", "model_changed")
"""Events after which a movement cannot go on. Each is also the ``reason`` of its end."""


def activity_of(marker: Event) -> tuple[str, bool]:
    """What a marker begins or ends, if anything, such as ``recording``; and if it begins it."""
    label = "calibration_done" if marker.label == "calibrated" else marker.label
    activity, _, what = label.partition("_")
    return (activity if what in _BEGINNINGS + _ENDINGS else ""), what in _BEGINNINGS


class CueWatch:
    """Follows the events of the calibrator and the recorder, and another program's cues.

    Ours say when they begin and end. Another program may just fall silent, so its cues run out.

    Attributes:
        gesture: The last one cued, other than rest.
    """

    def __init__(self) -> None:
        self.gesture: str | None = None
        self._activities: set[str] = set()
        self._seconds_left = 0.0
        self._in_run = False

    @property
    def cueing(self) -> bool:
        """Whether the wearer is following cues now."""
        return bool(self._activities) or self._seconds_left > 0

    def state(self) -> list[Any]:
        """For `restore`, as JSON holds it."""
        return [self.gesture, sorted(self._activities), self._seconds_left, self._in_run]

    def restore(self, state: Sequence[Any]) -> None:
        """Go on from another's `state`."""
        self.gesture, activities, self._seconds_left, self._in_run = state
        self._activities = set(activities)

    def hear(self, event: Event) -> None:
        """Take the next event or command."""
        activity, begins = activity_of(event)
        cues_wearer = activity in ("calibration", "recording")
        if event.cue:
            self._hear_cue(event.cue, ours="seconds" in event.data)
        elif cues_wearer and begins:
            self._activities.add(activity)
        elif event.data.get("retrying"):
            self._activities.add("calibration")
        elif cues_wearer or event.label.lower() in _STOP_COMMANDS:
            self._activities.discard(activity)
            self._seconds_left = 0.0

    def elapse(self, seconds: float) -> None:
        """Let that much signal pass."""
        self._seconds_left -= seconds

    def _hear_cue(self, gesture: str, ours: bool) -> None:
        if not is_rest(gesture):
            self.gesture = gesture
        if ours:
            return
        # It takes over a calibration of ours, which may then end without a word.
        self._activities.discard("calibration")
        self._in_run = not is_rest(gesture) or (self._in_run and self._seconds_left > 0)
        if not is_rest(gesture):
            self._seconds_left = LED_PATIENCE
        else:
            self._seconds_left = PAUSE_SECONDS if self._in_run else LONE_RELEASE_SECONDS


class Release:
    """Finds the window from which the wearer is on their own again.

    Args:
        gestures: The model's.
        held: That gesture. What the first window shows also counts as held.
        step: Seconds from one window to the next.
    """

    def __init__(self, gestures: Sequence[str], held: str | None, step: float) -> None:
        self._resting = [is_rest(name) for name in gestures]
        self._held = find_gesture(held, gestures) if held else None
        self._first: int | None = None
        self._step, self._rested, self._changed = step, 0.0, 0.0

    def push(self, scores: Array) -> int | None:
        """The first free row of ``(n, gestures)`` scores, which may be ``n``; or None."""
        for row, best in enumerate(scores.argmax(axis=1).tolist()):
            if not scores[row, best] > 0:  # A blank window tells nothing.
                continue
            self._first = best if self._first is None else self._first
            held = best in (self._held, self._first) and not self._resting[best]
            self._rested = self._rested + self._step if self._resting[best] else 0.0
            self._changed = 0.0 if held else self._changed + self._step
            if self._rested >= RELEASE_SECONDS or self._changed >= OTHER_SECONDS:
                return row + 1
        return None


class ControlOutput(NamedTuple):
    """What is to be published.

    Attributes:
        events: In time order.
        strengths: ``(n, gestures)``: a row per window, and one of zeros after a cut.
        times: ``(n,)`` of those rows, in nanoseconds.
        axes: ``(n, axes)`` as `Model.predict` gives them, and 0 in rows that are not free.
        free: ``(n,)`` false when the axes are stopped: by a fault, a change, sleep, cues, or
            a signal that is not trusted. It is all false for a model without axes.
    """

    events: list[Stamped]
    strengths: Array
    times: Array
    axes: Array
    free: Array


class LiveControl:
    """Gives a model's events and axes, keeps them from cued movements, and ends what is cut short.

    Give it what happened with `hear`, `push` and `wait`, and `take` the result.

    Args:
        model: The one to start with.
        timeout: Seconds without windows after which a gesture ends and the axes return to 0.
        provisional: The model only stands in until `use`, and may lack the wake gesture.
        **options: Of `Model.onset_detector`.

    Attributes:
        log: The run's, if one is kept. `adjust` adds to it.
    """

    def __init__(
        self, model: Model, timeout: float = 0.5, provisional: bool = False, **options: Any
    ) -> None:
        self._timeout, self._options = check_number("timeout", timeout, 0.05), options
        self._model, self._band = model, model.band
        if provisional and options.get("wake"):
            options = {**options, "wake": None, "sleep_after": None}
        self._detector = model.onset_detector(model.band, **options)
        self._step = model.band.step
        self._unable = provisional
        self._cues = CueWatch()
        self._release: Release | None = None
        self._held: str | None = None
        self._segment: object = None
        self._time, self._pushed = 0, 0.0
        self._events: list[Stamped] = []
        self._rows: list[tuple[Array, Array, Array, Array]] = []
        self._decode_axes, self._axis_count = model.axis_decoder(), len(model.axes)
        self._steering = self._cued = False
        self.log: list[Entry] | None = None

    @property
    def listening(self) -> bool:
        """Whether a gesture would be a command now: it is awake, and nobody is cueing."""
        return self._detector.awake and not self._cues.cueing

    @property
    def in_gesture(self) -> bool:
        """Whether a gesture has started and not ended."""
        return self._detector.open.name is not None

    @property
    def awake(self) -> bool:
        """Always true without a wake gesture."""
        return self._detector.awake

    def settings(self) -> dict[str, Any]:
        """For the run's log: the arguments that make it, and those of `resume`."""
        options = {**self._options, "timeout": self._timeout}
        state = {"unable": self._unable, "awake": self.awake, "cues": self._cues.state()}
        return {"control": options, **state}

    def resume(self, awake: bool, cues: Sequence[Any]) -> None:
        """Go on from the `settings` of one that was under way."""
        self._detector.awake = awake
        self._cues.restore(cues)
        if self._cues.cueing:
            self._await_release(self._cues.gesture)
            self._cued = True

    def adjust(self, sensitivity: float, wake: str | None) -> None:
        """Go on with other options. A new wake gesture finds it asleep."""
        options = {**self._options, "sensitivity": sensitivity, "wake": wake}
        if self.log is not None and options != self._options:
            self.log.append({"do": "adjust", "sensitivity": sensitivity, "wake": wake})
        if wake == self._options.get("wake"):
            self._detector.sensitivity = sensitivity
        else:
            detector = self._model.onset_detector(self._band, **options)
            self.cut("adjusted")
            if detector.awake != self._detector.awake and self._time:
                change = Event("wake" if detector.awake else "sleep")
                self._events.append((self._time + 2 * INSTANT, change))
            self._detector = detector
        self._options = options

    def renew(self, model: Model) -> None:
        """Go on with a model that has learnt, and stay awake or asleep."""
        awake = self._detector.awake and not self._unable
        if self._options.get("wake"):
            self._detector.awake = False  # So that `use` announces no sleep.
        self.use(model, model.band_for(self._band.channels, self._band.rate))
        self._detector.awake |= awake

    def use(self, model: Model, band: Band) -> None:
        """Go on with another model, or with another band. It starts asleep if it can sleep."""
        if model is self._model and self._band.fits(band.channels, band.rate):
            return
        self.cut("model_changed" if model is not self._model else "calibrated")
        if self._options.get("wake") and self._detector.awake and not self._unable:
            self._events.append((self._time + 2 * INSTANT, Event("sleep")))
        self._model, self._band, self._step = model, band, band.step
        self._decode_axes, self._axis_count = model.axis_decoder(), len(model.axes)
        self._rows = [self._still(times) for _, times, _, _ in self._rows]
        try:
            self._detector, self._unable = model.onset_detector(band, **self._options), False
        except EmgOrientError as error:
            # Going on without the wake gesture would act on a wearer who counts on it.
            LOG.warning("This model gives no events. %s", error)
            self._unable = True
        if self._release is not None:
            self._await_release(self._held)

    def hear(self, event: Event) -> None:
        """Take a command, or an event of the inlet, the calibrator or the recorder."""
        was_cueing = self._cues.cueing
        self._cues.hear(event)
        if self._cues.cueing or was_cueing:
            self.cut("cues")
            self._await_release(self._cues.gesture)
            self._cued = True
        elif event.label in BREAKS:
            self.cut(event.label)

    def push(
        self, times: Array, spans: Sequence[Span], scores: Array, segment: object, now: float
    ) -> None:
        """Take the next windows.

        Args:
            times: ``(n,)`` of each window's last sample, in nanoseconds.
            spans: Their corrected features.
            scores: ``(n, gestures)``.
            segment: Changes at a gap in the signal.
            now: Seconds on the clock of `wait`.
        """
        if segment != self._segment:
            self.cut("stream_gap")
        self._segment, self._pushed = segment, now
        # A movement that was only interrupted starts no second event, but may steer again.
        held_back = self._unable or self._cued
        first = self._first_free_row(scores)
        strengths, times, axes, free = rows = self._still(times)
        awake, known = self._detector.awake, len(self._events)
        if first < len(scores):
            self._detector.push(times[first:], _from_row(spans, first), scores[first:])
            strengths[first:] = self._detector.strengths
            self._events += self._detector.take()
        if self._decode_axes is not None:
            free[first if held_back else 0 :] = True
            _hold_back(free, times, spans, awake, self._events[known:])
            if free.any():
                axes[free] = self._decode_axes(spans, scores)[free]
            self._steering = bool(free[-1])
        self._rows.append(rows)
        self._time = int(times[-1])

    def wait(self, now: float) -> None:
        """No window has come by ``now``, in seconds."""
        if (self._detector.open.name or self._steering) and now - self._pushed > max(
            self._timeout, MISSED_WINDOWS * self._step
        ):
            self.cut("stalled")

    def cut(self, reason: str) -> None:
        """Forget the movement, and end its gesture and its axes just after the last window.

        Holding on does not start it again, which would be two commands for one movement. What
        comes after a lost stream is a new beginning.
        """
        if reason == "stream_lost":
            self._release, self._cued = None, False
        elif self._detector.open.name:
            self._await_release(self._detector.open.name)
        self._detector.interrupt(self._time + INSTANT, reason)
        # A gap is known only once it is over, and a lost packet must not send a position to 0.
        steering, self._steering = self._steering, self._steering and reason == "stream_gap"
        if (ended := self._detector.take()) or steering != self._steering:
            self._events += ended
            self._rows.append(self._still(np.array([self._time + INSTANT]), self._steering))

    def take(self) -> ControlOutput | None:
        """What has come about since the last call, if anything."""
        if not self._rows and not self._events:
            return None
        rows = self._rows or [self._still(np.zeros(0, np.int64))]
        events, self._events, self._rows = self._events, [], []
        if len(rows) == 1:
            return ControlOutput(events, *rows[0])
        return ControlOutput(events, *map(np.concatenate, zip(*rows, strict=True)))

    def _still(self, times: Array, free: bool = False) -> tuple[Array, Array, Array, Array]:
        """The columns of a `ControlOutput` in which nothing moves."""
        strengths = np.zeros((count := len(times), len(self._model.reference.gestures)))
        return strengths, times, np.zeros((count, self._axis_count)), np.full(count, free)

    def _await_release(self, held: str | None) -> None:
        self._release, self._held = Release(self._model.gestures, held, self._step), held

    def _first_free_row(self, scores: Array) -> int:
        if self._unable or self._cues.cueing:
            self._cues.elapse(len(scores) * self._step)
            return len(scores)
        if self._release is None:
            return 0
        if (row := self._release.push(scores)) is None:
            return len(scores)
        self._release, self._cued = None, False
        return row


def _hold_back(
    free: Array, times: Array, spans: Sequence[Span], awake: bool, events: Sequence[Stamped]
) -> None:
    """Clear the rows of ``free`` that are not trusted or asleep. ``awake`` is before the events."""
    row = 0
    for features, conditions in spans:
        start, row = row, row + len(features)
        if not conditions.trusted:
            free[start:row] = False
    row = 0
    for time, event in events:
        if event.label in ("wake", "sleep"):
            start, row = row, int(np.searchsorted(times, time))
            free[start:row] &= awake
            awake = event.label == "wake"
    if not awake:
        free[row:] = False


def _from_row(spans: Sequence[Span], first: int) -> list[Span]:
    kept = []
    for features, conditions in spans:
        if first < len(features):
            kept.append((features[first:], conditions))
        first = max(0, first - len(features))
    return kept
