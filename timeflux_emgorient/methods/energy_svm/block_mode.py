"""The mode of every few decisions (Barona López et al. 2020)."""

from timeflux_emgorient.errors import check_count
from timeflux_emgorient.gestures import UNKNOWN, is_rest


class BlockMode:
    """The most common decision of each block, held until the next block is full.

    A tie goes to a gesture over rest and ``unknown``, and then to the more recent.

    Args:
        size: Decisions in a block.

    Attributes:
        lag: How many windows late a block's result comes.
    """

    def __init__(self, size: int = 4) -> None:
        self.lag = check_count("size", size, 1, 1000) - 1
        self._block: list[str] = []
        self._mode = UNKNOWN

    def push(self, gesture: str, confidence: float) -> str:
        """The gesture to publish, given the next window's decision."""
        self._block.insert(0, gesture)
        if len(self._block) > self.lag:
            self._mode, self._block = max(self._block, key=self._rank), []
        return self._mode

    def _rank(self, gesture: str) -> tuple[int, bool]:
        return self._block.count(gesture), gesture != UNKNOWN and not is_rest(gesture)
