"""Writing EMG-BIDS through mne-bids, with nothing stated that is not known."""

import json
import math
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from timeflux_emgorient import __version__
from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_number, import_extra
from timeflux_emgorient.io.csv_text import TARGET_PREFIX, as_text_cell
from timeflux_emgorient.io.formats.bids import DESCRIPTION, MISSING, TASKS, sessions_table
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.recording import Recording

BIDS_VERSION = "1.11.1"
DIGITAL_RANGE = -(1 << 23), (1 << 23) - 1
TASK_DESCRIPTIONS = {
    "recording": "Hand gestures. Any events are the labels of the recording.",
    "test": "A cued test of gesture recognition. The events are the cues, not the decisions.",
    "task": "Steering onto targets. The events were inferred from the target, and were not cued.",
    "background": "Everyday activity, without cues.",
}
SESSION_COLUMNS = {
    "day": {"Description": "Days since the participant's first session.", "Units": "d"},
    "band_angle": {
        "Description": "How far the band was turned from the reference wearing, as estimated from "
        "the EMG. Channel k (from 0) of n lay at band_angle + k * 360 / n, or at band_angle - k * "
        "360 / n if band_reversed. The reference is the wearing in which the participant's model "
        "was first trained, or else their first labelled one.",
        "Units": "degrees",
    },
    "band_reversed": {
        "Description": "Whether the band was on back to front, or on the other arm.",
        "Levels": {"true": "The channels ran the other way round.", "false": "They did not."},
    },
    "band_confidence": {"Description": "From 0, if a distant orientation fitted as well, to 1."},
}
RING = (
    "The ring of the band, unrolled. x is the way round it, in per cent of the circumference; y is "
    "along the arm, and 0 on the ring. Each row is one channel's sensor, taken as evenly spaced. "
)
FROM_REFERENCE = (
    "x counts from where the first channel lay in the participant's reference wearing, towards its "
    "second. It comes from band_angle in the sessions table, not from anatomical landmarks."
)
FROM_BAND = "x counts from the first channel. How the band sat on the arm is not known."


@dataclass(frozen=True)
class StudyDetails:
    """What no recording says. Whatever is left empty is written as not known.

    Attributes:
        line_frequency: Of the mains, in Hz.
        units: Of the samples, such as ``uV``, where a file does not state them.
        manufacturer: Of the band.
        device: Its model's name.
        placement: Where on the body it was worn, and how that place was found.
        reference: What each channel was measured against, such as ``Bipolar``.
        title: Of the data set.
        authors: Its makers.
        licence: Such as ``CC0``.
    """

    line_frequency: float | None = None
    units: str = ""
    manufacturer: str = ""
    device: str = ""
    placement: str = ""
    reference: str = ""
    title: str = ""
    authors: Sequence[str] = ()
    licence: str = ""

    def __post_init__(self) -> None:
        if self.line_frequency is not None:
            check_number("The line frequency in Hz", self.line_frequency, 1, 1000)
        if self.units and _header_unit(self.units) is None:
            raise EmgOrientError(f"{self.units!r} is no unit that BDF can hold. Try uV, mV or V.")


class BidsWriter:
    """Fills an empty folder. Add each recording of a session, and then the session."""

    def __init__(self, root: Path, details: StudyDetails) -> None:
        self._root, self._details = root, details
        self._mne_bids, self._mne = import_extra("mne_bids", "bids"), import_extra("mne", "bids")
        self._runs: Counter[tuple[str, str, str]] = Counter()
        self._sessions: dict[str, list[dict[str, object]]] = {}

    def add_recording(
        self, subject: str, session: str, kind: str, recording: Recording, joined: bool
    ) -> None:
        """Write one of a kind in `TASKS`. It is ``joined`` if its parts may have gaps between."""
        self._runs[subject, session, kind] += 1
        run, details = f"{self._runs[subject, session, kind]:02d}", self._details
        path = self._mne_bids.BIDSPath(
            subject, session, TASKS[kind], run=run, root=self._root, datatype="emg"
        )
        channels = _channel_rows(recording, details.units)
        with tempfile.TemporaryDirectory(dir=self._root) as scratch, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No electrode location|No events found")
            # mne-bids would pad the signal, call it microvolts, and state a notch filter.
            _write_bdf(source := Path(scratch) / "signal.bdf", recording, channels)
            raw = self._mne.io.read_raw_bdf(source, verbose="error")
            types = {it["name"]: it["type"].lower() for it in channels}
            raw.set_channel_types(types, on_unit_change="ignore").set_meas_date(None)
            raw.set_annotations(self._annotations(recording, raw.info["sfreq"]), emit_warning=False)
            path = self._mne_bids.write_raw_bids(
                raw, path, emg_placement="Other", readme=False, verbose="error"
            )
        _write_tsv(path.copy().update(suffix="channels", extension=".tsv").fpath, channels)
        stated = {
            "TaskName": TASKS[kind],
            "TaskDescription": TASK_DESCRIPTIONS[kind],
            "Manufacturer": details.manufacturer,
            "ManufacturersModelName": details.device,
            "SamplingFrequency": recording.rate,
            "PowerLineFrequency": details.line_frequency or MISSING,
            "SoftwareFilters": MISSING,
            "RecordingDuration": recording.duration,
            "RecordingType": "discontinuous" if joined or _has_gaps(recording) else "continuous",
            "EMGChannelCount": recording.channels,
            "EMGReference": details.reference or MISSING,
            "EMGPlacementScheme": "Other",
            "EMGPlacementSchemeDescription": details.placement
            or "A ring of sensors. Its place on the body was not recorded.",
        }
        _write_json(path.copy().update(extension=".json").fpath, stated)

    def add_session(
        self, subject: str, session: str, channels: int, worn: Calibration | None, day: int | None
    ) -> None:
        """Say where the electrodes lay, and how many days after the subject's first session."""
        stem = f"sub-{subject}/ses-{session}/emg/sub-{subject}_ses-{session}"
        start, step = (worn.angle / 360, -1 if worn.reversed else 1) if worn else (0, 1)
        places = (round(100 * (start + step * k / channels), 3) % 100 for k in range(channels))
        rows = [{"name": f"ch{k}", "x": f"{x:g}", "y": 0} for k, x in enumerate(places, 1)]
        _write_tsv(self._root / f"{stem}_electrodes.tsv", rows)
        system = {
            "EMGCoordinateSystem": "Other",
            "EMGCoordinateUnits": "percent",
            "EMGCoordinateSystemDescription": RING + (FROM_REFERENCE if worn else FROM_BAND),
        }
        _write_json(self._root / f"{stem}_coordsystem.json", system)
        row: dict[str, object] = {
            "session_id": f"ses-{session}",
            "day": MISSING if day is None else day,
            "band_angle": round(worn.angle, 2) % 360 if worn else MISSING,
            "band_reversed": str(worn.reversed).lower() if worn else MISSING,
            "band_confidence": round(worn.confidence, 3) if worn else MISSING,
        }
        self._sessions.setdefault(subject, []).append(row)

    def finish(self) -> None:
        """Write the files that speak of the whole data set."""
        root, details = self._root, self._details
        for subject, rows in self._sessions.items():
            _write_tsv(table := sessions_table(root / f"sub-{subject}"), rows)
            _write_json(table.with_suffix(".json"), SESSION_COLUMNS)
        subjects = [{"participant_id": f"sub-{it}"} for it in self._sessions]
        _write_tsv(root / "participants.tsv", subjects)
        (root / "participants.json").unlink(missing_ok=True)  # Of columns that we cannot fill.
        description = {
            "Name": details.title or "EMG from an armband",
            "BIDSVersion": BIDS_VERSION,
            "DatasetType": "raw",
            "License": details.licence,
            "Authors": list(details.authors),
            "GeneratedBy": [
                {"Name": "timeflux_emgorient", "Version": __version__},
                {"Name": "MNE-BIDS", "Version": self._mne_bids.__version__},
            ],
        }
        _write_json(root / DESCRIPTION, description)
        (root / "README").write_text(
            f"{description['Name']}\n\nSurface EMG from a ring of sensors. Each session is one "
            "wearing of the band, and each participant's sessions table says how far the band was "
            "turned. The events give the gestures. One whose name begins with =, +, - or @ has an "
            "apostrophe before it, so that no spreadsheet runs it. Where a channel's units are "
            "n/a, its values are as the device gave them. Dates were left out.\n",
            encoding="utf-8",
        )

    def _annotations(self, recording: Recording, rate: float) -> Any:
        trials = recording.trials()
        return self._mne.Annotations(
            [span.start / rate for _, span in trials],
            [(span.stop - span.start) / rate for _, span in trials],
            [as_text_cell(" ".join(name.split())) for name, _ in trials],
        )


def _channel_rows(recording: Recording, units: str) -> list[dict[str, str]]:
    each = recording.units or [units] * recording.channels
    rows = [
        (f"ch{k}", "EMG", _header_unit(unit) or MISSING, MISSING) for k, unit in enumerate(each, 1)
    ]
    # A name in BDF is short and in ASCII, so a target's own is in its description.
    rows += [
        (f"target{k}", "MISC", MISSING, TARGET_PREFIX + name)
        for k, name in enumerate(recording.targets, 1)
    ]
    return [dict(zip(("name", "type", "units", "description"), it, strict=True)) for it in rows]


def _header_unit(unit: str) -> str | None:
    short = unit.replace("\u00b5", "u").replace("\u03bc", "u").replace("microvolts", "uV")
    return short if short.isascii() and short.isalnum() and len(short) <= 8 else None


def _has_gaps(recording: Recording) -> bool:
    steps = np.diff(recording.times) if recording.times is not None else np.zeros(0)
    return bool(((steps < 0) | (steps > max(0.25, 2 / recording.rate))).any())


def _write_bdf(path: Path, recording: Recording, channels: Sequence[Mapping[str, str]]) -> None:
    import edfio

    length, seconds = _data_record(len(recording.samples), recording.rate)
    signals = [
        edfio.BdfSignal(
            values.astype(float),
            length / seconds,
            label=row["name"],
            physical_dimension=row["units"].replace(MISSING, ""),
            physical_range=_physical_range(values),
            digital_range=DIGITAL_RANGE,
        )
        for row, values in zip(
            channels, [*recording.samples.T, *recording.targets.values()], strict=True
        )
    ]
    edfio.Bdf(signals, data_record_duration=seconds).write(path)


def _physical_range(values: Array) -> tuple[float, float]:
    """One in which whole numbers of up to 24 bits are kept exactly."""
    low, high = float(values.min()), float(values.max())
    if (values == values.round()).all() and DIGITAL_RANGE[0] <= low <= high <= DIGITAL_RANGE[1]:
        return DIGITAL_RANGE
    if max(-low, high) >= 1e7 - 1:
        raise EmgOrientError("BDF cannot hold values of ten million or more. Scale them down.")
    peak = max(-low, high, 1e-4)  # Anything less would be written with an exponent.
    return -peak, peak


def _data_record(count: int, rate: float) -> tuple[int, float]:
    """The samples and seconds of a record that needs no padding, and best gives the rate."""

    def seconds(length: int) -> float:
        return round(length / rate, max(0, 7 - len(str(int(length / rate)))))  # In 8 characters.

    def misfit(length: int) -> tuple[float, float]:
        return round(abs(seconds(length) * rate / length - 1), 9), abs(math.log(length / rate))

    small = [it for it in range(1, math.isqrt(count) + 1) if count % it == 0]
    best = min((*small, *(count // it for it in small)), key=misfit)
    return best, seconds(best)


def _write_tsv(path: Path, rows: Iterable[Mapping[str, object]]) -> None:
    table = list(rows)
    lines = [table[0], *([" ".join(str(it).split()) for it in row.values()] for row in table)]
    path.write_bytes("".join("\t".join(line) + "\n" for line in lines).encode())


def _write_json(path: Path, content: Mapping[str, object]) -> None:
    """Without the fields that are empty."""
    stated = {key: value for key, value in content.items() if value}
    path.write_text(json.dumps(stated, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
