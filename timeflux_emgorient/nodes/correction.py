"""The drop-in corrector, for a pipeline that is not ours."""

from timeflux_emgorient.errors import check_count, check_flag, unknown_name
from timeflux_emgorient.nodes.models import ModelNode, values_of
from timeflux_emgorient.nodes.ports import events_of, set_like, set_signal, times_of
from timeflux_emgorient.orientation.calibration import Calibration, load_calibration
from timeflux_emgorient.orientation.ring import Orientation
from timeflux_emgorient.orientation.signal_correction import (
    ORDERS,
    RawCorrector,
    as_rings,
    correct_features,
)
from timeflux_emgorient.recognition.recipes import MIN_RAW_RATE
from timeflux_emgorient.recording import check_ring_size

KINDS = ("auto", "raw", "features")


class _RingNode(ModelNode):
    def __init__(self, ring: int | None, order: str, rate: float | None = None) -> None:
        super().__init__(None, rate)
        if order not in ORDERS:
            raise unknown_name("column order", order, ORDERS)
        self._ring, self._order = None if ring is None else check_count("ring", ring), order


class SignalCorrector(_RingNode):
    """Republishes raw EMG or per-channel features as if the band were in the reference position.

    It needs no model, and is silent until it knows how the band sits.

    Attributes:
        i (Port): The signal.
        i_calibration (Port): From a `Calibrator`.
        i_events* (Port): It follows the angle in ``calibrated`` and ``orientation_changed``.
        o (Port): The corrected signal, with the same columns, stamps and meta.

    Args:
        angle: The angle to start with, in degrees.
        reversed: Whether the band is then on back to front.
        calibration: Or a saved calibration to start with.
        match_level: Also undo an overall change in strength that the calibration found in raw EMG.
        kind: ``raw``, ``features``, or ``auto``: features if the rate is under 100 Hz or
            ``ring`` is given.
        ring: Electrodes round the ring, when there are several features for each.
        order: ``by_feature`` (all channels of one feature, then the next) or ``by_channel``.
        rate: Samples a second, if the input's meta does not say.

    Example:
        ``graphs/correct.yaml``
    """

    def __init__(
        self,
        angle: float | None = None,
        reversed: bool = False,
        calibration: str | None = None,
        match_level: bool = True,
        kind: str = "auto",
        ring: int | None = None,
        order: str = "by_feature",
        rate: float | None = None,
    ) -> None:
        super().__init__(ring, order, rate)
        if kind not in KINDS:
            raise unknown_name("kind of signal", kind, KINDS)
        self._kind = "features" if ring and kind == "auto" else kind
        self._orientation: Orientation | None = None
        self._match_level, self._effort = check_flag("match_level", match_level), 0.0
        self._worn: Orientation | None = None
        if calibration:
            self._adopt(load_calibration(calibration))
        elif angle is not None or check_flag("reversed", reversed):
            self._adopt(Calibration(angle or 0.0, reversed))
        self._raw: RawCorrector | None = None
        self._stream: tuple[object, int] | None = None

    def update(self) -> None:
        if self.i.ready() and self._stream and self._stream[1] != self.i.data.shape[1]:
            self._orientation = None  # Another band took over, and needs its own calibration.
        for _, event in events_of(self, "i_events"):
            if event.label in ("calibrated", "orientation_changed") and "angle" in event.data:
                found = Calibration(event.data["angle"], event.data.get("reversed", False))
                self._orientation = found.orientation
        if (calibration := (self.i_calibration.meta or {}).get("calibration")) is not None:
            self._adopt(calibration)
        if not self.i.ready():
            return
        meta, values = self.i.meta or {}, values_of(self.i)
        if self._stream != (meta.get("segment"), values.shape[1]):
            self._stream, self._worn = (meta.get("segment"), values.shape[1]), None
            self._raw = self._raw_corrector(values.shape[1], meta)
        if self._orientation is None:
            if self._raw is not None:
                self._raw.push(values)  # So that its envelopes have settled when it is needed.
            self.o.meta = {**meta, "labels": self.i.data.columns.tolist()}
        elif self._raw is None:
            ring = self._ring or values.shape[1]
            corrected = correct_features(values, self._orientation, ring, self._order)
            set_like(self.o, corrected, self.i, meta)
        else:
            if self._worn != self._orientation:
                self._worn = self._orientation
                self._raw.wear(self._orientation, self._effort)
            set_like(self.o, self._raw.push(values), self.i, meta)

    def _adopt(self, calibration: Calibration) -> None:
        self._orientation, self._worn = calibration.orientation, None
        self._effort = calibration.effort + calibration.gain if self._match_level else 0.0

    def _raw_corrector(self, columns: int, meta: dict[str, object]) -> RawCorrector | None:
        check_ring_size(self._ring or columns)
        if self._kind == "features":
            return None
        rate = self.input_rate(meta)
        return RawCorrector(columns, rate) if self._kind == "raw" or rate >= MIN_RAW_RATE else None


class FirstFeature(_RingNode):
    """Keeps the first of several features per channel, for calibration. It should be an amplitude.

    Attributes:
        i (Port): The features.
        o (Port): One column per channel.

    Args:
        ring: Electrodes round the ring. Without it the input passes unchanged.
        order: As for `SignalCorrector`.

    Example:
        ``graphs/correct.yaml``
    """

    def __init__(self, ring: int | None = None, order: str = "by_feature") -> None:
        super().__init__(ring, order)

    def update(self) -> None:
        if self._ring is None:
            self.o.data, self.o.meta = self.i.data, self.i.meta
        elif self.i.ready():
            first = as_rings(values_of(self.i), self._ring, self._order)[:, 0]
            names = [f"ch{number + 1}" for number in range(self._ring)]
            set_signal(self.o, first, times_of(self.i), names, self.i.meta)
