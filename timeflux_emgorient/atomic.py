"""Writing a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from timeflux_emgorient.errors import EmgOrientError


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Refuse a hopeless output path before any long work is done for it."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise EmgOrientError(f"Cannot write {path}: it is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise EmgOrientError(f"Cannot write {path}: there is no folder {target.parent}. Make it.")
    return target.resolve()


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of ``path`` only once the block has ended well."""
    target = check_writable(path)
    draft = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise EmgOrientError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        draft.unlink(missing_ok=True)
