"""The layers of EST-CNN (Chen et al. 2022): two spatial transformers, a CNN and the fine tuning."""

from typing import NamedTuple

import timeflux_emgorient.methods.neural  # noqa: F401 - names the extra if PyTorch is missing

# isort: split
import numpy as np
import torch
from torch import Tensor, nn

from timeflux_emgorient.arrays import Array

VARIANTS = ("affine", "rotation", "plain")
TICKS = 3
"""Classes of each gesture from one channel to the next: 0, 15 and 30 degrees on 8 channels."""
HIDDEN = 50


class Output(NamedTuple):
    """One pass over ``n`` images.

    Attributes:
        logits: ``(n, gestures * TICKS)``.
        direction: ``(n, 2)`` points along the rotation layer's angle; None without that layer.
        affine: ``(n, 2, 2)`` the matrix of equation 13; None without that layer.
    """

    logits: Tensor
    direction: Tensor | None
    affine: Tensor | None


def rotation_matrix(direction: Tensor) -> Tensor:
    """Equation 12: ``(n, 2, 2)`` from ``(n, 2)`` vectors of any length."""
    cos, sin = nn.functional.normalize(direction).unbind(1)
    return torch.stack([cos, sin, -sin, cos], 1).view(-1, 2, 2)


def resample(images: Tensor, matrices: Tensor) -> Tensor:
    """Read ``(n, 1, side, side)`` images bilinearly, each pixel at its matrix times its place."""
    side = images.shape[-1]
    axis = (torch.arange(side, device=images.device) + 0.5) / side * 2 - 1
    places = torch.stack(torch.meshgrid(axis, axis, indexing="xy")).view(2, -1)
    grid = (matrices @ places).transpose(1, 2).view(-1, side, side, 2)
    return nn.functional.grid_sample(images, grid, align_corners=False)


def fine_angle(ticks: Array, spacing: float) -> Array:
    """Equation 14: ``(n, TICKS)`` probabilities of one gesture to degrees from 0 to ``spacing``."""
    first, second, third = ticks.T
    wraps = (second < first) & (second < third)
    return np.asarray(spacing * (second / 3 + 2 * third / 3 + first * wraps))


def whole_angle(coarse: Array, fine: Array, spacing: float) -> Array:
    """Equation 15, in degrees. The coarse angle gives only the whole channels."""
    return np.asarray((spacing * np.round((coarse - fine) / spacing) + fine) % 360)


class EstNetwork(nn.Module):
    """``(n, 1, side, side)`` radar images to an `Output`.

    When ``guided``, the class loss does not reach the rotation layer: it would pull each gesture
    towards an angle of its own.
    """

    def __init__(
        self, variant: str, gestures: int, side: int, dropout: float, guided: bool
    ) -> None:
        super().__init__()
        self.guided = guided
        self.turn = _localiser(2) if variant != "plain" else None
        self.shape = _localiser(4) if variant == "affine" else None
        if self.shape is not None:  # So that it starts as the identity.
            nn.init.zeros_(self.shape[-1].weight)
            nn.init.zeros_(self.shape[-1].bias)
        left = ((side - 4) // 2 - 4) // 2
        self.cnn = nn.Sequential(
            *(nn.Conv2d(1, 10, 5), nn.MaxPool2d(2), nn.ReLU()),
            *(nn.Conv2d(10, 20, 5), nn.MaxPool2d(2), nn.ReLU()),
            *(nn.Flatten(), nn.Linear(20 * left * left, HIDDEN), nn.ReLU(), nn.Dropout(dropout)),
            nn.Linear(HIDDEN, gestures * TICKS),
        )
        self.to(memory_format=torch.channels_last)

    def forward(self, images: Tensor) -> Output:
        direction = affine = None
        if self.turn is not None:
            direction = self.turn(images).float()
            turn = rotation_matrix(direction.detach() if self.guided else direction)
            images = resample(images, turn)
        if self.shape is not None:
            # Bounded, so that the matrix can always be inverted.
            wide, b, c, tall = self.shape(images).float().tanh().unbind(1)
            a, b, c, d = wide.exp(), 0.3 * b, 0.3 * c, tall.exp()
            affine = torch.stack([a, b, c, d], 1).view(-1, 2, 2)
            inverse = torch.stack([d, -b, -c, a], 1) / (a * d - b * c)[:, None]
            images = resample(images, inverse.view(-1, 2, 2))
        return Output(self.cnn(images), direction, affine)


def _localiser(outputs: int) -> nn.Sequential:
    return nn.Sequential(
        nn.AdaptiveAvgPool2d(28),
        *(nn.Conv2d(1, 8, 5), nn.MaxPool2d(2), nn.ReLU()),
        *(nn.Conv2d(8, 16, 3), nn.MaxPool2d(2), nn.ReLU()),
        *(nn.Flatten(), nn.Linear(16 * 5 * 5, 128), nn.LayerNorm(128), nn.ReLU()),
        nn.Linear(128, outputs),
    )
