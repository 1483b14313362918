"""Bands whose wire protocol is not public, and home-built ones. See docs/devices.md."""

from collections.abc import Mapping
from typing import Any

from timeflux_emgorient.devices.frames import read_layout
from timeflux_emgorient.devices.profiles import CROSSINGS, choose_profile
from timeflux_emgorient.devices.serial_driver import SerialDriver
from timeflux_emgorient.devices.stand_ins import BridgeFeed, PacedFeed
from timeflux_emgorient.errors import EmgOrientError, check_flag
from timeflux_emgorient.io.lsl.finder import Channels
from timeflux_emgorient.io.lsl.outlets import SignalSender
from timeflux_emgorient.io.reading import read_recording
from timeflux_emgorient.nodes.deliveries import FeedNode


class Armband(FeedNode):
    """A band, fed from exactly one of ``bridge``, ``path``, ``port`` and ``simulate``.

    Attributes:
        i_events* (Port): Cues, for the simulator and for a recording that follows them.
        o (Port): The signal. Meta: ``rate``, ``segment`` and, from a port, ``lost_frames``.
        o_extras (Port): The named extra values of serial frames, such as an IMU's.
        o_events (Port): ``stream_found``, ``stream_lost``, ``stream_gap``, ``stream_warning``.

    Args:
        profile: ``3dc`` or ``atc``. Leave it out for a home-built band.
        channels: Of a home-built band.
        rate: Of a home-built band, in Hz.
        unit: Of a home-built band; ``counts`` by default.
        bridge: The name of an LSL stream that another program publishes.
        keep: The bridge's or the file's channels to keep, in order, by label or number from 1.
        path: A recording. The graph ends with it, unless it follows cues.
        file_rate: Samples a second, for a file that does not say.
        follow_cues: Answer each cue with a recorded trial of that gesture.
        port: A serial port.
        layout: The port's frame layout, or a YAML file that holds it.
        simulate: Use the simulated forearm.
        angle: How far the simulated band is turned, in degrees.
        reversed: Whether the simulated band is on back to front.
        seed: Chooses the simulator's noise.
        outlet: Also publish the signal on LSL under this name, described by the profile.

    Example:
        ``graphs/3dc.yaml``
    """

    def __init__(
        self,
        profile: str | None = None,
        channels: int | None = None,
        rate: float | None = None,
        unit: str | None = None,
        bridge: str | None = None,
        keep: Channels = None,
        path: str | None = None,
        file_rate: float | None = None,
        follow_cues: bool = False,
        port: str | None = None,
        layout: str | Mapping[str, Any] | None = None,
        simulate: bool = False,
        angle: float = 0,
        reversed: bool = False,
        seed: int = 0,
        outlet: str | None = None,
    ) -> None:
        band = choose_profile(profile, channels, rate, unit)
        simulate = check_flag("simulate", simulate)
        sources = {"lsl": bridge, "recording": path, "serial": port, "simulator": simulate}
        given = [name for name, value in sources.items() if value]
        if len(given) != 1:
            raise EmgOrientError(
                "Give the band exactly one source: bridge, path, port or simulate. "
                "In a shipped graph, set BRIDGE, FILE, SERIAL_PORT or SIMULATE=true."
            )
        if bridge and bridge == outlet:
            raise EmgOrientError(f"The bridge and the outlet are both {bridge!r}. Rename one.")
        if outlet is not None:
            origin = {"manufacturer": band.manufacturer, "model": band.model, "source": given[0]}
            described = {"acquisition": origin}
            self._sender = SignalSender(outlet, angles=band.angles, description=described)
            invented = simulate and band.unit != CROSSINGS
            self._sender.declare(band.labels, band.rate, "arbitrary" if invented else band.unit)
        if bridge:
            self._feed = BridgeFeed(band, bridge, keep)
        elif path:
            follow = check_flag("follow_cues", follow_cues)
            recording = read_recording(path, file_rate, channels=keep)
            self._feed = PacedFeed.recorded(band, recording, follow)
        elif port:
            frames = read_layout(layout, band.channels)
            self._feed = SerialDriver(str(port), frames, band.labels, band.rate)
        else:
            self._feed = PacedFeed.simulated(band, angle, reversed, seed)
