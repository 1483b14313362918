"""A recording from a folder with a file, or a subfolder, for each gesture, or from LibEMG's."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.atomic import RECORDING_SUFFIXES
from timeflux_emgorient.dsp.layout import same_rate
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.gestures import is_rest
from timeflux_emgorient.io.formats.labels import Labels
from timeflux_emgorient.io.formats.options import (
    NO_TARGETS,
    Account,
    ReadOptions,
    Understood,
    check_size,
)
from timeflux_emgorient.io.formats.prompts import find_prompts, prompted_targets
from timeflux_emgorient.io.formats.signals import HEADER_SUFFIX, wfdb_header
from timeflux_emgorient.recording import Recording

_NOT_DATA = re.compile(r"[.~]|__|(readme|licen[cs]e|notes?|metadata|info)\b", re.IGNORECASE)
_REPETITION = re.compile(r"\b(r|rep|repetition|trial|take|run|cycle) ?\d+\b", re.IGNORECASE)
_DATE = re.compile(r"\b(20\d\d ?[01]\d ?[0-3]\d([ T]\d\d ?\d\d( ?\d\d)?)?|1\d{9,})\b")
_NUMBERING = re.compile(r"^\d+ (?=[^\W\d]{3,}\b)(?!fingers?\b)|(?<=[^\W\d]) ?\d+$")
_NUMBERED = re.compile(r"(class|gesture|movement|pose|finger|[cg]) ?\d+", re.IGNORECASE)
_PART_OF_A_NAME = {
    "wave", "wrist", "hand", "thumb", "thumbs", "pinch", "grip", "grasp", "flexion", "extension",
    "deviation",
}  # fmt: skip
"""Unlike "p1" or "emg", such a word stays although all names share it."""

_FILE = re.compile(r"(?:R_\d+_C_(\d+)|C_(\d+)_R_\d+)(?:_(\w+))?$")
_MOST_JSON_BYTES = 16 << 20


def read_folder(
    folder: Path,
    options: ReadOptions,
    account: Account,
    read: Callable[[Path, ReadOptions], Understood],
) -> Recording:
    """Join the files. One without labels of its own is labelled by LibEMG's notes or its name."""
    paths = without_other_sensors(_data_files(folder))
    prompts = find_prompts(paths)
    paths = [path for path in paths if path not in prompts.values()]
    each = replace(options, target=NO_TARGETS) if prompts else options
    stated = stated_gestures(folder, paths, options, account)
    names = stated or gesture_names([path.relative_to(folder) for path in paths])
    recordings: list[Recording] = []
    for path in paths:
        try:
            recording, own = read(
                path, each if path.suffix.lower() == ".xdf" else replace(each, labels={})
            )
        except EmgOrientError as error:
            raise EmgOrientError(f"{path.relative_to(folder)}: {error}") from error
        first = (recordings or [recording])[0]
        if recording.channels != first.channels or not same_rate(recording.rate, first.rate):
            raise EmgOrientError(
                f"{path.name} has {recording.channels} channels at {recording.rate:g} Hz, but "
                f"{paths[0].name} has {first.channels} at {first.rate:g} Hz. "
                "Give --channels or --rate."
            )
        recordings.append(recording)
        check_size(sum(it.samples.size for it in recordings))
        account.facts = own.facts | account.facts
        for warning in own.warnings:
            account.warn(f"{path.name}: {warning}" if "line" in warning else warning)
    measured = [it.targets for it in recordings]
    if prompts and options.target != NO_TARGETS:
        lengths = [len(it.samples) for it in recordings]
        measured = prompted_targets(list(map(prompts.get, paths)), names, lengths, options)
    for path, targets in zip(paths, measured, strict=True):
        if set(targets) != set(measured[0]):
            raise EmgOrientError(
                f"{path.name} has the targets {list(targets)}, but {paths[0].name} has "
                f"{list(measured[0])}. Choose among them with --target, or give --target none."
            )
    if measured[0] and not _names_are_gestures(names, bool(stated), options):
        names, stated = [""] * len(names), None
    by_name = not stated and any(recording.labels is None for recording in recordings)
    if by_name and not options.labels and all(re.fullmatch(r"\d+( \d+)+", n) for n in names):
        raise EmgOrientError(
            f"Names such as {paths[-1].name} do not say which number is the gesture. Give each "
            f"gesture a subfolder, or map each name, as in --label '{names[-1]}=fist'."
        )
    account.facts["format"] = f"a folder of {len(paths)} files; {account.facts['format']}"
    account.facts.setdefault("labels", "from the names of the files")
    labels = _file_labels(recordings, names, paths, account)
    # One file of each gesture in turn, so that two repetitions never join into one trial.
    turns = [names[:at].count(name) for at, name in enumerate(names)]
    order = np.argsort(turns, kind="stable")
    gestures = Labels.of(np.concatenate([labels[at] for at in order])).gestures(options, account)
    stamps = [times for at in order if (times := recordings[at].times) is not None]
    headers, units = {it.channel_names for it in recordings}, {it.units for it in recordings}
    return Recording(
        np.concatenate([recordings[at].samples for at in order]),
        first.rate,
        gestures,
        channel_names=first.channel_names if len(headers) == 1 else None,
        units=first.units if len(units) == 1 else None,
        times=np.concatenate(stamps) if len(stamps) == len(order) else None,
        targets={it: np.concatenate([measured[at][it] for at in order]) for it in measured[0]},
    )


def _names_are_gestures(names: list[str], stated: bool, options: ReadOptions) -> bool:
    """Files with targets need no labels, and their names are often just those of runs."""
    if (options.label_column or "").lower() == "none" or len(set(names)) < 2:
        return False
    return stated or bool(options.labels) or any(map(is_rest, names))


def gesture_names(paths: list[Path]) -> list[str]:
    """What tells the paths apart, less any dates, and any numbering of files or repetitions."""
    texts = [path.parts[0] if len(path.parts) > 1 else path.stem for path in paths]
    texts, stems = list(map(_spaced, texts)), [_spaced(path.stem) for path in paths]
    idle = len(set(texts)) == 1 or all(map(_REPETITION.fullmatch, texts))
    if idle and not any(stem.isdigit() or _REPETITION.fullmatch(stem) for stem in stems):
        texts = stems  # The subfolders are a person, or the repetitions.
    if len(set(undated := [_without(_DATE, text) for text in texts])) > 1:
        texts = undated
    parts = [_without(_REPETITION, text).split() for text in texts]
    for end in (0, -1):
        while all(len(part) > 1 for part in parts) and len({part[end] for part in parts}) == 1:
            if parts[0][end].casefold() in _PART_OF_A_NAME:
                break
            parts = [part[1:] if end == 0 else part[:-1] for part in parts]
    numbered = [" ".join(part) for part in parts]
    bare = [name if _NUMBERED.fullmatch(name) else _NUMBERING.sub("", name) for name in numbered]
    return bare if len(set(bare)) > 1 else numbered


def _spaced(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text)


def _without(pattern: re.Pattern[str], text: str) -> str:
    return pattern.sub("", text).strip() or text


def _data_files(folder: Path) -> list[Path]:
    def is_data(path: Path) -> bool:
        visible = not any(_NOT_DATA.match(part) for part in path.relative_to(folder).parts)
        known = path.suffix.lower() in (*RECORDING_SUFFIXES, HEADER_SUFFIX)
        return visible and known and path.is_file() and wfdb_header(path) in (None, path)

    paths = list(filter(is_data, folder.iterdir())) or list(filter(is_data, folder.glob("*/*")))
    if not paths:
        raise EmgOrientError("The folder holds no recordings. Give it one file per gesture.")
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(12), str(path)))


def _file_labels(
    recordings: list[Recording], names: list[str], paths: list[Path], account: Account
) -> list[Array]:
    found = [set() if it.labels is None else set(it.labels) - {""} for it in recordings]
    pauses = {
        label for label, n in Counter(x for own in found for x in own).items() if n > len(found) / 2
    }
    named_alike = sum(name in own for name, own in zip(names, found, strict=True)) > len(names) / 2
    labels = []
    for recording, name, own, path in zip(recordings, names, found, paths, strict=True):
        if recording.labels is None:
            labels.append(np.full(len(recording.samples), name, dtype=object))
        elif named_alike and name not in own and len(own - pauses) == 1:
            (wrong,) = own - pauses
            account.warn(f"{path.name} is labelled {wrong!r} inside. Its name, {name!r}, was used.")
            labels.append(np.where(recording.labels == wrong, name, recording.labels))
        else:
            labels.append(recording.labels)
    return labels


def without_other_sensors(paths: list[Path]) -> list[Path]:
    """LibEMG saves each sensor by itself, as in ``C_0_R_0_emg.csv`` and ``C_0_R_0_imu.csv``."""
    sensors = {path: (it[3] or "").casefold() for path in paths if (it := _FILE.search(path.stem))}
    if "emg" not in sensors.values():
        return paths
    return [path for path in paths if sensors.get(path, "") in ("emg", "")]


def stated_gestures(
    folder: Path, paths: list[Path], options: ReadOptions, account: Account
) -> list[str] | None:
    """The gesture of each file, ``""`` where none is stated; None if it is no LibEMG folder."""
    numbers = {path: _class_number(path) for path in paths}
    notes = {place: _read_notes(place) for place in {folder, *(path.parent for path in paths)}}
    names = [_look_up(path, notes[path.parent] or notes[folder]) for path in paths]
    if any(names):
        account.facts["labels"] = "from LibEMG's JSON file"
    elif _are_sessions(folder, numbers):
        names = [numbers[path] for path in paths]
    else:
        return None
    if unnamed := [path for path, name in zip(paths, names, strict=True) if not name]:
        more = f" and {len(unnamed) - 1} more files" if len(unnamed) > 1 else ""
        account.warn(
            f"LibEMG names no gesture for {unnamed[0].relative_to(folder)}{more}. "
            "Those samples are unlabelled."
        )
    if len({path.parent for path, name in zip(paths, names, strict=True) if name}) > 1:
        account.warn("Its subfolders were joined. If the band moved between them, give each alone.")
    # The user may know the classes by their numbers.
    return [
        numbers[path] if name and numbers[path] in options.labels else name
        for path, name in zip(paths, names, strict=True)
    ]


def _class_number(path: Path) -> str:
    found = _FILE.search(path.stem)
    return found[1] or found[2] if found else ""


def _are_sessions(folder: Path, numbers: dict[Path, str]) -> bool:
    """Whether a subfolder holds several classes, so that its own name is no gesture."""
    classes = defaultdict(set)
    for path, number in numbers.items():
        if number and path.parent != folder:
            classes[path.parent].add(number)
    return any(len(found) > 1 for found in classes.values())


def _look_up(path: Path, notes: dict[str, str]) -> str:
    keys = f"{path.parent.name}/{path.name}", path.name, _class_number(path)
    return next((notes[key] for key in keys if key in notes), "")


def _read_notes(folder: Path) -> dict[str, str]:
    """Gestures by a file's name, with and without its folder, and by class number."""
    found: dict[str, set[str]] = defaultdict(set)
    for file in folder.glob("*collection_details.json"):  # From version 1.
        classes = _read_json(file).get("class_map")
        for number, name in classes.items() if isinstance(classes, dict) else ():
            found[number].add(str(name))
    for file in folder.glob("*metadata.json"):
        for path, entry in _read_json(file).items():
            if isinstance(entry, dict) and "class_name" in entry:
                parts = re.split(r"[/\\]+", path)  # As they were on the recording computer.
                for key in ("/".join(parts[-2:]), parts[-1], str(entry.get("class_idx"))):
                    found[key].add(str(entry["class_name"]))
    return {key: names.pop() for key, names in found.items() if len(names) == 1 and key}


def _read_json(file: Path) -> dict[str, Any]:
    if file.name.startswith(".") or not file.is_file():
        return {}
    try:
        with file.open("rb") as opened:
            content = json.loads(opened.read(_MOST_JSON_BYTES))
    except (ValueError, RecursionError) as error:
        if not any(map(_class_number, file.parent.iterdir())):
            return {}
        raise EmgOrientError(
            f"{file.name} names the gestures, but is damaged. Mend it, or remove it to have them "
            "numbered."
        ) from error
    return content if isinstance(content, dict) else {}
