"""How the band sat in each wearing of a person, where no calibration was kept."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.model import Model, train
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.recording import Recording

REFERENCE, KEPT, ESTIMATED = "reference", "calibration", "estimated"


class BandAngle(NamedTuple):
    """A calibration and its source, such as `KEPT`; or None, and why there is none."""

    calibration: Calibration | None
    source: str


class AngleFinder:
    """Takes one person's wearings in order.

    The default recipe is trained on the first labelled one whose angle is 0 or unknown, and
    calibrated on each later one whose angle is unknown.
    """

    def __init__(self) -> None:
        self._reference: Recording | None = None
        self._model: Model | None = None
        self._kept = False

    def find(self, kept: Calibration | None, recordings: Sequence[Recording]) -> BandAngle:
        """From a wearing's own calibration if it has one, and else from its recordings."""
        labelled = [it for it in recordings if len({name for name, _ in it.trials()}) > 1]
        if kept is not None:
            self._kept = True
            if labelled and self._reference is None and (kept.angle, kept.reversed) == (0, False):
                self._reference = labelled[0]
            return BandAngle(kept, REFERENCE if kept == Calibration() else KEPT)
        if self._reference is None and labelled and not self._kept:
            self._reference = labelled[0]
            return BandAngle(Calibration(), REFERENCE)
        if self._reference is None or not recordings:
            return BandAngle(None, "There is no labelled wearing to compare it with.")
        try:
            with _quiet():
                self._model = self._model or train(self._reference)
                return BandAngle(self._model.calibrate((labelled or recordings)[0]), ESTIMATED)
        except EmgOrientError as error:
            return BandAngle(None, str(error))


@contextmanager
def _quiet() -> Iterator[None]:
    """Advice on training is of no use to one who did not ask for a model."""
    log = logging.getLogger("timeflux_emgorient")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)
