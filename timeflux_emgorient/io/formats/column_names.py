"""What a column's name says about it."""

import re
import unicodedata

_TIME = {
    "time", "times", "timestamp", "timestamps", "stamp", "datetime", "date", "clock", "elapsed",
    "millis", "micros", "zeit", "temps", "tiempo", "tempo", "tijd", "время", "时间", "時間", "시간",
}  # fmt: skip
_TIME_ALONE = {
    "t", "ts", "ms", "us", "s", "sec", "secs", "seconds", "milliseconds", "microseconds",
}  # fmt: skip
_LABEL = (
    "label", "gesture", "restimulus", "class", "stimulus", "movement", "pose", "cue", "target",
    "action", "activity", "motion", "category", "geste", "gesto", "etiqueta", "klasse", "clase",
    "classe", "метка", "жест", "标签", "手势", "ラベル", "annotation", "marker", "event",
)  # fmt: skip
_ELECTRODE = {
    "emg", "semg", "exg", "eeg", "ch", "chan", "channel", "electrode", "pod", "kanal", "canal",
    "atc",
}  # fmt: skip
_OTHER = {
    "index", "idx", "unnamed", "row", "frame", "counter", "packet", "sequence", "seq",
    "id", "acc", "accel", "accelerometer", "acceleration", "gyr", "gyro", "gyroscope", "mag",
    "magnetometer", "magn", "imu", "quat", "quaternion", "orientation", "euler", "roll", "pitch",
    "yaw", "battery", "temperature", "temp", "rssi", "status", "trigger", "trig", "stim", "sync",
    "digital", "aux", "unused", "used", "trial", "repetition", "rerepetition", "rep", "subject",
    "participant", "user", "session", "block", "confidence", "force", "glove", "moving",
    "characteristic", "other", "ecg", "ekg", "eog", "eda", "gsr", "ppg", "resp",
}  # fmt: skip
_OTHER_ALONE = re.compile(r"[agmq][wxyz]|(acc|gyr|gyro|mag)[xyz]|[wxyz]|n|no|nr|i|samples?|count")
_PLACEHOLDERS = {"", "v", "x", "var", "col", "column", "field", "data", "value"}
_PERHAPS_LABEL = {"y", "state", "condition", "task", "type", "name", "gt", "truth", "groundtruth"}
_UNITS = {
    "ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "milliseconds": 1e-3,
    "us": 1e-6, "μs": 1e-6, "usec": 1e-6, "micros": 1e-6, "microseconds": 1e-6,
    "ns": 1e-9, "nanoseconds": 1e-9, "s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0,
    "min": 60.0, "minutes": 60.0,
}  # fmt: skip
VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "μv": 1e-6, "nv": 1e-9}
_OTHER_SENSORS_UNIT = re.compile(
    r"m?g|(?i:(deg(rees?)?|°|rad|m)/s(ec)?(\^?2|/s)?|dps|deg(rees?)?|°c?|degc|rad|[uμ]t|gauss"
    r"|nm|kg|mmhg|bpm|k?ohms?)"
)
_TRIGGER = {"trigger", "triggers", "trig", "stim"}


def words(name: str) -> list[str]:
    """The name's words in lower case, without its digits."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def bare(name: str) -> str:
    """Without a unit in brackets."""
    return re.sub(r"[(\[][^)\]]*[)\]]", "", name).strip()


def unit_in(name: str) -> str:
    """What the name has in brackets at its end."""
    found = re.search(r"[(\[]([^()\[\]]*)[)\]]\s*$", unicodedata.normalize("NFKC", name))
    return found[1].strip() if found else ""


def is_voltage(name: str) -> bool:
    """Whether the name states a unit of voltage."""
    return unit_in(name).casefold() in VOLTS


def names_and_units(headers: list[str]) -> tuple[list[str] | None, list[str] | None]:
    """Of channels with headers such as ``EMG 1 [uV]``. Each is None unless all state theirs."""
    volts = list(map(is_voltage, headers))
    names = [bare(it) if volt else it for it, volt in zip(headers, volts, strict=True)]
    named = all(name and not re.fullmatch(r"column \d+", name) for name in names)
    return names if named else None, list(map(unit_in, headers)) if all(volts) else None


def has_foreign_unit(name: str) -> bool:
    """Whether the name states a unit that EMG is never in, such as g or deg/s."""
    return bool(_OTHER_SENSORS_UNIT.fullmatch(unit_in(name)))


def stem(name: str) -> str:
    """What the names of a numbered family have in common."""
    return "".join(words(bare(name)))


def number_in(name: str) -> int | None:
    """The last number in the name."""
    found = re.findall(r"\d{1,6}", unicodedata.normalize("NFKC", bare(name)))
    return int(found[-1]) if found else None


def is_time(name: str) -> bool:
    """Such as ``time``, ``Timestamp (ms)``, ``t`` or Delsys's ``X[s]``."""
    if _TIME & set(words(name)) or stem(name) in _TIME:
        return True
    short = stem(name) in _TIME_ALONE or (words(name)[:1] in (["t"], ["x"]) and time_unit(name))
    return bool(short) and number_in(name) is None and not has_foreign_unit(name)


def time_unit(name: str) -> float | None:
    """Seconds in the unit that the name states."""
    return next((_UNITS[word] for word in reversed(words(name)) if word in _UNITS), None)


def label_rank(name: str) -> int | None:
    """How surely the name is that of a label column, 0 being surest; None if it is not."""
    found = {word.removesuffix("s") for word in words(name)} | set(words(name))
    return next((rank for rank, word in enumerate(_LABEL) if word in found), None)


def may_be_label(name: str) -> bool:
    """Whether the name is one that labels sometimes have, such as ``y``."""
    return stem(name) in _PERHAPS_LABEL


def is_placeholder(name: str) -> bool:
    """Whether a program made the name up, as pandas does ``0``, R ``V1`` and MATLAB ``Var1``."""
    return stem(name) in _PLACEHOLDERS


def is_event(name: str) -> bool:
    """Whether the name is that of markers, which may be anything, rather than of labels."""
    late = (label_rank(name) or 0) >= _LABEL.index("annotation")
    return late or bool(_TRIGGER & set(words(name)))


def is_other(name: str) -> bool:
    """Whether the name is that of something that is known not to be an electrode."""
    alone = _OTHER_ALONE.fullmatch(stem(name)) and number_in(name) is None
    alone = alone or (words(name)[-1:] == ["count"] and number_in(name) is None)
    known = _OTHER & set(words(name)) or label_rank(name) is not None or is_time(name)
    return has_foreign_unit(name) or (bool(alone or known) and not is_emg(name, surely=True))


def is_emg(name: str, surely: bool = False) -> bool:
    """Whether the name is that of an electrode or, with ``surely``, says EMG and nothing else."""
    found = set(words(name))
    if surely:
        return bool(found & {"emg", "semg"}) and not (
            found & _OTHER or is_time(name) or label_rank(name) is not None
        )
    return bool(found & _ELECTRODE)
