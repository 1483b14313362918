"""The options that commands share: how to read a recording, and which recipe to use."""

import argparse
import json
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from timeflux_emgorient.io.formats.options import ReadOptions
    from timeflux_emgorient.model import Model
    from timeflux_emgorient.orientation.calibration import Calibration
    from timeflux_emgorient.recording import Recording


def repeatable(meaning: str, metavar: str, kind: Callable[[str], object] = str) -> dict[str, Any]:
    """For ``add_argument``: an option whose values are gathered in a list."""
    shown = {"metavar": metavar, "help": f"{meaning}; may be repeated"}
    return {"action": "append", "default": [], "type": kind, **shown}


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Declare the options for what a file does not say."""
    add = parser.add_argument_group("what a file does not say").add_argument
    add("--rate", type=float, metavar="HZ", help="samples a second")
    add("--channels", metavar="LIST", help="the electrodes: names, or column numbers such as 2-9")
    add("--label-column", metavar="NAME", help="its name or number, or none")
    meaning = "a column, variable, signal or stream that was measured, such as a force; or none"
    add("--target", **repeatable(meaning, "NAME"))
    add("--stream", metavar="NAME", help="the signal, among several streams or variables")
    add("--markers", metavar="NAME", help="the stream of cues, among several")
    meaning = "the marker or label FROM means the gesture TO; FROM= ends a label"
    add("--label", **repeatable(meaning, "FROM=TO", _marker_and_gesture))
    add("--encoding", metavar="NAME", help="of text in a legacy code page, such as cp1251")
    add("--mend-nan", action="store_true", help="accept a few samples that hold NaN")
    add("--samples-per-row", type=int, default=1, metavar="N", help="if a row holds several")
    add("--rows", choices=("samples", "channels"), help="what each row of the file is")
    add(
        "--first-cue",
        type=float,
        metavar="SECONDS",
        help="when in the signal the first cue came, if an XDF file's cues are on another clock",
    )


def reading_options(args: argparse.Namespace) -> "ReadOptions":
    """The options, checked."""
    from timeflux_emgorient.io.formats.options import ReadOptions

    given = vars(args) | {"labels": dict(args.label), "known_targets": ()}
    return ReadOptions.checked(**{it.name: given[it.name] for it in fields(ReadOptions)})


def read(path: str, args: argparse.Namespace, targets: Iterable[str] = ()) -> "Recording":
    """Read a recording as the options say, and with any of a model's ``targets`` that it has."""
    from timeflux_emgorient.io.reading import read_logged

    return read_logged(path, replace(reading_options(args), known_targets=tuple(targets)))


def read_signal(path: str, args: argparse.Namespace, targets: Iterable[str] = ()) -> "Recording":
    """As `read`, but targets are only kept from the electrodes, so they may be absent or faulty."""
    from timeflux_emgorient.io.formats.options import NO_TARGETS
    from timeflux_emgorient.io.reading import read_logged

    options = reading_options(args)
    known = (*targets, *options.required_targets)
    return read_logged(path, replace(options, target=NO_TARGETS, known_targets=known))


def read_shown(path: str, args: argparse.Namespace, model: "Model") -> "Recording":
    """A recording to calibrate from. Only a model of targets can use those."""
    return read(path, args, names) if (names := targets_of(model)) else read_signal(path, args)


def targets_of(model: "Model") -> list[str]:
    """The measured targets that it was trained on."""
    return [] if model.axis_gestures else model.axes


def describe_axes(model: "Model") -> str:
    """Such as ``bend (-flexion, +extension), grip (+fist)``; empty without axes."""
    if names := targets_of(model):
        return f"{', '.join(names)}, by regression on the targets"
    return ", ".join(
        f"{name} ({', '.join(sign + it for sign, it in zip('-+', ends, strict=True) if it)})"
        for name, ends in model.axis_gestures.items()
    )


def read_calibration(model: "Model", args: argparse.Namespace) -> "Calibration | None":
    """What ``--calibration`` names: a saved calibration, or a recording to calibrate from."""
    from timeflux_emgorient.orientation.calibration import load_calibration

    if not args.calibration:
        return None
    if _is_json(Path(args.calibration)):
        return load_calibration(args.calibration)
    return model.calibrate(read_shown(args.calibration, args, model))


def _is_json(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        # The other bytes are byte-order marks and UTF-16 padding, as PowerShell's ">" leaves them.
        return file.read(64).lstrip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe").startswith(b"{")


def key_value(text: str) -> tuple[str, str]:
    """Split a ``KEY=VALUE`` argument."""
    key, equals, value = text.partition("=")
    if not key or not equals:
        raise argparse.ArgumentTypeError(f"expected KEY=VALUE, not {text!r}")
    return key, value


def _marker_and_gesture(text: str) -> tuple[str, str]:
    # The last sign divides, because markers such as "class=2" are common.
    marker, _, gesture = text.rpartition("=")
    if not marker:
        raise argparse.ArgumentTypeError(f"expected FROM=TO, not {text!r}")
    return marker, gesture


def add_recipe_options(parser: argparse.ArgumentParser) -> None:
    """Declare ``--recipe`` and ``--set``."""
    parser.add_argument("--recipe", default="default", metavar="NAME", help="the method")
    meaning = "change the recipe, as in filter.notch=50"
    parser.add_argument("--set", **repeatable(meaning, "KEY=VALUE", key_value))


def recipe_settings(args: argparse.Namespace) -> dict[str, Any]:
    """The ``--set`` values: JSON where they parse as such, and otherwise text."""
    settings = {}
    for key, text in args.set:
        try:
            settings[key] = json.loads(text)
        except ValueError:
            settings[key] = text
    return settings
