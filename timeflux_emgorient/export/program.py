"""The text of every exported file."""

import zlib
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from timeflux_emgorient import __version__
from timeflux_emgorient.export import c_text, pieces
from timeflux_emgorient.export.control_pieces import event_pieces, strength_piece
from timeflux_emgorient.export.kinds import chosen_pieces
from timeflux_emgorient.model import Model

TEMPLATES = ("emgorient_model.h", "emgorient_constants.h", "README.md")


def program_files(model: Model) -> dict[str, str]:
    """The content of each file, by name. Every model gives the same names."""
    chosen = chosen_pieces(model)
    # Each piece calls only those before it.
    order = [
        pieces.numbers(model),
        pieces.ring(model),
        pieces.metric(model),
        pieces.monitor(model),
        pieces.causal_filter(model),
        chosen["features"],
        chosen["classifier"],
        chosen["smoother"],
        pieces.holds(model),
        pieces.matching(model),
        chosen["estimator"],
        pieces.drift(model),
        pieces.label_swaps(model),
        pieces.calibration(model),
        strength_piece(model),
        pieces.Piece("decoder.c"),
        *event_pieces(model),
    ]
    sizes = c_text.definitions({f"EMGORIENT_{k}": v for p in order for k, v in p.sizes.items()})
    constants = c_text.definitions({k: v for p in order for k, v in p.constants.items()})
    gestures = c_text.identifiers("EMGORIENT_GESTURE_", model.gestures)
    context = {
        "version": __version__,
        "band": model.band,
        "kinds": {role: getattr(model.band.recipe, role)["kind"] for role in chosen},
        "sizes": sizes,
        "constants": constants,
        "model_id": _model_id(sizes + constants),
        "kept": pieces.kept_windows(model),
        "exact_seconds": pieces.EXACT_HOLD_SECONDS,
        "gestures": gestures,
        "cues": [gestures[k] for k in model.estimator.classes],
        "names": [c_text.string(name) for name in model.gestures],
    }
    templates = Environment(undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True)
    return {
        "emgorient.h": _read("emgorient.h"),
        "emgorient.c": "\n".join(_read(piece.source) for piece in order if piece.source),
        "example.c": _read("example.c"),
        **{name: templates.from_string(_read(f"{name}.j2")).render(context) for name in TEMPLATES},
    }


def _read(path: str) -> str:
    return (files(__package__) / "c" / path).read_text(encoding="utf-8")


def _model_id(definitions: str) -> int:
    """Never what erased memory holds: all zeros, or all ones."""
    return zlib.crc32(definitions.encode()) >> 1 | 1
