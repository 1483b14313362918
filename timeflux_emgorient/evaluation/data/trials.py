"""People, wearings and trials, and how trials become a recording."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.gestures import find_gesture
from timeflux_emgorient.recording import Recording


@dataclass(frozen=True)
class Trial:
    """One performance of one gesture.

    Attributes:
        gesture: Empty where a set withholds it, or a user's recording has no label.
        repetition: Counts each gesture's trials in a wearing, from 0.
        samples: ``(n, channels)``.
        active: Start and stop sample of the movement, where a set marks it within a longer trial.
        cue: The sample at which the wearer was asked to move, where a set gives it.
        file: The gesture whose unbroken file it was cut from, where a set has such files.
        targets: ``(n,)`` measured values by name, where a set has any.
    """

    gesture: str
    repetition: int
    samples: Array
    active: tuple[int, int] | None = None
    cue: int | None = None
    file: str = ""
    targets: Mapping[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Wearing:
    """The trials made without moving the band.

    Attributes:
        angle: Degrees from the person's first wearing, where a ruler measured it.
        background: ``(n, channels)`` for each file of everyday activity in a user's wearing.
    """

    name: str
    trials: tuple[Trial, ...]
    angle: float | None = None
    background: tuple[Array, ...] = ()

    def reordered(self, channels: Array) -> "Wearing":
        """With channel ``k`` of every trial taken from channel ``channels[k]``."""
        trials = (replace(trial, samples=trial.samples[:, channels]) for trial in self.trials)
        return replace(self, trials=tuple(trials))

    def only(self, gestures: Sequence[str]) -> "Wearing":
        """With the trials of these gestures alone."""
        kept = (t for t in self.trials if find_gesture(t.gesture, gestures) is not None)
        return replace(self, trials=tuple(kept))

    @property
    def gestures(self) -> list[str]:
        """Those that were made, sorted."""
        return sorted({trial.gesture for trial in self.trials})

    @property
    def channels(self) -> int:
        """Electrodes round the ring."""
        return int(self.trials[0].samples.shape[1])


@dataclass(frozen=True)
class Person:
    """One participant. The first wearing is the reference.

    Attributes:
        place: Among all the people of the set, from 0.
        left_out: The reason for each of the person's files that could not be used.
    """

    name: str
    rate: float
    wearings: tuple[Wearing, ...]
    place: int = 0
    left_out: Mapping[str, str] = field(default_factory=dict)

    def wearing(self, name: str) -> Wearing:
        """The one of that name."""
        for wearing in self.wearings:
            if wearing.name == name:
                return wearing
        raise EmgOrientError(f"The protocol needs the recordings of {name!r}, and found none.")

    def turn_of(self, wearing: int) -> int:
        """Odd for every second wearing or, where people have only one, for every second person."""
        return wearing if len(self.wearings) > 1 else self.place


@dataclass(frozen=True)
class Joined:
    """Trials end to end.

    Attributes:
        recording: With labels, and any targets.
        trials: In the order in which they were joined.
        stops: ``(trials,)`` the sample after each one's last.
    """

    recording: Recording
    trials: tuple[Trial, ...]
    stops: Array

    @classmethod
    def of(cls, trials: Sequence[Trial], rate: float) -> "Joined":
        """Join trials in the order given."""
        if not trials:
            raise EmgOrientError(
                "A wearing lacks the trials that the protocol needs. "
                "Record each gesture at least twice in every wearing."
            )
        lengths = [len(trial.samples) for trial in trials]
        labels = np.repeat(np.array([trial.gesture for trial in trials], dtype=object), lengths)
        samples = np.concatenate([trial.samples for trial in trials])
        targets = {it: np.concatenate([t.targets[it] for t in trials]) for it in trials[0].targets}
        recording = Recording(samples, rate, labels, targets=targets)
        return cls(recording, tuple(trials), np.cumsum(lengths))

    @property
    def unlabelled(self) -> Recording:
        """The recording as a model under test may see it."""
        return Recording(self.recording.samples, self.recording.rate)

    def trial_of(self, ends: Array, length: int) -> Array:
        """For windows ending at ``ends``, the trial that each lies inside, or -1."""
        last = np.searchsorted(self.stops, ends, side="right")
        first = np.searchsorted(self.stops, ends - length + 1, side="right")
        return np.where(first == last, last, -1)


def numbered(trials: Iterable[Trial]) -> tuple[Trial, ...]:
    """The trials, with each gesture's repetitions counted in the order given."""
    counts: Counter[str] = Counter()
    renumbered = []
    for trial in trials:
        renumbered.append(replace(trial, repetition=counts[trial.gesture]))
        counts[trial.gesture] += 1
    return tuple(renumbered)


def shuffled(trials: Iterable[Trial], random: np.random.Generator) -> list[Trial]:
    """The trials in a random order."""
    listed = list(trials)
    return [listed[index] for index in random.permutation(len(listed))]


def among(trials: Iterable[Trial]) -> Callable[[Trial], bool]:
    """A test for being one of these very trials."""
    known = set(map(id, trials))
    return lambda trial: id(trial) in known
