"""Finding dead, saturated and lifted electrodes in raw EMG."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import MOST_MISSING
from timeflux_emgorient.dsp.windows import Windower, to_samples
from timeflux_emgorient.events import Event

SOUND, DEAD, SATURATED, LIFTED = range(4)
FAULT_NAMES = {DEAD: "dead", SATURATED: "saturated", LIFTED: "lifted"}

MAINS_HZ = (50.0, 60.0)
BLOCK_SECONDS = 0.25
BLOCKS_TO_FAIL = np.array([0, 1, 3, 4])
"""Blocks in a row that must show each fault."""
BLOCKS_TO_RECOVER = 4
HISTORY_BLOCKS = 48
STEADY = 1.7
"""RMS that stays within this factor has not changed."""
SWING = 6
"""RMS that varies by more than this factor has followed a gesture."""
LOUD, SILENT = 2, 0.03
"""A channel's RMS over that of both neighbours: beyond these it is examined, or dead."""
FLAT = 1e-20
"""A variance this small beside the squared offset is rounding error."""
OUT_OF_LINE = 10
"""Sound electrodes pick up unequal hum, but not this many times that of both neighbours."""


def block_length(rate: float) -> int:
    """Samples that are examined together."""
    return max(to_samples(BLOCK_SECONDS, rate), 16)


def mains_waves(rate: float) -> Array:
    """``(block_length, 4)`` orthonormal columns that span mains hum."""
    phases = 2 * np.pi * np.outer(np.arange(block_length(rate)) / rate, MAINS_HZ)
    return np.asarray(np.linalg.qr(np.hstack([np.sin(phases), np.cos(phases)]))[0])


def block_faults(blocks: Array, mains: Array) -> tuple[Array, Array]:
    """What each block of raw samples shows on its own.

    Args:
        blocks: ``(n, channels, length)``.
        mains: ``(length, m)`` orthonormal columns that span mains hum.

    Returns:
        A fault code and the RMS, each ``(n, channels)``. A block with NaN shows no fault.
    """
    length = blocks.shape[2]
    centred = blocks - blocks.sum(axis=2, keepdims=True) / length
    energy = np.einsum("ncl,ncl->nc", centred, centred)
    rms = np.sqrt(energy / length)
    weaker, stronger = _neighbours(rms)
    faults = np.zeros(rms.shape, np.int8)
    if (loud := rms > LOUD * stronger).any():
        suspects = centred[loud]
        hum = ((suspects @ mains) ** 2).sum(axis=1) > 0.9 * energy[loud]
        rails = suspects.max(axis=1, keepdims=True), suspects.min(axis=1, keepdims=True)
        clipped = ((suspects == rails[0]) | (suspects == rails[1])).mean(axis=1) > 0.4
        excess = rms[loud] / (stronger[loud] + 1e-300)
        lifted = (hum & (excess > 3)) | (excess > 25)
        faults[loud] = np.where(clipped, SATURATED, np.where(lifted, LIFTED, SOUND))
    if (flat := (rms < SILENT * weaker) | (energy <= FLAT * length * blocks[..., 0] ** 2)).any():
        # A channel stuck far from where the others sit is at its rail.
        offsets = np.abs(blocks[..., 0] - np.median(blocks[..., 0], axis=1, keepdims=True))
        railed = offsets > 2 * np.median(rms, axis=1, keepdims=True) + np.abs(blocks[..., 0]) / 2
        faults[flat] = np.where(railed & (blocks[..., 0] != 0), SATURATED, DEAD)[flat]
    return faults, rms


def beyond_filtering(block: Array) -> Array:
    """Marks the channels of a ``(length, channels)`` block whose fault a hum filter would hide."""
    faults, rms = block_faults(np.ascontiguousarray(block.T)[None], np.empty((len(block), 0)))
    return np.asarray((faults != SOUND) | (rms > OUT_OF_LINE * _neighbours(rms)[1]))[0]


def unresponsive(history: Array) -> Array:
    """Marks channels that stayed level while both their neighbours rose and fell.

    Args:
        history: ``(n, channels, blocks)`` RMS.
    """
    swing = history.max(axis=2) / (history.min(axis=2) + 1e-300)
    return np.asarray((swing < STEADY) & (_neighbours(swing)[0] > SWING))


def _neighbours(values: Array) -> tuple[Array, Array]:
    """The smaller and the larger of each channel's two neighbours."""
    ring = np.concatenate([values[:, -1:], values, values[:, :1]], axis=1)
    return np.minimum(ring[:, :-2], ring[:, 2:]), np.maximum(ring[:, :-2], ring[:, 2:])


class ElectrodeMonitor:
    """Blanks a faulty channel with NaN, which later stages fill from its neighbours.

    Attributes:
        faults: ``(channels,)`` the fault code now in force.
        events: ``electrode_fault`` and ``electrode_ok``, raised by the latest `push`.
    """

    def __init__(self, channels: int, rate: float) -> None:
        length = block_length(rate)
        self._blocks = Windower(channels, length, length)
        self._mains, self._averager = mains_waves(rate), np.full(length, 1 / length)
        self._history = np.empty((0, channels))
        self._shown = np.zeros(channels, np.int8)
        self._streak = np.zeros(channels, int)
        self._failed_at = np.zeros(channels)
        self._calm = True
        self.faults = np.zeros(channels, np.int8)
        self.events: list[Event] = []

    def push(self, samples: Array) -> Array:
        """The next ``(n, channels)`` samples, with faulty channels blanked."""
        first = self._blocks.seen
        ends, blocks = self._blocks.push(samples)
        self.events = []
        if not len(ends):
            return samples if self._calm else np.where(self.faults > 0, np.nan, samples)
        with np.errstate(all="ignore"):
            if self._calm and len(ends) == 1 and self._is_plainly_sound(blocks[0].T):
                return samples
            shown, levels = self._examine(np.ascontiguousarray(blocks))
        if self._calm and not shown.any():
            return samples
        blanked = np.array(samples, dtype=float)
        start = 0
        for stop, codes, rms in zip(ends + 1 - first, shown, levels, strict=True):
            if not self._calm or codes.any():
                blanked[start:stop, self.faults > 0] = np.nan
                self._judge(codes, rms)
            start = stop
        blanked[start:, self.faults > 0] = np.nan
        return blanked

    def _is_plainly_sound(self, block: Array) -> bool:
        """If so, take in the ``(length, channels)`` block, at a third of the cost of `_examine`."""
        centred = block - self._averager.dot(block)
        centred *= centred
        rms = np.sqrt(self._averager.dot(centred))
        ring, firsts = rms.tolist(), block[0].tolist()
        for own, left, right, first in zip(
            ring, [ring[-1], *ring], [*ring[1:], ring[0]], firsts, strict=False
        ):
            in_line = SILENT * min(left, right) < own < LOUD * max(left, right)
            if not (in_line and own * own > FLAT * first * first):
                return False
        history = np.concatenate((self._history, rms[None]))
        swings = (history.max(axis=0) / history.min(axis=0)).tolist()
        if len(history) < HISTORY_BLOCKS or not math.isfinite(sum(swings)):
            return False
        if min(swings) < STEADY and max(swings) > SWING:
            return False
        self._history = history[1:]
        return True

    def _examine(self, blocks: Array) -> tuple[Array, Array]:
        shown, rms = block_faults(blocks, self._mains)
        if not len(self._history):
            self._history = np.repeat(rms[:1], HISTORY_BLOCKS - 1, axis=0)
        history = np.concatenate([self._history, rms])
        self._history = history[len(rms) :]
        stuck = unresponsive(
            history.T[None]
            if len(rms) == 1
            else sliding_window_view(history, HISTORY_BLOCKS, axis=0)
        )
        shown[stuck & (shown == SOUND)] = LIFTED
        # When most of the ring is affected the band is off the arm: only flat lines are certain.
        if shown.any():
            many = (shown > 0).mean(axis=1) > MOST_MISSING
            shown[many[:, None] & (shown == LIFTED)] = SOUND
        return shown, rms

    def _judge(self, codes: Array, rms: Array) -> None:
        # Noise that is drowned by a strong gesture next door has not gone away.
        unchanged = (rms < STEADY * self._failed_at) & (self._failed_at < STEADY * rms)
        codes = np.where((codes == SOUND) & unchanged, self.faults, codes)
        self._streak = np.where((codes > 0) == (self._shown > 0), self._streak + 1, 1)
        self._shown = codes
        failed = (self.faults == SOUND) & (codes > 0) & (self._streak >= BLOCKS_TO_FAIL[codes])
        recovered = (self.faults > 0) & (codes == SOUND) & (self._streak >= BLOCKS_TO_RECOVER)
        for channel in np.flatnonzero(failed):
            fault = FAULT_NAMES[int(codes[channel])]
            self.events.append(
                Event("electrode_fault", {"channel": int(channel) + 1, "fault": fault})
            )
        self.events += [
            Event("electrode_ok", {"channel": int(channel) + 1})
            for channel in np.flatnonzero(recovered)
        ]
        self._failed_at = np.where(failed, rms, self._failed_at)
        self.faults = np.where(failed | recovered, codes, self.faults)
        self._calm = not (self.faults.any() or codes.any())
