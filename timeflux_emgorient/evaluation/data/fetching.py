"""Downloading a public set into the data folder, whole or not at all."""

import hashlib
import shutil
import subprocess
import zipfile
import zlib
from fnmatch import fnmatchcase
from http.client import HTTPException
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from urllib.request import urlopen

from tqdm import tqdm

from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS
from timeflux_emgorient.evaluation.data.homes import HOMES, Home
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
            _download(part, draft / "download.zip", progress)
            _unzip(part, draft / "download.zip", draft / name / part.into, progress)
        if bsdtar:
            for archive in with_progress(sorted(draft.rglob("*.rar")), "Unpacking", progress):
                _unrar(bsdtar, archive, draft)
        try:
            DATA_SETS[name].find_people(draft)
        except EmgOrientError as error:
            raise EmgOrientError(
                f"{home.url} no longer has the expected layout. Download it by hand, and arrange "
                f"it as {target / DATA_SETS[name].people}."
            ) from error
        if target.exists():
            target.rmdir()
        (draft / name).rename(target)
    return True


def _download(home: Home, file: Path, progress: bool) -> None:
    algorithm, _, expected = (home.checksum or "sha256:").partition(":")
    digest = hashlib.new(algorithm, usedforsecurity=False)
    try:
        with urlopen(home.url, timeout=TIMEOUT_SECONDS) as response, file.open("wb") as output:
            size = int(response.headers.get("Content-Length", 0)) or None
            hidden = None if progress else True
            with tqdm(
                desc="Downloading",
                total=size,
                unit="B",
                unit_scale=True,
                leave=False,
                disable=hidden,
            ) as bar:
                while block := response.read(BLOCK_BYTES):
                    output.write(block)
                    digest.update(block)
                    bar.update(len(block))
    except (OSError, HTTPException) as error:
        raise EmgOrientError(
            f"Cannot download {home.url}: {error}. Check the connection and the disk, and retry."
        ) from error
    if size and file.stat().st_size != size:
        raise EmgOrientError(f"The download of {home.url} was cut short. Try again.")
    if expected and digest.hexdigest() != expected:
        raise EmgOrientError(
            f"{home.url} has the checksum {digest.hexdigest()}, not {expected}. It was damaged on "
            "the way, or has changed at its home. Try again."
        )


def _unzip(home: Home, file: Path, target: Path, progress: bool) -> None:
    """Every member is written as a plain file, so a link cannot lead out of the folder."""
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
    except (zipfile.BadZipFile, zlib.error) as error:
        raise EmgOrientError(f"{home.url} is not a sound zip file ({error}). Try again.") from error


def _find_bsdtar() -> str:
    # On macOS and Windows, tar is bsdtar.
    for program in filter(None, map(shutil.which, ("bsdtar", "tar"))):
        if b"bsdtar" in subprocess.run([program, "--version"], capture_output=True).stdout:
            return program
    raise EmgOrientError(
        "This set comes as RAR archives, which need bsdtar. Install it, as with: "
        "sudo apt install libarchive-tools"
    )


def _unrar(bsdtar: str, archive: Path, scratch: Path) -> None:
    """Replace ``h14.rar`` with ``h14/``, whether or not it has that folder at its top."""
    with TemporaryDirectory(dir=scratch) as temporary:
        folder = Path(temporary)
        # bsdtar itself refuses paths that lead out of the folder.
        done = subprocess.run([bsdtar, "-xf", archive, "-C", folder], capture_output=True)
        if done.returncode or any(path.is_symlink() for path in folder.rglob("*")):
            reason = done.stderr.decode(errors="replace").strip() or "it holds links"
            raise EmgOrientError(f"Cannot unpack {archive.name}: {reason}. Unpack the set by hand.")
        target = archive.parent if (folder / archive.stem).is_dir() else archive.with_suffix("")
        shutil.copytree(folder, target, dirs_exist_ok=True, copy_function=shutil.move)
    archive.unlink()
