"""ATC counts from any raw EMG stream. See docs/devices.md."""

from collections.abc import Sequence

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp import atc
from timeflux_emgorient.dsp.layout import same_rate
from timeflux_emgorient.errors import EmgOrientError, check_number
from timeflux_emgorient.events import Event
from timeflux_emgorient.nodes.models import ModelNode
from timeflux_emgorient.nodes.ports import set_events, set_signal, times_of


class ThresholdCrossings(ModelNode):
    """Sets thresholds from the first seconds, which must be rest, and then counts crossings.

    The thresholds outlast gaps and reconnections, but not a change of channels or rate.

    Attributes:
        i (Port): Raw EMG.
        o (Port): Counts per 130 ms, each stamped with its last sample.
        o_events (Port): ``atc_rest`` when measuring starts, then ``atc_thresholds``.

    Args:
        rest: Seconds of rest to measure.
        factor: A threshold, in standard deviations of its channel at rest.
        hysteresis: The share of its threshold by which a channel must fall back to count again.
        thresholds: One per channel in the signal's units, in place of measuring.
        rate: Samples a second, if the input's meta does not say.

    Example:
        ``graphs/software-atc.yaml``
    """

    def __init__(
        self,
        rest: float = atc.REST_SECONDS,
        factor: float = atc.FACTOR,
        hysteresis: float = atc.HYSTERESIS,
        thresholds: Sequence[float] | None = None,
        rate: float | None = None,
    ) -> None:
        self._rest = check_number("rest", rest, 0.5, 60)
        self._factor = check_number("factor", factor, 0.1)
        self._hysteresis = check_number("hysteresis", hysteresis, 0, 1)
        if thresholds is not None and not isinstance(thresholds, list | tuple):
            raise EmgOrientError(f"thresholds must be a list of numbers, not {thresholds!r}.")
        given = [check_number("A threshold", threshold) for threshold in thresholds or ()]
        self._given = np.array(given) if given else None
        super().__init__(None, None if rate is None else check_number("rate", rate, atc.SLOWEST))
        self._raw_rate, self._channels = 0.0, 0
        self._segment: object = None
        self._thresholds: Array | None = None
        self._counter: atc.CrossingCounter | None = None
        self._warned = False

    def update(self) -> None:
        if not self.i.ready():
            return
        meta, samples, times = self.i.meta or {}, self.i.data.to_numpy(float), times_of(self.i)
        rate, events = self.input_rate(meta), []
        if samples.shape[1] != self._channels or not same_rate(rate, self._raw_rate):
            events += self._start(samples.shape[1], rate)
        if self._thresholds is None:
            used = self._meter.push(samples)
            samples, times = samples[used:], times[used:]
            if not self._meter.missing:
                events += self._measure()
        set_events(self.o_events, events)
        if self._thresholds is None:
            return
        if self._counter is None or meta.get("segment") != self._segment:
            self._segment = meta.get("segment")
            self._counter = atc.CrossingCounter(self._raw_rate, self._thresholds, self._hysteresis)
        ends, counts = self._counter.push(samples)
        if len(ends):
            described = {"rate": self._counter.rate, "segment": self._segment}
            set_signal(self.o, counts.astype(float), times[ends], self.i.data.columns, described)

    def _start(self, channels: int, rate: float) -> list[Event]:
        atc.check_rate(rate)
        self._channels, self._raw_rate, self._counter = channels, rate, None
        self._thresholds = self._given
        if self._given is not None:
            if len(self._given) != channels:
                raise EmgOrientError(f"Give one threshold for each of the {channels} channels.")
            return []
        self._meter = atc.RestMeter(rate, self._rest)
        self.logger.info("Relax your arm for %g s, while the thresholds are set.", self._rest)
        return [Event("atc_rest", {"seconds": self._rest})]

    def _measure(self) -> list[Event]:
        rest = np.concatenate(self._meter.chunks)
        self._meter = atc.RestMeter(self._raw_rate, self._rest)
        try:
            self._thresholds = atc.rest_thresholds(rest, self._raw_rate, self._factor)
        except EmgOrientError as error:
            if self._warned:
                return []
            self._warned = True
            self.logger.warning("%s Measuring again.", error)
            return [Event("stream_warning", {"code": "flat_rest", "message": str(error)})]
        rounded = [float(f"{threshold:.4g}") for threshold in self._thresholds]
        self.logger.info("Counting crossings of the thresholds %s.", rounded)
        return [Event("atc_thresholds", {"thresholds": rounded})]
