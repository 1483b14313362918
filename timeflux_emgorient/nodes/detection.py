"""Gesture detection on its own, with no model."""

from timeflux_emgorient.errors import check_number
from timeflux_emgorient.methods.dtw_ann.envelope import MYO_FULL_SCALE, THRESHOLD, ActivityDetector
from timeflux_emgorient.nodes.models import ModelNode, values_of
from timeflux_emgorient.nodes.ports import set_events, times_of


class GestureDetector(ModelNode):
    """Marks each contraction of half a second or more, as Chaves et al. 2023 detect it.

    It is silent for the first 2.5 s, and starts afresh after a gap in the stream.

    Attributes:
        i (Port): EMG without an offset.
        o (Port): ``activity_start`` and ``activity_end``, stamped when they became known. Each
            has ``ago``, the seconds since it happened; the end also has the length in ``seconds``.

    Args:
        threshold: On the summed spectrogram. 10 is a mean envelope of about 5% of full scale.
        full_scale: The largest sample that the band can give; 128 for a Myo.
        rate: Samples a second, if the input's meta does not say.

    Example:
        ``graphs/detect.yaml``
    """

    def __init__(
        self,
        threshold: float = THRESHOLD,
        full_scale: float = MYO_FULL_SCALE,
        rate: float | None = None,
    ) -> None:
        self._threshold = check_number("threshold", threshold, 1e-6)
        self._full_scale = check_number("full_scale", full_scale, 1e-30)
        super().__init__(None, rate)
        self._stream: object = None

    def update(self) -> None:
        if not self.i.ready():
            return
        meta, samples = self.i.meta or {}, values_of(self.i)
        band = samples.shape[1], self.input_rate(meta)
        if self._stream != (meta.get("segment"), band):
            self._stream = meta.get("segment"), band
            self._detector = ActivityDetector(*band, self._threshold, self._full_scale)
        if found := self._detector.push(samples):
            rows, events = zip(*found, strict=True)
            set_events(self.o, events, times_of(self.i)[list(rows)])
