"""Measured targets as training needs them: checked, as labels, and paired with windows."""

from collections.abc import Sequence

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import MIN_RAW_RATE
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.gestures import REST
from timeflux_emgorient.orientation.alignment import Placement
from timeflux_emgorient.orientation.correction import Correction, fill_missing
from timeflux_emgorient.recognition.recipes import Band
from timeflux_emgorient.recognition.windows import MIN_WINDOWS, MOST_FEATURE_VALUES, Windows
from timeflux_emgorient.recording import Recording

QUIETEST = 0.1
"""A target's resting value is its median over this share of the time, when the EMG is quietest."""
RESTING, EXERTED = 0.15, 0.4
"""Shares of a target's reach from that value: rest lies below the first, a pose over the second."""
BLOCK_SECONDS = 0.1


def target_names(wearings: Sequence[Recording]) -> tuple[str, ...]:
    """Those of the first recording, which all must share and each must change."""
    names = tuple(wearings[0].targets)
    for number, recording in enumerate(wearings, 1):
        if set(recording.targets) != set(names):
            raise EmgOrientError(
                f"Recording {number} has the targets {list(recording.targets)}, but the first has "
                f"{list(names)}. Give every recording the same targets."
            )
    for name in names:
        if not any(np.ptp(recording.targets[name]) for recording in wearings):
            raise EmgOrientError(
                f"The target {name!r} never changes, so there is nothing to learn. Check its "
                "sensor and its column, or leave it out."
            )
    return names


def labelled_by_targets(recording: Recording, window: float) -> Recording:
    """With labels, if it has only targets: ``rest``, and ``NAME high`` or ``NAME low``.

    They give the model the poses by which it finds the band, and which a calibration cues.
    """
    if recording.trials() or not recording.targets:
        return recording
    values, names = np.column_stack(list(recording.targets.values())), list(recording.targets)
    length = max(1, min(round(BLOCK_SECONDS * recording.rate), len(values)))
    starts = np.arange(0, len(values) - length + 1, length)
    samples = recording.samples[: len(starts) * length]
    levels = np.abs(samples - samples.mean(axis=0)).reshape(len(starts), -1).mean(axis=1)
    if samples.min() >= 0 and recording.rate < MIN_RAW_RATE:  # Already an amplitude.
        levels = samples.reshape(len(starts), -1).mean(axis=1)
    values = values - np.median(values[starts[levels <= np.quantile(levels, QUIETEST)]], axis=0)
    reach = np.quantile(abs(values), 0.98, axis=0)
    shares = values / np.where(reach > 0, reach, np.inf)
    leading = abs(shares).argmax(axis=1)
    share = np.take_along_axis(shares, leading[:, None], axis=1)[:, 0]
    table = np.array([*(f"{n} {way}" for n in names for way in ("low", "high")), REST, ""], object)
    codes = np.select(
        [abs(share) > EXERTED, abs(share) < RESTING], [2 * leading + (share > 0), -2], -1
    )
    rough, labels = recording.replace(labels=table[codes]), np.full(len(codes), "", object)
    for name, run in rough.trials():
        if run.stop - run.start >= MIN_WINDOWS * window * recording.rate:
            labels[run] = name
    if not set(labels) - {"", REST}:
        raise EmgOrientError(
            f"The targets never stay away from rest for {MIN_WINDOWS * window:g} s, so they do not "
            "show how the band sits. Move more slowly, or label a hold of each movement."
        )
    return recording.replace(labels=labels)


def windows_and_targets(
    wearings: Sequence[Recording], placements: Sequence[Placement], band: Band, names: Sequence[str]
) -> tuple[Array, Array]:
    """``(n, size)`` features in the reference position, and ``(n, targets)`` at each one's end."""
    layout, features, targets = band.extractor.layout, [], []
    values = sum(it.duration for it in wearings) / band.step * layout.size
    stride = int(values / MOST_FEATURE_VALUES) + 1
    for recording, (orientation, level) in zip(wearings, placements, strict=True):
        windows = Windows.of(recording, band.front_end())
        filled = fill_missing(windows.features[::stride], layout)
        usable = ~np.isnan(filled).any(axis=1)
        turn = Correction(orientation, layout, layout, band.recipe.interpolation, level)
        features.append(turn(filled[usable]))
        ends = windows.ends[::stride][usable]
        targets.append(np.column_stack([recording.targets[name][ends] for name in names]))
    return np.concatenate(features), np.concatenate(targets)
