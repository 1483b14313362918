"""A recording from WFDB, PhysioNet's format: a text header beside files of samples."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from timeflux_emgorient.errors import EmgOrientError, import_extra
from timeflux_emgorient.io.formats.options import Account, ReadOptions, check_size
from timeflux_emgorient.io.formats.signals import Signal, from_signals
from timeflux_emgorient.recording import Recording

HEADER_SUFFIX = ".hea"
_HEADER_BYTES = 1 << 16


def wfdb_header(path: Path) -> Path | None:
    """The header, if the path is a record's header, its name, or a ``.dat`` file that it lists."""
    if path.suffix == HEADER_SUFFIX:
        return path
    if not path.exists():
        header = Path(f"{path}{HEADER_SUFFIX}")
        return header if header.is_file() else None
    if path.suffix == ".dat" and (header := path.with_suffix(HEADER_SUFFIX)).is_file():
        with header.open("rb") as file:
            listed = file.read(_HEADER_BYTES).decode("latin-1")
        if re.search(rf"^\s*{re.escape(path.name)}\s+\d", listed, re.MULTILINE):
            return header
    return None


def read_wfdb(header: Path, options: ReadOptions, account: Account) -> Recording:
    """Read the signals that are electrodes, in their physical units."""
    account.facts["format"] = "WFDB"
    wfdb = import_extra("wfdb", "wfdb")
    name = str(header.absolute().with_suffix(""))  # Absolute, so that it is never taken for a URL.
    try:
        stated = wfdb.rdheader(name)
        check_size(stated.n_sig * (stated.sig_len or 0))
        # By default, a signal with several samples in a frame would be averaged down.
        record = wfdb.rdrecord(name, smooth_frames=False)
    except FileNotFoundError as error:
        raise EmgOrientError(
            f"Its header lists {Path(error.filename or str(error)).name}, which is missing. "
            "Put it in the same folder."
        ) from error
    described = record.sig_name, record.units, record.samps_per_frame, record.e_p_signal
    signals = [
        Signal(label or "", unit or "", record.fs * per_frame, partial(np.asarray, values))
        for label, unit, per_frame, values in zip(*described, strict=True)
    ]
    return from_signals(signals, options, account)
