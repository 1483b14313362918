"""A file's labels as gesture names."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.gestures import gesture_key
from timeflux_emgorient.io.csv_text import from_text_cell
from timeflux_emgorient.io.formats.options import Account, ReadOptions, fit_names, marker_keys

_NO_LABEL = ("nan", "n/a", "#n/a", "<na>", "null", "-")
_DECIMAL = re.compile(r"-?\d+[.,]\d+([eE][-+]\d+)?")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\ufeff\u200b]")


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
