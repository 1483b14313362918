"""The options that choose and change a recipe."""

import argparse
import json
from typing import Any

from timeflux_emgorient.cli.inputs import key_value


def add_recipe_options(parser: argparse.ArgumentParser) -> None:
    """Declare ``--recipe`` and ``--set``."""
    parser.add_argument("--recipe", default="default", metavar="NAME", help="the method")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=key_value,
        metavar="KEY=VALUE",
        help="change the recipe, as in filter.notch=50; may be repeated",
    )


def recipe_settings(args: argparse.Namespace) -> dict[str, Any]:
    """The ``--set`` values: JSON where they parse as such, and otherwise text."""
    settings = {}
    for key, text in args.set:
        try:
            settings[key] = json.loads(text)
        except ValueError:
            settings[key] = text
    return settings
