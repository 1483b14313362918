"""The gestures of the files that LibEMG's screen guided training writes."""

import json
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.formats.options import Account, ReadOptions

_FILE = re.compile(r"(?:R_\d+_C_(\d+)|C_(\d+)_R_\d+)(?:_(\w+))?$")
_MOST_JSON_BYTES = 16 << 20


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
