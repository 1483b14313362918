"""From feature windows to gestures: corrector, classifier and smoother."""

import time

import numpy as np

from timeflux_emgorient.errors import EmgOrientError, check_flag
from timeflux_emgorient.events import split_loss
from timeflux_emgorient.nodes.models import ModelNode, ModelSource, spans_of, values_of
from timeflux_emgorient.nodes.ports import events_of, set_events, set_signal, set_stamped, times_of
from timeflux_emgorient.orientation.calibration import Calibration, load_calibration
from timeflux_emgorient.recognition.classifiers import Scorer
from timeflux_emgorient.recognition.pipeline import score_spans
from timeflux_emgorient.session.correcting import LiveCorrection
from timeflux_emgorient.session.smoothing import LiveSmoother


class Corrector(ModelNode):
    """Turns features to the reference position. It is silent until it has a calibration.

    Attributes:
        i (Port): Features.
        i_calibration (Port): From a `Calibrator`.
        o (Port): The features as if the band sat as in training; NaN for a blank window.
        o_events (Port): ``misfit_found`` and ``misfit_gone``; when tracking also
            ``position_found`` and ``orientation_changed``.

    Args:
        model: A model file, or the name of a shipped model.
        track: Follow the band if it moves, and adapt to the wearing.
        wait: If false, take the band to sit as in training until a calibration comes.
        calibration: A saved calibration to start with.
        angle: Or the angle to start with, in degrees.
        reversed: And whether the band is then on back to front.

    Example:
        ``tests/nodes/separate-nodes.yaml``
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
        given = load_calibration(calibration) if calibration else None
        if angle is not None or check_flag("reversed", reversed):
            given = Calibration(angle or 0.0, reversed)
        self._correction = LiveCorrection(track, wait, given)

    def update(self) -> None:
        if self.i.ready() and self.follow_model(self.i.meta or {}):
            self._correction.wear(None, bool(self.i.meta["model"].get("as_trained")))
        if (calibration := (self.i_calibration.meta or {}).get("calibration")) is not None:
            self._correction.wear(calibration)
        if not self.i.ready():
            return
        model, times = self.required_model(), times_of(self.i)
        spans, markers = self._correction.push(model, self.feature_band(self.i), values_of(self.i))
        if not spans:
            return
        features = spans[0][0] if len(spans) == 1 else np.concatenate([x for x, _ in spans])
        meta = {**(self.i.meta or {}), "conditions": [(len(x), held) for x, held in spans]}
        meta["worn"] = meta.pop("band", None)  # The features are now those of the model's band.
        set_signal(self.o, features, times, model.band.extractor.layout.names, meta)
        set_events(self.o_events, markers, times[-1])


class Classifier(ModelNode):
    """Scores each window of corrected features.

    Attributes:
        i (Port): Features in the reference position.
        o (Port): A score from 0 to 1 per gesture; all zero for a blank window. Until there is
            data, its meta names the gestures so that an outlet can open.

    Args:
        model: A model file, or the name of a shipped model.

    Example:
        ``tests/nodes/separate-nodes.yaml``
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
        ``graphs/est-cnn.yaml``
    """

    def __init__(
        self,
        model: ModelSource | None = None,
        votes: int | None = None,
        min_confidence: float | None = None,
        timeout: float = 0.5,
    ) -> None:
        super().__init__(model)
        self._smoother = LiveSmoother(self.model, votes, min_confidence, timeout)

    def update(self) -> None:
        smoother, now = self._smoother, time.monotonic()
        heard, lost = split_loss(list(events_of(self, "i_events")))
        rows = smoother.cut() if any(event.label == "stream_gap" for _, event in heard) else []
        if self.i.ready():
            meta, gestures = self.i.meta or {}, [str(name) for name in self.i.data.columns]
            if self.follow_model(meta):
                smoother.use(self.model)
            scores, step = np.nan_to_num(values_of(self.i)), 1 / (meta.get("rate") or np.inf)
            rows += smoother.push(
                times_of(self.i), scores, gestures, step, meta.get("segment"), now
            )
        else:
            rows += smoother.wait(now)
        if lost is not None:
            rows += smoother.cut(lost[0])
        set_stamped(self.o, rows)
