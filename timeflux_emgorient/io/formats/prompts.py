"""LibEMG's prompts for regression: a row for each frame of the video that the wearer followed."""

import re
from pathlib import Path

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.gestures import is_rest
from timeflux_emgorient.io.formats.cells import is_number
from timeflux_emgorient.io.formats.options import ReadOptions
from timeflux_emgorient.io.formats.targets import is_named

_RECORDING = re.compile(r"(C_\d+)_R_\d+")


def find_prompts(paths: list[Path]) -> dict[Path, Path]:
    """Each recording's prompts, among these files.

    LibEMG's recorder copies them to ``C_0.txt`` for ``C_0_R_1_emg.csv``, and its published sets
    have a ``labels.txt`` in each folder.
    """
    present, found = set(paths), {}
    for path in paths:
        if named := _RECORDING.match(path.stem):
            beside = map(path.with_name, (f"{named[1]}.txt", f"{named[1]}.csv", "labels.txt"))
            if prompts := next((it for it in beside if it in present), None):
                found[path] = prompts
    return found


def prompted_targets(
    prompts: list[Path | None], names: list[str], lengths: list[int], options: ReadOptions
) -> list[dict[str, Array]]:
    """For each recording, ``dof1``, ``dof2`` and so on, without those that never move.

    Args:
        prompts: Its file of prompts. Rest needs none.
        names: Its gesture.
        lengths: Its samples. As in LibEMG, the prompts are stretched to span them.
        options: They may choose among the targets.
    """
    frames = {path: _frames(path) for path in dict.fromkeys(prompts) if path}
    if len(widths := {it.shape[1] for it in frames.values()}) > 1:
        raise EmgOrientError("Its prompts differ in their number of columns. Give all the same.")
    still = np.zeros((1, widths.pop()))
    for path, name in zip(prompts, names, strict=True):
        if path is None and not is_rest(name):
            raise EmgOrientError(
                f"LibEMG has no prompts for {name!r}, as it has for other classes. Add them, move "
                "its files away, or give --target none."
            )
    each = [frames[path] if path else still for path in prompts]
    moving = {f"dof{k + 1}": k for k in np.flatnonzero(np.ptp(np.concatenate(each), axis=0))}
    for wanted in options.required_targets:
        if not any(is_named(name, wanted) for name in moving):
            raise unknown_name("prompt for --target", wanted, moving)
    if options.target:
        moving = {n: k for n, k in moving.items() if any(is_named(n, w) for w in options.target)}
    return [
        {
            name: np.interp(np.linspace(0, len(own) - 1, length), np.arange(len(own)), own[:, k])
            for name, k in moving.items()
        }
        for own, length in zip(each, lengths, strict=True)
    ]


def _frames(path: Path) -> Array:
    """``(frames, degrees of freedom)``."""
    lines = list(filter(str.strip, path.read_text("utf-8-sig", "replace").splitlines()))
    lines = lines[1:] if lines and not is_number(lines[0].split(",")[0]) else lines
    try:
        frames = np.array([line.split(",") for line in lines], float)
    except ValueError:
        frames = np.empty(0)
    if not frames.size or not np.isfinite(frames).all():
        raise EmgOrientError(
            f"{path.name} should hold LibEMG's prompts: rows of equal length, of numbers with "
            "commas between them. Mend it, or give --target none."
        )
    return frames
