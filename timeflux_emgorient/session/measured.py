"""Targets that a second stream measures, joined to the EMG by their stamps as it is recorded."""

import logging
from collections.abc import Sequence

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.recording_writer import RecordingWriter

LOG = logging.getLogger(__name__)

LAG_SECONDS = 1.0
"""Samples wait this long for the sensor's, before they are written without."""
REACH_SECONDS, REACH_STEPS = 0.25, 2
"""A sample has no target if the sensor's nearest is further away than both of these."""
START_SECONDS = 5.0
"""The first cue waits this long for the sensor."""
_KEPT_SECONDS = 10.0


class MeasuredTargets:
    """Holds labelled samples back until the sensor has caught up, and writes both together.

    Args:
        names: Of the targets, as a list or with commas. By default the sensor's channel labels.

    Attributes:
        names: Empty until the sensor has sent something.
        unmeasured: Samples of this recording that were written without targets.
    """

    def __init__(self, names: Sequence[str] | str | None = None) -> None:
        listed = names.split(",") if isinstance(names, str) else names or ()
        self._given = [str(name).strip() for name in listed]
        if not all(self._given) or len(set(self._given)) < len(self._given):
            raise EmgOrientError(f"Name each target once, as in 'force, angle', not {names!r}.")
        self.names: tuple[str, ...] = ()
        self.unmeasured = 0
        self._times, self._values, self._reach = np.empty(0), np.empty((0, 0)), REACH_SECONDS
        self._held: tuple[Array, ...] | None = None
        self._first_asked: float | None = None
        self._missing = False

    def measure(self, chunk: Chunk) -> None:
        """Take the sensor's next samples."""
        if not self.names:
            self.names = self._name(chunk.labels)
            self._values = np.empty((0, len(self.names)))
        if chunk.values.shape[1] != len(self.names):
            return  # Another device under the same name, which is told as a missing sensor.
        times, whole = chunk.times / 1e9, np.isfinite(chunk.values).all(axis=1)
        kept = (self._times < times[0]) & (self._times > self._newest - _KEPT_SECONDS)
        self._times = np.concatenate([self._times[kept], times[whole]])
        self._values = np.concatenate([self._values[kept], chunk.values[whole]])
        self._reach = max(REACH_SECONDS, REACH_STEPS / (chunk.meta.get("rate") or np.inf))

    def is_awaited(self, time: float) -> bool:
        """Whether a recording should not yet begin with a sample of this time, in seconds."""
        if self._first_asked is None:
            self._first_asked = time
        measured = len(self._times) and self._times[0] <= time
        return not measured and time < self._first_asked + START_SECONDS

    def hold(self, times: Array, samples: Array, labels: Array) -> None:
        """Take what `RecordingWriter.write` would."""
        new = times, samples, labels
        self._held = (
            tuple(map(np.concatenate, zip(self._held, new, strict=True))) if self._held else new
        )

    def unlabel(self, since: float) -> None:
        """As `RecordingWriter.unlabel`, for the samples that are held."""
        if self._held is not None:
            times, samples, labels = self._held
            self._held = times, samples, np.where(times >= since, "", labels)

    def write(self, writer: RecordingWriter, everything: bool = False) -> list[Event]:
        """Write the samples that need wait no longer. Returns markers."""
        if self._held is None:
            return []
        times = self._held[0]
        due = np.inf if everything else max(self._newest, times[-1] - LAG_SECONDS)
        if not (count := int(np.searchsorted(times, due, "right"))):
            return []
        times, samples, labels = (column[:count] for column in self._held)
        rest = tuple(column[count:] for column in self._held)
        self._held = rest if len(rest[0]) else None
        targets, known = self._at(times)
        if self.names and not writer.targets:
            writer.add_targets(self.names)
        writer.write(times, samples, labels, targets)
        self.unmeasured += int((~known).sum())
        markers = []
        for missing in (not known.all(), not known[-1]):
            if missing != self._missing:
                self._missing = missing
                markers.append(Event("targets_missing" if missing else "targets_back"))
        return markers

    def restart(self) -> None:
        """Another recording begins."""
        self.unmeasured, self._missing = 0, False

    @property
    def _newest(self) -> float:
        return float(self._times[-1]) if len(self._times) else -np.inf

    def _at(self, times: Array) -> tuple[Array, Array]:
        """``(n, targets)``, NaN where they are not ``(n,)`` known."""
        if not len(self._times):
            return np.full((len(times), len(self.names)), np.nan), np.zeros(len(times), bool)
        after = np.searchsorted(self._times, times)
        neighbours = self._times.take([after - 1, after], mode="clip")
        known = abs(neighbours - times).min(axis=0) <= self._reach
        values = np.column_stack([np.interp(times, self._times, it) for it in self._values.T])
        return np.where(known[:, None], values, np.nan), known

    def _name(self, labels: Sequence[str]) -> tuple[str, ...]:
        if self._given and len(self._given) != len(labels):
            LOG.warning(
                "%d targets are named, but the sensor has the channels %s. Using those names. "
                "TARGET_CHANNELS chooses among them.",
                len(self._given),
                ", ".join(labels),
            )
            return tuple(labels)
        return tuple(self._given or labels)
