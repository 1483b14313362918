"""The stages from samples to events, wired once for files and live streams alike.

samples -> front end -> features -> correct -> spans -> scorer -> scores -> detect
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from timeflux_emgorient.arrays import Array, has_nan
from timeflux_emgorient.dsp.frontend import FrontEnd
from timeflux_emgorient.orientation.corrector import Span
from timeflux_emgorient.recognition.classifiers import Scorer


@dataclass(slots=True)
class Pipeline:
    """Samples go through `front_end`, and the windows that it gives through `decide`.

    A live stream is calibrated between those two steps, and may have any stage replaced.

    Attributes:
        front_end: Filters, cuts windows and extracts their features.
        correct: Turns ``(n, size)`` features to the reference position. It may give no spans
            while the position is unknown.
        scorer: None to spare the classifier.
        classes: How many it scores.
        detect: Takes what `OnsetDetector.push` takes. None for decisions alone.
    """

    front_end: FrontEnd
    correct: Callable[[Array], list[Span]]
    scorer: Scorer | None
    classes: int
    detect: Callable[[Array, list[Span], Array], None] | None = None

    def decide(self, times: Array, features: Array) -> tuple[list[Span], Array]:
        """The corrected features and ``(n, classes)`` scores of the next ``n`` windows.

        The scores have no rows if nothing was corrected, or there is no scorer.
        """
        spans = self.correct(features)
        if not spans or self.scorer is None:
            return spans, np.empty((0, self.classes))
        scores = score_spans(self.scorer, spans, self.classes)
        if self.detect is not None:
            self.detect(times, spans, scores)
        return spans, scores


def score_spans(scorer: Scorer, spans: Sequence[Span], classes: int) -> Array:
    """``(windows, classes)`` scores; all zero for a blank window."""
    parts = []
    for features, conditions in spans:
        if not has_nan(features):
            parts.append(scorer(features, conditions))
            continue
        blank = np.isnan(features[:, 0])
        parts.append(np.zeros((len(features), classes)))
        if not blank.all():
            parts[-1][~blank] = scorer(features[~blank], conditions)
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty((0, classes)), *parts])
