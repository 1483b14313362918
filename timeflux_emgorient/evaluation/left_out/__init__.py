"""Detectors that were fitted without some people, so that their figures are a stranger's.

``tools/fit_detector.py`` writes them, and ``folds.json``, which says who was left out of which.
"""

import json
from functools import cache
from pathlib import Path

FOLDER = Path(__file__).parent
FOLDS = FOLDER / "folds.json"
ONLY_EVERYDAY_ACTIVITY, ITS_FOLDS = "disco", 3
"""No detector can be fitted without this set, so its people are left out a third at a time."""
LEFT_OUT = (
    "Each person's detector was fitted without their whole data set or, for MyoDisCo, without "
    "them and a third of its people."
)


def fold_of(data_set: str, place: int) -> str:
    """The fold of a set's person at that place: the whole set, wherever it can be spared."""
    return f"{data_set}-{place % ITS_FOLDS}" if data_set == ONLY_EVERYDAY_ACTIVITY else data_set


def detector_without(data_set: str, person: str) -> Path | None:
    """The file of a detector that never saw this person; None if the shipped one never did."""
    fold = _folds().get(data_set, {}).get(person)
    return None if fold is None else FOLDER / f"{fold}.json"


@cache
def _folds() -> dict[str, dict[str, str]]:
    return json.loads(FOLDS.read_bytes())
