"""Downloading a public set into the data folder, whole or not at all."""

import logging
import shutil
import subprocess
import sys
import zipfile
import zlib
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from timeflux_emgorient.errors import EmgOrientError, import_extra, unknown_name
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.data.sources import HOMES, Home
from timeflux_emgorient.progress import with_progress

TIMEOUT_SECONDS = 120
BLOCK_BYTES = 1 << 18


def find_home(name: str) -> Home:
    """Where a set is published."""
    if name not in HOMES:
        raise unknown_name("set", name, HOMES)
    return HOMES[name]


def fetch(name: str, root: Path, progress: bool = False) -> bool:
    """Put a set in ``root / name``. Returns False, and changes nothing, if it is already there."""
    home, target = find_home(name), root / name
    if target.exists() and any(target.iterdir()):
        return False
    bsdtar = _find_bsdtar() if home.holds_rar else None
    root.mkdir(parents=True, exist_ok=True)
    # Beside the target, so that the last step is one rename.
    with TemporaryDirectory(prefix=f".{name}-", dir=root) as temporary:
        draft = Path(temporary)
        for part in (home, *home.others):
            file = _download(part, draft, progress)
            if not _unzip(part, file, draft / name / part.into, progress):
                raise _other_layout(part, name, target)
            file.unlink()
        if bsdtar:
            for archive in with_progress(sorted(draft.rglob("*.rar")), "Unpacking", progress):
                _unrar(bsdtar, archive, draft / name)
        try:
            DATA_SETS[name].find_people(draft)
        except EmgOrientError as error:
            raise _other_layout(home, name, target) from error
        if target.exists():
            target.rmdir()
        (draft / name).rename(target)
    return True


def _other_layout(part: Home, name: str, target: Path) -> EmgOrientError:
    return EmgOrientError(
        f"{part.url} no longer has the expected layout. Download it by hand, and arrange the set "
        f"as {target / DATA_SETS[name].people}."
    )


def _download(home: Home, folder: Path, progress: bool) -> Path:
    pooch = import_extra("pooch", "evaluate")
    pooch.get_logger().setLevel(logging.WARNING)  # Its notes are for programmers.
    show_bar = progress and sys.stderr.isatty()
    downloader = pooch.HTTPDownloader(show_bar, BLOCK_BYTES, timeout=TIMEOUT_SECONDS)
    try:
        return Path(pooch.retrieve(home.url, home.checksum, "set.zip", folder, None, downloader))
    except OSError as error:
        raise EmgOrientError(
            f"Cannot download {home.url}: {error}. Check the connection and the disk, and retry."
        ) from error
    except ValueError as error:
        raise EmgOrientError(
            f"{home.url} does not have the checksum {home.checksum}. It was damaged on the way, "
            "or has changed at its home. Try again."
        ) from error


def _unzip(home: Home, file: Path, target: Path, progress: bool) -> int:
    """Count the files kept. Each is written as a plain file, so no link leads out of the folder."""
    kept = 0
    try:
        with zipfile.ZipFile(file) as archive:
            for member in with_progress(archive.infolist(), "Unpacking", progress):
                path = PurePosixPath(*PurePosixPath(member.filename).parts[1:])
                if member.is_dir() or not path.is_relative_to(home.inside):
                    continue
                path = path.relative_to(home.inside)
                if not (path.parts and fnmatchcase(str(path), home.keep)):
                    continue
                output = (target / path).resolve()
                if not output.is_relative_to(target.resolve()):
                    raise EmgOrientError(
                        f"{home.url} holds the unsafe path {member.filename!r}. Do not use it."
                    )
                output.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as source, output.open("wb") as copy:
                    shutil.copyfileobj(source, copy)
                kept += 1
    except (zipfile.BadZipFile, zlib.error) as error:
        raise EmgOrientError(f"{home.url} is not a sound zip file ({error}). Try again.") from error
    return kept


def _find_bsdtar() -> str:
    # On macOS and Windows, tar is bsdtar.
    for program in filter(None, map(shutil.which, ("bsdtar", "tar"))):
        if b"bsdtar" in subprocess.run([program, "--version"], capture_output=True).stdout:
            return program
    raise EmgOrientError(
        "This set comes as RAR archives, which need bsdtar. Install it, as with: "
        "sudo apt install libarchive-tools"
    )


def _unrar(bsdtar: str, archive: Path, root: Path) -> None:
    """Unpack into the person's folder: ``h14.rar`` holds ``h14/0/``, ``h0/0-4.rar`` ``0/``."""
    person = root / archive.relative_to(root).with_suffix("").parts[0]
    with TemporaryDirectory(dir=root.parent) as temporary:
        folder = Path(temporary)
        # bsdtar itself refuses paths that lead out of the folder.
        done = subprocess.run([bsdtar, "-xf", archive, "-C", folder], capture_output=True)
        if done.returncode or any(path.is_symlink() for path in folder.rglob("*")):
            reason = done.stderr.decode(errors="replace").strip() or "it holds links"
            raise EmgOrientError(f"Cannot unpack {archive.name}: {reason}. Unpack the set by hand.")
        top = folder / person.name if (folder / person.name).is_dir() else folder
        shutil.copytree(top, person, dirs_exist_ok=True, copy_function=shutil.move)
    archive.unlink()
