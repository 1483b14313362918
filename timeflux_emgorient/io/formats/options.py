"""What the user says about a file, and what a reader says back."""

import codecs
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from timeflux_emgorient.errors import (
    EmgOrientError,
    check_count,
    check_flag,
    check_number,
    unknown_name,
)
from timeflux_emgorient.recording import MAX_RATE, MIN_RATE, Recording

MAX_FILE_BYTES = 8 << 30
MAX_VALUES = 1 << 29
"""Samples times channels: 93 hours of a Myo, or 14 of a 3DC."""
MAX_COLUMNS = 2048
NO_TARGETS = ("none",)
ROW_KINDS = ("samples", "channels")
_TRAILING_ZERO = re.compile(r"\d+\.\d*[1-9]0+")


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `read_recording`. See `fit_names` for the keys of ``labels``.

    ``known_targets`` are a model's: the file may have them, and they are then no electrodes.
    """

    rate: float | None = None
    channels: tuple[str, ...] = ()
    label_column: str | None = None
    stream: str | None = None
    markers: str | None = None
    labels: dict[str, str] = field(default_factory=dict)
    encoding: str | None = None
    mend_nan: bool = False
    samples_per_row: int = 1
    rows: str | None = None
    first_cue: float | None = None
    target: tuple[str, ...] = ()
    known_targets: tuple[str, ...] = ()

    @property
    def required_targets(self) -> tuple[str, ...]:
        """Those that the user asked for."""
        return () if self.target == NO_TARGETS else self.target

    @classmethod
    def checked(cls, *values: Any, **named: Any) -> "ReadOptions":
        """Options from a user's values for these fields, which may be of any type."""
        it: Any = cls(*values, **named)
        labels, channels, rate = {} if it.labels is None else it.labels, it.channels, it.rate
        if not isinstance(labels, Mapping) or not all(isinstance(x, str) for x in labels.values()):
            raise EmgOrientError(
                f"labels must map markers to gesture names, as in {{1: 'fist'}}, not {labels!r}."
            )
        try:
            codec = None if it.encoding is None else codecs.lookup(str(it.encoding)).name
        except LookupError:
            raise EmgOrientError(f"Unknown encoding {it.encoding!r}. Try cp1252 or gbk.") from None
        if it.rows is not None and it.rows not in ROW_KINDS:
            raise unknown_name("kind of rows", it.rows, ROW_KINDS)
        if isinstance(channels, str) or not isinstance(channels, Iterable):
            channels = [] if channels is None else str(channels).split(",")
        targets = [] if it.target is None else it.target
        if isinstance(targets, str) or not isinstance(targets, Iterable):
            targets = [targets]
        targets = tuple(dict.fromkeys(str(target).strip() for target in targets))
        return cls(
            None if rate is None else check_number("The rate in Hz", rate, MIN_RATE, MAX_RATE),
            tuple(str(channel).strip() for channel in channels),
            None if it.label_column is None else str(it.label_column).strip(),
            None if it.stream is None else str(it.stream),
            None if it.markers is None else str(it.markers),
            {_as_spelt(marker): gesture.strip() for marker, gesture in labels.items()},
            codec,
            check_flag("mend_nan", it.mend_nan),
            check_count("samples_per_row", it.samples_per_row, 1, MAX_COLUMNS),
            it.rows,
            None if it.first_cue is None else check_number("first_cue", it.first_cue, -math.inf),
            NO_TARGETS if tuple(map(str.lower, targets)) == NO_TARGETS else targets,
            tuple(it.known_targets),
        )


@dataclass
class Account:
    """How a file was understood.

    Attributes:
        facts: By topic, such as ``format``, ``channels``, ``rate``, ``labels`` and ``ignored``.
        warnings: What was mended or guessed.
    """

    facts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        """Add a warning, once."""
        if message not in self.warnings:
            self.warnings.append(message)


Understood = tuple[Recording, Account]


def check_size(values: float) -> None:
    """Refuse a signal that would not fit in memory."""
    if values > MAX_VALUES:
        raise EmgOrientError(f"It holds over the limit of {MAX_VALUES:,} values. Split it.")


def marker_key(marker: object) -> str:
    """A marker as text, the same for 1, 1.0 and ``"1.0"``."""
    text = str(marker).strip()
    try:
        number = float(text)
    except ValueError:
        return text
    return f"{number:.15g}" if math.isfinite(number) and "_" not in text else text


def marker_keys(markers: Iterable[str]) -> dict[str, str]:
    """`marker_key` of each, except that 1.10 stays itself where there is also a 1.1."""
    keys = {marker: marker_key(marker) for marker in set(markers)}
    spellings = Counter(key for _, key in {(_as_spelt(m), key) for m, key in keys.items()})
    return {m: _as_spelt(m) if spellings[key] > 1 else key for m, key in keys.items()}


def fit_names(names: Mapping[str, str], keys: Iterable[str]) -> dict[str, str]:
    """The user's map under a file's `marker_keys`: 0.50 is 0.5, unless the file has both."""
    present = set(keys)
    moved = {key: marker_key(key) for key in names if key not in present}
    moved = {key: number for key, number in moved.items() if number not in names}
    return {moved.get(key, key): name for key, name in names.items()}


def _as_spelt(marker: object) -> str:
    text = str(marker).strip()
    return text if _TRAILING_ZERO.fullmatch(text) else marker_key(text)
