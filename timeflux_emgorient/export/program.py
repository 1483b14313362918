"""The text of every exported file, and writing them without harming any that are the user's."""

import os
import zlib
from contextlib import ExitStack
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from timeflux_emgorient import __version__
from timeflux_emgorient.atomic import atomic_write
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.export import pieces, tables
from timeflux_emgorient.export.kinds import chosen_pieces
from timeflux_emgorient.model import Model

TEMPLATES = ("emgorient_model.h", "emgorient_constants.h", "README.md")


def program_files(model: Model) -> dict[str, str]:
    """The content of each file, by name. Every model gives the same names."""
    if model.axes:
        raise EmgOrientError(
            f"There is no C for axes, so the device would not give {', '.join(model.axes)}. To "
            "export the gestures and their strength alone, train without --axis and with "
            "--target none, or save model.with_axes({})."
        )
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
        pieces.strength_piece(model),
        pieces.Piece("decoder.c"),
        pieces.distances(model),
        pieces.measures(model),
        pieces.Piece("waking.c"),
        pieces.detector(model),
        pieces.Piece("controller.c"),
    ]
    sizes = tables.definitions({f"EMGORIENT_{k}": v for p in order for k, v in p.sizes.items()})
    constants = tables.definitions({k: v for p in order for k, v in p.constants.items()})
    gestures = tables.identifiers("EMGORIENT_GESTURE_", model.gestures)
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
        "names": [tables.string(name) for name in model.gestures],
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


def export_model(model: Model, folder: str | os.PathLike[str]) -> list[Path]:
    """Write a model as C99 into a folder, which is made if need be, and list the files.

    Only unedited files of an earlier export are replaced, and only once all new ones are written.
    """
    target = Path(folder).expanduser()
    contents = {target / name: text.encode() for name, text in program_files(model).items()}
    try:
        if target.exists() and not target.is_dir():
            raise EmgOrientError(f"Cannot export to {folder}: it is a file. Name a folder.")
        if theirs := [path.name for path in contents if not _is_replaceable(path)]:
            raise EmgOrientError(
                f"Exporting would overwrite your own work in {folder}: {', '.join(theirs)}. "
                "Move that away, or name another folder."
            )
        target.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise EmgOrientError(f"Cannot export to {folder}: {error.strerror}.") from error
    with ExitStack() as drafts:
        for path, content in contents.items():
            file = drafts.enter_context(atomic_write(path))
            file.write(_stamp(path, content) + b"\n" + content)
            file.flush()  # A full disk must show before the first file is replaced.
    return list(contents)


def _stamp(path: Path, content: bytes) -> bytes:
    """The first line, by which a later export knows its own unedited file."""
    words = b"Written by emgorient export. Checksum %08x." % zlib.crc32(content)
    return (b"<!-- %s -->" if path.suffix == ".md" else b"/* %s */") % words


def _is_replaceable(path: Path) -> bool:
    if not path.is_file():
        return not os.path.lexists(path)
    # Git may have changed the line ends.
    first, _, content = path.read_bytes().replace(b"\r\n", b"\n").partition(b"\n")
    return first == _stamp(path, content)
