"""The default estimator: one whitened correlation over all angles and both directions."""

from timeflux_emgorient.orientation.estimators import Estimator, Holds
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.orientation.gesture_choice import choose_gestures
from timeflux_emgorient.orientation.matching import Match
from timeflux_emgorient.orientation.reference import Reference


class ProfileMatch(Estimator):
    """Correlates the profiles of two or more gestures with the reference."""

    any_gestures = True

    def fit(self, examples: Examples, reference: Reference, progress: bool = False) -> None:
        named = self._named_classes(reference, 2)
        self.classes = choose_gestures(examples, reference) if named is None else named

    def estimate(self, holds: Holds) -> Match:
        classes = [k for k in holds.features if k != holds.matcher.reference.rest]
        return holds.matcher.best(holds.matcher.labelled_fit(holds.profiles(classes), classes))
