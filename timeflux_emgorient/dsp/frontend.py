"""From samples to feature windows, the same way in training, on files and live."""

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.electrodes import ElectrodeMonitor
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.dsp.filters import CausalFilter
from timeflux_emgorient.dsp.windows import Windower

VALUES_PER_CHUNK = 1 << 19


class FrontEnd:
    """Electrode monitor, filter, windows and features, in that order."""

    def __init__(
        self,
        monitor: ElectrodeMonitor | None,
        causal_filter: CausalFilter,
        windower: Windower,
        extractor: FeatureSet,
    ) -> None:
        self.monitor, self.filter = monitor, causal_filter
        self.windower, self.extractor = windower, extractor

    @property
    def chunk_length(self) -> int:
        """Samples to push at a time from a file: their windows still fit the processor's cache."""
        window_values = self.windower.length * self.extractor.layout.channels
        return max(1, VALUES_PER_CHUNK // window_values) * self.windower.step

    def push(self, samples: Array) -> tuple[Array, Array]:
        """``(n, channels)`` to the index of each window's last sample, and ``(windows, size)``."""
        if self.monitor is not None:
            samples = self.monitor.push(samples)
        ends, windows = self.windower.push(self.filter.push(samples))
        return ends, self.extractor.extract(windows)
