"""Detect a gesture in a window's envelope, then classify it (Chaves, Vieira and Lima 2023).

The classifier is a network on the distances, by dynamic time warping, to each class's medoid.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import (
    EmgOrientError,
    check_count,
    check_number,
    import_extra,
    unknown_name,
)
from timeflux_emgorient.gestures import is_rest
from timeflux_emgorient.methods.dtw_ann.envelope import (
    FRAME,
    POINT_RATE,
    THRESHOLD,
    Envelope,
    active_span,
    activity,
)
from timeflux_emgorient.orientation.corrector import Conditions
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.progress import with_progress
from timeflux_emgorient.recognition.classifiers import GestureClassifier, Scorer
from timeflux_emgorient.recognition.perceptron import Network

ACTIVATION = "tanh"
HIDDEN = 6
PENALTY = 0.01
MOST_CANDIDATES = 60
"""Trials of a class among which its medoid is sought, since the work grows with their square."""

EDGES = {"start": (True, False), "both": (True, True), "none": (False, False)}
"""Whether a contraction's start, and its end, must lie in the window."""
TUNING_FACTORS = np.arange(10, 21) / 10
"""Of the base threshold: the paper's search from 10 to 20."""
PARTS = 5
NO_REST = -1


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


class DtwNetwork(GestureClassifier):
    """Learns from one envelope per trial. A quiet window is rest, if there is such a class.

    Args:
        threshold: Of gesture detection; with ``folds``, the lowest that is tried.
        folds: Tune the threshold by cross-validation with this many folds; 0 for no tuning.
        edges: Classify a contraction while its ``start`` lies in the window, as the authors' code
            does; only when ``both`` ends do; or with ``none`` needed, to follow a long hold.
        min_probability: A window whose best class is less likely is ``unknown``.
        thinning: Warp every so-manieth point of the envelope; the paper has 1.
        seed: Of the network's first weights.

    Attributes:
        threshold: After fitting, the one in use.
        full_scale: What envelopes are divided by.
    """

    full_scale: float
    _rest: int
    _network: MedoidNetwork

    def __init__(
        self,
        extractor: FeatureSet,
        gestures: tuple[str, ...],
        threshold: float = THRESHOLD,
        folds: int = 0,
        edges: str = "start",
        min_probability: float = 0.5,
        thinning: int = 4,
        seed: int = 0,
    ) -> None:
        super().__init__(extractor, gestures)
        if not isinstance(extractor, Envelope) or extractor.points < POINT_RATE:
            raise EmgOrientError(
                "The classifier 'dtw-network' compares envelopes of a second or more. "
                "Set features=envelope and window=2.5, or choose another classifier."
            )
        if edges not in EDGES:
            raise unknown_name("value of edges", edges, EDGES)
        import_extra("dtaidistance", "dtw")
        self._envelope, self._edges = extractor, EDGES[edges]
        self.threshold = self._base = check_number("threshold", threshold, 1e-6)
        self._folds = check_count("folds", folds, 0, PARTS)
        self._min_probability = check_number("min_probability", min_probability, 0, 1)
        self._thinning = check_count("thinning", thinning, 1, 10)
        self._seed = check_count("seed", seed, 0, 2**32 - 1)

    def fit(self, examples: Examples, progress: bool = False) -> None:
        trials, labels = self._trials(examples)
        peaks = np.array([np.quantile(activity(trial), 0.75) for trial in trials])
        levels = np.array([np.median(peaks[labels == k]) for k in range(len(self.gestures))])
        self._rest = _rest_class(self.gestures, levels)
        self.full_scale = self._envelope.full_scale or np.inf
        if THRESHOLD * self.full_scale > np.median(levels):  # Most gestures would go unseen.
            self.full_scale = _fitting_scale(levels, self._rest)
        trials = [trial / self.full_scale for trial in trials]
        if self._folds:
            self.threshold = self._tuned(trials, labels, progress)
        self._network = self._learn(trials, labels, self.threshold)

    def state(self) -> dict[str, Array]:
        detection = np.array([self.threshold, self.full_scale, self._rest])
        return {"detection": detection, **self._network.state()}

    def restore(self, state: Mapping[str, Array]) -> None:
        self.threshold, self.full_scale, rest = state["detection"].tolist()
        self._rest = check_count("The rest class", rest, NO_REST, len(self.gestures) - 1)
        self._network = MedoidNetwork.of(state, len(self.gestures))
        # The compiled code trusts these shapes.
        medoids, ring = self._network.medoids, (self.extractor.layout.channels,)
        if self.full_scale <= 0 or any(m.shape[1:] != ring or not len(m) for m in medoids):
            raise ValueError("the medoids do not fit the band")
        if self._network(medoids[:1]).shape != (1, len(self.gestures)):
            raise ValueError("the network does not fit the gestures")

    def scorer(self) -> Scorer:
        return self._score

    def _score(self, features: Array, conditions: Conditions) -> Array:
        windows = self._envelope.series(features).astype(float) / self.full_scale
        return self._decide(self._network, list(windows), self.threshold)

    def _decide(self, network: MedoidNetwork, windows: Sequence[Array], threshold: float) -> Array:
        scores, segments = np.zeros((len(windows), len(self.gestures))), {}
        needs_start, needs_end = self._edges
        for row, window in enumerate(windows):
            span = active_span(activity(window), threshold, len(window))
            if span is None:
                if self._rest != NO_REST:
                    scores[row, self._rest] = 1
            elif (span[0] > 0 or not needs_start) and (span[1] < len(window) or not needs_end):
                segments[row] = window[span[0] : span[1] : self._thinning]
        if segments:
            scores[list(segments)] = network(list(segments.values()))
        return np.asarray(scores * (scores.max(axis=1, keepdims=True) >= self._min_probability))

    def _trials(self, examples: Examples) -> tuple[list[Array], Array]:
        """Each trial's ``(points, channels)`` envelope, up to a window of it, and its class."""
        windows, trials, labels = self._envelope.series(examples.features), [], []
        shares = np.ones(len(windows)) if examples.shares is None else examples.shares
        for trial in np.unique(examples.trials):
            rows = np.flatnonzero(examples.trials == trial)
            fullest = rows[shares[rows] == shares[rows].max()]
            row = fullest[len(fullest) // 2]
            points = max(FRAME, round(shares[row] * self._envelope.points))
            trials.append(windows[row, -points:].astype(float))
            labels.append(examples.labels[row])
        return trials, np.array(labels)

    def _learn(self, trials: Sequence[Array], labels: Array, threshold: float) -> MedoidNetwork:
        segments = []
        for trial in trials:
            start, stop = active_span(activity(trial), threshold, len(trial)) or (0, len(trial))
            segments.append(np.ascontiguousarray(trial[start : stop : self._thinning]))
        return MedoidNetwork.fit(segments, labels, self._seed)

    def _tuned(self, trials: Sequence[Array], labels: Array, progress: bool) -> float:
        """The lowest threshold that gets the most held-out trials right."""
        counts = np.bincount(labels)
        if counts.min() < max(3, self._folds):
            raise EmgOrientError(
                f"Tuning needs {max(3, self._folds)} trials of each gesture, and "
                f"{self.gestures[counts.argmin()]!r} has {counts.min()}. Record more, or set "
                "classifier.folds=0."
            )
        parts = np.array([np.sum(labels[:i] == label) % PARTS for i, label in enumerate(labels)])
        # As in the authors' code, a fold holds out two of every five trials.
        held_out = [(parts - fold) % PARTS < 2 for fold in range(self._folds)]
        thresholds, right = (self._base * TUNING_FACTORS).tolist(), []
        for threshold in with_progress(thresholds, "Tuning the threshold", progress):
            right.append(sum(self._validate(trials, labels, out, threshold) for out in held_out))
        return float(thresholds[np.argmax(right)])

    def _validate(
        self, trials: Sequence[Array], labels: Array, held_out: Array, threshold: float
    ) -> int:
        """How many held-out gestures are right, after learning from the others."""
        scored = held_out & (labels != self._rest)
        known, unseen = ([trials[i] for i in np.flatnonzero(x)] for x in (~held_out, scored))
        network = self._learn(known, labels[~held_out], threshold)
        scores = self._decide(network, unseen, threshold)
        return int(np.sum(scores.any(axis=1) & (scores.argmax(axis=1) == labels[scored])))


def _rest_class(gestures: Sequence[str], levels: Array) -> int:
    """The class that is called rest or, failing that, is far quieter than the others."""
    if named := [k for k, name in enumerate(gestures) if is_rest(name)]:
        return named[0]
    quietest, *others = np.argsort(levels)
    return int(quietest) if levels[quietest] < np.median(levels[others]) / 3 else NO_REST


def _fitting_scale(levels: Array, rest: int) -> float:
    """A full scale that puts the paper's threshold between rest and the weakest gesture."""
    weakest = levels[np.arange(len(levels)) != rest].min()
    between = weakest / 2 if rest == NO_REST else max(np.sqrt(weakest * levels[rest]), weakest / 4)
    return float(between / THRESHOLD) or 1.0
