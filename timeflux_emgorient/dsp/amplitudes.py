"""One plain amplitude per channel."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import TINY, AmplitudeFirst
from timeflux_emgorient.dsp.layout import Layout, Row
from timeflux_emgorient.dsp.log_features import LogEnvelope
from timeflux_emgorient.errors import check_number


class Rms(AmplitudeFirst):
    """The root mean square of raw EMG."""

    def __init__(self, channels: int, rate: float, length: int) -> None:
        self.layout = Layout(channels, rate, (Row("rms", any_rate=True),))

    def compute(self, windows: Array) -> Array:
        return np.asarray(np.sqrt((windows * windows).mean(axis=2)))


class MeanAbsoluteValue(AmplitudeFirst):
    """The rectified signal through a moving average: the envelope of raw EMG."""

    def __init__(self, channels: int, rate: float, length: int) -> None:
        self.layout = Layout(channels, rate, (Row("mav", any_rate=True),))

    def compute(self, windows: Array) -> Array:
        return np.asarray(np.abs(windows).mean(axis=2))


class Counts(MeanAbsoluteValue):
    """The mean of a signal that is already an amplitude. A window of one ATC count is that count.

    Args:
        floor: What stands for no activity where a logarithm is taken. Training sets it.
    """

    def __init__(self, channels: int, rate: float, length: int, floor: float = 1.0) -> None:
        self.layout = Layout(channels, rate, (Row("count", any_rate=True),))
        self._floor = check_number("floor", floor, TINY)

    @classmethod
    def tuned(cls, samples: Sequence[Array]) -> dict[str, Any]:
        return LogEnvelope.tuned(samples)

    @property
    def amplitude_floor(self) -> float:
        return self._floor
