"""The log of a run as text: all that its recogniser was given. See docs/file-formats.md."""

import base64
import json
import logging
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from timeflux_emgorient import __version__
from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.events import Event
from timeflux_emgorient.model import Model, load_model
from timeflux_emgorient.orientation.calibration import Calibration, Seen

LOG = logging.getLogger(__name__)

VERSION = 1
ARRAY_TYPES = ("i1", "<i2", "<i4", "<f4", "<i8", "<f8")
"""An array goes as the first of these that loses nothing."""

Entry = dict[str, Any]
"""One call of a `LiveRecognizer`, which ``do`` names, with its arguments and what came of it."""


class LogEncoder:
    """Turns entries into messages for one reader. Each model is sent once, and then numbered."""

    def __init__(self) -> None:
        self._numbers: WeakKeyDictionary[Model, int] = WeakKeyDictionary()
        self._count = 0
        self._sent: set[int] = set()

    def restart(self) -> None:
        """There is another reader, who has no model yet."""
        self._sent.clear()

    def encode(self, entries: Sequence[Entry], run: int, first: int, time: int) -> str:
        """One line of JSON.

        Args:
            entries: Consecutive ones.
            run: Tells this run from others.
            first: The number of entries before these, without those that are a ``state``.
            time: The message's stamp, on the clock of the entries.
        """
        models: dict[int, str] = {}
        rows = [{k: self._plain(k, it, models) for k, it in row.items()} for row in entries]
        head = {"log": VERSION, "written_by": __version__, "run": run, "first": first, "time": time}
        message = {**head, "entries": rows, **({"models": models} if models else {})}
        return json.dumps(message, separators=(",", ":"), default=_as_json)

    def _plain(self, key: str, value: Any, models: dict[int, str]) -> Any:
        if key == "model":
            return self._number(value, models)
        return _CODECS[key][0](value) if key in _CODECS and value is not None else value

    def _number(self, model: Model, models: dict[int, str]) -> int:
        if model not in self._numbers:
            self._numbers[model] = self._count = self._count + 1
        if (number := self._numbers[model]) not in self._sent:
            self._sent.add(number)
            try:
                with _model_file() as path:
                    model.save(path)
                    models[number] = base64.b64encode(path.read_bytes()).decode()
            except (EmgOrientError, OSError) as error:
                LOG.warning("The run's log goes without its model. %s", error)
        return number


class LogDecoder:
    """Undoes `LogEncoder`. A ``model`` that the log lacks becomes None.

    Attributes:
        written_by: The version of the package that wrote the last message.
        time: That message's stamp, on the clock of the entries.
    """

    def __init__(self) -> None:
        self.written_by, self.time = __version__, 0
        self._run, self._next = None, 0
        self._files: dict[str, str] = {}
        self._models: dict[str, Model] = {}

    def decode(self, text: str) -> list[Entry]:
        """The new entries of the next message. One that does ``lose`` stands for missing ones."""
        message = json.loads(text)
        if message["log"] > VERSION:
            raise EmgOrientError("Its log comes from a newer timeflux_emgorient. Upgrade.")
        self.written_by, self.time = message["written_by"], message["time"]
        number, entries = message["first"], []
        if message["run"] != self._run:
            self._run, self._next, self._files, self._models = message["run"], -1, {}, {}
        if number > self._next:
            entries.append({"do": "lose"})
        self._files |= message.get("models", {})
        for row in message["entries"]:
            if number >= self._next:  # A recorder that connects again may be told all again.
                entries.append({key: self._restored(key, it) for key, it in row.items()})
            number += row["do"] != "state"
        self._next = max(number, self._next)
        return entries

    def _restored(self, key: str, value: Any) -> Any:
        if key != "model":
            return _CODECS[key][1](value) if key in _CODECS and value is not None else value
        if (number := str(value)) not in self._models and number in self._files:
            with _model_file() as path:
                try:
                    path.write_bytes(base64.b64decode(self._files.pop(number)))
                    self._models[number] = load_model(path)
                except (EmgOrientError, ValueError) as error:
                    reason = str(error).replace(str(path), "(in the log)")
                    LOG.warning("A model of the run cannot be opened. %s", reason)
        return self._models.get(number)


@contextmanager
def _model_file() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, "run.emgmodel")


def _as_json(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else str(value)


def _pack(values: Array) -> list[Any]:
    with np.errstate(all="ignore"):
        for kind in ARRAY_TYPES:
            if (narrow := values.astype(kind)).astype(values.dtype).tobytes() == values.tobytes():
                break
    return [narrow.dtype.str, narrow.shape, base64.b64encode(narrow.tobytes()).decode()]


def _unpack(packed: Sequence[Any], dtype: type) -> Array:
    kind, shape, text = packed
    return np.frombuffer(base64.b64decode(text), kind).reshape(shape).astype(dtype)


def _calibration_fields(calibration: Calibration) -> dict[str, Any]:
    return {**vars(calibration), "seen": {name: vars(it) for name, it in calibration.seen.items()}}


def _calibration(fields: dict[str, Any]) -> Calibration:
    seen = {name: Seen(it["seconds"], tuple(it["profile"])) for name, it in fields["seen"].items()}
    tuples = {key: tuple(fields[key]) for key in ("swapped", "ask")}
    return Calibration(**{**fields, **tuples, "seen": seen})


_CODECS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "samples": (_pack, lambda it: _unpack(it, np.float64)),
    "times": (
        lambda it: [int(it[0]), _pack(np.diff(it, prepend=it[0]))],
        lambda it: it[0] + _unpack(it[1], np.int64).cumsum(),
    ),
    "calibration": (_calibration_fields, _calibration),
    "saved": (_calibration_fields, _calibration),
    "event": (lambda it: [it.label, it.data], lambda it: Event(*it)),
    "markers": (
        lambda rows: [[it.label, it.data] for it in rows],
        lambda rows: [Event(*it) for it in rows],
    ),
    "events": (
        lambda rows: [[time, it.label, it.data] for time, it in rows],
        lambda rows: [(time, Event(label, data)) for time, label, data in rows],
    ),
}
