"""Replacing a model file so that it can be undone.

Earlier files wait, numbered, in the folder ``<model>.history``. Each step leaves the model whole.
"""

import re
from os import PathLike
from pathlib import Path

from timeflux_emgorient.atomic import atomic_write, check_model_output
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.model import Model, load_model
from timeflux_emgorient.recognition.model_file import SHIPPED

STEPS_KEPT = 12
"""Lessons that can be undone: two hours of live learning."""
UNDONE = "undone.emgmodel"
_ENTRY = re.compile(r"(\d+)(-replaced)?\.emgmodel")


def check_own(path: str | PathLike[str], remedy: str) -> Path:
    """Refuse to write a model over a shipped one or a recording, or where it cannot go."""
    file = Path(path).expanduser()
    by_name = not file.is_file() and str(path) in (it.stem for it in SHIPPED.glob("*.emgmodel"))
    if by_name or file.resolve().parent == SHIPPED.resolve():
        raise EmgOrientError(f"{path} comes with the package, and is never changed. {remedy}")
    return check_model_output(path)


def save_undoably(model: Model, path: Path, descends: bool = True) -> Path | None:
    """Write a model, and return where the file that was there is kept.

    Args:
        model: The new one.
        path: Its file.
        descends: Whether it was learnt from that file. Any other file is kept for good.
    """
    kept = None
    if path.exists():
        entries = _entries(path)
        number = _number(entries[-1]) + 1 if entries else 1
        kept = _folder(path) / f"{number:04d}{'' if descends else '-replaced'}.emgmodel"
        _copy(path, kept)
    model.save(path)
    for old in [it for it in _entries(path) if it.stem.isdigit()][:-STEPS_KEPT]:
        old.unlink(missing_ok=True)
    return kept


def undo(path: Path) -> Model:
    """Put back the model from before the last `save_undoably`, and return it."""
    current = path.read_bytes() if path.exists() else None
    # A copy of the present file is left by a kill between keeping it and replacing it.
    entries = _entries(path)
    spent = [it for it in entries[-1:] if it.read_bytes() == current]
    if len(entries) == len(spent):
        raise EmgOrientError(f"There is nothing to undo: no earlier state of {path.name} is kept.")
    earlier = entries[-1 - len(spent)]
    model = load_model(earlier)
    if current is not None:
        _copy(path, _folder(path) / UNDONE)
    _copy(earlier, path)
    for entry in (*spent, earlier):
        entry.unlink()
    return model


def _folder(path: Path) -> Path:
    return path.with_name(f"{path.name}.history")


def _number(entry: Path) -> int:
    return int(entry.stem.partition("-")[0])


def _entries(path: Path) -> list[Path]:
    return sorted((it for it in _folder(path).glob("*") if _ENTRY.fullmatch(it.name)), key=_number)


def _copy(source: Path, target: Path) -> None:
    try:
        target.parent.mkdir(exist_ok=True)
        content = source.read_bytes()
    except OSError as error:
        raise EmgOrientError(f"Cannot copy {source} to {target}: {error.strerror}.") from error
    with atomic_write(target) as file:
        file.write(content)
