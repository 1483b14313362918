"""What leads the wearer: the base of every activity, and the cued test.

docs/console.md defines its figures.
"""

import random
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from statistics import median
from typing import Any, NamedTuple

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.events import CUE, START, Event, Stamped
from timeflux_emgorient.gestures import REST
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.session.control import ControlOutput
from timeflux_emgorient.session.jobs import BackgroundJobs
from timeflux_emgorient.session.recognizer import LiveRecognizer, Report
from timeflux_emgorient.session.recorder import RecordingTable
from timeflux_emgorient.session.repetitions import PlannedCue, Repetition, RepetitionCues
from timeflux_emgorient.session.study.wearers import WearerFolder, new_path


class StreamStep(NamedTuple):
    """A step of the stream.

    Attributes:
        times: ``(n,)`` in nanoseconds.
        samples: ``(n, channels)``.
        control: What the controller made of them, if they completed a window.
        gestures: The names of its columns.
        report: All that came of them.
        live: What made it, if there is a model.
    """

    times: Array
    samples: Array
    control: ControlOutput | None
    gestures: Sequence[str]
    report: Report
    live: LiveRecognizer | None

    def starts(self) -> list[tuple[int, str]]:
        """The time and name of each gesture that started."""
        events = self.control.events if self.control else []
        return [(at, it.label[len(START) :]) for at, it in events if it.label.startswith(START)]

    def stamp(self, events: Sequence[Event]) -> list[Stamped]:
        """Events with the time of the last sample."""
        return [(int(self.times[-1]), event) for event in events]


class Activity(ABC):
    """Leads the wearer for a while. Its only clock is the stream's.

    Attributes:
        running: Whether the wearer is being led now.
    """

    running = False

    @abstractmethod
    def push(self, step: StreamStep) -> list[Stamped]:
        """Take the next step, while it is running. Returns markers."""

    @abstractmethod
    def interrupt(self) -> list[Event]:
        """The stream is lost. What was under way is asked for again when it returns."""

    @abstractmethod
    def stop(self) -> list[Event]:
        """End early, and keep what there is."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """For the page."""


class Answer(NamedTuple):
    """What the controller made of one cue.

    Attributes:
        first: The first gesture that started during the cue; empty if none did.
        selection_time: Seconds from the cue to the start of its gesture, if that came.
        false_starts: Every other start, during the cue and the rest before it.
    """

    gesture: str
    first: str
    selection_time: float | None
    false_starts: int


def answer_to(gesture: str, cued: int, starts: Sequence[tuple[int, str]]) -> Answer:
    """From the time of a cue, and the starts since the last one ended. Times are in nanoseconds."""
    during = [(at, name) for at, name in starts if at > cued]
    right = [round((at - cued) / 1e9, 3) for at, name in during if name == gesture][:1]
    first = during[0][1] if during else ""
    return Answer(gesture, first, right[0] if right else None, len(starts) - len(right))


def summarise_answers(answers: Sequence[Answer], gestures: Sequence[str]) -> dict[str, Any]:
    """The figures of a test, for JSON. Rates are in per cent.

    ``confusion`` has a row for each gesture cued, and a column for each that came first, with
    one more for none.
    """
    times = [it.selection_time for it in answers if it.selection_time is not None]
    pairs = [(it.gesture, it.first) for it in answers]
    return {
        "trials": len(answers),
        "completion_rate": round(100 * len(times) / len(answers), 1),
        "accuracy": round(100 * sum(cue == first for cue, first in pairs) / len(answers), 1),
        "selection_time": round(median(times), 3) if times else None,
        "false_starts": sum(it.false_starts for it in answers),
        "gestures": list(gestures),
        "confusion": [[pairs.count((cue, it)) for it in (*gestures, "")] for cue in gestures],
    }


class CuedTest(Activity):
    """Cues each gesture once in every round. Its signal and figures are saved after each cue.

    Args:
        wearer: Whose.
        jobs: To write with.
        gestures: Without rest.
        rounds: How many.
        seconds: Of each gesture, and of the rest before it.
        worn: The stream's rate in Hz, and the calibration in force.
    """

    def __init__(
        self,
        wearer: WearerFolder,
        jobs: BackgroundJobs,
        gestures: Sequence[str],
        rounds: int,
        seconds: tuple[float, float],
        worn: tuple[float, Calibration],
    ) -> None:
        self._wearer, self._jobs, self._gestures = wearer, jobs, list(gestures)
        self._order = [it for _ in range(rounds) for it in random.sample(gestures, len(gestures))]
        planned = (PlannedCue(number, it, seconds[0]) for number, it in enumerate(self._order, 1))
        self._cues = RepetitionCues(planned, seconds[1], preview=False)
        self._path = new_path(wearer.folder, "test")
        self._table = RecordingTable(self._path, *worn)
        self._starts: list[tuple[int, str]] = []
        self._answers: list[Answer] = []
        self._result: dict[str, Any] | None = None

    def start(self) -> list[Event]:
        """Begin with the next samples."""
        self.running = True
        details = {"wearer": self._wearer.name, "gestures": self._gestures}
        return [Event("test_started", {**details, "trials": len(self._order)})]

    def push(self, step: StreamStep) -> list[Stamped]:
        self._starts += step.starts()
        events, repetition = self._cues.push(step.times, step.samples)
        if repetition is not None:
            events.insert(0, self._score(repetition))
        return step.stamp(events + ([] if self._cues.queue else self._end()))

    def interrupt(self) -> list[Event]:
        self._cues.restart()
        self._starts = []
        return [Event(CUE + REST)]

    def stop(self) -> list[Event]:
        return [Event(CUE + REST), *self._end()]

    def state(self) -> dict[str, Any]:
        cued, answered = self._cues.cued, False
        if self.running and cued is not None:
            answer = answer_to(self._cues.queue[0].gesture, cued, self._starts)
            answered = answer.selection_time is not None
        progress = {"trial": len(self._answers) + 1, "trials": len(self._order)}
        return {**progress, "running": self.running, "answered": answered, "result": self._result}

    def _score(self, repetition: Repetition) -> Event:
        answer, self._starts = answer_to(repetition.cue.gesture, repetition.cued, self._starts), []
        self._answers.append(answer)
        self._jobs.add(partial(self._table.append, repetition.samples, repetition.labels))
        figures = summarise_answers(self._answers, self._gestures)
        figures |= {"complete": not self._cues.queue}
        figures |= {"answers": [it._asdict() for it in self._answers]}
        self._result = self._wearer.keep_result(self._path, figures, self._jobs)
        return Event("test_answer", {"trial": repetition.cue.number, **answer._asdict()})

    def _end(self) -> list[Event]:
        self.running = False
        self._jobs.add(self._table.close)
        result = self._result or {"trials": 0, "complete": False}
        return [Event("test_done", {key: it for key, it in result.items() if key != "answers"})]
