"""From one decision per window to a gesture steady enough to act on."""

from collections import Counter, deque
from typing import Protocol

from timeflux_emgorient.errors import check_count, check_number
from timeflux_emgorient.gestures import UNKNOWN
from timeflux_emgorient.parts import Registry

SMOOTHERS = Registry(
    "smoother",
    {
        "majority": "recognition.smoothing:MajorityVote",
        "drop-repeats": "methods.dtw_ann.repeats:DropRepeats",
        "block-mode": "methods.energy_svm.block_mode:BlockMode",
        "agreement": "methods.spline_ann.agreement:Agreement",
    },
)


class DecisionSmoother(Protocol):
    """Built as ``cls(**parameters)``, afresh after each gap in the stream."""

    def push(self, gesture: str, confidence: float) -> str:
        """The gesture to publish, given the next window's decision."""


class MajorityVote:
    """The most common of the latest decisions; a tie goes to the more recent.

    Args:
        votes: Decisions that count.
        min_confidence: A decision below this votes for ``unknown``.
    """

    def __init__(self, votes: int = 5, min_confidence: float = 0.5) -> None:
        self._latest: deque[str] = deque(maxlen=check_count("votes", votes, 1, 10_000))
        self._min_confidence = check_number("min_confidence", min_confidence, 0, 1)

    def push(self, gesture: str, confidence: float) -> str:
        """The gesture to publish, given the next window's decision."""
        self._latest.appendleft(gesture if confidence >= self._min_confidence else UNKNOWN)
        counts = Counter(self._latest)
        return max(counts, key=counts.__getitem__)
