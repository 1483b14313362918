"""``emgorient learn``: teach a model one more wearing, drop gestures, or undo that."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from timeflux_emgorient.cli.inputs import (
    add_reading_options,
    read_calibration,
    read_signal,
    repeatable,
)
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.progress import with_progress

if TYPE_CHECKING:
    from timeflux_emgorient.model import Model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("model", metavar="MODEL", help="a model file, or myo-general")
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="one recording per wearing, with or without labels"
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT", help="the file to write (default: MODEL, undoably)"
    )
    parser.add_argument(
        "--calibration",
        metavar="FILE",
        help="how the band sat in every FILE: a recording to calibrate from, or a saved "
        "calibration (default: found from each FILE)",
    )
    parser.add_argument(
        "--equal-use",
        action="store_true",
        help="each FILE without labels goes through all the gestures about equally often",
    )
    parser.add_argument("--keep", metavar="NAMES", help="only these gestures and rest, with commas")
    meaning = "everyday activity, with the band as in the first FILE"
    parser.add_argument("--background", **repeatable(meaning, "FILE"))
    parser.add_argument("--undo", action="store_true", help="put MODEL back as it was before")
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    """Learn or undo, save, and say what changed."""
    model, summary, lines = _undo(args) if args.undo else _learn(args)
    gestures = {"gestures": model.gestures, "calibration_gestures": model.calibration_gestures}
    if args.json:
        print(json.dumps({**summary, **gestures}))
        return
    print(*lines, sep="\n")
    print(f"Gestures: {', '.join(model.gestures)}")
    print(f"Calibration gestures: {', '.join(model.calibration_gestures)}")


def _undo(args: argparse.Namespace) -> tuple["Model", dict[str, Any], list[str]]:
    from timeflux_emgorient.io.model_history import check_own, undo

    if any((args.files, args.output, args.keep, args.calibration, args.background, args.equal_use)):
        raise EmgOrientError("--undo takes only the model, as in: emgorient learn --undo MODEL")
    model = undo(check_own(args.model, "There is nothing to undo."))
    return model, {"model": args.model, "undone": True}, [f"{args.model} is as it was before."]


def _learn(args: argparse.Namespace) -> tuple["Model", dict[str, Any], list[str]]:
    from timeflux_emgorient.io.model_history import check_own, save_undoably
    from timeflux_emgorient.model import load_model

    if not args.files and (args.background or args.calibration or args.equal_use or not args.keep):
        raise EmgOrientError("Give a recording to learn from, or only --keep NAMES, or --undo.")
    before, output = load_model(args.model), args.output or args.model
    path = check_own(output, "Name a file of your own, as in: -o me.emgmodel")
    in_place = path == Path(args.model).expanduser().resolve()
    model, learnt, lines = _adapt(before, args)
    changed = model.gestures != before.gestures or any(it["movements"] for it in learnt)
    summary = {"model": output, "learnt": learnt, "saved": False, "previous": None}
    if in_place and not changed and not args.background:
        return model, summary, [*lines, f"{output} is unchanged."]
    kept = save_undoably(model, path, descends=in_place)
    lines.append(f"Saved {output}." + (" --undo brings back what was there." if kept else ""))
    return model, {**summary, "saved": True, "previous": kept and str(kept)}, lines


def _adapt(
    model: "Model", args: argparse.Namespace
) -> tuple["Model", list[dict[str, Any]], list[str]]:
    from timeflux_emgorient.gestures import find_gesture
    from timeflux_emgorient.model import adapt
    from timeflux_emgorient.session.adaptation_jobs import keep_with_rest
    from timeflux_emgorient.session.wording import describe_movements, describe_position

    # Dropped first, a gesture cannot be confused with the others; one that is new must wait.
    names = [name for name in (args.keep or "").split(",") if name.strip()]
    if args.keep and all(find_gesture(name, model.gestures) is not None for name in names):
        model = keep_with_rest(model, names)
    calibration = read_calibration(model, args)
    background, learnt, lines = [read_signal(path, args) for path in args.background], [], []
    for file in with_progress(args.files, "Learning", True):
        result = adapt(model, read_signal(file, args), calibration, background, args.equal_use)
        model, background, position = result.model, [], result.calibration.summary()
        learnt.append({"file": file, "movements": result.movements, "calibration": position})
        found = (
            f"{describe_movements(result.movements)}; the band was {describe_position(position)}"
        )
        lines.append(f"{file}: learnt from {found if result.movements else 'nothing'}.")
    return keep_with_rest(model, names) if args.keep else model, learnt, lines
