"""A picture of one recording: each gesture's profile round the ring, and the traces."""

from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import import_extra
from timeflux_emgorient.recognition.recipes import MIN_RAW_RATE
from timeflux_emgorient.recording import Recording

RADARS_PER_ROW = 6
MOST_RADARS = 24
TRACE_COLUMNS = 1500


def draw_recording(recording: Recording, title: str) -> Any:
    """A Matplotlib figure. The radars share one scale; thin lines are single trials."""
    figures = import_extra("matplotlib.figure", "evaluate")
    palette = import_extra("matplotlib", "evaluate").colormaps["tab20"].colors
    profiles = dict(list(trial_profiles(recording).items())[:MOST_RADARS])
    colours = dict(zip(profiles, [*palette[::2], *palette[1::2]] * 2, strict=False))
    rows, columns = -(-len(profiles) // RADARS_PER_ROW), min(len(profiles), RADARS_PER_ROW)
    heights = [2.3 * rows, 1 + 0.42 * min(recording.channels, 16)]
    figure = figures.Figure(figsize=(12, sum(heights) + 0.4), layout="constrained")
    described = f"{recording.channels} channels, {recording.rate:g} Hz, {recording.duration:.0f} s"
    figure.suptitle(f"{title}: {described}", parse_math=False)
    top, bottom = figure.subfigures(2, height_ratios=heights)
    largest = max(trials.max() for trials in profiles.values()) or 1
    for index, (name, trials) in enumerate(profiles.items(), 1):
        axes = top.add_subplot(rows, columns, index, projection="polar")
        _draw_radar(axes, trials / largest, colours[name])
        axes.set_title(name, parse_math=False, fontsize=11)
    _draw_traces(bottom.subplots(), recording, colours)
    return figure


def trial_profiles(recording: Recording) -> dict[str, Array]:
    """``(trials, channels)`` amplitudes by gesture: the RMS of raw EMG, the mean of the rest."""
    measure = np.std if recording.rate >= MIN_RAW_RATE else np.mean
    found: dict[str, list[Array]] = {}
    for name, span in recording.trials() or [("whole recording", slice(None))]:
        found.setdefault(name, []).append(np.abs(measure(recording.samples[span], axis=0)))
    return {name: np.array(trials) for name, trials in found.items()}


def _draw_radar(axes: Any, trials: Array, colour: Any) -> None:
    channels = trials.shape[1]
    closed = np.arange(channels + 1)
    angles, rings = 2 * np.pi * closed / channels, trials[:, closed % channels]
    axes.plot(angles, rings[:30].T, color=colour, linewidth=0.6, alpha=0.5)
    axes.plot(angles, np.median(rings, axis=0), color=colour, linewidth=2)
    axes.fill(angles, np.median(rings, axis=0), color=colour, alpha=0.25)
    axes.set(theta_direction=-1, theta_offset=np.pi / 2, ylim=(0, 1), yticks=[0.5], yticklabels=[])
    marked = closed[: channels : 1 + channels // 17]
    axes.set_xticks(angles[marked], marked + 1, fontsize=8)
    axes.tick_params(pad=-3)


def _draw_traces(axes: Any, recording: Recording, colours: dict[str, Any]) -> None:
    # The range within each column, so that hours draw as fast as seconds and no peak is lost.
    samples, rate = recording.samples, recording.rate
    starts = np.arange(0, len(samples), 1 + len(samples) // TRACE_COLUMNS)
    centre = np.median(samples[starts], axis=0)
    low, high = (f.reduceat(samples, starts) - centre for f in (np.minimum, np.maximum))
    lane = 2 * np.quantile(np.maximum(-low, high), 0.995) or 1
    for channel in range(recording.channels):
        band = (edge[:, channel] / lane - channel for edge in (low, high))
        axes.fill_between(starts / rate, *band, color="#25303d", linewidth=0.4, zorder=2)
    trials = recording.trials()
    for name, colour in colours.items():
        spans = [
            (s.start / rate, (s.stop - s.start) / rate) for label, s in trials if label == name
        ]
        axes.broken_barh(spans, (0.7, -recording.channels - 0.4), color=colour, alpha=0.25, lw=0)
    axes.set(xlim=(0, recording.duration), ylim=(0.3 - recording.channels, 0.7))
    axes.set(xlabel="Time, s", ylabel="Channel")
    axes.set_yticks(-np.arange(recording.channels), np.arange(recording.channels) + 1)
