"""How well one recording's gestures can be told apart, on repetitions left out of training."""

from collections import Counter
from itertools import combinations
from typing import Any

import numpy as np

from timeflux_emgorient.recognition.training import train
from timeflux_emgorient.recording import Recording

MOST_FOLDS = 5
NOTABLE_CONFUSION = 3.0


def cross_validate(recording: Recording) -> dict[str, Any]:
    """Leave out one repetition of every gesture at a time, with the default recipe.

    Returns:
        For JSON: ``folds``; ``gestures``, the per cent right of each; ``accuracy``, their mean, so
        that plentiful rest does not flatter it; and ``confused``, the pairs most often mistaken for
        each other. With one repetition of some gesture there is only ``folds``, which is 0.
    """
    trials = recording.trials()
    counts = Counter(label for label, _ in trials)
    names, folds = sorted(counts), min(MOST_FOLDS, *counts.values())
    if recording.labels is None or folds < 2:
        return {"folds": 0}
    confusion = np.zeros((len(names), len(names) + 1))
    by_gesture = [[span for label, span in trials if label == name] for name in names]
    for fold in range(folds):
        labels = recording.labels.copy()
        for spans in by_gesture:
            for span in spans[fold::folds]:
                labels[span] = ""
        model = train([Recording(recording.samples, recording.rate, labels)])
        out = model.predict(recording)
        starts = out["sample"] - round(model.window * recording.rate) + 1
        for row, spans in zip(confusion, by_gesture, strict=True):
            for span in spans[fold::folds]:
                decided = out["gesture"][(starts >= span.start) & (out["sample"] < span.stop)]
                row += [
                    *((decided == name).sum() for name in names),
                    (~np.isin(decided, names)).sum(),
                ]
    shares = 100 * confusion / confusion.sum(axis=1, keepdims=True).clip(1)
    pairs = [
        {"pair": [names[i], names[j]], "percent": round((shares[i, j] + shares[j, i]) / 2, 1)}
        for i, j in combinations(range(len(names)), 2)
        if shares[i, j] + shares[j, i] >= 2 * NOTABLE_CONFUSION
    ]
    return {
        "folds": folds,
        "accuracy": round(float(np.diag(shares).mean()), 1),
        "gestures": [[name, round(shares[k, k], 1)] for k, name in enumerate(names)],
        "confused": sorted(pairs, key=lambda pair: -pair["percent"])[:5],
    }
