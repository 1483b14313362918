"""How long each part of a calibration takes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from timeflux_emgorient.errors import EmgOrientError, check_number, unknown_name
from timeflux_emgorient.parts import construct
from timeflux_emgorient.session.sequencer import HOLD_SECONDS


@dataclass(frozen=True)
class Timings:
    """Durations in seconds. With two gestures the defaults make 10 s.

    Attributes:
        lead: Rest before the first gesture.
        hold: Each gesture, from its cue to the next cue.
        rest: Between gestures.
        settle: The start of a hold, when the wearer is still getting there.
        release: The end of a hold, when the wearer may be letting go. Both are left out of
            a hold that fills its cue.
    """

    lead: float = 1.5
    hold: float = HOLD_SECONDS
    rest: float = 1.5
    settle: float = 1.0
    release: float = 0.2

    def __post_init__(self) -> None:
        for name, seconds in vars(self).items():
            check_number(name, seconds, 0, 600)
        if self.hold - self.settle - self.release < 0.3:
            raise EmgOrientError(
                f"A hold of {self.hold:g} s leaves nothing to use after {self.settle:g} s to "
                f"settle and {self.release:g} s to release. Lengthen the hold, or shorten those."
            )


PRESETS = {
    "default": Timings(),
    # Mongardi et al. 2025: 10 s, 10 s of rest, 10 s, using the central 5 s of each hold.
    "published": Timings(lead=0, hold=10, rest=10, settle=2.5, release=2.5),
}


def choose_timings(preset: str, changes: Mapping[str, Any]) -> Timings:
    """A preset, with the ``changes`` that are not None."""
    if preset not in PRESETS:
        raise unknown_name("timings preset", preset, PRESETS)
    given = {name: value for name, value in changes.items() if value is not None}
    base = vars(PRESETS[preset])
    if "hold" in given:  # A shorter hold keeps the proportions, unless told otherwise.
        scale = min(1.0, check_number("hold", given["hold"], 0.5, 600) / base["hold"])
        base = {**base, "settle": base["settle"] * scale, "release": base["release"] * scale}
    timings: Timings = construct(Timings, "timings", {**base, **given})
    return timings
