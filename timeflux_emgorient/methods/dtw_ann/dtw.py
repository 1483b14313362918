"""Distances by dynamic time warping to each class's medoid, and a network on them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import import_extra
from timeflux_emgorient.recognition.perceptron import Network

ACTIVATION = "tanh"
HIDDEN = 6
PENALTY = 0.01
MOST_CANDIDATES = 60
"""Trials of a class among which its medoid is sought, since the work grows with their square."""


def dtw_distance(first: Array, second: Array) -> float:
    """The least sum of Euclidean distances along a path through two ``(points, channels)``."""
    library = import_extra("dtaidistance.dtw_ndim", "dtw")
    pair = (np.require(series, float, ["C", "W"]) for series in (first, second))
    return float(library.distance_fast(*pair, inner_dist="euclidean"))


def medoid(series: Sequence[Array]) -> Array:
    """The series with the least summed distance to the others."""
    totals = np.zeros(len(series))
    for i, j in combinations(range(len(series)), 2):
        totals[[i, j]] += dtw_distance(series[i], series[j])
    return series[int(totals.argmin())]


def distance_features(series: Sequence[Array], medoids: Sequence[Array]) -> Array:
    """``(series, medoids)`` distances, each row standardised by its own mean and deviation."""
    distances = np.array([[dtw_distance(one, centre) for centre in medoids] for one in series])
    spread = distances.std(axis=1, ddof=1, keepdims=True)
    centred = distances - distances.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.where(spread > 0, spread, 1))


@dataclass(frozen=True)
class MedoidNetwork:
    """From series of any length to class probabilities.

    Attributes:
        medoids: A ``(points, channels)`` series for each class.
    """

    medoids: tuple[Array, ...]
    network: Network

    @classmethod
    def fit(cls, series: Sequence[Array], labels: Array, seed: int) -> "MedoidNetwork":
        """Learn from one series per trial. Every class from 0 up must be among the labels."""
        medoids = []
        for label in np.unique(labels):
            members = np.flatnonzero(labels == label)
            stride = -(-len(members) // MOST_CANDIDATES)
            medoids.append(medoid([series[i] for i in members[::stride]]))
        inputs, hidden = distance_features(series, medoids), [max(HIDDEN, len(medoids))]
        options = {"solver": "lbfgs", "alpha": PENALTY, "random_state": seed}
        return cls(tuple(medoids), Network.fit(inputs, labels, hidden, ACTIVATION, **options))

    @classmethod
    def of(cls, state: Mapping[str, Array], classes: int) -> "MedoidNetwork":
        """Undo `state`."""
        medoids = tuple(state[f"medoid_{k}"] for k in range(classes))
        return cls(medoids, Network.of(state, ACTIVATION))

    def state(self) -> dict[str, Array]:
        """What goes into the model file."""
        medoids = {f"medoid_{k}": series for k, series in enumerate(self.medoids)}
        return medoids | self.network.state()

    def __call__(self, series: Sequence[Array]) -> Array:
        """``(series, classes)`` probabilities."""
        return self.network(distance_features(series, self.medoids))
