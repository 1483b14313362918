"""The EST-CNN node."""

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.methods.est_cnn.est_angle import OnePass
from timeflux_emgorient.nodes.models import ModelNode, ModelSource, values_of
from timeflux_emgorient.nodes.ports import set_events, set_signal, times_of
from timeflux_emgorient.session.correcting import LiveCorrection


class EstCnn(ModelNode):
    """Gives the gesture and the band's angle in one pass, with no calibration.

    Attributes:
        i (Port): Features, uncorrected.
        o (Port): A score from 0 to 1 per gesture.
        o_events (Port): ``calibrated`` once the angle has settled, then ``orientation_changed``;
            ``gain_advice``; and ``misfit_found`` and ``misfit_gone``.
        o_calibration (Port): Each new angle, as a `Calibrator` gives it.

    Args:
        model: A model of the recipe ``est-cnn``.

    Example:
        ``graphs/est-cnn.yaml``
    """

    def __init__(self, model: ModelSource) -> None:
        super().__init__(model)
        self._pass = OnePass(self.required_model())
        # The network finds the angle itself. Tracking only keeps a turn from being a misfit.
        self._watch = LiveCorrection(track=True, wait=False)

    def update(self) -> None:
        if not self.i.ready():
            return
        meta, times, before = dict(self.i.meta or {}), times_of(self.i), self._pass.calibration
        if self.follow_model(meta):
            self._pass, before = OnePass(self.required_model()), None
            self._watch.wear(None)
        model = self.required_model()
        if (band := self.feature_band(self.i)) is not model.band:
            raise EmgOrientError(
                f"The stream has {band}, but the model is for {model.band}. "
                "Train on this band, or run the graph 'recognize'."
            )
        set_signal(self.o, self._pass.push(values_of(self.i)), times, model.gestures, meta)
        markers = self._watch.push(model, band, values_of(self.i))[1]
        misfits = [
            it for it in markers if it.label.startswith("misfit_") and not it.data.get("followed")
        ]
        set_events(self.o_events, [*self._pass.events, *misfits], times[-1])
        if self._pass.calibration is not before:
            self.o_calibration.meta = {"calibration": self._pass.calibration}
