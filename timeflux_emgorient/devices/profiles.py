"""What is known about a band's signal, apart from how it travels."""

from dataclasses import dataclass

from timeflux_emgorient.dsp import atc
from timeflux_emgorient.errors import EmgOrientError, check_count, check_number, unknown_name
from timeflux_emgorient.recording import MAX_CHANNELS, MAX_RATE, MIN_CHANNELS, MIN_RATE

CROSSINGS = "crossings"


@dataclass(frozen=True)
class Profile:
    """A ring of evenly spaced channels.

    Attributes:
        rate: Samples a second.
        unit: ``counts`` for ADC values of unknown voltage, ``crossings`` for ATC.
    """

    model: str
    channels: int
    rate: float
    unit: str = "counts"
    manufacturer: str | None = None

    @property
    def labels(self) -> tuple[str, ...]:
        """A name for each channel."""
        return tuple(f"ch{number + 1}" for number in range(self.channels))

    @property
    def angles(self) -> list[float]:
        """Degrees round the ring from the first channel."""
        return [number * 360 / self.channels for number in range(self.channels)]


PROFILES = {
    # Côté-Allard et al., Sensors 19(12), 2019.
    "3dc": Profile("3DC", 10, 1000.0, manufacturer="Université Laval"),
    # Mongardi et al., IEEE TBioCAS 16(6), 2022.
    "atc": Profile("ATC armband", 7, 1 / atc.WINDOW, CROSSINGS, "Politecnico di Torino"),
}


def choose_profile(
    name: str | None,
    channels: int | None = None,
    rate: float | None = None,
    unit: str | None = None,
) -> Profile:
    """A known band by name, or a home-built one by its channels and rate."""
    if name is None:
        if channels is None or rate is None:
            raise EmgOrientError(
                f"Give a profile ({', '.join(PROFILES)}), or your band's channels and rate."
            )
        count = check_count("channels", channels, MIN_CHANNELS, MAX_CHANNELS)
        rate = check_number("rate", rate, MIN_RATE, MAX_RATE)
        return Profile("Home-built", count, rate, unit or "counts")
    if (channels, rate, unit) != (None, None, None):
        raise EmgOrientError("Give either a profile or channels, rate and unit, not both.")
    if str(name).lower() not in PROFILES:
        raise unknown_name("profile", name, PROFILES)
    return PROFILES[str(name).lower()]
