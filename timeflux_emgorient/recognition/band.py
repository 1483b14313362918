"""A ring of electrodes, and how a model reads it."""

from dataclasses import dataclass

from timeflux_emgorient.dsp.features import FeatureSet
from timeflux_emgorient.dsp.frontend import FrontEnd
from timeflux_emgorient.dsp.layout import same_rate
from timeflux_emgorient.recognition.recipes import Recipe
from timeflux_emgorient.recording import check_ring_size


@dataclass(frozen=True)
class Band:
    """A ring of electrodes, and how a model reads it.

    Attributes:
        rate: In Hz. A rate close to the model's is taken as the model's.
        recipe: As it applies at that rate.
    """

    channels: int
    rate: float
    recipe: Recipe
    extractor: FeatureSet

    @classmethod
    def of(cls, channels: int, rate: float, recipe: Recipe) -> "Band":
        """The band as ``recipe`` reads it."""
        check_ring_size(channels)
        recipe = recipe.at_rate(rate)
        return cls(channels, rate, recipe, recipe.extractor(channels, rate))

    @property
    def step(self) -> float:
        """Seconds from one window to the next."""
        return self.recipe.windower(self.channels, self.rate).step / self.rate

    def front_end(self) -> FrontEnd:
        """A fresh one for this band."""
        return self.recipe.front_end(self.channels, self.rate)

    def fits(self, channels: int, rate: float) -> bool:
        """Whether a signal could come from this band."""
        return channels == self.channels and same_rate(rate, self.rate)

    def __str__(self) -> str:
        return f"{self.channels} channels at {self.rate:g} Hz"
