"""Parsed people, kept as arrays and JSON in the user's cache folder."""

import hashlib
import json
import logging
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from timeflux_emgorient import __version__
from timeflux_emgorient.atomic import atomic_write
from timeflux_emgorient.errors import EmgOrientError, import_extra
from timeflux_emgorient.evaluation.data.trials import Person, Trial, Wearing

LOG = logging.getLogger(__name__)
REVISION = 2
"""Raise this when a reader changes what it returns."""


def cache_folder() -> Path:
    """``EMGORIENT_CACHE``, or the system's place for it."""
    if chosen := os.environ.get("EMGORIENT_CACHE"):
        return Path(chosen).expanduser()
    return import_extra("platformdirs", "evaluate").user_cache_path("emgorient", False)


def cached(reader: str, parts: Sequence[Path], read: Callable[[], Person]) -> Person:
    """What ``read`` returns, parsed again only when a file in ``parts`` has changed."""
    file = cache_folder() / "people" / f"{_digest([reader, str(parts[0].resolve())])}.npz"
    files = sorted(p for part in parts for p in (part, *part.rglob("*")) if p.is_file())
    stamps = [(str(p.resolve()), p.stat().st_size, p.stat().st_mtime_ns) for p in files]
    signature = _digest([__version__, REVISION, stamps])
    # Absent, or damaged in any of the ways that zip, JSON and NumPy can report.
    with suppress(Exception):
        if person := _restore(file, signature):
            return person
    person = read()
    try:
        _store(file, signature, person)
    except (OSError, EmgOrientError) as error:
        LOG.debug("%s was not cached: %s", person.name, error)
    return person


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:32]


def _store(file: Path, signature: str, person: Person) -> None:
    if not person.wearings:
        return
    samples = np.concatenate([t.samples for wearing in person.wearings for t in wearing.trials])
    wearings = [
        (
            w.name,
            w.angle,
            [(t.gesture, t.repetition, len(t.samples), t.active, t.cue, t.file) for t in w.trials],
        )
        for w in person.wearings
    ]
    index = json.dumps([signature, person.name, person.rate, wearings])
    file.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(file) as output:
        np.savez(output, index=np.frombuffer(index.encode(), np.uint8), samples=samples)


def _restore(file: Path, signature: str) -> Person | None:
    with file.open("rb") as opened, np.load(opened, allow_pickle=False) as arrays:
        stored, name, rate, entries = json.loads(arrays["index"].tobytes())
        if stored != signature:
            return None
        samples = arrays["samples"]
    wearings, start = [], 0
    for wearing, angle, rows in entries:
        trials = []
        for gesture, repetition, length, active, cue, source in rows:
            span = (active[0], active[1]) if active else None
            own = samples[start : start + length]
            trials.append(Trial(gesture, repetition, own, span, cue, source))
            start += length
        wearings.append(Wearing(wearing, tuple(trials), angle))
    return Person(name, rate, tuple(wearings))
