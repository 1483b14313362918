"""The model file: a zip of a versioned JSON manifest and plain arrays. Never a pickle."""

import io
import json
import math
import zipfile
from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from timeflux_emgorient import __version__
from timeflux_emgorient.arrays import Array
from timeflux_emgorient.atomic import atomic_write
from timeflux_emgorient.errors import EmgOrientError

FORMAT = "emgorient-model"
VERSION = 3
MANIFEST = "manifest.json"
MAX_UNPACKED_BYTES = 512 << 20
MAX_MANIFEST_BYTES = 1 << 20
MAX_ENTRIES = 4096
NUMBERS = "biuf"
"""The kinds of NumPy type that an array may have."""

States = Mapping[str, Mapping[str, Array]]
"""Arrays by part, then by name."""


def write_model_file(
    path: str | PathLike[str], manifest: Mapping[str, Any], states: States
) -> None:
    """Write the file atomically. The same model always gives the same bytes."""
    header = {"format": FORMAT, "version": VERSION, "written_by": __version__, **manifest}
    entries = {MANIFEST: json.dumps(header, indent=1, default=_plain).encode()}
    for part, state in states.items():
        for name, array in state.items():
            if np.asarray(array).dtype.kind not in NUMBERS or not np.isfinite(array).all():
                raise EmgOrientError(
                    f"The {part}'s {name!r} cannot be saved: it must be an array of finite numbers."
                )
            buffer = io.BytesIO()
            np.save(buffer, array, allow_pickle=False)
            entries[f"{part}/{name}.npy"] = buffer.getvalue()
    if sum(map(len, entries.values())) > MAX_UNPACKED_BYTES:
        raise EmgOrientError(
            f"The model takes over {MAX_UNPACKED_BYTES >> 20} MB, which is more than a model file "
            "holds. Train with fewer gestures or less data."
        )
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, content in entries.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def read_model_file(path: str | PathLike[str]) -> tuple[dict[str, Any], States]:
    """The manifest and the arrays. Damage raises whatever the zip or JSON reader raises."""
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
        if len(entries) > MAX_ENTRIES or sum(e.file_size for e in entries) > MAX_UNPACKED_BYTES:
            raise EmgOrientError(f"it unpacks to over the limit of {MAX_UNPACKED_BYTES >> 20} MB")
        with archive.open(MANIFEST) as file:
            manifest = json.loads(file.read(MAX_MANIFEST_BYTES))
        if manifest["format"] != FORMAT:
            raise ValueError("another program's file")
        if manifest["version"] > VERSION:
            raise EmgOrientError(
                f"it has format version {manifest['version']}, and this timeflux_emgorient reads "
                f"up to {VERSION}, so it needs an upgrade"
            )
        states: dict[str, dict[str, Array]] = {}
        for entry in entries:
            part, _, name = entry.filename.partition("/")
            if name.endswith(".npy"):
                with archive.open(entry) as file:
                    # By size, so that an entry that lies about it is never unpacked in full.
                    content = file.read(entry.file_size)
                states.setdefault(part, {})[name.removesuffix(".npy")] = _parse_array(content)
    return manifest, states


def _parse_array(content: bytes) -> Array:
    # np.load would allocate whatever shape the header claims before reading a byte.
    stream = io.BytesIO(content)
    if np.lib.format.read_magic(stream) != (1, 0):
        raise ValueError("unknown array format")
    shape, by_column, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in NUMBERS:
        raise ValueError("not an array of numbers")
    array = np.frombuffer(content, dtype, math.prod(shape), stream.tell())
    if not np.isfinite(array).all():
        raise ValueError("NaN in an array")
    return array.reshape(shape, order="F" if by_column else "C").copy(order="K")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if not isinstance(value, Mapping):
        raise EmgOrientError(
            f"The setting {value!r} cannot be saved: a model file holds numbers, text and lists. "
            "Build it into a part of your own, and name that with eo.register."
        )
    return dict(value)
