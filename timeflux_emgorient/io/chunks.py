"""Stamped samples, as every live source gives them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from timeflux_emgorient.arrays import Array


class Chunk(NamedTuple):
    """Samples of one segment.

    Attributes:
        values: ``(n, channels)`` floats.
        times: ``(n,)`` strictly increasing port times: int64 nanoseconds since 1970.
        labels: A name for each channel.
        meta: ``rate``, ``segment``, and whatever else the source tells.
    """

    values: Array
    times: Array
    labels: tuple[str, ...]
    meta: dict[str, Any]

    @property
    def names(self) -> tuple[str, ...]:
        """The labels."""
        return self.labels

    def continues(self, earlier: "Chunk") -> bool:
        """Whether both are of one segment."""
        return self.meta["segment"] == earlier.meta["segment"]


def join(chunks: Sequence[Chunk]) -> Chunk | None:
    """Chunks of one segment as one, with the meta of the last. None if there are none."""
    if len(chunks) < 2:
        return chunks[0] if chunks else None
    values, times, labels, metas = zip(*chunks, strict=True)
    return Chunk(np.concatenate(values), np.concatenate(times), labels[-1], metas[-1])
