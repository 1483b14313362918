"""One-against-rest metrics: equations 2 to 5 of Mongardi et al. 2025.

Their accuracy counts true negatives, so it lies far above the share of right decisions.
"""

import numpy as np

from timeflux_emgorient.arrays import Array

HEADINGS = {
    "accuracy": "one-against-rest accuracy",
    "precision": "mean precision",
    "recall": "mean recall",
    "f1": "mean F1",
}


def one_against_rest(confusion: Array) -> dict[str, Array]:
    """Each metric of `HEADINGS` as ``(classes,)`` per cent; 0 where it would be 0 of 0.

    Args:
        confusion: Counts, true by decided. Any columns beyond the classes are wrong decisions.
    """
    hits, made = np.diag(confusion), confusion.sum(axis=1)
    decided, total = confusion.sum(axis=0)[: len(hits)], confusion.sum()
    return {
        "accuracy": 100 * (total - made - decided + 2 * hits) / max(total, 1),
        "precision": 100 * hits / np.maximum(decided, 1),
        "recall": 100 * hits / np.maximum(made, 1),
        "f1": 200 * hits / np.maximum(made + decided, 1),
    }


def class_means(confusion: Array) -> dict[str, float]:
    """`one_against_rest`, averaged over the classes that were made."""
    made = confusion.any(axis=1)
    return {name: float(it[made].mean()) for name, it in one_against_rest(confusion).items()}
