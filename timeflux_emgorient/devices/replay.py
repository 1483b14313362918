"""Playing a recording: from start to end, or trial by trial in answer to cues."""

import logging
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_count, check_flag
from timeflux_emgorient.gestures import REST, common_name
from timeflux_emgorient.recording import Recording

_logger = logging.getLogger(__name__)
_NOISE_SHARE = 0.05  # Of the recording's spread, for made-up rest.


class ReplayWearer:
    """Answers each cue with the next real trial of that gesture. It starts at rest.

    A hold longer than the trial goes on into the gesture's next trial; after the last comes the
    first. Without rest trials, rest is the unlabelled samples, or else low noise.

    Args:
        recording: One labelled wearing.
    """

    def __init__(self, recording: Recording) -> None:
        self.rate, self.channels = recording.rate, recording.channels
        trials: dict[str, list[Array]] = {}
        for name, span in recording.trials():
            trials.setdefault(common_name(name), []).append(recording.samples[span])
        if not trials:
            raise EmgOrientError(
                "A wearer needs a recording with gesture labels. Add them, or play it with Replay."
            )
        if REST not in trials:
            trials[REST] = [_stand_in_for_rest(recording)]
        self._trials: dict[str, Iterator[Array]] = {key: cycle(trials[key]) for key in trials}
        self._key = REST
        self._remaining = recording.samples[:0]

    def follow(self, gesture: str) -> None:
        """Start the gesture's next trial. One that was never recorded is answered with rest."""
        self._key = common_name(gesture)
        if self._key not in self._trials:
            _logger.warning("The recording has no '%s', so the wearer rests instead.", gesture)
            self._trials[self._key] = self._trials[REST]
        self._remaining = self._remaining[:0]

    def read(self, n: int) -> Array:
        """The next ``(n, channels)`` samples."""
        wanted = check_count("n", n, 0)
        parts = [self._remaining[:0]]
        while wanted:
            if not len(self._remaining):
                self._remaining = next(self._trials[self._key])
            parts.append(self._remaining[:wanted])
            self._remaining = self._remaining[wanted:]
            wanted -= len(parts[-1])
        return np.concatenate(parts)


class Player:
    """Reads a recording in order.

    Args:
        recording: What to play.
        loop: Whether to start again at the end.

    Attributes:
        laps: How often it has started again.
    """

    def __init__(self, recording: Recording, loop: bool = False) -> None:
        self.rate, self.channels = recording.rate, recording.channels
        self.laps = 0
        self._recording = recording
        self._loop = check_flag("loop", loop)
        self._position = 0
        self._label = ""

    @property
    def finished(self) -> bool:
        """Whether there is nothing more to read."""
        return not self._loop and self._position == len(self._recording.samples)

    def read(self, n: int) -> tuple[Array, list[tuple[int, str]]]:
        """Up to ``n`` samples, never across the end of the recording.

        Returns:
            The ``(n, channels)`` samples, and the row and new label of each change of label.
        """
        if check_count("n", n, 0) and self._loop and self._position == len(self._recording.samples):
            self._position = 0
            self.laps += 1
        span = slice(self._position, self._position + n)
        samples = self._recording.samples[span].copy()
        self._position += len(samples)
        if self._recording.labels is None:
            return samples, []
        changes = []
        for row, label in enumerate(self._recording.labels[span]):
            if label != self._label:
                changes.append((row, label))
                self._label = label
        return samples, changes


def _stand_in_for_rest(recording: Recording) -> Array:
    samples = recording.samples
    unlabelled = samples[recording.labels == ""]
    if len(unlabelled):
        _logger.info("The recording has no rest trials, so rest is its unlabelled samples.")
        return unlabelled
    _logger.warning("The recording has no rest and no unlabelled samples, so rest is low noise.")
    shape = (round(10 * recording.rate), recording.channels)
    noise = np.random.default_rng(0).normal(0, _NOISE_SHARE * samples.std(axis=0).mean(), shape)
    return (samples.mean(axis=0) + noise).astype(samples.dtype)
