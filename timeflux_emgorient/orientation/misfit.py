"""A sign that the signal is not what the model and its calibration expect, in plain words."""

import logging
import math
from dataclasses import dataclass

from timeflux_emgorient.events import Event
from timeflux_emgorient.orientation.ring import Orientation, angle_between

LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Misfit:
    """What `Model.check` finds.

    Attributes:
        kind: ``moved``: the band was turned or reversed. ``units``: the signal is many times
            larger or smaller. ``wearer``: the gestures fit in no position. ``layout``: the
            channels or the rate are not those of the band.
        message: The cause and the remedy.
        sample: The last one that was needed to tell.
        followed: Tracking has already put it right.
    """

    kind: str
    message: str
    sample: int = 0
    followed: bool = False

    def event(self) -> Event:
        """As the marker ``misfit_found``."""
        details = {"kind": self.kind, "message": self.message, "followed": self.followed}
        return Event("misfit_found", details)


def moved(before: Orientation, after: Orientation, followed: bool) -> Misfit:
    """The band sat in one way, and now sits in another."""
    turn = 5 * round(float(angle_between(before.angle, after.angle)) / 5)
    cause = f"The band has turned by about {turn} degrees."
    if before.reversed != after.reversed:
        cause = "The band has been put on the other way round, or on the other arm."
    remedy = "Tracking has followed it." if followed else "Calibrate again, or turn tracking on."
    return Misfit("moved", f"{cause} {remedy}", followed=followed)


def other_units(offset: float, followed: bool) -> Misfit:
    """The log level is off by ``offset``."""
    times = float(f"{math.exp(min(abs(offset), 60)):.1g}")
    size = f"about {times:,.0f} times {'larger' if offset > 0 else 'smaller'}"
    remedy = "Check the stream's units and gain, then calibrate again."
    message = f"The signal is {size} than expected. "
    message += "Tracking has followed the new units." if followed else remedy
    return Misfit("units", message, followed=followed)


def other_wearer() -> Misfit:
    """Many gestures have fitted in no position."""
    return Misfit(
        "wearer",
        "The gestures do not look like the model's in any position of the band. If this is "
        "another wearer, give them their own model. If not, put the band where it sat on the "
        "forearm in training, and calibrate again.",
    )


def other_order() -> Misfit:
    """Neighbouring channels do not behave as neighbours."""
    return Misfit(
        "layout",
        "The channels do not seem to lie in order round one ring. Check which channels the "
        "stream or file has and their order, then calibrate again.",
    )


def other_layout(channels: int, rate: float, expected: str) -> Misfit:
    """The signal cannot come from the ``expected`` band."""
    return Misfit(
        "layout",
        f"The signal has {channels} channels at {rate:g} Hz, where {expected} are expected. "
        "Check its columns and rate; if it comes from another band, calibrate on that band.",
    )


def warn_of_misfit(misfit: Misfit | None, rate: float) -> None:
    """Log a file's first misfit, if it had one."""
    if misfit is not None:
        LOG.warning("At %.1f s: %s", misfit.sample / rate, misfit.message)
