"""The feature windows of a whole recording."""

from dataclasses import dataclass

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.frontend import FrontEnd
from timeflux_emgorient.dsp.windows import to_samples
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.recording import Recording, check_finite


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
