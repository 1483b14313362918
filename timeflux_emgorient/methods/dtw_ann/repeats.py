"""The post-processing of Chaves, Vieira and Lima 2023."""

from timeflux_emgorient.gestures import UNKNOWN, is_rest


class DropRepeats:
    """Names a gesture once, and says ``unknown`` while it repeats. Rest is left as it is."""

    def __init__(self) -> None:
        self._previous = UNKNOWN

    def push(self, gesture: str, confidence: float) -> str:
        """The gesture to publish, given the next window's decision."""
        repeated, self._previous = gesture == self._previous, gesture
        return UNKNOWN if repeated and not is_rest(gesture) else gesture
