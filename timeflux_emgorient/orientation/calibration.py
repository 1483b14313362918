"""The result of a calibration, and its file."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.atomic import atomic_write
from timeflux_emgorient.dsp.layout import Layout
from timeflux_emgorient.errors import EmgOrientError, check_count, check_flag, check_number
from timeflux_emgorient.orientation.ring import Orientation, wrap_angle

FORMAT = "emgorient-calibration"
VERSION = 1
MAX_FILE_BYTES = 16 << 20


@dataclass(frozen=True)
class Seen:
    """One gesture as the worn band saw it: for how many seconds, and its mean profile."""

    seconds: float
    profile: tuple[float, ...]


@dataclass(frozen=True)
class Calibration:
    """How the band sits. ``Calibration(angle=45)`` states it by hand.

    Attributes:
        angle: Degrees in [0, 360). Worn channel ``k`` of ``n`` lies at reference position
            ``angle + k * 360 / n``, or ``angle - k * 360 / n`` when ``reversed``.
        reversed: The band is on back to front, or on the other arm.
        confidence: From 0, when a distant orientation fits as well, to 1.
        channels: Of the band that was calibrated; None for the model's own.
        rate: Of that band, in Hz; None for the model's own.
        level: Its log gain over the model's band, when their units or gains differ.
        seen: The gestures behind the estimate. The classifier moves its classes towards them.
        effort: How much stronger the gestures are than in training, as a log gain; 0 if they are
            about the same. The drop-in corrector takes it off.
        position: The `Reference.position` that the angle counts from; None fits any model.
        doubt: Why it may be wrong, in words for the wearer; empty if there is no such sign.
        swapped: The two cued gestures that were made in each other's place, and were put right.
        ask: For a doubt, gestures of which one more hold might settle it, the best first.
        gain: ``level``, if the units are those of training. The drop-in corrector takes it off too.
    """

    angle: float = 0.0
    reversed: bool = False
    confidence: float = 1.0
    channels: int | None = None
    rate: float | None = None
    level: float = field(default=0.0, repr=False)
    seen: Mapping[str, Seen] = field(default_factory=dict, repr=False, hash=False)
    effort: float = field(default=0.0, repr=False)
    position: str | None = field(default=None, repr=False)
    doubt: str = field(default="", repr=False)
    swapped: tuple[str, ...] = field(default=(), repr=False)
    ask: tuple[str, ...] = field(default=(), repr=False)
    gain: float = field(default=0.0, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "angle", wrap_angle(check_number("angle", self.angle, -1e6, 1e6)))
        object.__setattr__(self, "reversed", check_flag("reversed", self.reversed))

    @property
    def orientation(self) -> Orientation:
        """The angle and the reversal."""
        return Orientation(self.angle, self.reversed)

    @property
    def doubtful(self) -> bool:
        """Whether it may well be wrong. ``doubt`` says why."""
        return bool(self.doubt)

    def evidence(self, gestures: Sequence[str], layout: Layout) -> tuple[Array, Array]:
        """``seen`` as profiles ``(gestures, size)`` and seconds ``(gestures,)``.

        Profiles of another size come from a model with other features, and are left out.
        """
        profiles, seconds = np.zeros((len(gestures), layout.size)), np.zeros(len(gestures))
        for k, name in enumerate(gestures):
            if name in self.seen and len(self.seen[name].profile) == layout.size:
                profiles[k], seconds[k] = self.seen[name].profile, self.seen[name].seconds
        return profiles, seconds

    def summary(self) -> dict[str, Any]:
        """Angle, reversal, confidence and whatever the wearer must be told, for JSON."""
        notes = {"doubt": self.doubt, "ask": list(self.ask), "swapped": list(self.swapped)}
        return {
            "angle": self.angle,
            "reversed": self.reversed,
            "confidence": round(self.confidence, 3),
            "doubtful": self.doubtful,
            **{name: note for name, note in notes.items() if note},
        }

    def save(self, path: str | PathLike[str]) -> None:
        """Write a JSON file, whole or not at all."""
        content = {"format": FORMAT, "version": VERSION, **vars(self)}
        content["seen"] = {name: vars(seen) for name, seen in self.seen.items()}
        with atomic_write(path) as file:
            file.write(json.dumps(content).encode() + b"\n")


def load_calibration(path: str | PathLike[str]) -> Calibration:
    """Read what `Calibration.save` wrote, or what ``emgorient calibrate --json`` printed."""
    try:
        with Path(path).open("rb") as file:
            content = json.loads(file.read(MAX_FILE_BYTES))
        if content.get("version", VERSION) > VERSION:
            raise EmgOrientError("it comes from a newer timeflux_emgorient")
        return _from_json(content)
    except OSError as error:
        raise EmgOrientError(f"Cannot read the calibration {path}: {error.strerror}.") from error
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f" ({str(error).rstrip('.')})" if isinstance(error, EmgOrientError) else ""
        raise EmgOrientError(
            f"{path} is not a calibration that can be read{cause}. Calibrate again and save it."
        ) from error


def _check_profiles(seen: Mapping[str, Seen], channels: int | None) -> None:
    """Every gesture has the same features, and each feature a value for every channel."""
    size = max((len(gesture.profile) for gesture in seen.values()), default=0)
    for name, gesture in seen.items():
        if not size or len(gesture.profile) < size or size % (channels or 1):
            raise EmgOrientError(f"the profile of {name!r} lacks some values")


def _from_json(content: dict[str, Any]) -> Calibration:
    channels, rate = content.get("channels"), content.get("rate")
    position, doubt = content.get("position"), content.get("doubt", "")
    swapped, ask = (tuple(content.get(key, ())) for key in ("swapped", "ask"))
    if not all(isinstance(text, str) for text in (position or "", doubt, *swapped, *ask)):
        raise TypeError("not text")
    seen = {
        name: Seen(
            check_number("seconds", gesture["seconds"]),
            tuple(check_number("profile", value, -1e3, 1e3) for value in gesture["profile"]),
        )
        for name, gesture in content.get("seen", {}).items()
    }
    channels = None if channels is None else check_count("channels", channels)
    _check_profiles(seen, channels)
    return Calibration(
        content["angle"],
        content["reversed"],
        check_number("confidence", content.get("confidence", 1.0), 0, 1),
        channels,
        None if rate is None else check_number("rate", rate, 1),
        check_number("level", content.get("level", 0.0), -1e3, 1e3),
        seen,
        check_number("effort", content.get("effort", 0.0), -10, 10),
        position or None,
        doubt,
        swapped,
        ask,
        check_number("gain", content.get("gain", 0.0), -10, 10),
    )
