"""The methods of a study in words, from the settings in its files, and the papers to cite."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from timeflux_emgorient import __version__
from timeflux_emgorient.evaluation.data.band_angles import ESTIMATED, KEPT
from timeflux_emgorient.evaluation.reporting.study_findings import Findings, Row

REFERENCES = {
    "Mongardi et al. 2025": (
        "A Fast and Low-Impact Embedded Orientation Correction Algorithm for Hand Gesture "
        "Recognition Armbands",
        "10.3390/s25072188",
    ),
    "Barona López et al. 2020": (
        "An Energy-Based Method for Orientation Correction of EMG Bracelet Sensors in Hand Gesture "
        "Recognition Systems",
        "",
    ),
    "Chaves et al. 2023": (
        "Hand Gesture Classification using sEMG Data: Combining Gesture Detection and "
        "Cross-Validation",
        "",
    ),
    "Côté-Allard et al. 2019": (
        "A Low-Cost, Wireless, 3-D-Printed Custom Armband for sEMG Hand Gesture Recognition",
        "10.3390/s19122811",
    ),
    "Chen et al. 2022": (
        "An Extended Spatial Transformer Convolutional Neural Network for Gesture Recognition and "
        "Self-calibration Based on Sparse sEMG Electrodes",
        "10.1109/TBCAS.2022.3222196",
    ),
    "Hudgins, Parker and Scott 1993": (
        "A New Strategy for Multifunction Myoelectric Control",
        "10.1109/10.204774",
    ),
    "Soukoreff and MacKenzie 2004": (
        "Towards a Standard for Pointing Device Evaluation, Perspectives on 27 Years of Fitts' Law "
        "Research in HCI",
        "10.1016/j.ijhcs.2004.09.001",
    ),
    "Eddy et al. 2023": (
        "LibEMG: An Open Source Library to Facilitate the Exploration of Myoelectric Control",
        "10.1109/ACCESS.2023.3304544",
    ),
    "Simon et al. 2011": (
        "Target Achievement Control Test: Evaluating Real-Time Myoelectric Pattern-Recognition "
        "Control of Multifunctional Upper-Limb Prostheses",
        "10.1682/JRRD.2010.08.0149",
    ),
}
"""The title and DOI of each, by the words that cite it. docs/sources.md lists them too."""
RECIPE_PAPERS = {
    "spline-ann": "Mongardi et al. 2025",
    "energy-svm": "Barona López et al. 2020",
    "dtw-ann": "Chaves et al. 2023",
    "est-cnn": "Chen et al. 2022",
} | dict.fromkeys(("hudgins-lda", "raw-cnn", "spectrogram-cnn"), "Côté-Allard et al. 2019")
PARTS = {
    "log-covariance": "log amplitudes and the matrix logarithm of the channels' covariance",
    "log-envelope": "the log mean of each channel",
    "hudgins": "the time-domain set (Hudgins, Parker and Scott 1993)",
    "profile-match": "correlating the gestures' profiles round the ring with those of training",
    "student": "one Student-t distribution for each gesture",
    "lda": "linear discriminant analysis",
    "learnt": "the package's learnt onset detector",
}


def describe_methods(found: Findings) -> list[str]:
    """Paragraphs, which say nothing of what the study did not do."""
    tables = found.tables
    recipes = Counter(json.dumps(it, sort_keys=True, default=str) for it in found.recipes)
    paragraphs = [
        _recordings(tables),
        *(_recipe(json.loads(it), count) for it, count in recipes.most_common()),
        " ".join(filter(None, [_tests(tables), _tasks(tables["task"]), _tacs(tables["tac"])])),
    ]
    if any(tables[kind] for kind in ("test", "task", "tac")):
        paragraphs.append(
            "Each figure was averaged over a participant's complete runs, and then over "
            "participants. Intervals are 95% confidence intervals of that mean, from Student's t."
        )
    return list(filter(None, paragraphs))


def cited_in(paragraphs: Sequence[str]) -> list[tuple[str, str, str]]:
    """The authors, title and DOI of each reference."""
    text = " ".join(paragraphs)
    return [(authors, *it) for authors, it in sorted(REFERENCES.items()) if authors in text]


def counted(count: int, noun: str) -> str:
    """Such as ``1 day`` or ``2 days``."""
    return f"{count} {noun}{'s' * (count != 1)}"


def _range(rows: Iterable[Row], name: str) -> str:
    values = [it[name] for it in rows if it.get(name) is not None]
    return " to ".join(f"{it:g}" for it in sorted({min(values), max(values)})) if values else "?"


def _recordings(tables: Mapping[str, list[Row]]) -> str:
    wearings, wearers = tables["wearings"], [it for it in tables["wearers"] if it["wearings"]]
    if not wearings:
        return ""
    sources = {it["angle_from"] for it in wearings}
    text = (
        f"Surface EMG was recorded from {counted(len(wearers), 'participant')} in "
        f"{counted(len(wearings), 'wearing')} of an armband, with {_range(wearings, 'channels')} "
        f"channels at {_range(wearings, 'rate')} Hz, and analysed with timeflux_emgorient "
        f"{__version__}."
    )
    if KEPT in sources:
        text += " The band's angle is that of the calibration that was stored with a recording."
    if ESTIMATED in sources:
        text += (
            " Where no calibration was stored, the band's angle from the participant's first "
            f"labelled wearing was estimated afterwards, by {PARTS['profile-match']}."
        )
    return text


def _part(choice: Mapping[str, Any]) -> str:
    settings = ", ".join(f"{key} = {it}" for key, it in choice.items() if key != "kind")
    name = PARTS.get(choice["kind"], f'the method "{choice["kind"]}"')
    return name + (f" ({settings})" if settings else "")


def _recipe(recipe: Row, wearers: int) -> str:
    settings, paper = recipe["filter"], RECIPE_PAPERS.get(recipe["name"])
    kinds = {"highpass": "high-pass", "lowpass": "low-pass"}
    filters = [
        f"a Butterworth {words} of order {settings.get('order', 4)} at {settings[key]:g} Hz"
        for key, words in kinds.items()
        if settings.get(key) and settings[key] < recipe["rate"] / 2
    ]
    filters += [f"a notch at {settings['notch']:g} Hz"] if settings.get("notch") else []
    sentences: list[Any] = [
        f"The models of {counted(wearers, 'participant')}, as last saved, had the recipe "
        f'"{recipe["name"]}"{f" (after {paper})" if paper else ""}, at {recipe["rate"]:g} Hz.',
        recipe["remove_hum"] and "Mains hum was notched out while it was detected.",
        recipe["check_electrodes"] and "Faulty electrodes were filled in from their neighbours.",
        filters and f"The signal was filtered causally, with {' and '.join(filters)}.",
        f"Windows of {1000 * recipe['window']:g} ms were {1000 * recipe['step']:g} ms apart.",
        f"Their features were {_part(recipe['features'])}.",
        f"The band's rotation and reversal were found by {_part(recipe['estimator'])}, and were "
        f"corrected by {recipe['interpolation']} interpolation between channels.",
        f"Windows were classified by {_part(recipe['classifier'])}, and the starts of gestures "
        f"were found by {_part(recipe['detector'])}.",
    ]
    return " ".join(filter(None, sentences))


def _tests(tables: Mapping[str, list[Row]]) -> str:
    if not (rows := [it for it in tables["test"] if it["complete"]]):
        return ""
    gestures = sorted({str(it.get("gesture")) for it in tables["test_trials"]})
    tested = [it for it in tables["wearers"] if it["tests"] and it["sensitivity"] is not None]
    return (
        f"In {counted(len(rows), 'cued test')} of {_range(rows, 'trials')} cues, gestures "
        f"({', '.join(gestures)}) were asked for in random order, with rest between. Accuracy is "
        "the share of cues in which the right gesture was the first to start."
    ) + (f" The sensitivity, as last set, was {_range(tested, 'sensitivity')}." if tested else "")


def _share(rows: Sequence[Row], name: str, words: str) -> str:
    count = sum(bool(it.get(name)) for it in rows)
    return f" In {'all' if count == len(rows) else count} of them, {words}." if count else ""


def _tasks(tasks: Sequence[Row]) -> str:
    if not (rows := [it for it in tasks if it["complete"]]):
        return ""
    dwelt = [it for it in rows if not it.get("select")]
    ways = [f"by dwelling for {_range(dwelt, 'dwell')} s"] if dwelt else []
    ways += ["with a gesture"] if len(dwelt) < len(rows) else []
    libemg = any(it["libemg_throughput"] is not None for it in rows)
    return (
        f"In {counted(len(rows), 'target task')} in the manner of ISO 9241-411, a cursor was "
        f"steered onto {_range(rows, 'targets')} targets a ring (rings: {_range(rows, 'blocks')}), "
        f"in a field 2 units wide, at {_range(rows, 'speed')} units a second for the "
        f"effort of training. Targets were selected {' or '.join(ways)}, within "
        f"{_range(rows, 'timeout')} s."
        + _share(rows, "simultaneous", "two gestures could act at once")
        + _share(rows, "learning", "the model learnt during the task")
        + " Effective throughput uses the spread of the end points (Soukoreff and MacKenzie 2004), "
        "and leaves out any dwell."
        + (" Throughput as in LibEMG (Eddy et al. 2023) is nominal, and counts it." * libemg)
    )


def _tacs(tacs: Sequence[Row]) -> str:
    if not (rows := [it for it in tacs if it["complete"]]):
        return ""
    return (
        f"In {counted(len(rows), 'Target Achievement Control test')} (Simon et al. 2011), a "
        f"virtual hand was taken to {_range(rows, 'postures')} postures that lay "
        f"{_range(rows, 'distance')} degrees away on {_range(rows, 'motions')} of its joints, at "
        f"{_range(rows, 'speed')} degrees a second for the effort of training. It had to stay "
        f"within {_range(rows, 'tolerance')} degrees for {_range(rows, 'dwell')} s, with a limit "
        f"of {_range(rows, 'timeout')} s." + _share(rows, "learning", "the model learnt meanwhile")
    )
