"""How well a wearer's gestures or targets are recognised, on what is left out of training."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import permutations
from typing import Any

import numpy as np

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.evaluation.protocols import calibration_from
from timeflux_emgorient.evaluation.scoring import explained_share
from timeflux_emgorient.gestures import UNKNOWN, find_gesture, is_rest
from timeflux_emgorient.model import Model, train
from timeflux_emgorient.orientation.active_segments import CuedWindows, narrow
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.orientation.correction import log_amplitudes
from timeflux_emgorient.progress import with_progress
from timeflux_emgorient.recognition.merging import merged
from timeflux_emgorient.recognition.recipes import find_recipe
from timeflux_emgorient.recognition.windows import Windows
from timeflux_emgorient.recording import Recording

MOST_FOLDS = 5
NOTABLE_CONFUSION = 3.0
"""Per cent of two gestures' windows that are taken for each other."""
MOST_PAIRS = 5

Tally = Counter[tuple[str, str]]
"""Windows, by the gesture made and the gesture decided."""
Fit = Callable[[Sequence[Recording], Sequence[float] | None], Model]


def cross_validate(
    recording: Recording | Sequence[Recording],
    recipe: str = "default",
    settings: Mapping[str, Any] | None = None,
    angles: Sequence[float] | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Train again without some repetitions of one wearing, or some of several wearings.

    The arguments are those of `train`. Only the part of a cue in which its gesture was made is
    scored. A wearing that is left out is calibrated on one trial of each calibration gesture, and
    those trials are not scored.

    Returns:
        For JSON: ``folds``; ``left_out``, ``repetitions`` or ``wearings``; ``gestures``, the per
        cent right of each that could be scored; ``accuracy``, their mean, so that plentiful rest
        does not flatter it; and ``confused``, the pairs most often mistaken for each other. With
        one repetition there is only ``folds``, which is 0; a fold that fails adds its ``reason``.
    """

    def fit(known: Sequence[Recording], turns: Sequence[float] | None) -> Model:
        return train(known, recipe, settings=settings, angles=turns)

    wearings = [recording] if isinstance(recording, Recording) else list(recording)
    wearings = merged(wearings, find_recipe(recipe).with_settings(settings or {}).merge)
    if len(wearings) > 1:
        left_out, folds = "wearings", min(MOST_FOLDS, len(wearings))
        tallies = _by_wearings(wearings, angles, folds, fit)
    else:
        repeats = [len(spans) for spans in _repeated(wearings[0])]
        if len(repeats) < 2:
            return {"folds": 0}
        left_out, folds = "repetitions", min(MOST_FOLDS, *repeats)
        tallies = _by_repetitions(wearings[0], folds, fit)
    try:
        with _unlogged():
            tally: Tally = sum(with_progress(tallies, "Checking", progress, folds), Counter())
    except EmgOrientError as error:
        return {"folds": 0, "reason": str(error)}
    return {"folds": folds, "left_out": left_out, **_summary(tally)} if tally else {"folds": 0}


def cross_validate_targets(
    wearings: Sequence[Recording],
    recipe: str = "default",
    settings: Mapping[str, Any] | None = None,
    angles: Sequence[float] | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Train again without each fifth of the recordings, and predict that fifth's targets.

    The arguments are those of `train`. A later wearing is calibrated on what was trained on.

    Returns:
        For JSON: ``folds``; ``left_out``; and ``explained``, R² of each target over all folds.
        If a fold fails, ``folds`` is 0 and has a ``reason``.
    """
    names, predicted, measured = list(wearings[0].targets), [], []
    fifths = [np.arange(len(it.samples)) * MOST_FOLDS // len(it.samples) for it in wearings]
    try:
        with _unlogged():
            for fold in with_progress(range(MOST_FOLDS), "Checking", progress):
                known = [it.select(own != fold) for it, own in zip(wearings, fifths, strict=True)]
                model = train(known, recipe, settings=settings, angles=angles)
                for index, recording in enumerate(wearings):
                    calibration = calibration_from(model, known[index])[0] if index else None
                    out = model.predict(
                        test := recording.select(fifths[index] == fold), calibration
                    )
                    predicted.append(out["axes"])
                    measured.append(np.transpose([test.targets[it][out["sample"]] for it in names]))
    except EmgOrientError as error:
        return {"folds": 0, "reason": str(error)}
    shares = map(explained_share, np.concatenate(measured).T, np.concatenate(predicted).T)
    explained = {name: round(share, 3) for name, share in zip(names, shares, strict=True)}
    return {"folds": MOST_FOLDS, "left_out": "stretches", "explained": explained}


def _by_repetitions(recording: Recording, folds: int, fit: Fit) -> Iterator[Tally]:
    repeated = _repeated(recording)
    for fold in range(folds):
        hidden = [span for spans in repeated for span in spans[fold::folds]]
        kept = [span for _, span in recording.trials() if span not in hidden]
        yield _score(fit([_labelled(recording, kept)], None), recording, None, hidden)


def _by_wearings(
    wearings: Sequence[Recording], angles: Sequence[float] | None, folds: int, fit: Fit
) -> Iterator[Tally]:
    for fold in range(folds):
        known = [index for index in range(len(wearings)) if index % folds != fold]
        model = fit([wearings[i] for i in known], angles and [angles[i] for i in known])
        tally: Tally = Counter()
        for recording in wearings[fold::folds]:
            trials, cues = recording.trials(), model.calibration_gestures
            first = {find_gesture(label, cues): span for label, span in reversed(trials)}
            shown = [span for cue, span in first.items() if cue is not None]
            calibration, _ = calibration_from(model, _labelled(recording, shown))
            others = [span for _, span in trials if span not in shown]
            tally += _score(model, recording, calibration, others)
        yield tally


def _repeated(recording: Recording) -> list[list[slice]]:
    """The trials of each gesture that has several."""
    spans: dict[str, list[slice]] = {}
    for label, span in recording.trials():
        spans.setdefault(label, []).append(span)
    return [own for own in spans.values() if len(own) > 1]


def _labelled(recording: Recording, kept: Sequence[slice]) -> Recording:
    """With the labels of these trials alone."""
    labels = np.full(len(recording.samples), "", object)
    for label, span in recording.trials():
        labels[span] = label if span in kept else ""
    return recording.replace(labels=labels)


def _score(
    model: Model, recording: Recording, calibration: Calibration | None, scored: Sequence[slice]
) -> Tally:
    band, decisions = model.band, model.predict(recording, calibration)
    windows = Windows.of(recording, band.recipe.front_end(band.channels, band.rate))
    logs = log_amplitudes(windows.features, band.extractor)
    usable = ~np.isnan(logs).any(axis=1) & (windows.ends >= decisions["sample"][0])
    cues, trials = [], []
    for label, span in recording.trials():
        rows = np.arange(len(logs))[windows.rows_inside(span)]
        k = find_gesture(label, model.gestures)
        if k is not None and len(rows := rows[usable[rows]]):
            before = log_amplitudes(windows.before(span), band.extractor)
            cues.append(CuedWindows.of(k, is_rest(label), logs[rows], before))
            trials.append((model.gestures[k], span, windows.ends[rows]))
    tally: Tally = Counter()
    made = narrow(cues, logs[usable], band.step)[0] if cues else []
    for (name, span, ends), kept in zip(trials, made, strict=True):
        if span in scored:
            latest = np.searchsorted(decisions["sample"], ends[kept], "right") - 1
            tally.update((name, decided) for decided in decisions["gesture"][latest].tolist())
    return tally


def _summary(tally: Tally) -> dict[str, Any]:
    totals: Counter[str] = Counter()
    for (made, _), count in tally.items():
        totals[made] += count
    mistaken = {tuple(sorted(pair)) for pair in tally if pair[1] not in (pair[0], UNKNOWN)}
    shares = {
        pair: sum(100 * tally[a, b] / max(totals[a], 1) for a, b in permutations(pair)) / 2
        for pair in sorted(mistaken)
    }
    right = {name: 100 * tally[name, name] / totals[name] for name in sorted(totals)}
    worst = sorted(shares, key=lambda pair: -shares[pair])[:MOST_PAIRS]
    return {
        "accuracy": round(float(np.mean(list(right.values()))), 1),
        "gestures": [[name, round(percent, 1)] for name, percent in right.items()],
        "confused": [
            {"pair": list(pair), "percent": round(shares[pair], 1)}
            for pair in worst
            if shares[pair] >= NOTABLE_CONFUSION
        ],
    }


@contextmanager
def _unlogged() -> Iterator[None]:
    """Or every fold would repeat the warnings of training."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)
