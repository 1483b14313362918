"""``emgorient train``: make a model."""

import argparse
import json
import logging
from typing import Any

from timeflux_emgorient.cli.inputs import (
    add_reading_options,
    add_recipe_options,
    describe_axes,
    read,
    read_signal,
    recipe_settings,
    repeatable,
    targets_of,
)
from timeflux_emgorient.progress import with_progress

LOG = logging.getLogger(__name__)
QUICK_PARTS = {"profile-match", "spline-match", "max-energy", "student", "lda", "kernel-ridge"}
"""The parts that train in a moment, so that checking them costs little."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="one recording per wearing; the first is straight"
    )
    parser.add_argument("-o", "--output", required=True, metavar="MODEL", help="the file to write")
    add_recipe_options(parser)
    meaning = "an axis and its gestures, as in bend=flexion,extension or grip=fist"
    parser.add_argument("--axis", **repeatable(meaning, "NAME=NEG,POS"))
    parser.add_argument(
        "--angles",
        nargs="+",
        type=float,
        metavar="DEGREES",
        help="the band's measured turn in each recording (default: estimated)",
    )
    meaning = (
        "everyday activity, with the band as in the first recording, so that it starts no gesture"
    )
    parser.add_argument("--background", **repeatable(meaning, "FILE"))
    parser.add_argument(
        "--check",
        action=argparse.BooleanOptionalAction,
        help="train up to five more times, to measure accuracy on what is left out (default: "
        "unless the recipe is slow)",
    )
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    """Train, save, and say what the model knows."""
    from timeflux_emgorient.atomic import check_model_output
    from timeflux_emgorient.evaluation.cross_validation import (
        cross_validate,
        cross_validate_targets,
    )
    from timeflux_emgorient.gestures import parse_axes
    from timeflux_emgorient.model import train
    from timeflux_emgorient.recognition.faults import find_faults
    from timeflux_emgorient.recognition.recipes import find_recipe

    settings, axes = recipe_settings(args), parse_axes(args.axis)
    find_recipe(args.recipe).with_settings(settings)
    check_model_output(args.output)
    reader = read_signal if axes else read
    if axes and args.target not in ([], ["none"]):
        LOG.warning("The axes are those of --axis. To learn the targets instead, leave it out.")
    recordings = [reader(path, args) for path in with_progress(args.files, "Reading", True)]
    background = [read_signal(path, args, recordings[0].targets) for path in args.background]
    model = train(
        recordings,
        args.recipe,
        settings=settings,
        angles=args.angles,
        background=background,
        axes=axes or None,
        progress=True,
    )
    model.save(args.output)
    recipe, held_out = model.band.recipe, None
    quick = all(part["kind"] in QUICK_PARTS for part in (recipe.estimator, recipe.classifier))
    measured = bool(targets_of(model))
    quick = quick and (not measured or recipe.regressor["kind"] in QUICK_PARTS)
    if quick if args.check is None else args.check:
        check = cross_validate_targets if measured else cross_validate
        if not measured:  # The gestures are checked, and they do not depend on a regressor.
            settings = {k: v for k, v in settings.items() if k.partition(".")[0] != "regressor"}
        held_out = check(recordings, args.recipe, settings, args.angles, progress=True)
    if args.json:
        summary = {
            "model": args.output,
            "recipe": args.recipe,
            "channels": model.band.channels,
            "rate": model.band.rate,
            "gestures": model.gestures,
            "calibration_gestures": model.calibration_gestures,
            "axes": model.axes,
            "held_out": held_out,
            "electrode_faults": [
                {"file": path, **fault}
                for path, recording in zip(args.files, recordings, strict=True)
                for fault in find_faults(recording)
            ],
        }
        print(json.dumps(summary))
    else:
        print(f"Saved {args.output}, for {model.band}.")
        print(f"Gestures: {', '.join(model.gestures)}")
        print(f"Calibration gestures: {', '.join(model.calibration_gestures)}")
        if model.axes:
            print(f"Axes: {describe_axes(model)}")
        print(_describe_quality(held_out, model.gestures))


def _describe_quality(held_out: dict[str, Any] | None, gestures: list[str]) -> str:
    if held_out is None:
        return "Held-out accuracy: not measured. Add --check, which trains up to five more times."
    if "reason" in held_out:
        return f"Held-out accuracy: unknown, as training fails on less data. {held_out['reason']}"
    if "explained" in held_out:
        each = ", ".join(f"{name} {share:.2f}" for name, share in held_out["explained"].items())
        return f"Held-out R²: {each}, with each of {held_out['folds']} stretches left out in turn."
    if not held_out["folds"]:
        return "Held-out accuracy: unknown. One repetition leaves none to test on; record two."
    right = {name: f"{percent:.0f}%" for name, percent in held_out["gestures"]}
    pairs = [f"{' and '.join(it['pair'])} ({it['percent']:.0f}%)" for it in held_out["confused"]]
    each = ", ".join(f"{name} {right.get(name, 'not tested')}" for name in gestures)
    advice = f"Confused: {'; '.join(pairs)}. Make these more distinct, or drop one."
    return (
        f"Held-out accuracy: {held_out['accuracy']}% of windows, with whole "
        f"{held_out['left_out']} left out in {held_out['folds']} folds.\n"
        f"By gesture: {each}\n{advice if pairs else 'No two gestures are often confused.'}"
    )
