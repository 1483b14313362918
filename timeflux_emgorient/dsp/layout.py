"""How a feature vector lies round the ring."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from timeflux_emgorient.arrays import Array

RATE_TOLERANCE = 0.05


def same_rate(first: float, second: float) -> bool:
    """Whether two rates differ by no more than clocks and lost packets explain."""
    return abs(first - second) <= RATE_TOLERANCE * max(first, second)


@dataclass(frozen=True)
class Row:
    """One value per channel.

    Attributes:
        name: Rows of one name mean the same on any band.
        lag: Value ``i`` joins channel ``i`` with channel ``i + lag``.
        log_amplitude: Whether a gain ``g`` adds ``log(g)`` to the row.
        any_rate: Whether the row keeps its meaning at another sampling rate.
    """

    name: str
    lag: int = 0
    log_amplitude: bool = False
    any_rate: bool = False


@dataclass(frozen=True)
class Layout:
    """A feature vector as rows laid end to end, each a ring, so that one matrix turns them all."""

    channels: int
    rate: float
    rows: tuple[Row, ...]

    @cached_property
    def size(self) -> int:
        """Values in the vector."""
        return self.channels * len(self.rows)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """A column name per value, such as ``log_mav_3``; channels count from 1."""
        return tuple(f"{row.name}_{i + 1}" for row in self.rows for i in range(self.channels))

    @cached_property
    def lags(self) -> Array:
        """``(rows,)``."""
        return np.array([row.lag for row in self.rows])

    @cached_property
    def gains(self) -> Array:
        """``(size, channels)``: what a log gain of 1 on each channel adds to the vector."""
        return np.kron([[float(row.log_amplitude)] for row in self.rows], np.eye(self.channels))

    @cached_property
    def level(self) -> Array:
        """``(size,)``: what a log gain of 1 on every channel adds to the vector."""
        return np.asarray(self.gains.sum(axis=1))

    def touching(self, channels: Array) -> Array:
        """Which values ``(..., size)`` depend on the channels marked in ``(..., channels)``."""
        partners = (np.arange(self.channels) + self.lags[:, None]) % self.channels
        marked = channels[..., None, :] | channels[..., partners]
        return np.asarray(marked.reshape(*channels.shape[:-1], self.size))

    def rows_shared_with(self, other: "Layout") -> list[tuple[int, int]]:
        """``(our row, their row)`` for each row that means the same in both layouts."""
        theirs = {row.name: index for index, row in enumerate(other.rows)}
        return [
            (index, theirs[row.name])
            for index, row in enumerate(self.rows)
            if row.name in theirs
            and (row.lag == 0 or self.channels == other.channels)
            and (row.any_rate or same_rate(self.rate, other.rate))
        ]
