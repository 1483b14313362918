"""Bringing cues to the clock of a signal that was stamped by another, such as Unix time."""

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.io.formats.cue_labels import Cue
from timeflux_emgorient.io.formats.xdf_file import Stream, Warn

_WRITE_INTERVAL = 0.5  # Seconds between the chunks that LabRecorder writes of each stream.
_MOST_DOUBT = 1.0  # Seconds. A label begins 0.7 s after its cue.
_ANOTHER_CLOCK = 3600.0
_ANOTHER_EPOCH = 1e8


def aligned_cues(
    cues: list[Cue], signal: Stream, sources: list[Stream], first_cue: float | None, warn: Warn
) -> list[Cue]:
    """The cues on the signal's clock.

    Args:
        cues: On the clock of ``sources``.
        signal: The EMG.
        sources: The streams that the cues came from.
        first_cue: Seconds into the signal at which the user says that the first came.
        warn: Told how they were moved.
    """
    start, end = signal.stamps[0], signal.stamps[-1]
    apart = max(start - cues[-1][0], cues[0][0] - end)
    if first_cue is not None:
        shift = start + first_cue - cues[0][0]
    elif apart < _ANOTHER_CLOCK:
        return cues
    else:
        found, how = _by_write_order(signal, sources), "the order in which they were recorded"
        if found is None and apart > _ANOTHER_EPOCH:
            found, how = _by_length(signal, sources), "their length, which is the same"
        if found is None:
            return cues
        shift, first = found, round(cues[0][0] + found - start, 1) + 0  # Never -0.
        warn(
            f"{signal.name!r} and its cues are on different clocks. They were aligned by {how}: "
            f"the first cue is at {first:g} s, to within half a second. "
            "--first-cue overrules this."
        )
    return [(time + shift, gesture) for time, gesture in cues]


def _by_write_order(signal: Stream, sources: list[Stream]) -> float | None:
    """A recorder writes chunks as they come, so each marker lies between two of the signal's."""
    places, stamps = signal.written[np.argsort(signal.written[:, 0])].T
    marker_places, markers = np.concatenate([source.written for source in sources]).T
    after = np.searchsorted(places, marker_places)
    inside = (after > 0) & (after < len(places))
    earliest = stamps[after[inside] - 1] - _WRITE_INTERVAL - markers[inside]
    latest = stamps[after[inside]] - markers[inside]
    if not inside.any():
        return None
    # The quartiles, not the extremes, so that one late write does not decide.
    low, high = np.quantile(earliest, 0.75), np.quantile(latest, 0.25)
    return float(low + high) / 2 if abs(high - low) <= _MOST_DOUBT + 0.1 else None


def _by_length(signal: Stream, sources: list[Stream]) -> float | None:
    """If the markers and clock offsets span as long as the signal, there is one way to fit them."""
    times: Array = np.concatenate([source.stamps for source in sources])
    offsets = signal.measured[np.abs(signal.measured - times[0]) < _ANOTHER_EPOCH]
    times = np.concatenate([times, offsets])
    if abs(np.ptp(times) - np.ptp(signal.stamps)) > _MOST_DOUBT:
        return None
    return float(signal.stamps.min() + signal.stamps.max() - times.min() - times.max()) / 2
