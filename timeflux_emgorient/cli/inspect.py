"""``emgorient inspect``: show how a recording is understood."""

import argparse
import json
from typing import Any

from timeflux_emgorient.cli.inputs import add_reading_options, reading_options

MOST_GESTURES_SHOWN = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("file", metavar="FILE", help="a recording, or a folder of gestures")
    parser.add_argument("--json", action="store_true", help="print it as JSON")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    """Read the file, and print what was found and what was guessed."""
    from timeflux_emgorient.io.reading import understand
    from timeflux_emgorient.recognition.faults import describe_faults, find_faults

    recording, account = understand(args.file, reading_options(args))
    gestures: dict[str, dict[str, Any]] = {}
    for name, span in recording.trials():
        tally = gestures.setdefault(name, {"trials": 0, "seconds": 0.0})
        tally["trials"] += 1
        tally["seconds"] += (span.stop - span.start) / recording.rate
    size = {"samples": len(recording.samples), "channels": recording.channels}
    faults = find_faults(recording)
    if args.json:
        found = {**size, "rate": recording.rate, "seconds": recording.duration}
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
