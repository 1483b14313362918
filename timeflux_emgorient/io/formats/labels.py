"""A gesture name for each sample, from a file's labels or from its timed cue markers."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.events import Event
from timeflux_emgorient.gestures import gesture_key, is_rest
from timeflux_emgorient.io.csv_text import from_text_cell
from timeflux_emgorient.io.formats.options import (
    Account,
    ReadOptions,
    fit_names,
    marker_key,
    marker_keys,
)

_NO_LABEL = ("nan", "n/a", "#n/a", "<na>", "null", "-")
_DECIMAL = re.compile(r"-?\d+[.,]\d+([eE][-+]\d+)?")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\ufeff\u200b]")

Cue = tuple[float, str]
"""Seconds, and the gesture asked for; ``""`` ends the one before."""

_REACTION, _REACTION_SHARE = 0.7, 0.4  # Seconds, and at most this share of a short hold.
_SHORTEST_HOLD, _LONE_HOLD = 0.2, 3.5
_ECHO = 0.5  # Seconds within which a graph repeats a cue that it was sent.
_CALIBRATION_ENDS = ("calibrated", "calibration_failed", "calibration_cancelled")


@dataclass
class Labels:
    """``(n,)`` codes into the names as a file spells them."""

    names: list[str]
    codes: Array

    @classmethod
    def of(cls, values: Array) -> "Labels":
        """From ``(n,)`` numbers, text or bytes."""
        codes, distinct = pd.factorize(
            values.astype(values.dtype.newbyteorder("=")), use_na_sentinel=False
        )
        texts = (
            it.decode(errors="replace") if isinstance(it, bytes) else str(it) for it in distinct
        )
        return cls(list(texts), codes)

    def mend_last(self) -> None:
        """Give a last line that was cut inside its label the label of the line above."""
        if len(self.codes) > 1 and np.count_nonzero(self.codes == self.codes[-1]) == 1:
            above, last = (self.names[code] for code in self.codes[-2:])
            if above.startswith(last.rstrip("\ufffd")[:-1]):
                self.codes[-1] = self.codes[-2]

    def gestures(self, options: ReadOptions, account: Account) -> Array | None:
        """``(n,)`` tidied and mapped names, each in its commonest spelling; None if none."""
        tidy = [_tidy(name) for name in self.names]
        decimals = {name: name.replace(",", ".") for name in tidy if _DECIMAL.fullmatch(name)}
        keys = marker_keys(decimals.values())
        tidy = [keys[decimals[name]] if name in decimals else name for name in tidy]
        mapping = {_key(name): to for name, to in fit_names(options.labels, tidy).items()}
        spelling: dict[str, str] = {}
        for code in np.argsort(-np.bincount(self.codes, minlength=len(tidy)), kind="stable"):
            spelling.setdefault(_key(tidy[code]), tidy[code])
        names = np.array([mapping.get(_key(n), spelling[_key(n)]) for n in tidy], dtype=object)
        labelled = (names != "")[self.codes]
        if not labelled.any():
            return None
        if labelled.mean() < 0.02 and not (labelled[1:] & labelled[:-1]).any():
            account.warn("The labels mark single rows. Each was taken to last until the next.")
            latest = np.maximum.accumulate(np.where(labelled, np.arange(len(labelled)), 0))
            return np.asarray(names[self.codes[latest]])
        return np.asarray(names[self.codes])


def _tidy(label: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", label)).split())
    if text.casefold() in _NO_LABEL or text == "NA":
        return ""
    return from_text_cell(text)


def _key(name: str) -> str:
    return gesture_key(name).removesuffix(".") or name


def find_cues(markers: Iterable[tuple[float, str]], names: Mapping[str, str]) -> list[Cue]:
    """The cues among timed markers: ours, and those that ``names`` maps to a gesture."""
    cues: list[Cue] = []
    ordered = sorted(markers, key=lambda marker: marker[0])
    keys = marker_keys(text for _, text in ordered)
    names = fit_names(names, keys.values())
    for time, text in ordered:
        event = Event.from_marker(text)
        since, held = cues[-1] if cues else (-np.inf, "")
        if keys[text] in names:
            gesture = names[keys[text]]
        elif event.cue is not None:
            gesture = names.get(marker_key(event.cue), event.cue.strip())
        elif event.label == "unlabelled" or (event.label in _CALIBRATION_ENDS and is_rest(held)):
            gesture = ""
        else:
            continue
        if gesture != held or (gesture and time - since > _ECHO):
            cues.append((time, gesture))
    return cues


def label_samples(stamps: Array, cues: list[Cue]) -> Array:
    """A label for each of ``(n,)`` increasing stamps, from the settled part of each hold."""
    labels = np.full(len(stamps), "", dtype=object)
    for (start, gesture), (stop, _) in pairwise([*cues, (_last_end(cues, stamps[-1]), "")]):
        if stop - start >= _SHORTEST_HOLD:
            settled = start + min(_REACTION, _REACTION_SHARE * (stop - start))
            labels[slice(*np.searchsorted(stamps, [settled, stop]))] = gesture
    return labels


def _last_end(cues: list[Cue], end_of_signal: float) -> float:
    """When the last cue ends. Nothing says so, and the wearer may do anything afterwards."""
    start, gesture = cues[-1]
    holds = [(name, stop - at) for (at, name), (stop, _) in pairwise(cues) if name]
    same = [seconds for name, seconds in holds if name == gesture]
    others = [seconds for name, seconds in holds if not is_rest(name)]
    usual = float(np.median(same or others or [_LONE_HOLD]))
    # A closing rest means "you are done", unless it is the only rest and the file ends with it.
    if is_rest(gesture) and (same or end_of_signal - start > usual + 1):
        return start
    return start + usual
