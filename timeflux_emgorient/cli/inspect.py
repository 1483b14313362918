"""``emgorient inspect``: show how a recording is understood, or what a model knows."""

import argparse
import json
import zipfile
from pathlib import Path
from typing import Any

from timeflux_emgorient.cli.inputs import (
    add_reading_options,
    describe_axes,
    reading_options,
    targets_of,
)

MOST_GESTURES_SHOWN = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("file", metavar="FILE", help="a recording, a folder of them, or a model")
    parser.add_argument("--json", action="store_true", help="print it as JSON")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    """Read the file, and print what was found and what was guessed."""
    from timeflux_emgorient.io.reading import understand
    from timeflux_emgorient.recognition.faults import describe_faults, find_faults

    if _is_model(args.file):
        _show_model(args)
        return
    recording, account = understand(args.file, reading_options(args))
    gestures: dict[str, dict[str, Any]] = {}
    for name, span in recording.trials():
        tally = gestures.setdefault(name, {"trials": 0, "seconds": 0.0})
        tally["trials"] += 1
        tally["seconds"] += (span.stop - span.start) / recording.rate
    size = {"samples": len(recording.samples), "channels": recording.channels}
    faults = find_faults(recording)
    targets = {name: [it.min(), it.max()] for name, it in recording.targets.items()}
    if args.json:
        found = {**size, "targets": targets, "rate": recording.rate, "seconds": recording.duration}
        print(
            json.dumps({**found, "gestures": gestures, "electrode_faults": faults, **vars(account)})
        )
        return
    facts = account.facts
    lines = {
        "Format": facts["format"],
        "Layout": facts.get("layout"),
        "Stream": facts.get("stream"),
        "Length": f"{size['samples']} samples, {recording.duration:.1f} s",
        "Rate": ", ".join(filter(None, [f"{recording.rate:g} Hz", facts.get("rate")])),
        "Channels": ": ".join(filter(None, [str(recording.channels), facts.get("channels")])),
        "Ignored": facts.get("ignored"),
        "Targets": "; ".join(f"{name!r}, {a:g} to {b:g}" for name, (a, b) in targets.items()),
        "Labels": facts.get("labels", "from the cues") if gestures else "none",
    }
    for topic, text in lines.items():
        if text:
            print(f"{topic + ':':10}{text}")
    for name, tally in list(gestures.items())[:MOST_GESTURES_SHOWN]:
        print(f"{'':10}{name!r}: {tally['seconds']:.1f} s in {tally['trials']} trial(s)")
    if len(gestures) > MOST_GESTURES_SHOWN:
        print(f"{'':10}and {len(gestures) - MOST_GESTURES_SHOWN} more")
    for warning in filter(None, [*account.warnings, describe_faults([faults])]):
        print(f"{'Warning:':10}{warning}")


def _is_model(file: str) -> bool:
    path = Path(file).expanduser()
    if not path.is_file():  # A pipe can be read only once.
        return file == "myo-general" and not path.exists()
    try:
        with zipfile.ZipFile(path) as archive:
            return "manifest.json" in archive.namelist()
    except Exception:  # The readers say what is wrong with it.
        return False


def _show_model(args: argparse.Namespace) -> None:
    from timeflux_emgorient.model import load_model

    model = load_model(args.file)
    if args.json:
        band = {"channels": model.band.channels, "rate": model.band.rate}
        gestures = {"gestures": model.gestures, "calibration_gestures": model.calibration_gestures}
        axes = {"axes": model.axes, "axis_gestures": model.axis_gestures}
        print(json.dumps({**band, **gestures, **axes, "targets": targets_of(model)}))
        return
    print(f"A model for {model.band}.")
    print(f"Gestures: {', '.join(model.gestures)}")
    print(f"Calibration gestures: {', '.join(model.calibration_gestures)}")
    print(f"Axes: {describe_axes(model) or 'none'}")
