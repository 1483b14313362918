"""Writing the exported files without harming any that are the user's."""

import os
import zlib
from contextlib import ExitStack
from pathlib import Path

from timeflux_emgorient.atomic import atomic_write
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.export.program import program_files
from timeflux_emgorient.model import Model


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
