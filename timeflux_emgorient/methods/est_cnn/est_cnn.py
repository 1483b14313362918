"""EST-CNN (Chen et al. 2022) and its layers: one pass gives gesture, angle and gain."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import timeflux_emgorient.methods.neural  # noqa: F401 - names the extra if PyTorch is missing

# isort: split
import numpy as np
import torch
from torch import Tensor, nn

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.features import TINY, FeatureSet
from timeflux_emgorient.errors import check_count, check_flag, check_number, unknown_name
from timeflux_emgorient.methods.est_cnn.radar import enhance, radar_images
from timeflux_emgorient.methods.neural import fitting
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.orientation.ring import ring_weights
from timeflux_emgorient.recognition.classifiers import GestureClassifier, Scorer, softmax

VARIANTS = ("affine", "rotation", "plain")
TICKS = 3
"""Classes of each gesture from one channel to the next: 0, 15 and 30 degrees on 8 channels."""
HIDDEN = 50

LOG = logging.getLogger(__name__)
TWIN_SHARE = 0.3
GAIN_SPREAD = 0.3
"""Standard deviation of the log gain of training images, from which scaling is learnt."""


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


@dataclass(frozen=True)
class Reading:
    """What one pass says about ``n`` windows.

    Attributes:
        scores: ``(n, gestures)`` probabilities (equation 10).
        angles: ``(n,)`` degrees; None for the plain CNN.
        gains: ``(n,)`` what to multiply the band's gain by (equation 1); None without scaling.
    """

    scores: Array
    angles: Array | None
    gains: Array | None


def tick_examples(examples: Examples, count: int, seed: int) -> tuple[Array, Array, Array]:
    """Draw about ``count`` windows evenly over gestures and ticks, interpolating missing ticks.

    Returns:
        ``(n, channels)`` envelopes, ``(n,)`` classes ``gesture * TICKS + tick``, and ``(n,)`` the
        band's turn in channels.
    """
    envelopes, random = examples.extractor.amplitude(examples.features), np.random.default_rng(seed)
    channels, classes = envelopes.shape[1], len(examples.gestures) * TICKS
    turns = np.zeros(len(envelopes)) if examples.residuals is None else examples.residuals
    turns = turns * channels / 360
    ticks, parts, made = np.round(turns * TICKS).astype(int) % TICKS, [], set()
    for gesture, tick in np.ndindex(len(examples.gestures), TICKS):
        own = examples.labels == gesture
        real = own & (ticks == tick)
        rows = random.choice(np.flatnonzero(real if real.any() else own), -(-count // classes))
        drawn, turn = envelopes[rows], turns[rows]
        if not real.any():
            made.add(tick)
            weights = ring_weights(np.arange(channels) + (tick / TICKS - turn)[:, None], channels)
            floor = 0.05 * drawn.mean(axis=1, keepdims=True) + TINY
            logs = np.einsum("nij,nj->ni", weights, np.log(drawn + floor))
            drawn = np.maximum(np.exp(logs) - floor, 0)
            turn = np.full(len(rows), tick / TICKS)
        parts.append((drawn, np.full(len(rows), gesture * TICKS + tick), turn))
    if made:
        LOG.warning(
            "No recording has the band turned by %s degrees, so those classes are made by "
            "interpolation. For finer angles, also train on such wearings.",
            " or ".join(f"{360 * tick / TICKS / channels:.0f}" for tick in sorted(made)),
        )
    drawn, labels, turn = map(np.concatenate, zip(*parts, strict=True))
    return drawn, labels, turn


class EstCnnClassifier(GestureClassifier):
    """Classifies the radar image of a window's amplitudes, however the band is turned.

    Args:
        variant: ``affine`` has both transformer layers, ``rotation`` the first, ``plain`` neither.
        guided: Teach the transformer layers each training image's known turn and gain. If false,
            as in the paper, they learn from the class alone.
        windows: Images in an epoch, each at a random whole-channel turn.
        side: Of an image, in pixels.
        learning_rate: At 0.003 the wide first layer of a full-sized network can die.

    The others are those of `fitting.Schedule`.

    Attributes:
        full_scale: The enhanced amplitude that reaches the edge of an image.
        origins: ``(gestures,)`` degrees that the rotation layer gives on a straight band.
    """

    stored = ("full_scale", "origins")
    network: nn.Module
    full_scale: Array
    origins: Array

    def __init__(
        self,
        extractor: FeatureSet,
        gestures: tuple[str, ...],
        variant: str = "affine",
        guided: bool = True,
        windows: int = 3000,
        side: int = 84,
        learning_rate: float = 0.001,
        batch: int = 32,
        epochs: int = 12,
        dropout: float = 0.2,
        seed: int = 0,
    ) -> None:
        super().__init__(extractor, gestures)
        if variant not in VARIANTS:
            raise unknown_name("variant of EST-CNN", variant, VARIANTS)
        self.variant, self._guided = variant, check_flag("guided", guided)
        self._windows = check_count("windows", windows, 20, 1_000_000)
        self._side = check_count("side", side, 16, 256)
        self._dropout = check_number("dropout", dropout, 0, 0.9)
        self._schedule = fitting.Schedule(learning_rate, batch, epochs, seed=seed, fade=True)
        self._channels = extractor.layout.channels

    def build(self) -> nn.Module:
        """A fresh network."""
        return EstNetwork(self.variant, len(self.gestures), self._side, self._dropout, self._guided)

    def fit(self, examples: Examples, progress: bool = False) -> None:
        envelopes, labels, turns = tick_examples(examples, self._windows, self._schedule.seed)
        self.full_scale = np.array(np.quantile(enhance(envelopes).max(axis=1), 0.9) or 1.0)
        strength = envelopes.mean(axis=1)
        telling = np.minimum(strength / (np.median(strength) + TINY), 1) ** 2  # Rest has no angle.
        device, ring = fitting.best_device(), np.arange(self._channels)

        def loss(network: nn.Module, chosen: Tensor) -> Tensor:
            rows = chosen.numpy()
            rolls, gains = rows % self._channels, np.zeros(len(rows))
            if network.training:
                rolls = torch.randint(self._channels, rows.shape).numpy()
                gains = GAIN_SPREAD * torch.randn(rows.shape).numpy()
            worn = envelopes[rows[:, None], (ring + rolls[:, None]) % self._channels]
            output = network(self._images(worn * np.exp(gains)[:, None]).to(device))
            angles = 2 * np.pi * (turns[rows] + rolls) / self._channels
            known = torch.tensor(np.array([angles, gains, telling[rows]], np.float32)).to(device)
            missed = nn.functional.cross_entropy(
                output.logits, torch.tensor(labels[rows]).to(device)
            )
            return missed + _misplacement(output, *known) if self._guided else missed

        self.network = fitting.fit(self.build, loss, len(labels), self._schedule, progress)
        self.origins = np.zeros(len(self.gestures))
        if not self._guided and (directions := self._pass(envelopes)[1]) is not None:
            errors = np.angle(directions @ [1, 1j]) - 2 * np.pi * turns / self._channels
            sums = np.exp(1j * errors) @ np.eye(len(self.gestures))[labels // TICKS]
            self.origins = np.angle(sums, deg=True)
        self._warn_of_twins(envelopes[::4], labels[::4] // TICKS)

    def _warn_of_twins(self, envelopes: Array, gestures: Array) -> None:
        truth = np.eye(len(self.gestures))[gestures]
        shares = truth.T @ self.read(envelopes).scores / (truth.sum(axis=0)[:, None] + TINY)
        np.fill_diagonal(shares, 0)
        if shares.max() > TWIN_SHARE:
            LOG.warning(
                "EST-CNN takes %r for %r: it cannot tell gestures apart whose patterns differ only "
                "by a turn. Train for longer, leave one out, or use the default recipe.",
                *(self.gestures[k] for k in np.unravel_index(shares.argmax(), shares.shape)),
            )

    def state(self) -> dict[str, Array]:
        return {**super().state(), **fitting.weights_of(self.network)}

    def restore(self, state: Mapping[str, Array]) -> None:
        super().restore(state)
        self.network = fitting.restored(self.build, state)

    def scorer(self) -> Scorer:
        return lambda features, conditions: self.read(self.extractor.amplitude(features)).scores

    def read(self, envelopes: Array) -> Reading:
        """One pass over ``(n, channels)`` amplitudes."""
        logits, directions, affines = self._pass(envelopes)
        by_tick = logits.reshape(len(logits), -1, TICKS)
        scores = softmax(logits).reshape(by_tick.shape).sum(axis=2)
        angles, best, spacing = None, scores.argmax(axis=1), 360 / self._channels
        if directions is not None:
            coarse = np.angle(directions @ [1, 1j], deg=True) - self.origins[best]
            fine = fine_angle(softmax(by_tick[np.arange(len(best)), best]), spacing)
            angles = whole_angle(coarse, fine, spacing)
        gains = None if affines is None else affines.trace(axis1=1, axis2=2) / 2
        return Reading(np.minimum(scores, 1), angles, gains)

    def _pass(self, envelopes: Array) -> tuple[Array, Array | None, Array | None]:
        batches = np.array_split(envelopes, -(-len(envelopes) // fitting.SCORING_BATCH))
        with fitting.inference(len(envelopes)):
            logits, *others = zip(*(self.network(self._images(x)) for x in batches), strict=True)
            direction, affine = (None if x[0] is None else _joined(x) for x in others)
            return _joined(logits), direction, affine

    def _images(self, envelopes: Array) -> Tensor:
        radii = enhance(np.maximum(envelopes, 0)) / self.full_scale
        return torch.from_numpy(radar_images(radii, self._side)[:, None])


def _joined(parts: tuple[Tensor, ...]) -> Array:
    return np.asarray(torch.cat(parts).double().numpy())


def _misplacement(output: Output, angles: Tensor, log_gains: Tensor, weights: Tensor) -> Tensor:
    """How far the transformer layers are from undoing the known turns and gains, each ``(n,)``."""
    error = torch.zeros_like(angles)
    if output.direction is not None:
        target = torch.stack([angles.cos(), angles.sin()], 1)
        error = error + 2 * (output.direction - target).norm(dim=1)
    if output.affine is not None:
        scale = (output.affine[:, 0, 0] + output.affine[:, 1, 1]) / 2
        error = error + 4 * (scale.log() + log_gains) ** 2
    return (error * weights).mean()
