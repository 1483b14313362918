"""From samples to feature windows, the same way in training, on files and live."""

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.electrodes import ElectrodeMonitor
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.dsp.filters import CausalFilter
from timeflux_emgorient.dsp.hum import HumRemover
from timeflux_emgorient.dsp.windows import Windower
from timeflux_emgorient.events import Event

VALUES_PER_CHUNK = 1 << 19


class FrontEnd:
    """Hum removal, electrode monitor, filter, windows and features, in that order."""

    def __init__(
        self,
        monitor: ElectrodeMonitor | None,
        causal_filter: CausalFilter,
        windower: Windower,
        extractor: FeatureSet,
        hum: HumRemover | None = None,
    ) -> None:
        self.hum, self.monitor, self.filter = hum, monitor, causal_filter
        self.windower, self.extractor = windower, extractor

    @property
    def chunk_length(self) -> int:
        """Samples to push at a time from a file: their windows still fit the processor's cache."""
        window_values = self.windower.length * self.extractor.layout.channels
        return max(1, VALUES_PER_CHUNK // window_values) * self.windower.step

    @property
    def hum_found(self) -> Event | None:
        """The first ``hum_found`` so far."""
        return self.hum.first_found if self.hum else None

    def push(self, samples: Array) -> tuple[Array, Array]:
        """``(n, channels)`` to the index of each window's last sample, and ``(windows, size)``."""
        if self.hum is not None:
            samples = self.hum.push(samples)
        if self.monitor is not None:
            samples = self.monitor.push(samples)
        ends, windows = self.windower.push(self.filter.push(samples))
        return ends, self.extractor.extract(windows)
