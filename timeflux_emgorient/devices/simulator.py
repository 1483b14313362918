"""A simulated forearm, for trying things without an armband. It proves nothing about accuracy."""

import zlib
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import signal

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError, check_count, check_flag, check_number
from timeflux_emgorient.gestures import REST, common_name, members_of
from timeflux_emgorient.recording import MAX_CHANNELS, MIN_CHANNELS, Recording

DEFAULT_GESTURES = (REST, "fist", "flexion", "extension", "radial", "ulnar")
EXERT = "exert"
"""The label of an event whose details are for `SimulatedForearm.exert`."""

_MUSCLES = np.arange(0, 360, 15.0)  # Degrees round the arm, in the reference wearing.
# Each gesture as groups of muscles: (centre in degrees, spread in degrees, strength).
_PATTERNS: dict[str, list[tuple[float, float, float]]] = {
    REST: [],
    "fist": [(40, 45, 0.9), (190, 30, 0.6), (290, 30, 0.45)],
    "flexion": [(20, 28, 1.0), (330, 20, 0.3)],
    "extension": [(190, 26, 1.0), (235, 20, 0.35)],
    "radial": [(125, 22, 0.9), (70, 20, 0.35)],
    "ulnar": [(275, 22, 1.0), (325, 20, 0.4)],
    "open": [(215, 35, 0.7), (100, 22, 0.45), (345, 20, 0.25)],
    "pinch": [(55, 18, 0.45), (205, 18, 0.3)],
    "pronation": [(80, 22, 0.7), (255, 20, 0.2)],
    "supination": [(155, 18, 0.6), (305, 20, 0.3)],
}
_FULL_EFFORT, _SENSOR_NOISE = 200.0, 3.0  # Microvolts RMS.
_RESTING_TONE = 0.02
_PICKUP_SPREAD = 20.0  # Degrees.
_REACTION = (0.15, 0.3)  # Seconds from a cue to the first movement.
_RAMP, _WAVER = 0.06, 0.4  # Time constants in seconds.
_TRIAL_SPREAD, _MUSCLE_SPREAD, _WAVER_SPREAD = 0.12, 0.1, 0.08  # Of log effort.


class SimulatedForearm:
    """Muscles round a ring, each a source of band-limited noise, under a band of electrodes.

    The samples do not depend on how reading is split into chunks.

    Args:
        channels: Electrodes round the ring, 4 to 32.
        rate: Samples a second, 7 to 4000.
        angle: Channel ``k`` lies at ``angle + k * 360 / channels`` degrees of the reference.
        reversed: Whether it lies at ``angle - k * 360 / channels`` instead.
        seed: Chooses the noise and the effort. Every seed is the same arm.
    """

    def __init__(
        self,
        channels: int = 8,
        rate: float = 200,
        angle: float = 0,
        reversed: bool = False,
        seed: int = 0,
    ) -> None:
        self.channels = check_count("channels", channels, MIN_CHANNELS, MAX_CHANNELS)
        self.rate = check_number("rate", rate, 7, 4000)
        self.wear(angle, reversed)
        self._noise, self._trials = np.random.default_rng(check_count("seed", seed, 0)).spawn(2)
        self._band = _unit_band(self.rate)
        self._band_state = np.zeros((len(self._band), 2, len(_MUSCLES)))
        self._ramp_state = np.zeros((1, len(_MUSCLES)))
        self._waver_state = np.zeros((1, 1))
        self._position = 0
        self._effort = _pattern(REST)
        self._reactions: deque[tuple[int, Array]] = deque()
        self.gesture = REST
        self._efforts, self._gains = {REST: 1.0}, np.ones(len(_MUSCLES))

    def wear(self, angle: float, reversed: bool = False) -> None:
        """Put the band on at ``angle`` degrees, back to front if ``reversed``."""
        self.angle = check_number("angle", angle, -np.inf) % 360
        self.reversed = check_flag("reversed", reversed)
        steps = np.arange(self.channels) * 360 / self.channels
        electrodes = self.angle + (-steps if self.reversed else steps)
        pickup = _bump(_MUSCLES[:, None] - electrodes, _PICKUP_SPREAD)
        self._pickup = _FULL_EFFORT * pickup / np.linalg.norm(pickup, axis=0)

    def follow(self, gesture: str) -> None:
        """Make a gesture, after a reaction time, and hold it. Any name has its own pattern."""
        self.exert(dict.fromkeys(members_of(gesture), 1.0))

    def exert(self, efforts: Mapping[str, float]) -> None:
        """`follow` for several gestures at once, each with an effort: 1 for an ordinary hold.

        With none it rests. A change of effort alone goes on with the same hold.
        """
        own = {common_name(name): check_number("effort", it, 0, 4) for name, it in efforts.items()}
        if (own := own or {REST: 1.0}) == self._efforts:
            return
        start = self._position + round(self._trials.uniform(*_REACTION) * self.rate)
        if own.keys() != self._efforts.keys():
            overall = self._trials.normal(0, _TRIAL_SPREAD)
            self._gains = np.exp(self._trials.normal(overall, _MUSCLE_SPREAD, len(_MUSCLES)))
        self.gesture, self._efforts = "+".join(efforts) or REST, own
        powers = sum((effort * _pattern(name)) ** 2 for name, effort in own.items())
        self._reactions.append((start, np.sqrt(powers) * self._gains))

    def read(self, n: int) -> Array:
        """The next ``(n, channels)`` samples, in microvolts."""
        if not check_count("n", n, 0):
            return np.empty((0, self.channels))
        # One draw, row by row, so that chunking cannot change who gets which number.
        noise = self._noise.standard_normal((n, len(_MUSCLES) + 1 + self.channels))
        firing, waver, sensor = np.split(noise, [len(_MUSCLES), len(_MUSCLES) + 1], axis=1)
        firing, self._band_state = signal.sosfilt(self._band, firing, axis=0, zi=self._band_state)
        sources = firing * (_RESTING_TONE + self._ramp(n) * self._waver(waver))
        return sources @ self._pickup + _SENSOR_NOISE * sensor

    def _ramp(self, n: int) -> Array:
        wanted = np.tile(self._effort, (n, 1))
        while self._reactions and self._reactions[0][0] < self._position + n:
            start, self._effort = self._reactions.popleft()
            wanted[start - self._position :] = self._effort
            if self._reactions and self._reactions[0][0] < start:  # Cues are answered in order.
                self._reactions[0] = (start, self._reactions[0][1])
        self._position += n
        keep = np.exp(-1 / (_RAMP * self.rate))
        effort, self._ramp_state = signal.lfilter(
            [1 - keep], [1, -keep], wanted, axis=0, zi=self._ramp_state
        )
        return effort

    def _waver(self, noise: Array) -> Array:
        keep = np.exp(-1 / (_WAVER * self.rate))
        slow, self._waver_state = signal.lfilter(
            [np.sqrt(1 - keep**2)], [1, -keep], noise, axis=0, zi=self._waver_state
        )
        return np.exp(_WAVER_SPREAD * slow)


def simulate(
    gestures: Sequence[str] | None = None, repetitions: int = 3, hold: float = 2.0, **forearm: Any
) -> Recording:
    """Record a simulated wearing: each gesture in turn, several times over.

    Each hold follows half a second without a label, in which the arm changes gesture.

    Args:
        gestures: Names. The default is rest, fist, flexion, extension, radial and ulnar.
        repetitions: Holds of each gesture.
        hold: Labelled seconds in each hold.
        **forearm: Arguments of `SimulatedForearm`.
    """
    names = DEFAULT_GESTURES if gestures is None else gestures
    if isinstance(names, str) or not len(names):
        raise EmgOrientError(f"gestures must be a list of names, not {gestures!r}.")
    arm = SimulatedForearm(**forearm)
    change = round(0.5 * arm.rate)
    held = round(check_number("hold", hold, 1 / arm.rate) * arm.rate)
    chunks, labels = [], []
    for name in list(names) * check_count("repetitions", repetitions):
        arm.follow(name)
        chunks.append(arm.read(change + held))
        labels += [""] * change + [name] * held
    return Recording(np.concatenate(chunks), arm.rate, labels)


def _bump(offset: Array, spread: float) -> Array:
    """A bell curve round the ring, 1 at an offset of 0 degrees."""
    return np.exp((np.cos(np.radians(offset)) - 1) / np.radians(spread) ** 2)


def _pattern(gesture: str) -> Array:
    """The effort of each muscle, from 0 to about 1."""
    key = common_name(gesture)
    groups = _PATTERNS.get(key)
    if groups is None:
        rng = np.random.default_rng(zlib.crc32(key.encode()))
        groups = [(rng.uniform(0, 360), rng.uniform(18, 30), power) for power in (0.9, 0.5, 0.3)]
    bumps = (strength * _bump(_MUSCLES - centre, spread) for centre, spread, strength in groups)
    return sum(bumps, np.zeros(len(_MUSCLES)))


def _unit_band(rate: float) -> Array:
    """A filter for as much of the EMG band as the rate holds, which keeps white noise's power."""
    edges = [min(25.0, 0.15 * rate), min(250.0, 0.45 * rate)]
    band = signal.butter(2, edges, "bandpass", fs=rate, output="sos")
    band[0, :3] /= np.linalg.norm(signal.sosfilt(band, signal.unit_impulse(4096)))
    return band
