"""A recording from XDF, the format of LabRecorder: its EMG stream, labelled by its cues."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.layout import same_rate
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.formats.assembly import SAMPLE_ROWS, as_columns, fill_missing
from timeflux_emgorient.io.formats.column_names import is_other
from timeflux_emgorient.io.formats.columns import assign_roles
from timeflux_emgorient.io.formats.labels import Cue, find_cues, label_samples
from timeflux_emgorient.io.formats.options import (
    NO_TARGETS,
    Account,
    ReadOptions,
    fit_names,
    marker_keys,
)
from timeflux_emgorient.io.formats.targets import finite_targets, is_named
from timeflux_emgorient.io.formats.timing import is_common, rate_before_loss
from timeflux_emgorient.io.formats.xdf_file import Stream, Warn, join_parts, load_streams
from timeflux_emgorient.io.lsl.link import DERIVED, LOG_TYPE
from timeflux_emgorient.io.rates import measure_rate, round_rate
from timeflux_emgorient.io.stamps import CLOCK_RESET, GAP, GAP_SAMPLES, StampRepair
from timeflux_emgorient.recording import MAX_RATE, MIN_RATE, Recording, as_samples

_AFTER_GAP = 0.3  # Seconds left unlabelled, so that no labelled window spans a gap.
_MARKERS_SHOWN = 8
_LARGEST_VALUE = 1e18  # Beyond it a value is no measurement, and its square overflows.

_TARGET_REACH = 1.0  # Seconds from its nearest sample at which a target is still known.

_WRITE_INTERVAL = 0.5  # Seconds between the chunks that LabRecorder writes of each stream.
_MOST_DOUBT = 1.0  # Seconds. A label begins 0.7 s after its cue.
_ANOTHER_CLOCK = 3600.0
_ANOTHER_EPOCH = 1e8


def read_xdf(path: Path, options: ReadOptions, account: Account) -> Recording:
    """Read the signal and its labels."""
    account.facts["format"], warn = "XDF", account.warn
    streams = load_streams(path, warn)
    signal = _choose_signal(streams, options.stream, warn)
    account.facts["stream"] = str(signal)
    pace = _pace(signal, options.rate, warn)
    stamps, after_gaps = _mend_stamps(signal, pace, warn)
    measured = _target_channels(streams, signal, options, warn)
    chosen = _electrodes(
        signal, [k for it, k in measured.values() if it is signal], options, account
    )
    samples = as_samples(signal.values[:, chosen])
    if (absurd := np.abs(samples) > _LARGEST_VALUE).any():
        samples = np.where(absurd, np.nan, samples)
    samples, filled = fill_missing(samples, account)
    taken = {it.name for it, _ in measured.values() if it is not signal}
    others = [it for it in streams if it.number != signal.number and it.name not in taken]
    source, cues = _choose_cues(others, options, warn)
    if cues:
        sources = [stream for stream in others if stream.name == source]
        cues = aligned_cues(cues, signal, sources, options.first_cue, warn)
    labels = label_samples(stamps, cues) if cues else None
    if labels is not None:
        labels[filled] = ""
        for start in after_gaps:
            labels[start : start + int(np.ceil(_AFTER_GAP * pace))] = ""
        if not any(labels):
            warn(
                "No cue covers any usable signal. If they are on different clocks, give "
                "--first-cue: the seconds into the signal at which the first cue came."
            )
            labels = None
    names, units = (
        np.array(texts)[chosen] if len(texts) == signal.channels and all(texts) else None
        for texts in (signal.labels, signal.units)
    )
    rate = options.rate or pace
    if options.target == NO_TARGETS:
        measured = {}
    targets = {name: _at_samples(it, k, signal, stamps) for name, (it, k) in measured.items()}
    targets = finite_targets(targets, options, account)
    return Recording(
        samples, rate, labels, channel_names=names, units=units, times=stamps, targets=targets
    )


def _target_channels(
    streams: list[Stream], signal: Stream, options: ReadOptions, warn: Warn
) -> dict[str, tuple[Stream, int]]:
    """The stream and channel of each target, which is asked for by the name of either."""
    numeric = [it for it in streams if not it.is_text and len(it.stamps)]
    numeric = [it for it in numeric if it.name != signal.name]
    found: dict[str, tuple[Stream, int]] = {}
    for wanted in options.required_targets or options.known_targets:
        whole = [it for it in numeric if is_named(it.name, wanted) or wanted == str(it.number)]
        holding = whole or [
            it for it in (signal, *numeric) if any(is_named(n, wanted) for n in _target_names(it))
        ]
        if len(holding := join_parts(holding, warn)) == 1:
            names = _target_names(stream := holding[0])
            if whole and stream.channels == 1:
                found[stream.name if wanted.isdigit() else wanted] = stream, 0
            elif whole:
                found |= {name: (stream, k) for k, name in enumerate(names)}
            else:
                found[wanted] = stream, [is_named(it, wanted) for it in names].index(True)
        elif options.required_targets:
            raise EmgOrientError(
                f"{'Several streams or channels fit' if holding else 'No stream or channel fits'} "
                f"--target {wanted!r}. {_listing(streams)} Give the name or number of one that "
                "holds numbers."
            )
    return found


def _target_names(stream: Stream) -> list[str]:
    if len(set(stream.labels) - {""}) == stream.channels:
        return stream.labels
    return [f"{stream.name}{k + 1}" for k in range(stream.channels)]


def _at_samples(stream: Stream, channel: int, signal: Stream, stamps: Array) -> Array:
    """A channel at the signal's ``stamps``; NaN where its stream was not running."""
    if stream is signal:
        return np.asarray(stream.values[:, channel], float)
    order = np.argsort(stream.stamps, kind="stable")
    times, values = stream.stamps[order], stream.values[order, channel].astype(float)
    before = np.maximum(np.searchsorted(times, stamps, "right") - 1, 0)
    if stream.rate:
        after = np.minimum(before + 1, len(times) - 1)
        away = np.minimum(abs(stamps - times[before]), abs(times[after] - stamps))
        found = np.where(
            away > _TARGET_REACH + 1 / stream.rate, np.nan, np.interp(stamps, times, values)
        )
    else:  # It may send only changes, so each value holds until the next.
        apart = times[0] > stamps[-1] or times[-1] < stamps[0] - _ANOTHER_CLOCK
        found = np.where(apart, np.nan, values[before])
    return found


def _listing(streams: list[Stream]) -> str:
    return f"The streams are {'; '.join(map(str, streams))}." if streams else "It has no streams."


def _named(streams: list[Stream], wanted: str, option: str) -> list[Stream]:
    found = [stream for stream in streams if wanted in (stream.name, stream.source_id)]
    found = found or [stream for stream in streams if wanted == str(stream.number)]
    if not found:
        raise EmgOrientError(f"No stream fits {option} {wanted!r}. {_listing(streams)}")
    return found


def _choose_signal(streams: list[Stream], wanted: str | None, warn: Warn) -> Stream:
    if wanted is None:
        found = [
            stream
            for stream in streams
            if stream.type.casefold() == "emg"
            and not (stream.is_text or stream.source_id.endswith(DERIVED))
        ]
    else:
        found = _named(streams, wanted, "--stream")
    found = join_parts([stream for stream in found if len(stream.stamps)], warn) or found[:1]
    if not found:
        problem = "There is no raw EMG stream"
    elif len(found) > 1:
        problem = f"{len(found)} streams could be the signal"
    elif found[0].is_text:
        problem = f"{found[0].name!r} holds text"
    elif not len(found[0].stamps):
        problem = f"{found[0].name!r} is empty"
    else:
        return found[0]
    advice = " Choose one with --stream, by name or number." if streams else ""
    raise EmgOrientError(f"{problem}. {_listing(streams)}{advice}")


def _pace(signal: Stream, given: float | None, warn: Warn) -> float:
    """The stated rate, unless the stamps show another."""
    stated = signal.rate if MIN_RATE <= signal.rate <= MAX_RATE else 0.0
    steps = np.abs(np.diff(signal.stamps))
    limit = GAP + (GAP_SAMPLES + 1) * (np.median(steps) if len(steps) else 0)
    longest = max(np.split(signal.stamps, np.flatnonzero(steps > limit) + 1), key=len)
    # Long bursts look like gaps, and leave no stretch that is worth measuring.
    found = measure_rate(longest if np.ptp(longest) > 1 else signal.stamps, stated)
    if found and not found.agrees(stated) and not (found.exact and is_common(found.rate)):
        first, nominal = signal.values[:SAMPLE_ROWS], None if found.exact else stated
        lossy = not found.exact or np.ptp(steps) > np.median(steps)
        if lossy and (own := rate_before_loss(found.rate, nominal, first, signal.stamps)):
            if given is None and not same_rate(found.rate, own):
                warn(
                    f"{signal.name!r} runs at {own:g} Hz, but holds about {found.rate:.0f} samples "
                    "a second, so packets were lost; --rate overrules this."
                )
            return own
    if found is None or found.agrees(stated):
        if not (rate := stated or given):
            raise EmgOrientError(f"{signal.name!r} shows no rate. Give it with --rate.")
        if found and not given and abs(found.rate / rate - 1) > 0.05:
            warn(
                f"{signal.name!r} states {rate:g} Hz, but holds about {found.rate:.0f} samples a "
                "second. Keeping the stated rate, as packets may be lost; --rate overrules it."
            )
        return rate
    rate = found.rate if found.exact else round_rate(found.rate)
    if given is None:
        claim = f"{signal.rate:g} Hz" if signal.rate else "no rate"
        warn(
            f"{signal.name!r} states {claim}, but its timestamps show {rate:g} Hz. "
            "Using that; give --rate if you know better."
        )
    return rate


def _mend_stamps(signal: Stream, pace: float, warn: Warn) -> tuple[Array, list[int]]:
    """Increasing stamps, and the index of the first sample after each gap."""
    repair = StampRepair(pace)
    repair.always_spread = pace < signal.rate
    stamps, gaps = repair.push(signal.stamps)
    if signal.untimed:
        warn(f"{signal.untimed} samples have no valid timestamp, and were left out.")
    if signal.stray:
        warn("A stray last sample, which a sender can leave on closing, was left out.")
    if signal.resets:
        warn(f"The clock of {signal.name!r} was reset. Each part was aligned by itself.")
    if (np.diff(signal.stamps) < -CLOCK_RESET).any():
        warn(f"The timestamps of {signal.name!r} jump back. Labels after that may be misplaced.")
    if gaps:
        missing = sum(seconds for _, seconds in gaps)
        where = "a gap" if len(gaps) == 1 else f"{len(gaps)} gaps"
        warn(f"{missing:.1f} s of signal are missing, in {where}. The parts were joined.")
    return stamps, [index for index, _ in gaps]


def _electrodes(
    signal: Stream, targets: list[int], options: ReadOptions, account: Account
) -> list[int] | slice:
    """The channels, without any target, counter or motion sensor that shares the stream."""
    named = len(signal.labels) == signal.channels and all(signal.labels)
    if not (options.channels or targets) and not (named and any(map(is_other, signal.labels))):
        return slice(None)
    columns = as_columns(signal.labels if named else [""] * signal.channels, list(signal.values.T))
    aside = tuple(str(k + 1) for k in targets) or NO_TARGETS
    roles = assign_roles(columns, replace(options, label_column="none", target=aside), account)
    return [column.number for column in roles.channels]


def _choose_cues(streams: list[Stream], options: ReadOptions, warn: Warn) -> tuple[str, list[Cue]]:
    """The name of the stream that holds the cues, and the cues."""
    sources = _marker_sources(streams, options.markers)
    seen = {name: {*marker_keys(it for _, it in rows).values()} for name, rows in sources.items()}
    known = set().union(*seen.values())
    wanted = fit_names(options.labels, known)
    mapped = [name for name in sources if seen[name] & set(wanted)]
    cues = {name: find_cues(sources[name], options.labels) for name in mapped or sources}
    cues = {name: found for name, found in cues.items() if found}
    if len(cues) > 1:
        raise EmgOrientError(
            f"Several streams hold cues: {', '.join(map(repr, cues))}. Choose one with --markers."
        )
    unused = [key for key in wanted if not {key, f"cue/{key}"} & known]
    if unused:
        warn(f"No marker reads {' or '.join(map(repr, unused))}.")
    if not cues and known:
        shown = ", ".join(repr(text[:40]) for text in sorted(known)[:_MARKERS_SHOWN])
        warn(f"There are no cues, so no labels. Map markers such as {shown} with --label FROM=TO.")
    return next(iter(cues.items()), ("", []))


def _marker_sources(
    streams: list[Stream], wanted: str | None
) -> dict[str, list[tuple[float, str]]]:
    """Timed markers by stream name. A graph's commands count as part of its markers."""
    if wanted is None:
        found = [s for s in streams if s.is_text or (s.channels == 1 and _is_for_events(s))]
        found = [stream for stream in found if stream.type != LOG_TYPE]
    else:
        found = _named(streams, wanted, "--markers")
    found = [stream for stream in found if not stream.name.endswith("-Gestures")]
    if wanted is not None and not found:
        raise EmgOrientError(
            f"{wanted!r} holds a model's decisions, not cues. Give --markers another stream."
        )
    sources: dict[str, list[tuple[float, str]]] = {}
    names = {stream.name for stream in found}
    for stream in found:
        values, stamps = stream.values[:, 0], stream.stamps
        if stream.rate and not stream.is_text and len(values):  # A trigger line repeats its value.
            changes = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
            values, stamps = values[changes], stamps[changes]
        sibling = re.sub("-Commands$", "-Markers", stream.name)
        rows = sources.setdefault(sibling if sibling in names else stream.name, [])
        rows += zip(stamps.tolist(), map(str, values), strict=True)
    return sources


def _is_for_events(stream: Stream) -> bool:
    return not stream.rate or stream.type.casefold() in ("markers", "marker", "trigger", "stim")


def aligned_cues(
    cues: list[Cue], signal: Stream, sources: list[Stream], first_cue: float | None, warn: Warn
) -> list[Cue]:
    """The cues on the signal's clock, which may be another than theirs, such as Unix time.

    Args:
        cues: On the clock of ``sources``.
        signal: The EMG.
        sources: The streams that the cues came from.
        first_cue: Seconds into the signal at which the user says that the first came.
        warn: Told how they were moved.
    """
    start, end = signal.stamps[0], signal.stamps[-1]
    apart = max(start - cues[-1][0], cues[0][0] - end)
    if first_cue is not None:
        shift = start + first_cue - cues[0][0]
    elif apart < _ANOTHER_CLOCK:
        return cues
    else:
        found, how = _by_write_order(signal, sources), "the order in which they were recorded"
        if found is None and apart > _ANOTHER_EPOCH:
            found, how = _by_length(signal, sources), "their length, which is the same"
        if found is None:
            return cues
        shift, first = found, round(cues[0][0] + found - start, 1) + 0  # Never -0.
        warn(
            f"{signal.name!r} and its cues are on different clocks. They were aligned by {how}: "
            f"the first cue is at {first:g} s, to within half a second. "
            "--first-cue overrules this."
        )
    return [(time + shift, gesture) for time, gesture in cues]


def _by_write_order(signal: Stream, sources: list[Stream]) -> float | None:
    """A recorder writes chunks as they come, so each marker lies between two of the signal's."""
    places, stamps = signal.written[np.argsort(signal.written[:, 0])].T
    marker_places, markers = np.concatenate([source.written for source in sources]).T
    after = np.searchsorted(places, marker_places)
    inside = (after > 0) & (after < len(places))
    earliest = stamps[after[inside] - 1] - _WRITE_INTERVAL - markers[inside]
    latest = stamps[after[inside]] - markers[inside]
    if not inside.any():
        return None
    # The quartiles, not the extremes, so that one late write does not decide.
    low, high = np.quantile(earliest, 0.75), np.quantile(latest, 0.25)
    return float(low + high) / 2 if abs(high - low) <= _MOST_DOUBT + 0.1 else None


def _by_length(signal: Stream, sources: list[Stream]) -> float | None:
    """If the markers and clock offsets span as long as the signal, there is one way to fit them."""
    times: Array = np.concatenate([source.stamps for source in sources])
    offsets = signal.measured[np.abs(signal.measured - times[0]) < _ANOTHER_EPOCH]
    times = np.concatenate([times, offsets])
    if abs(np.ptp(times) - np.ptp(signal.stamps)) > _MOST_DOUBT:
        return None
    return float(signal.stamps.min() + signal.stamps.max() - times.min() - times.max()) / 2
