"""From feature windows to gestures: corrector, classifier and smoother."""

import time

import numpy as np

from timeflux_emgorient.errors import EmgOrientError, check_flag, check_number
from timeflux_emgorient.events import Event
from timeflux_emgorient.gestures import UNKNOWN
from timeflux_emgorient.nodes.models import ModelNode, ModelSource, spans_of, values_of
from timeflux_emgorient.nodes.ports import events_of, set_events, set_signal, times_of
from timeflux_emgorient.orientation import corrector
from timeflux_emgorient.orientation.calibration import Calibration, load_calibration
from timeflux_emgorient.recognition import smoothing
from timeflux_emgorient.recognition.classifiers import Scorer
from timeflux_emgorient.recognition.decoder import decide, name_table, score_spans
from timeflux_emgorient.recognition.model import Band


class Corrector(ModelNode):
    """Turns features to the reference position. It is silent until it has a calibration.

    Attributes:
        i (Port): Features.
        i_calibration (Port): From a `Calibrator`.
        o (Port): The features as if the band sat as in training; NaN for a blank window.
        o_events (Port): ``orientation_changed``, when tracking.

    Args:
        model: A model file, or the name of a shipped model.
        track: Follow the band if it moves, and adapt to the wearing.
        wait: If false, take the band to sit as in training until a calibration comes.
        calibration: A saved calibration to start with.
        angle: Or the angle to start with, in degrees.
        reversed: And whether the band is then on back to front.

    Example:
        ``graphs/recognize.yaml``
    """

    def __init__(
        self,
        model: ModelSource | None = None,
        track: bool = False,
        wait: bool = True,
        calibration: str | None = None,
        angle: float | None = None,
        reversed: bool = False,
    ) -> None:
        super().__init__(model)
        self._track, self._wait = check_flag("track", track), check_flag("wait", wait)
        self._calibration = load_calibration(calibration) if calibration else None
        if angle is not None or check_flag("reversed", reversed):
            self._calibration = Calibration(angle or 0.0, reversed)
        self._corrector: corrector.Corrector | None = None
        self._corrected_band: Band | None = None
        self._as_trained = False

    def update(self) -> None:
        if self.i.ready() and self.follow_model(self.i.meta or {}):
            self._corrector = self._calibration = None
            self._as_trained = bool(self.i.meta["model"].get("as_trained"))
        if (calibration := (self.i_calibration.meta or {}).get("calibration")) is not None:
            self._corrector, self._calibration = None, calibration
        if not self.i.ready():
            return
        band = self.feature_band(self.i)
        if self._corrector is None or band is not self._corrected_band:
            self._corrector, self._corrected_band = self._build(band), band
        if self._corrector is None:
            return
        before, times = self._corrector.calibration.orientation, times_of(self.i)
        spans = self._corrector.push(values_of(self.i))
        features = spans[0][0] if len(spans) == 1 else np.concatenate([x for x, _ in spans])
        meta = {**(self.i.meta or {}), "conditions": [(len(x), held) for x, held in spans]}
        meta["worn"] = meta.pop("band", None)  # The features are now those of the model's band.
        set_signal(self.o, features, times, self.required_model().band.extractor.layout.names, meta)
        if self._corrector.calibration.orientation != before:
            moved = Event("orientation_changed", self._corrector.calibration.summary())
            set_events(self.o_events, [moved], times[-1])

    def _build(self, band: Band) -> corrector.Corrector | None:
        model = self.required_model()
        if self._calibration is None and self._wait and not self._as_trained:
            return None
        expected = model.calibrated_band(self._calibration)
        if expected.fits(band.channels, band.rate):
            return model.corrector(self._calibration, self._track)
        if self._corrected_band is None:
            raise EmgOrientError(
                f"The stream has {band}, but the model or its calibration is for {expected}. "
                "Check the stream's channels and rate, or calibrate on this band."
            )
        return None  # Another band took over in mid-stream, and needs its own calibration.


class Classifier(ModelNode):
    """Scores each window of corrected features.

    Attributes:
        i (Port): Features in the reference position.
        o (Port): A score from 0 to 1 per gesture; all zero for a blank window. Until there is
            data, its meta names the gestures so that an outlet can open.

    Args:
        model: A model file, or the name of a shipped model.

    Example:
        ``graphs/recognize.yaml``
    """

    def __init__(self, model: ModelSource | None = None) -> None:
        super().__init__(model)
        self._scorer: Scorer | None = None
        self._announced = self.model is None

    def update(self) -> None:
        if not self.i.ready():
            if not self._announced and self.model is not None:
                self._announced = True
                self.o.meta = {"rate": 1 / self.model.band.step, "labels": self.model.gestures}
            return
        meta = dict(self.i.meta or {})
        if self.follow_model(meta) or self._scorer is None:
            self._scorer = self.required_model().classifier.scorer()
        model = self.required_model()
        if self.feature_band(self.i) is not model.band:
            raise EmgOrientError("The features come from another band. Put a Corrector first.")
        meta.pop("conditions", None)
        gestures = model.reference.gestures
        scores = score_spans(self._scorer, spans_of(self.i), len(gestures))
        set_signal(self.o, scores, times_of(self.i), gestures, meta)


class Smoother(ModelNode):
    """Turns scores into a steady gesture, or ``unknown`` when it is not sure.

    Attributes:
        i (Port): Scores, a column per gesture.
        i_events* (Port): On ``stream_lost`` and ``stream_gap`` it says ``unknown``, so no stale
            gesture is held.
        o (Port): An event per window, labelled with the gesture.

    Args:
        model: Smooth as this model's recipe says. The default is a majority of five.
        votes: Vote over this many windows instead.
        min_confidence: Count a window whose best score is lower than this as ``unknown``.
        timeout: Say ``unknown`` after this many seconds without scores, or three windows' steps
            if that is longer.

    Example:
        ``graphs/recognize.yaml``
    """

    def __init__(
        self,
        model: ModelSource | None = None,
        votes: int | None = None,
        min_confidence: float | None = None,
        timeout: float = 0.5,
    ) -> None:
        super().__init__(model)
        own = {"votes": votes, "min_confidence": min_confidence}
        self._own = {key: value for key, value in own.items() if value is not None}
        self._smoother = self._build()
        self._stream: object = None
        self._speaking = False
        self._timeout = self._patience = check_number("timeout", timeout, 0.05)
        self._heard, self._last_time = 0.0, 0

    def update(self) -> None:
        events: list[Event] = []
        times: list[int] = []
        if self._speaking and self._is_interrupted():
            # Stamped where the signal stopped, so that late windows still come after it.
            events, times = [Event(UNKNOWN)], [self._last_time + 1000]
            self._speaking, self._stream = False, None
        if self.i.ready():
            meta, columns = self.i.meta or {}, self.i.data.columns
            stream = meta.get("segment"), tuple(columns)
            if self.follow_model(meta) or stream != self._stream:
                self._smoother, self._stream = self._build(), stream
                self._names = name_table([str(name) for name in columns])
            decisions = decide(np.nan_to_num(values_of(self.i)), self._names)
            gestures = map(self._smoother.push, *(column.tolist() for column in decisions))
            events += [Event(gesture) for gesture in gestures]
            times += times_of(self.i).tolist()
            self._speaking, self._heard, self._last_time = True, time.monotonic(), times[-1]
            self._patience = max(self._timeout, 3 / (meta.get("rate") or np.inf))
        if self._speaking and self._is_cut_off():
            self._speaking, self._stream = False, None
            events.append(Event(UNKNOWN))
            times.append(max([time.time_ns(), *times[-1:]]))
        if events:
            set_events(self.o, events, np.array(times))

    def _is_interrupted(self) -> bool:
        """Whether signal is missing after the last scores, though the stream is not yet lost."""
        if not self.i.ready() and time.monotonic() - self._heard > self._patience:
            return True
        return any(event.label == "stream_gap" for _, event in events_of(self, "i_events"))

    def _is_cut_off(self) -> bool:
        """Whether no more scores will follow. A stream's last ones may come with its loss."""
        labels = [event.label for _, event in events_of(self, "i_events")]
        news = [label for label in labels if label in ("stream_lost", "stream_found")]
        return news[-1:] == ["stream_lost"]

    def _build(self) -> smoothing.Smoother:
        choice = self.model.band.recipe.smoother if self.model else {"kind": "majority"}
        if self._own:
            choice = {**(choice if choice["kind"] == "majority" else {}), **self._own}
            choice["kind"] = "majority"
        smoother: smoothing.Smoother = smoothing.SMOOTHERS.build(choice)
        return smoother
