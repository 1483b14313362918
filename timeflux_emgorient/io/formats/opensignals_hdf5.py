"""OpenSignals' HDF5: a group for each device, with a data set for each sensor under ``raw``."""

import re
from typing import Any

import numpy as np

from timeflux_emgorient.errors import EmgOrientError, unknown_name
from timeflux_emgorient.io.formats.assembly import from_series
from timeflux_emgorient.io.formats.known_layouts import Stated
from timeflux_emgorient.io.formats.options import Account, ReadOptions
from timeflux_emgorient.io.formats.preambles import emg_sensors
from timeflux_emgorient.recording import Recording

_CHANNEL = re.compile(r"([^/]+)/raw/channel_(\d+)")
_RATE = "sampling rate"


def find_sensors(sets: dict[str, Any]) -> list[Any]:
    """The sensors' data sets, by device and port; none if the file is another tool's."""
    found = {
        (it[1], int(it[2])): item
        for name, item in sets.items()
        if (it := _CHANNEL.fullmatch(name)) and _RATE in item.parent.parent.attrs
    }
    return [found[key] for key in sorted(found)]


def from_sensors(sensors: list[Any], options: ReadOptions, account: Account) -> Recording:
    """The EMG of all devices that ran together, or of the one that ``options.stream`` names."""
    devices = list(dict.fromkeys(map(_device, sensors)))
    if options.stream is not None:
        if options.stream.strip("/") not in devices:
            raise unknown_name("device for --stream", options.stream, devices)
        sensors = [it for it in sensors if _device(it) == options.stream.strip("/")]
    signal = [sensors[at] for at in emg_sensors(list(map(_kind, sensors)))] or sensors
    if len(paces := set(map(_pace, signal))) > 1:
        listed = {f"{_device(it)} ({_pace(it)[0]:g} Hz, {len(it)} samples)" for it in signal}
        raise EmgOrientError(
            f"Its devices did not run alike. Choose one with --stream: {', '.join(sorted(listed))}."
        )
    sensors = [it for it in sensors if _pace(it) in paces]
    kinds = list(map(_kind, sensors))
    names = [f"{it.name.rpartition('/')[2]} [{_kind(it)}]".removesuffix(" []") for it in sensors]
    stated = Stated("OpenSignals", electrodes=tuple(emg_sensors(kinds)), sensors=tuple(kinds))
    series = [np.ravel(it[()]) for it in sensors]
    return from_series(names, series, paces.pop()[0], options, account, stated)


def _device(sensor: Any) -> str:
    return str(sensor.name.split("/")[1])


def _kind(sensor: Any) -> str:
    kind = sensor.attrs.get("sensor", "")
    return kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)


def _pace(sensor: Any) -> tuple[float, int]:
    return float(np.ravel(sensor.parent.parent.attrs[_RATE])[0]), len(sensor)
