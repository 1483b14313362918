"""What the user says about a file, for every format's reader."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from timeflux_emgorient.errors import EmgOrientError, check_number
from timeflux_emgorient.recording import MAX_RATE, MIN_RATE


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read_recording`. The keys of ``labels`` come from `marker_key`."""

    rate: float | None
    stream: str | None
    markers: str | None
    labels: dict[str, str]

    @classmethod
    def checked(
        cls, rate: object, stream: object, markers: object, labels: object
    ) -> "ReadOptions":
        """Options from a user's values."""
        labels = {} if labels is None else labels
        if not isinstance(labels, Mapping) or not all(isinstance(x, str) for x in labels.values()):
            raise EmgOrientError(
                f"labels must map markers to gesture names, as in {{1: 'fist'}}, not {labels!r}."
            )
        return cls(
            None if rate is None else check_number("The rate in Hz", rate, MIN_RATE, MAX_RATE),
            None if stream is None else str(stream),
            None if markers is None else str(markers),
            {marker_key(marker): gesture.strip() for marker, gesture in labels.items()},
        )

    def renamed(self, label: str) -> str:
        """The gesture that a file's label stands for."""
        return self.labels.get(marker_key(label), label)


def marker_key(marker: object) -> str:
    """A marker as text, the same for 1, 1.0 and ``"1.0"``."""
    text = str(marker).strip()
    try:
        number = float(text)
    except ValueError:
        return text
    return f"{number:.15g}" if math.isfinite(number) and "_" not in text else text
