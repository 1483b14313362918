"""The cued test: gestures in a random order, and what the controller makes of them."""

import random
from collections.abc import Sequence
from functools import partial
from typing import Any

from timeflux_emgorient.console.study.activity import Activity, Moment
from timeflux_emgorient.console.study.repetition_files import Table, new_path
from timeflux_emgorient.console.study.wearers import WearerFolder
from timeflux_emgorient.events import CUE, Event, Stamped
from timeflux_emgorient.gestures import REST
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.session.cued_test import Answer, answer_to, summarise_answers
from timeflux_emgorient.session.jobs import BackgroundJobs
from timeflux_emgorient.session.repetitions import PlannedCue, Repetition, RepetitionCues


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
        asks = (PlannedCue(number, it, seconds[0]) for number, it in enumerate(self._order, 1))
        self._takes = RepetitionCues(asks, seconds[1], preview=False)
        self._path = new_path(wearer.folder, "test")
        self._table = Table(self._path, *worn)
        self._starts: list[tuple[int, str]] = []
        self._answers: list[Answer] = []
        self._result: dict[str, Any] | None = None

    def start(self) -> list[Event]:
        """Begin with the next samples."""
        self.running = True
        details = {"wearer": self._wearer.name, "gestures": self._gestures}
        return [Event("test_started", {**details, "trials": len(self._order)})]

    def push(self, moment: Moment) -> list[Stamped]:
        self._starts += moment.starts()
        events, take = self._takes.push(moment.times, moment.samples)
        if take is not None:
            events.insert(0, self._score(take))
        return moment.stamp(events + ([] if self._takes.queue else self._end()))

    def interrupt(self) -> list[Event]:
        self._takes.restart()
        self._starts = []
        return [Event(CUE + REST)]

    def stop(self) -> list[Event]:
        return [Event(CUE + REST), *self._end()]

    def state(self) -> dict[str, Any]:
        cued, answered = self._takes.cued, False
        if self.running and cued is not None:
            answer = answer_to(self._takes.queue[0].gesture, cued, self._starts)
            answered = answer.selection_time is not None
        progress = {"trial": len(self._answers) + 1, "trials": len(self._order)}
        return {**progress, "running": self.running, "answered": answered, "result": self._result}

    def _score(self, take: Repetition) -> Event:
        answer, self._starts = answer_to(take.ask.gesture, take.cued, self._starts), []
        self._answers.append(answer)
        self._jobs.add(partial(self._table.append, take.samples, take.labels))
        figures = summarise_answers(self._answers, self._gestures)
        figures |= {"complete": not self._takes.queue}
        figures |= {"answers": [it._asdict() for it in self._answers]}
        self._result = self._wearer.keep_result(self._path, figures, self._jobs)
        return Event("test_answer", {"trial": take.ask.number, **answer._asdict()})

    def _end(self) -> list[Event]:
        self.running = False
        self._jobs.add(self._table.close)
        result = self._result or {"trials": 0, "complete": False}
        return [Event("test_done", {key: it for key, it in result.items() if key != "answers"})]
