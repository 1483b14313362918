"""A small fully connected network: trained by scikit-learn, kept and run as plain arrays."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import EmgOrientError, check_count, check_number, unknown_name
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.recognition.classifiers import (
    GestureClassifier,
    Scorer,
    softmax,
    standardiser,
)

ACTIVATIONS = ("relu", "tanh")


@dataclass(frozen=True)
class Network:
    """Hidden layers of one activation, then a softmax.

    Attributes:
        layers: ``(inputs, outputs)`` weights and ``(outputs,)`` biases of each.
    """

    layers: tuple[tuple[Array, Array], ...]
    activation: str

    @classmethod
    def fit(
        cls, inputs: Array, labels: Array, hidden: Sequence[int], activation: str, **options: Any
    ) -> "Network":
        """Train on ``(n, size)`` inputs; ``options`` go to scikit-learn's ``MLPClassifier``."""
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPClassifier

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            # scikit-learn would swallow Ctrl-C, and hand back a half-trained network.
            warnings.filterwarnings("error", "Training interrupted")
            try:
                fitted = MLPClassifier(tuple(hidden), activation, **options).fit(inputs, labels)
            except UserWarning as interrupted:
                raise KeyboardInterrupt from interrupted
        *layers, (weights, biases) = zip(fitted.coefs_, fitted.intercepts_, strict=True)
        if len(biases) == 1:  # For two classes it keeps one logistic output.
            weights, biases = np.hstack([0 * weights, weights]), np.append(0, biases)
        return cls((*layers, (weights, biases)), activation)

    @classmethod
    def of(cls, state: Mapping[str, Array], activation: str) -> "Network":
        """Undo `state`."""
        count = sum(name.startswith("weights_") for name in state)
        layers = ((state[f"weights_{n}"], state[f"biases_{n}"]) for n in range(count))
        return cls(tuple(layers), activation)

    def state(self) -> dict[str, Array]:
        """What goes into the model file."""
        return {
            f"{name}_{n}": array
            for n, layer in enumerate(self.layers)
            for name, array in zip(("weights", "biases"), layer, strict=True)
        }

    def __call__(self, values: Array) -> Array:
        """``(n, size)`` to ``(n, classes)`` probabilities."""
        for weights, biases in self.layers[:-1]:
            values = values @ weights + biases
            values = np.tanh(values) if self.activation == "tanh" else np.maximum(values, 0)
        weights, biases = self.layers[-1]
        return softmax(values @ weights + biases)


class Perceptron(GestureClassifier):
    """A `Network` on standardised features, trained with Adam.

    Args:
        hidden: Units in each hidden layer.
        activation: ``relu`` or ``tanh``.
        epochs: The most passes over the data.
        penalty: On the squared weights.
        seed: Of the first weights and the order of the data.
    """

    any_features = True
    network: Network

    def __init__(
        self,
        extractor: FeatureSet,
        gestures: tuple[str, ...],
        hidden: Sequence[int] = (50, 50),
        activation: str = "relu",
        epochs: int = 200,
        penalty: float = 0.01,
        seed: int = 0,
    ) -> None:
        super().__init__(extractor, gestures)
        if activation not in ACTIVATIONS:
            raise unknown_name("activation", activation, ACTIVATIONS)
        if not isinstance(hidden, list | tuple):
            raise EmgOrientError(f"hidden must be a list such as [50, 50], not {hidden!r}.")
        self._hidden = [check_count("A hidden layer", units, 1, 4096) for units in hidden]
        self._activation = activation
        self._options = {
            "max_iter": check_count("epochs", epochs),
            "alpha": check_number("penalty", penalty),
            "random_state": check_count("seed", seed, 0),
        }

    def fit(self, examples: Examples, progress: bool = False) -> None:
        centre, scale = standardiser(examples.features)
        inputs = (examples.features - centre) / scale
        fitted = Network.fit(
            inputs, examples.labels, self._hidden, self._activation, **self._options
        )
        (weights, biases), *others = fitted.layers
        first = weights / scale[:, None], biases - centre / scale @ weights
        self.network = Network((first, *others), self._activation)

    def state(self) -> dict[str, Array]:
        return self.network.state()

    def restore(self, state: Mapping[str, Array]) -> None:
        self.network = Network.of(state, self._activation)

    def scorer(self) -> Scorer:
        return lambda features, conditions: self.network(features)
