"""From samples to feature windows. Each node takes its settings from a model, or from you."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.nodes.models import ModelNode, ModelSource, values_of
from timeflux_emgorient.nodes.ports import set_events, set_like, set_signal, times_of
from timeflux_emgorient.recognition.recipes import Band, Recipe, find_recipe
from timeflux_emgorient.session.electrodes import ElectrodeWatcher

_FASTEST = 20_000.0


class _SignalNode(ModelNode):
    """Starts its processor afresh when the segment, rate, channels or model change."""

    def __init__(
        self, model: ModelSource | None, rate: float | None, settings: Mapping[str, Any]
    ) -> None:
        super().__init__(model, rate)
        self._settings = {key: value for key, value in settings.items() if value is not None}
        if self.model is not None and self._settings:
            raise EmgOrientError("Give either a model or your own settings, not both.")
        self._stream: object = None
        if self.model is None:
            self._start(8, rate or _FASTEST)  # So that a bad setting fails now.

    def update(self) -> None:
        if not self.i.ready():
            return
        meta, samples = self.i.meta or {}, values_of(self.i)
        switched = self.follow_model(meta)
        rate = self.input_rate(meta)
        if switched or self._stream != (meta.get("segment"), samples.shape[1], rate):
            self._stream = meta.get("segment"), samples.shape[1], rate
            self._start(samples.shape[1], rate)
        self._process(samples, meta if "rate" in meta else {**meta, "rate": rate})

    def _start(self, channels: int, rate: float) -> None:
        if self.model is None:
            recipe = find_recipe("default").at_rate(rate).with_settings(self._settings)
            self._prepare(recipe, channels, rate)
        else:
            band = self.model.band_for(channels, rate)
            self._prepare(band.recipe, channels, band.rate)

    @abstractmethod
    def _prepare(self, recipe: Recipe, channels: int, rate: float) -> None: ...

    @abstractmethod
    def _process(self, samples: Array, meta: dict[str, Any]) -> None: ...


class Electrodes(_SignalNode):
    """Removes mains hum from raw EMG, and blanks dead, saturated and lifted electrodes with NaN.

    Attributes:
        i (Port): The unfiltered signal.
        o (Port): The same without hum, and with faulty channels blanked for a corrector to fill.
        o_events (Port): ``hum_found``, ``hum_gone``, ``electrode_fault`` and ``electrode_ok``.

    Args:
        model: Follow this model's recipe, which may skip the check, and only report hum.
        rate: Samples a second, if the input's meta does not say.

    Example:
        ``tests/nodes/separate-nodes.yaml``
    """

    def __init__(self, model: ModelSource | None = None, rate: float | None = None) -> None:
        super().__init__(model, rate, {})

    def _prepare(self, recipe: Recipe, channels: int, rate: float) -> None:
        self._watcher = ElectrodeWatcher(recipe, channels, rate)

    def _process(self, samples: Array, meta: dict[str, Any]) -> None:
        checked, events = self._watcher.push(samples)
        if checked is samples:
            self.o.data, self.o.meta = self.i.data, meta
        else:
            set_like(self.o, checked, self.i, meta)
        set_events(self.o_events, events, times_of(self.i)[-1])


class Filter(_SignalNode):
    """A causal Butterworth filter and mains notch. With no settings it is a 20 Hz high-pass.

    Attributes:
        i (Port): The signal.
        o (Port): The filtered signal.

    Args:
        model: Filter as this model was trained.
        highpass: Corner in Hz; 0 for none.
        lowpass: Corner in Hz.
        notch: Mains frequency in Hz.
        order: Of each Butterworth stage.
        rate: Samples a second, if the input's meta does not say.

    Example:
        ``graphs/est-cnn.yaml``
    """

    def __init__(
        self,
        model: ModelSource | None = None,
        highpass: float | None = None,
        lowpass: float | None = None,
        notch: float | None = None,
        order: int | None = None,
        rate: float | None = None,
    ) -> None:
        settings = {"highpass": highpass, "lowpass": lowpass, "notch": notch, "order": order}
        super().__init__(model, rate, {f"filter.{key}": value for key, value in settings.items()})

    def _prepare(self, recipe: Recipe, channels: int, rate: float) -> None:
        self._filter = recipe.causal_filter(rate)

    def _process(self, samples: Array, meta: dict[str, Any]) -> None:
        set_like(self.o, self._filter.push(samples), self.i, meta)


class Features(_SignalNode):
    """Cuts the signal into windows by sample count, and computes the features of each.

    Attributes:
        i (Port): The filtered signal.
        o (Port): A row per window, stamped with its last sample. The meta's ``rate`` is windows
            a second, and ``band`` is the signal's channels and rate.

    Args:
        model: Compute what this model was trained on.
        features: A feature set by name, or ``{kind: name, parameter: value}``.
        window: Seconds in a window.
        step: Seconds from one window to the next.
        rate: Samples a second, if the input's meta does not say.

    Example:
        ``graphs/est-cnn.yaml``
    """

    def __init__(
        self,
        model: ModelSource | None = None,
        features: str | Mapping[str, Any] | None = None,
        window: float | None = None,
        step: float | None = None,
        rate: float | None = None,
    ) -> None:
        super().__init__(model, rate, {"features": features, "window": window, "step": step})

    def _prepare(self, recipe: Recipe, channels: int, rate: float) -> None:
        self._windower = recipe.windower(channels, rate)
        self._extractor = Band.of(channels, rate, recipe).extractor
        self._described = {"rate": rate / self._windower.step, "band": (channels, rate)}

    def _process(self, samples: Array, meta: dict[str, Any]) -> None:
        first = self._windower.seen
        ends, windows = self._windower.push(samples)
        if len(ends):
            features, times = self._extractor.extract(windows), times_of(self.i)[ends - first]
            names = self._extractor.layout.names
            set_signal(self.o, features, times, names, {**meta, **self._described})
