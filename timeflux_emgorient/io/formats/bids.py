"""Reading EMG-BIDS: an EDF or BDF file, and the tables beside it."""

import csv
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_flag, unknown_name
from timeflux_emgorient.events import CUE
from timeflux_emgorient.io.csv_text import TARGET_PREFIX
from timeflux_emgorient.io.formats.labels import Labels, find_cues, label_samples
from timeflux_emgorient.io.formats.options import Account, ReadOptions
from timeflux_emgorient.io.formats.signals import read_edf
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.recording import Recording

MISSING = "n/a"
DESCRIPTION = "dataset_description.json"
TASKS = {"recording": "gestures", "test": "test", "task": "targets", "background": "background"}
"""The task label under which each kind of a study's file is written."""
_SIGNAL = re.compile(r"sub-[^_]+(_[a-z]+-[^_]+)*_emg\.[eb]df")


def is_data_set(folder: Path) -> bool:
    """Whether it is the top of a BIDS data set."""
    return (folder / DESCRIPTION).is_file()


def is_signal(path: Path) -> bool:
    """Whether it is named as BIDS names an EMG recording."""
    return bool(_SIGNAL.fullmatch(path.name))


def kind_of(signal: Path) -> str:
    """Its key in `TASKS`. Any other task is a ``recording``."""
    return next((kind for kind, it in TASKS.items() if f"_task-{it}_" in signal.name), "recording")


def sessions_table(subject: Path) -> Path:
    """The file with a row for each of a subject's sessions."""
    return subject / f"{subject.name}_sessions.tsv"


def read_band_angles(subject: Path) -> dict[str, Calibration]:
    """How the band sat in each session of which that is stated."""
    path = sessions_table(subject)
    rows = read_tsv(path, "session_id") if path.exists() else []
    columns, angles = ("band_angle", "band_reversed", "band_confidence"), {}
    try:
        for row in rows:
            angle, flipped, confidence = values = [row.get(it, MISSING) for it in columns]
            if MISSING not in values:
                worn = float(angle), check_flag("band_reversed", flipped), float(confidence)
                angles[row["session_id"]] = Calibration(*worn)
        return angles
    except ValueError as error:
        raise EmgOrientError(f"{path.name} does not say how the band sat ({error})") from error


def only_signal(folder: Path) -> Path | None:
    """The one recording in a folder of a BIDS data set; None if it is another kind of folder."""
    if not (is_data_set(folder) or re.fullmatch(r"(sub|ses)-\w+|emg", folder.resolve().name)):
        return None
    places = "", "emg/", "ses-*/emg/", "sub-*/emg/", "sub-*/ses-*/emg/"
    found = sorted(filter(is_signal, (it for place in places for it in folder.glob(f"{place}*"))))
    if len(found) > 1:
        raise EmgOrientError(f"It holds {len(found)} recordings. Give one, such as {found[0]}.")
    return found[0] if found else None


def read_bids(path: Path, options: ReadOptions, account: Account) -> Recording:
    """The channels that ``_channels.tsv`` calls EMG, labelled by ``_events.tsv``."""
    table, events = _sidecar(path, "channels.tsv"), _sidecar(path, "events.tsv")
    rows = read_tsv(table, "name", "type") if table else []
    emg = tuple(row["name"] for row in rows if row["type"].upper() == "EMG")
    targets = {
        row["name"]: row["description"].removeprefix(TARGET_PREFIX)
        for row in rows
        if row.get("description", "").startswith(TARGET_PREFIX)
    }
    stored = {name: signal for signal, name in targets.items()}
    chosen = replace(
        options,
        rate=options.rate or _stated_rate(path),
        channels=options.channels or emg,
        label_column="none" if events else options.label_column,
        target=tuple(stored.get(it, it) for it in options.target) or tuple(targets),
    )
    recording = read_edf(path, chosen, account)
    account.facts["format"] = f"EMG-BIDS, {account.facts['format']}"
    if not options.rate and chosen.rate:
        account.facts["rate"] = "from the sidecar"
    recording.targets = {targets.get(name, name): it for name, it in recording.targets.items()}
    for row in rows:
        if row.get("status") == "bad" and row["name"] in (recording.channel_names or ()):
            account.warn(f"Channel {row['name']} is marked bad. It was kept, for the ring's sake.")
    if events and (options.label_column or "").lower() != "none":
        labels = _event_labels(events, recording, options.label_column)
        recording.labels = Labels.of(labels).gestures(options, account)
        account.facts["labels"] = f"from {events.name}"
    return recording


def _sidecar(signal: Path, ending: str) -> Path | None:
    """The nearest file that applies to it, by BIDS's principle of inheritance."""
    return next(iter(_sidecars(signal, ending)), None)


def _sidecars(signal: Path, ending: str) -> list[Path]:
    entities, found = set(signal.name.split("_")[:-1]), []
    for folder in signal.absolute().parents[:4]:
        named = (it for it in folder.glob(f"*{ending}") if it.name.split("_")[-1] == ending)
        fitting = [it for it in named if set(it.name.split("_")[:-1]) <= entities]
        found += sorted(fitting, key=lambda it: -len(it.name))
        if not re.fullmatch(r"(sub|ses)-\w+|emg", folder.name):
            break
    return found


def _stated_rate(signal: Path) -> float | None:
    """A header has only eight characters for it."""
    for path in _sidecars(signal, "emg.json"):
        try:
            if rate := json.loads(path.read_bytes()).get("SamplingFrequency"):
                return float(rate)
        except (ValueError, TypeError, AttributeError, RecursionError) as error:
            raise EmgOrientError(f"{path.name} is damaged. Mend it, or give --rate.") from error
    return None


def _event_labels(path: Path, recording: Recording, column: str | None) -> Array:
    """An event labels its duration. If none has one, each is a cue that lasts until the next."""
    count, rate = len(recording.samples), recording.rate
    rows, labels = read_tsv(path, "onset", "duration"), np.full(count, "", dtype=object)
    if not rows:
        return labels
    column = column or ("trial_type" if "trial_type" in rows[0] else "value")
    if column not in rows[0]:
        raise unknown_name(f"--label-column of {path.name}", column, rows[0])
    rows = [row for row in rows if MISSING not in (row["onset"], row[column])]
    try:
        times = [(float(it["onset"]), float(it["duration"].replace(MISSING, "0"))) for it in rows]
        spans = [(round(at * rate), round((at + seconds) * rate)) for at, seconds in times]
    except (ValueError, OverflowError) as error:
        raise EmgOrientError(f"{path.name} has a time that is no number. Mend it.") from error
    names = [row[column].removeprefix(CUE) for row in rows]
    if rows and not any(seconds for _, seconds in times):
        markers = [(at, CUE + name) for (at, _), name in zip(times, names, strict=True)]
        cues = find_cues(markers, {})
        return label_samples(np.arange(count) / rate, cues) if cues else labels
    # The longest first, so that an event for a whole block does not hide its trials.
    for (start, stop), name in sorted(
        zip(spans, names, strict=True), key=lambda it: -np.ptp(it[0])
    ):
        labels[max(start, 0) : max(stop, 0)] = "" if name.startswith("BAD_") else name
    return labels


def read_tsv(path: Path, *needed: str) -> list[dict[str, str]]:
    """The rows of a BIDS table that must have these columns."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            header, *rows = filter(None, csv.reader(file, delimiter="\t"))
        table = [dict(zip(header, row, strict=True)) for row in rows]
    except (OSError, ValueError, csv.Error) as error:
        raise EmgOrientError(f"{path.name} is damaged, or is no table. Mend it.") from error
    if lacking := [name for name in needed if name not in header]:
        raise EmgOrientError(f"{path.name} lacks the column {lacking[0]}. Mend it.")
    return table
