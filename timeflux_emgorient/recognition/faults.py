"""Which electrodes were faulty in a recording, and for how much of it."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TypedDict

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.electrodes import (
    BLOCKS_TO_FAIL,
    BLOCKS_TO_RECOVER,
    FAULT_NAMES,
    ElectrodeMonitor,
    block_length,
)
from timeflux_emgorient.dsp.hum import HumRemover
from timeflux_emgorient.recognition.recipes import MIN_RAW_RATE
from timeflux_emgorient.recording import Recording

LOG = logging.getLogger(__name__)
LEAST_SECONDS, LEAST_SHARE = 1.0, 0.04
"""A fault matters from this long, and this share of the recording. A sound electrode clips for a
moment in a strong gesture."""
QUIET_SHARE = 0.2
"""The same for a quiet channel that looks lifted: it may only lie over a muscle that was idle."""
BLOCKS_PER_CHUNK = 256
_BLOCKS_MISSED = {name: int(BLOCKS_TO_FAIL[code]) for code, name in FAULT_NAMES.items()}


class Fault(TypedDict):
    """One fault of one electrode, for JSON."""

    channel: int
    """Counted from 1."""
    fault: str
    """``dead``, ``saturated`` or ``lifted``."""
    seconds: float
    percent: float
    """Of the recording."""


def find_faults(recording: Recording) -> list[Fault]:
    """The faults that the live check would find, whether or not a recipe runs it."""
    if (recording.samples == recording.samples[:1]).all():  # No signal: no electrode is to blame.
        return []
    raw = recording.rate >= MIN_RAW_RATE
    lengths: Counter[tuple[int, str]] = Counter()
    for channel, fault, length in _raw_faults(recording) if raw else _flat(recording.samples):
        lengths[channel, fault] += length

    def matters(channel: int, fault: str, length: int) -> bool:
        spread = recording.samples.std(axis=0)
        doubtful = fault == "lifted" and spread[channel - 1] < np.median(spread)
        share = QUIET_SHARE if doubtful else LEAST_SHARE
        return length >= max(LEAST_SECONDS * recording.rate, share * len(recording.samples))

    return [
        Fault(
            channel=channel,
            fault=fault,
            seconds=round(length / recording.rate, 1),
            percent=round(100 * length / len(recording.samples), 1),
        )
        for (channel, fault), length in sorted(lengths.items())
        if matters(channel, fault, length)
    ]


def describe_faults(recordings: Sequence[Sequence[Fault]]) -> str:
    """The faults of each recording in words, with the remedy; empty if there are none."""
    sentences = [
        f"Channel {it['channel']} looks {it['fault']} for {it['percent']:g}% of "
        f"{f'recording {number}' if len(recordings) > 1 else 'the recording'} "
        f"({it['seconds']:g} s)."
        for number, faults in enumerate(recordings, 1)
        for it in faults
    ]
    remedy = "That costs accuracy. Check the contact with the skin, and record again."
    return " ".join([*sentences, remedy]) if sentences else ""


def warn_of_faults(recordings: Sequence[Recording]) -> None:
    """Log one warning for all the faulty electrodes, if there are any."""
    if LOG.isEnabledFor(logging.WARNING) and (
        words := describe_faults(list(map(find_faults, recordings)))
    ):
        LOG.warning("%s", words)


def _raw_faults(recording: Recording) -> Iterator[tuple[int, str, int]]:
    """The channel, the name and the length in samples of each spell of a fault."""
    samples, block = recording.samples, block_length(recording.rate)
    band = recording.channels, recording.rate
    hum, monitor, chunk = HumRemover(*band), ElectrodeMonitor(*band), BLOCKS_PER_CHUNK * block
    blanked, failures = [np.zeros((1, recording.channels), bool)], []
    for start in range(0, len(samples), chunk):
        checked = monitor.push(hum.push(np.nan_to_num(samples[start : start + chunk])))
        blanked.append(np.isnan(checked[::block]))
        failures += [event.data for event in monitor.events if event.label == "electrode_fault"]
    edges = np.diff(np.concatenate([*blanked, blanked[0]]), axis=0)
    for channel in {failure["channel"] for failure in failures}:
        names = [failure["fault"] for failure in failures if failure["channel"] == channel]
        spells = block * np.flatnonzero(edges[:, channel - 1]).reshape(-1, 2)
        # The monitor is late both to blank a channel and to trust it again.
        for name, (start, stop) in zip(names, spells.tolist(), strict=False):
            stop = len(samples) if stop >= len(samples) else stop - BLOCKS_TO_RECOVER * block
            yield channel, name, stop - start + _BLOCKS_MISSED[name] * block


def _flat(amplitudes: Array) -> Iterator[tuple[int, str, int]]:
    """Counts are flat whenever a muscle rests, so only a channel that never moves is certain."""
    flat = (amplitudes == amplitudes[:1]).all(axis=0)
    for channel in np.flatnonzero(flat) if flat.mean() < 0.5 else []:
        high = amplitudes[0, channel] > np.median(amplitudes[:, ~flat].mean(axis=0))
        yield int(channel) + 1, "saturated" if high else "dead", len(amplitudes)
