"""The two ConvNets of Côté-Allard et al. 2019."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import timeflux_emgorient.methods.neural  # noqa: F401 - names the extra if PyTorch is missing

# isort: split
import numpy as np
import torch
from torch import Tensor, nn

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.errors import EmgOrientError, check_number
from timeflux_emgorient.methods.neural import fitting
from timeflux_emgorient.methods.three_dc.images import Spectrogram
from timeflux_emgorient.orientation.corrector import Conditions
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.recognition.classifiers import GestureClassifier, Scorer, softmax

Block = tuple[int, int, int]
"""Kernels, their side, and the width of the pooling that follows."""

RAW_BLOCKS = ((32, 5, 3), (64, 4, 1))
SPECTROGRAM_BLOCKS = ((32, 3, 2), (64, 3, 2), (128, 3, 1))
SHORT_SPECTROGRAM_BLOCKS = ((32, 3, 2), (64, 3, 1))


def convnet(planes: int, blocks: tuple[Block, ...], classes: int, dropout: float) -> nn.Module:
    """``(n, planes, channels, width)`` images to ``(n, classes)`` logits."""
    layers: list[nn.Module] = []
    for kernels, side, pooling in blocks:
        layers += [nn.Conv2d(planes, kernels, side), nn.BatchNorm2d(kernels), nn.PReLU(kernels)]
        # Dropping whole maps commutes with pooling, and is cheaper after it.
        layers += [nn.MaxPool2d((1, pooling))] if pooling > 1 else []
        layers.append(nn.Dropout2d(dropout))
        planes = kernels
    network = nn.Sequential(
        *layers, nn.AdaptiveAvgPool2d(1), nn.Flatten(), nn.Linear(planes, classes)
    )
    return network.to(memory_format=torch.channels_last)


def least_width(blocks: tuple[Block, ...]) -> int:
    """Of an image that the blocks can take."""
    width = 1
    for _, side, pooling in reversed(blocks):
        width = width * pooling + side - 1
    return width


class _ConvNet(GestureClassifier):
    """Reads the feature rows as an image: ``planes`` of channels by the rest."""

    published_rate: ClassVar[float]
    network: nn.Module
    scale: Array

    def __init__(
        self,
        extractor: FeatureSet,
        gestures: tuple[str, ...],
        learning_rate: float | None = None,
        batch: int = 512,
        epochs: int = 100,
        patience: int = 10,
        dropout: float = 0.5,
        seed: int = 0,
        half: bool = False,
    ) -> None:
        super().__init__(extractor, gestures)
        rate = self.published_rate if learning_rate is None else learning_rate
        self._schedule = fitting.Schedule(rate, batch, epochs, patience, seed, half)
        self._dropout = check_number("dropout", dropout, 0, 0.9)
        self._planes, self._blocks = self._design()
        width, channels = len(extractor.layout.rows) // self._planes, extractor.layout.channels
        if width < least_width(self._blocks):
            raise EmgOrientError(
                f"This network needs images {least_width(self._blocks)} wide, and these features "
                f"give {width}. Use raw EMG with the recipe's own features, or a longer window."
            )
        # A ring too small for the kernels is wrapped round until it is not.
        least_height = 1 + sum(side - 1 for _, side, _ in self._blocks)
        self._ring = np.arange(max(channels, least_height)) % channels

    @abstractmethod
    def _design(self) -> tuple[int, tuple[Block, ...]]: ...

    def build(self) -> nn.Module:
        """A fresh network."""
        return convnet(self._planes, self._blocks, len(self.gestures), self._dropout)

    def fit(self, examples: Examples, progress: bool = False) -> None:
        self.scale = np.array(np.abs(examples.features).mean() or 1.0)
        device = fitting.best_device()
        images, labels = self._images(examples.features), torch.tensor(examples.labels).long()

        def loss(network: nn.Module, chosen: Tensor) -> Tensor:
            logits = network(images[chosen].to(device))
            return nn.functional.cross_entropy(logits, labels[chosen].to(device))

        self.network = fitting.fit(self.build, loss, len(labels), self._schedule, progress)

    def state(self) -> dict[str, Array]:
        return {"scale": self.scale, **fitting.weights_of(self.network)}

    def restore(self, state: Mapping[str, Array]) -> None:
        self.scale, self.network = state["scale"], fitting.restored(self.build, state)

    def scorer(self) -> Scorer:
        return self._score

    def _score(self, features: Array, conditions: Conditions) -> Array:
        with fitting.inference(len(features)):
            parts = self._images(features).split(fitting.SCORING_BATCH)
            return softmax(torch.cat([self.network(part) for part in parts]).double().numpy())

    def _images(self, features: Array) -> Tensor:
        shape = len(features), self._planes, -1, self.extractor.layout.channels
        images = (features / self.scale).astype(np.float32).reshape(shape)[..., self._ring]
        return (
            torch.from_numpy(images).transpose(2, 3).contiguous(memory_format=torch.channels_last)
        )


class RawConvNet(_ConvNet):
    """Two blocks over channels by samples. The parameters are those of `fitting.Schedule`."""

    published_rate = 0.0404709

    def _design(self) -> tuple[int, tuple[Block, ...]]:
        return 1, RAW_BLOCKS


class SpectrogramConvNet(_ConvNet):
    """Three blocks over channels by frequencies, a plane per frame; two at a Myo's rate."""

    published_rate = 0.00681292

    def _design(self) -> tuple[int, tuple[Block, ...]]:
        planes = self.extractor.frames if isinstance(self.extractor, Spectrogram) else 1
        wide = len(self.extractor.layout.rows) // planes >= least_width(SPECTROGRAM_BLOCKS)
        return planes, SPECTROGRAM_BLOCKS if wide else SHORT_SPECTROGRAM_BLOCKS
