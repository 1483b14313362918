"""The boards of BrainFlow, and of MindRove's package, which is a fork with the same interface."""

import re
from dataclasses import dataclass
from importlib import import_module, resources
from pathlib import Path
from typing import Any

from timeflux_emgorient.devices.profiles import Profile
from timeflux_emgorient.errors import EmgOrientError, import_extra, unknown_name
from timeflux_emgorient.io.lsl.finder import Channels, parse_channels, pick_columns

_MINDROVE = {
    "mindrove": "MINDROVE_WIFI_BOARD",
    "mindrove-syncbox": "MINDROVE_SYNCBOX_BOARD",
    "mindrove-synthetic": "SYNTHETIC_BOARD",
}
_INPUT_PARAMS = {"brainflow": "BrainFlowInputParams", "mindrove": "MindRoveInputParams"}


@dataclass(frozen=True)
class Board:
    """A kind of board, and where its library puts what we want.

    Attributes:
        library: ``brainflow`` or ``mindrove``, which is also the name of the extra.
        number: Its id in that library.
        rows: Of the chosen EMG channels, in order.
        labels: A name for each, with its number on the board.
        counter_row: Of the packet counter.
        counter_step: By which the counter rises with each sample.
    """

    library: str
    number: int
    profile: Profile
    rows: tuple[int, ...]
    labels: tuple[str, ...]
    counter_row: int
    counter_step: int

    def session(self, file: str | None = None, **settings: Any) -> Any:
        """An unopened ``BoardShim``. With a ``file``, the playback board stands in for this one."""
        shim = _load(self.library)
        params, number = getattr(shim, _INPUT_PARAMS[self.library])(), self.number
        vars(params).update({key: value for key, value in settings.items() if value})
        if file:
            if not (path := Path(file).expanduser()).is_file():
                raise EmgOrientError(f"There is no file {path}. Give one that BrainFlow wrote.")
            params.file, params.master_board = str(path), number
            number = shim.BoardIds.PLAYBACK_FILE_BOARD.value
        return shim.BoardShim(number, params)


def find_board(name: str | int, channels: Channels = None) -> Board:
    """A board by its name, in any spelling, or by BrainFlow's id. Nothing is opened.

    Args:
        name: Such as ``gforce-pro``, ``CYTON_BOARD``, ``16`` or ``mindrove``.
        channels: Those of its EMG channels to keep, in order, by number from 1; None for all.
    """
    if name in (None, ""):
        raise EmgOrientError("Name the board, as in BOARD=gforce-pro, cyton or mindrove.")
    key = _bare(str(name))
    library = "mindrove" if key.startswith("mindrove") else "brainflow"
    shim = _load(library)
    if library == "mindrove":
        ids = {ours: shim.BoardIds[theirs] for ours, theirs in _MINDROVE.items()}
    else:
        ids = {it.name.removesuffix("_BOARD").lower().replace("_", "-"): it for it in shim.BoardIds}
        del ids["no"]
    described = {ours: shim.BoardShim.get_board_descr(it.value) for ours, it in ids.items()}
    with_emg = [ours for ours in ids if described[ours].get("emg_channels")]
    for ours in with_emg:
        if key in (_bare(ours), _bare(ids[ours].name)) or str(name) == str(ids[ours].value):
            return _board(library, ours, ids[ours].value, described[ours], channels)
    raise unknown_name("EMG board", name, dict.fromkeys([*with_emg, *_MINDROVE]))


def _board(library: str, name: str, number: int, facts: dict[str, Any], keep: Channels) -> Board:
    rows = facts["emg_channels"]
    labels = [f"ch{place + 1}" for place in range(len(rows))]
    kept = pick_columns(parse_channels(keep) or labels, labels)
    unit = "counts" if name.startswith("gforce") else "microvolts"
    return Board(
        library,
        number,
        Profile(facts["name"], len(kept), float(facts["sampling_rate"]), unit),
        tuple(rows[place] for place in kept),
        tuple(labels[place] for place in kept),
        facts["package_num_channel"],
        2 if "daisy" in name else 1,  # A Daisy's sample takes two packets.
    )


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def _load(library: str) -> Any:
    import_extra(library, library)
    shim = import_module(f"{library}.board_shim")
    # Before Python 3.12, BrainFlow 5.24 finds its library only by pkg_resources, which is gone.
    vars(shim)["files"] = lambda _: resources.files(library)
    shim.BoardShim.disable_board_logger()
    return shim
