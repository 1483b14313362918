"""What each gesture looks like on the band in its reference position."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.layout import Layout
from timeflux_emgorient.gestures import is_rest
from timeflux_emgorient.orientation.examples import Examples
from timeflux_emgorient.orientation.ring import ring_average
from timeflux_emgorient.orientation.spread import (
    Spread,
    diagonal,
    interpolation_error,
    rewearing_covariance,
    second_moment,
    whitener,
)
from timeflux_emgorient.parts import Fitted

POD_GAIN = 0.1
"""Standard deviation of a channel's log gain from one wearing to the next."""
TRIAL_NOISE = 0.3
"""Variance of one trial's mean, beside a drift of variance 1 between wearings."""
SECONDS_NOISE = 0.3
"""What a single second of evidence adds to `TRIAL_NOISE`."""
SAME_TRIALS = 0.03
"""Means within this squared distance per feature come from the same trials; others lie at 0.1."""
POSITION_BYTES = 6
EVEN_WEARINGS = 6
"""So many wearings after the first make their measured drift count as much as the assumed one."""
TURN_LOSS = 4.0
"""Weight of the interpolation error in matching, lest turns by whole channels be favoured."""
MATCH_SHRINKAGE = 0.5
"""Share of the variances added in matching: correlations between channels do not last."""
BETWEEN_SHARE = 0.5
"""Of the spread between wearings, what is left once a calibration has moved the means."""
BELOW_WEAKEST, BELOW_TYPICAL = 1.8, 2.2
"""A relaxed arm is so many times quieter than the weakest gesture, and than the median one."""
UNNAMED_REST = 3.0
"""A class of another name is rest if the median of the others is so many times louder."""
DRIFT_SHARED, DRIFT_ALIKE, DRIFT_OWN = 0.18, 0.42, 0.4
"""A mean's drift between wearings: shared by all classes, by those of like shape, and its own."""
ALIKE_REACH = 0.4
"""Shapes are alike within this share of the mean squared distance between gestures."""


class Reference(Fitted):
    """The gesture profiles that every model keeps, whatever its estimator and classifier.

    Args:
        layout: Of the profiles.
        gestures: The class names.

    Attributes:
        means: ``(gestures, size)``.
        match_covariance: ``(size, size)`` the same in every orientation; weighs a profile's values
            when orientations are compared.
        class_covariance: ``(size, size)`` weighs them when gestures are compared.
        drift_kernel: ``(gestures, gestures)`` how the class means move together between wearings.
        latest: ``(gestures, size)`` the class means of the wearing that was learnt last, if any.
    """

    stored = ("means", "match_covariance", "class_covariance", "drift_kernel")
    means: Array
    match_covariance: Array
    class_covariance: Array
    drift_kernel: Array
    latest: Array | None = None

    def __init__(self, layout: Layout, gestures: tuple[str, ...]) -> None:
        self.layout, self.gestures = layout, gestures

    def fit(self, examples: Examples) -> "Reference":
        """Learn from aligned examples."""
        spread = Spread.of(examples.profiles, examples)
        self.fit_spread(spread.means, spread.within.mean(axis=0), spread.between.mean(axis=0))
        if (wearings := examples.wearing_count) > 1:
            trust = (wearings - 1) / (wearings - 1 + EVEN_WEARINGS)
            self.drift_kernel += trust * (_measured_kernel(spread.drifts) - self.drift_kernel)
        return self

    def fit_spread(self, means: Array, within: Array, between: Array) -> None:
        """Learn from ``(gestures, size)`` means and two ``(size, size)`` covariances."""
        layout, self.means = self.layout, means
        steady = ring_average(within, layout)
        varying = ring_average(TURN_LOSS * interpolation_error(means, layout) + between, layout)
        pod_gains = POD_GAIN**2 * layout.gains @ layout.gains.T
        self.match_covariance = steady + MATCH_SHRINKAGE * diagonal(steady) + varying + pod_gains
        self.class_covariance = (
            rewearing_covariance(within, means, layout) + BETWEEN_SHARE * between
        )
        self.drift_kernel = _similarity_kernel(means[:, : layout.channels])

    def keep(self, classes: list[int]) -> "Reference":
        """With only these classes, in the same position."""
        kept = Reference(self.layout, tuple(self.gestures[k] for k in classes))
        kept.restore(
            {
                **self.state(),
                "means": self.means[classes],
                "drift_kernel": self.drift_kernel[np.ix_(classes, classes)],
                **({} if self.latest is None else {"latest": self.latest[classes]}),
            }
        )
        return kept

    def has_learnt(self, profiles: Array, seconds: Array) -> bool:
        """Whether a calibration's turned ``(gestures, size)`` profiles are those of ``latest``."""
        seen = [k for k in self.active if seconds[k]]
        if self.latest is None or not seen:
            return False
        apart = (profiles - self.latest)[seen] @ whitener(self.class_covariance)[0].T
        return bool(np.median((apart**2).mean(axis=1)) < SAME_TRIALS)

    def state(self) -> dict[str, Array]:
        position = np.frombuffer(bytes.fromhex(self.position), np.uint8)
        latest = {} if self.latest is None else {"latest": self.latest}
        return {**super().state(), "position": position, **latest}

    def restore(self, state: Mapping[str, Array]) -> None:
        super().restore(state)
        if "position" in state:
            self.position = state["position"].tobytes().hex()
        self.latest = state.get("latest")
        classes, size = len(self.gestures), self.layout.size
        shapes: list[tuple[int, ...]] = [
            (classes, size),
            (size, size),
            (size, size),
            (classes, classes),
        ]
        shapes += [(POSITION_BYTES,), *shapes[: self.latest is not None]]
        if [array.shape for array in self.state().values()] != shapes:
            raise ValueError("the reference profiles do not fit the recipe")

    @cached_property
    def position(self) -> str:
        """Names the reference position, so that a calibration for another one can be refused.

        Training sets it from its first recording. A version 1 file has only its means to go by.
        """
        return position_of(self.means)

    @cached_property
    def levels(self) -> Array:
        """``(gestures,)`` mean log amplitude."""
        return level_of(self.means, self.layout)

    @cached_property
    def rest(self) -> int | None:
        """The class of the relaxed arm."""
        return rest_class(self.gestures, self.levels)

    @cached_property
    def active(self) -> list[int]:
        """The classes that say something about orientation."""
        return [k for k in range(len(self.gestures)) if k != self.rest]

    @cached_property
    def rest_level(self) -> float:
        """The log amplitude below which the arm is taken to be relaxed."""
        active = self.levels[self.active]
        if self.rest is None:
            return float(active.min() - np.log(BELOW_WEAKEST))
        # The second term is for training in which rest was not very restful.
        return float(
            min(
                (self.levels[self.rest] + active.min()) / 2,
                np.median(active) - np.log(BELOW_TYPICAL),
            )
        )

    def shifts(self, residuals: Array, seconds: Array) -> Array:
        """How far every class mean has moved, judged from the classes that were seen.

        This is Gaussian-process regression over the classes: a gesture that was seen moves most
        of the way, and draws along those that are like it.

        Args:
            residuals: ``(gestures, size)`` observed less trained means.
            seconds: ``(gestures,)`` how long each was seen; 0 for not at all.

        Returns:
            ``(gestures, size)``.
        """
        noise = np.diag(TRIAL_NOISE + SECONDS_NOISE / (seconds + 1e-9))
        return np.asarray(self.drift_kernel @ np.linalg.solve(self.drift_kernel + noise, residuals))


def position_of(values: Array) -> str:
    """A short hex digest of an array, the same on every machine."""
    content = np.ascontiguousarray(values, "<f4")
    return hashlib.blake2s(content.data, digest_size=POSITION_BYTES).hexdigest()


def rest_class(gestures: Sequence[str], levels: Array) -> int | None:
    """The class that is called rest or, failing that, is far quieter than all others."""
    named = [k for k, name in enumerate(gestures) if is_rest(name)]
    if named:
        return named[0]
    quietest, *others = np.argsort(levels)
    return (
        int(quietest)
        if levels[quietest] < np.median(levels[others]) - np.log(UNNAMED_REST)
        else None
    )


def level_of(profiles: Array, layout: Layout) -> Array:
    """The mean log amplitude round the ring: ``(..., size)`` to ``(...)``."""
    return np.asarray(profiles[..., : layout.channels].mean(axis=-1))


def _similarity_kernel(log_amplitudes: Array) -> Array:
    shapes = log_amplitudes - log_amplitudes.mean(axis=1, keepdims=True)
    distances = ((shapes[:, None] - shapes) ** 2).mean(axis=2)
    typical = distances[np.triu_indices(len(shapes), 1)].mean() + 1e-12
    alike = np.exp(-distances / (ALIKE_REACH * typical))
    return np.asarray(DRIFT_SHARED + DRIFT_ALIKE * alike + DRIFT_OWN * np.eye(len(shapes)))


def _measured_kernel(drifts: Array) -> Array:
    covariance = second_moment(drifts.reshape(-1, drifts.shape[2]))
    white = drifts @ whitener(covariance + 0.01 * np.eye(len(covariance)))[0].T
    kernel = np.einsum("wki,wli->kl", white, white)
    return np.asarray(kernel / (np.diag(kernel).mean() + 1e-12))
