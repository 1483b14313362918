"""Mains hum and faulty electrodes in a stream that no model reads."""

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.dsp.electrodes import ElectrodeMonitor
from timeflux_emgorient.events import Event
from timeflux_emgorient.recognition.recipes import Recipe


class ElectrodeWatcher:
    """Removes hum and blanks faulty channels, as far as the recipe asks. Use one per segment."""

    def __init__(self, recipe: Recipe, channels: int, rate: float) -> None:
        monitor = ElectrodeMonitor(channels, rate) if recipe.check_electrodes else None
        self._stages = [it for it in (recipe.hum_remover(channels, rate), monitor) if it]

    def push(self, samples: Array) -> tuple[Array, list[Event]]:
        """``(n, channels)`` samples to the cleaned ones, and markers of what has changed."""
        events: list[Event] = []
        for stage in self._stages:
            samples = stage.push(samples)
            events += stage.events
        return samples, events
