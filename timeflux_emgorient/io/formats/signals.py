"""Formats that give each signal a name, a unit and a rate of its own: EDF, BDF and WFDB."""

import statistics
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.formats.assembly import SAMPLE_ROWS, as_columns, from_series
from timeflux_emgorient.io.formats.column import choices
from timeflux_emgorient.io.formats.column_names import VOLTS, is_voltage
from timeflux_emgorient.io.formats.columns import assign_roles
from timeflux_emgorient.io.formats.options import Account, ReadOptions
from timeflux_emgorient.recording import Recording


@dataclass(frozen=True)
class Signal:
    """One signal. ``load`` gives its ``(n,)`` values, so that unused ones are never all held."""

    label: str
    unit: str
    rate: float
    load: Callable[[], Array]

    @property
    def name(self) -> str:
        """With its unit, as a table's header would have it."""
        unit = "g" if self.unit == "G" else self.unit
        return f"{self.label} [{unit}]" if unit else self.label


def from_signals(signals: Sequence[Signal], options: ReadOptions, account: Account) -> Recording:
    """Read the signals that are electrodes, in the commonest of their units."""
    names = [signal.name for signal in signals]
    gains = _gains([signal.unit for signal in signals])
    starts = [it.load()[:SAMPLE_ROWS] * gain for it, gain in zip(signals, gains, strict=True)]
    columns = as_columns(names, starts)
    roles = assign_roles(columns, options, account)
    rates = {signals[column.number].rate for column in roles.channels}
    if len(rates) > 1:
        raise EmgOrientError(
            f"The channels have different rates. Choose some with --channels. {choices(columns)}"
        )
    count = len(signals[roles.channels[0].number].load())
    series = [np.broadcast_to(0.0, count)] * len(signals)
    for column in roles.channels:
        series[column.number] = signals[column.number].load() * gains[column.number]
    if roles.label is not None:  # It is held if it is slower.
        codes = signals[roles.label.number].load().round()
        series[roles.label.number] = codes[np.arange(count) * len(codes) // count]
    chosen = replace(
        options,
        channels=tuple(f"{c.number + 1}-{c.number + 1}" for c in roles.channels),
        label_column="none" if roles.label is None else options.label_column,
    )
    recording = from_series(names, series, rates.pop(), chosen, account)
    if options.samples_per_row > 1:
        return recording
    unscaled = (it for it, gain in zip(signals, gains, strict=True) if gain == 1)
    usual = next((it.unit for it in unscaled if is_voltage(it.name)), "")
    read = [signals[column.number] for column in roles.channels]
    units = [usual if is_voltage(it.name) else it.unit for it in read]
    labels = [it.label for it in read]
    return recording.replace(
        channel_names=labels if all(labels) else None, units=units if all(units) else None
    )


def _gains(units: list[str]) -> list[float]:
    """The factors that bring every voltage to one unit."""
    volts = [VOLTS.get(unicodedata.normalize("NFKC", unit).casefold()) for unit in units]
    usual = statistics.mode([unit for unit in volts if unit] or [1.0])
    return [unit / usual if unit else 1.0 for unit in volts]
