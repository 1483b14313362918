"""The feature windows of a whole recording, and the labelled examples among them."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.frontend import FrontEnd
from timeflux_emgorient.dsp.hum import warn_of_hum
from timeflux_emgorient.dsp.windows import to_samples
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.gestures import find_gesture, is_rest
from timeflux_emgorient.orientation.active_segments import CuedWindows, narrow, resting_amplitudes
from timeflux_emgorient.orientation.correction import fill_missing, log_amplitudes
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.progress import with_progress
from timeflux_emgorient.recognition.recipes import Band
from timeflux_emgorient.recording import Recording, check_finite

LOG = logging.getLogger(__name__)

MIN_WINDOWS = 3
MOST_FEATURE_VALUES = 40_000_000
"""Beyond this, windows are thinned out. They overlap so much that little is lost."""


def check_recording(recording: object, window: int) -> Recording:
    """Refuse anything but a finite recording of at least ``window`` samples."""
    if not isinstance(recording, Recording):
        raise EmgOrientError(
            f"Expected a Recording, not {type(recording).__name__}. "
            "Make one with Recording(samples, rate, labels) or read_recording(path)."
        )
    samples = recording.samples
    if not np.isfinite([samples.min(initial=0), samples.max(initial=0)]).all():  # It makes no copy.
        check_finite(samples)
    if len(recording.samples) < window:
        raise EmgOrientError(
            f"The recording is too short: {len(recording.samples)} samples, "
            f"and one window takes {window}. Record for longer."
        )
    return recording


@dataclass(frozen=True)
class Windows:
    """Every window of a recording.

    Attributes:
        ends: ``(n,)`` the index of each one's last sample.
        features: ``(n, size)``.
        length: Samples at the end of a window that must lie inside a trial: normally all.
        step: Seconds from one window to the next.
        hum_found: The first sign of mains hum, if there was any.
    """

    ends: Array
    features: Array
    length: int
    step: float
    hum_found: Event | None = None

    @classmethod
    def of(cls, recording: Recording, front_end: FrontEnd) -> "Windows":
        """Run a recording through a fresh front end."""
        windower, size = front_end.windower, front_end.chunk_length
        length = windower.length
        if focus := front_end.extractor.focus:
            length = min(length, to_samples(focus, recording.rate))
        samples = check_recording(recording, length).samples
        if lead := windower.length - length:  # Or the first trial might have no window.
            samples = np.pad(samples, ((lead, 0), (0, 0)), "symmetric")
        parts = [front_end.push(samples[at : at + size]) for at in range(0, len(samples), size)]
        ends, features = map(np.concatenate, zip(*parts, strict=True))
        return cls(
            ends - lead, features, length, windower.step / recording.rate, front_end.hum_found
        )

    def inside(self, trial: slice, drop_start: float = 0, drop_end: float = 0) -> Array:
        """The features of the windows inside a trial, less a share of it at each end."""
        return self.features[self.rows_inside(trial, drop_start, drop_end)]

    def before(self, trial: slice) -> Array:
        """``(0 or 1, size)`` the last window that ends before a trial."""
        return self.features[: np.searchsorted(self.ends, trial.start)][-1:]

    def rows_inside(self, trial: slice, drop_start: float = 0, drop_end: float = 0) -> slice:
        """Which windows `inside` gives."""
        span = trial.stop - trial.start
        first = np.searchsorted(self.ends, trial.start + drop_start * span + self.length - 1)
        return slice(first, np.searchsorted(self.ends, trial.stop - drop_end * span))


def read_examples(
    wearings: Sequence[Recording],
    band: Band,
    gestures: tuple[str, ...],
    progress: bool = False,
    least: int = 2,
) -> Examples:
    """The windows inside labelled trials, each wearing still in its own position.

    A gesture that was never performed is left out, and ``least`` must remain. A faint one is kept.
    Both get a warning.
    """
    values = sum(it.duration for it in wearings) / band.step * band.extractor.layout.size
    stride = int(np.clip(values / MOST_FEATURE_VALUES + 1, 1, band.recipe.window / band.step + 1))
    trials: list[tuple[Array, Array, Array, int, int]] = []
    quiet: set[int] = set()
    clear: set[int] = set()
    hum_found = quietest = None
    for wearing, recording in enumerate(with_progress(wearings, "Reading windows", progress)):
        windows = Windows.of(recording, band.front_end())
        hum_found = hum_found or windows.hum_found
        logs = log_amplitudes(windows.features, band.extractor)
        found, faint = _read_wearing(recording, windows, logs, band, gestures, stride)
        if found and not wearing:
            quietest = resting_amplitudes(logs[:0], logs[~np.isnan(logs).any(axis=1)])
        if not any(kept.any() for _, _, kept, _ in found) and len(wearings) > 1:
            raise EmgOrientError(
                f"Recording {wearing + 1} is flat, or its trials are too short. Leave it out."
            )
        trials += [(*trial, wearing) for trial in found]
        quiet |= faint
        clear |= {label for *_, label in found} - faint
    warn_of_hum(hum_found)
    names = _performed_gestures(trials, gestures, quiet - clear, band, least)
    trials = [trial for trial in trials if gestures[trial[3]] in names]
    features, shares, performed, labels, sources = zip(*trials, strict=True)
    classes = [names.index(gestures[label]) for label in labels]
    columns = np.repeat([classes, range(len(trials)), sources], list(map(len, features)), axis=1)
    examples = Examples(band.extractor, names, np.concatenate(features), *columns)
    return replace(
        examples,
        shares=np.concatenate(shares),
        performed=np.concatenate(performed),
        step=band.step * stride,
        quietest=quietest,
    )


def _read_wearing(
    recording: Recording,
    windows: Windows,
    logs: Array,
    band: Band,
    gestures: tuple[str, ...],
    stride: int,
) -> tuple[list[tuple[Array, Array, Array, int]], set[int]]:
    """Each trial's features, shares, performed windows and class; and the quiet classes."""
    length, runs = band.recipe.windower(band.channels, band.rate).length, recording.trials()
    classes = {label: find_gesture(label, gestures) or 0 for label in dict(runs)}
    usable = ~np.isnan(logs).any(axis=1)
    cues, trials = [], []
    for label, trial in runs:
        rows = np.arange(len(logs))[windows.rows_inside(trial)][::stride]
        if len(rows := rows[usable[rows]]):
            before = log_amplitudes(windows.before(trial), band.extractor)
            k = classes[label]
            cues.append(CuedWindows.of(k, is_rest(gestures[k]), logs[rows], before))
            features = fill_missing(windows.features[rows], band.extractor.layout)
            trials.append(
                (features, np.minimum((windows.ends[rows] + 1 - trial.start) / length, 1))
            )
    if not cues:
        return [], set()
    kept, quiet = narrow(cues, logs[usable], band.step * stride)
    return [(*it, k, cue.label) for it, k, cue in zip(trials, kept, cues, strict=True)], quiet


def _performed_gestures(
    trials: Sequence[tuple[Array, Array, Array, int, int]],
    gestures: tuple[str, ...],
    quiet: set[int],
    band: Band,
    least: int,
) -> tuple[str, ...]:
    counts = np.zeros(len(gestures), int)
    for _, _, kept, label, _ in trials:
        counts[label] += kept.sum()
    absent = [gestures[k] for k in sorted(quiet) if not counts[k]]
    for name, count in zip(gestures, counts, strict=True):
        if count < MIN_WINDOWS and name not in absent:
            raise EmgOrientError(
                f"There is too little signal for {name!r}: its trials are flat, or too short for "
                f"{MIN_WINDOWS} windows of {band.extractor.focus or band.recipe.window:g} s. "
                "Record it for longer, or drop the label."
            )
    if len(gestures) - len(absent) < least:
        raise EmgOrientError(
            f"The arm stayed at rest during {', '.join(map(repr, absent))}, which leaves nothing "
            "to learn. Check that the band is snug and the labels are right, and record again."
        )
    for name in absent:
        LOG.warning(
            "%r was never performed: the arm stayed at rest during its cues. It is left out of "
            "the model. Record it again, more firmly.",
            name,
        )
    for name in (gestures[k] for k in sorted(quiet) if counts[k]):
        LOG.warning(
            "%r is faint: it is hardly louder than rest. It is kept, but may be confused with "
            "rest. If that happens, record it again, more firmly.",
            name,
        )
    return tuple(name for name in gestures if name not in absent)
