"""One wearer at the console: their recordings, tests, tasks and settings."""

from collections.abc import Mapping, Sequence
from typing import Any

from timeflux_emgorient.errors import (
    EmgOrientError,
    check_count,
    check_flag,
    check_number,
    unknown_name,
)
from timeflux_emgorient.events import Event
from timeflux_emgorient.gestures import UNKNOWN, common_name, find_gesture, is_rest
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.session.collection import Plan
from timeflux_emgorient.session.jobs import BackgroundJobs
from timeflux_emgorient.session.repetitions import Judge, PlannedCue
from timeflux_emgorient.session.study.activities import Activity, CuedTest, TaskRun
from timeflux_emgorient.session.study.keys import Keys, check_table, table_for
from timeflux_emgorient.session.study.recording import UNFINISHED, RecordingRun, RepetitionFolder
from timeflux_emgorient.session.study.wearer_model import ModelUpdates, WornBand
from timeflux_emgorient.session.study.wearers import (
    MOST_INSTRUCTION,
    MOST_NAME,
    WearerFolder,
    check_line,
    new_path,
)
from timeflux_emgorient.session.targets import DIRECTIONS, TaskPlan

FIRST = ("flexion", "extension", "radial", "ulnar", "fist")
"""Ticked for a new wearer: four to steer with, and one to select."""
OFFERED = (*FIRST, "open", "pinch", "pronation", "supination")
BRIEF_SECONDS = 2.0
MOST_ROUNDS, MOST_GESTURES = 10, 32

Given = Mapping[str, Any]
"""A page's command, of which nothing is checked yet."""


class WearerSession:
    """Carries out the commands that concern a wearer. They raise `EmgOrientError` to refuse.

    Args:
        wearer: Whose session.
        wearing: The band on their arm.
        jobs: For files and learning.
        seconds: Of each held gesture, and of the rest before it.

    Attributes:
        run: The recording that is not yet learnt from.
        wanted: The gestures to offer for the next recording.
    """

    def __init__(
        self,
        wearer: WearerFolder,
        wearing: WornBand,
        jobs: BackgroundJobs,
        seconds: tuple[float, float],
    ) -> None:
        self.wearer, self._wearing, self._jobs, self._seconds = wearer, wearing, jobs, seconds
        self.updates, self.keys = ModelUpdates(wearer, wearing, jobs), Keys()
        self.run: RecordingRun | None = None
        self.test: CuedTest | None = None
        self.task_run: TaskRun | None = None
        self.wanted: Sequence[str] = ()

    @property
    def activity(self) -> Activity | None:
        """What is leading the wearer now."""
        return next((it for it in (self.run, self.test, self.task_run) if it and it.running), None)

    @property
    def gestures(self) -> list[str]:
        """The model's, without rest."""
        model = self._wearing.model
        return [name for name in model.gestures if not is_rest(name)] if model else []

    @property
    def offered(self) -> list[str]:
        """All that can be recorded, under the model's names where it has them."""
        names = (*OFFERED, *self.wearer.gestures, *self.gestures)
        return list({common_name(name): name for name in names}.values())

    def find_unfinished(self) -> None:
        """Take up the latest recording that an earlier run left."""
        for path in sorted(self.wearer.folder.glob(f"*{UNFINISHED}"))[-1:]:
            folder, kept = RepetitionFolder.open(path)
            self.run = RecordingRun(folder, self._jobs, self._seconds[1], kept)

    def lose_position(self) -> list[Event]:
        """The band may sit otherwise from now on."""
        events = self.stop()
        self.keys.switch_off()
        self.updates.use.forget()
        if self.run is not None:
            self.run.judge = None
        return events

    def stop(self) -> list[Event]:
        """End what is running."""
        events = self.activity.stop() if self.activity else []
        if self.run is not None and self.run.empty:
            self.run = None
        return events

    def put_away(self, step: str) -> None:
        """Stop showing the result of the ``test`` or the ``task``. It is in the folder."""
        if step == "test":
            self.test = None
        elif step == "task":
            self.task_run = None

    def describe_gesture(self, given: Given) -> None:
        """Add a gesture of the wearer's own, or describe a known one anew."""
        name = check_line("A gesture's name", given.get("name"), MOST_NAME)
        if not name or is_rest(name) or common_name(name) == UNKNOWN:
            raise EmgOrientError("Give the gesture a name, other than rest or unknown.")
        if (known := find_gesture(name, self.offered)) is not None:
            name = self.offered[known]
        elif len(self.offered) >= MOST_GESTURES:
            raise EmgOrientError(f"A wearer can have at most {MOST_GESTURES} gestures.")
        instruction = check_line("An instruction", given.get("instruction", ""), MOST_INSTRUCTION)
        own = {"instruction": instruction, "brief": check_flag("brief", given.get("brief", ""))}
        if given.get("picture"):
            own["picture"] = self.wearer.keep_picture(given["picture"])
        self.wearer.gestures[name] = self.wearer.gestures.get(name, {}) | own
        self.wearer.save(self._jobs)

    def record(self, given: Given) -> list[Event]:
        """Start a recording: for a first or a fresh model, or to add to the present one."""
        names, brief = given.get("gestures"), given.get("brief")
        if not isinstance(names, list) or not names:
            raise EmgOrientError("Choose at least one gesture.")
        rounds = check_count("Repetitions", given.get("repetitions", 1), 1, MOST_ROUNDS)
        plan, (hold, _) = Plan.of([self._offered(name) for name in names]), self._seconds
        lengths = {}
        for name in plan.gestures:
            is_brief = isinstance(brief, list) and name in brief
            self.wearer.gestures[name] = self.wearer.gestures.get(name, {}) | {"brief": is_brief}
            lengths[name] = min(hold, BRIEF_SECONDS) if is_brief else hold
        planned = [
            PlannedCue(k, name, lengths[name]) for k, name in enumerate(plan.gestures * rounds, 1)
        ]
        run = self._open_run(planned, check_flag("afresh", given.get("afresh", "")))
        self.wearer.save(self._jobs)
        return run.cue(cue.number for cue in planned)

    def redo(self, given: Given) -> list[Event]:
        """Cue repetitions again, by their ``numbers``; by default the last."""
        if self.run is None:
            return []
        numbers = given.get("numbers")
        return self.run.cue(numbers if isinstance(numbers, list) else [self.run.latest])

    def record_background(self, _given: Given) -> list[Event]:
        """Record everyday activity, with the recording in hand or on its own."""
        if self.run is None:
            self._calibrated()
        return (self.run or self._open_run([], afresh=False)).ask_for_background()

    def make_model(self, _given: Given) -> None:
        """Learn from the recording."""
        if (run := self.run) is not None:
            self.updates.learn_recording(run, lambda: self._close_run(run))

    def set_aside(self, _given: Given) -> None:
        """Keep the recording as a CSV file, and learn nothing from it."""
        if (run := self.run) is not None:
            self._jobs.add(
                lambda: run.folder.finish(*run.recordings()),
                lambda _: self._close_run(None if self._wearing.model else run),
            )

    def start_test(self, given: Given) -> list[Event]:
        """Start a cued test of every gesture."""
        rounds = check_count("Repetitions", given.get("repetitions", 2), 1, MOST_ROUNDS)
        (_, calibration), band = self._calibrated(), self._wearing.band
        assert band is not None
        worn = band.rate, calibration
        self.test = CuedTest(self.wearer, self._jobs, self.gestures, rounds, self._seconds, worn)
        return self.test.start()

    def start_task(self, given: Given) -> list[Event]:
        """Start the target task, and remember its settings."""
        self._calibrated()
        plan = self._task_plan(given)
        if given.get("select") and not plan.select:
            raise EmgOrientError("The gesture that selects must be one that does not steer.")
        if isinstance(given.get("steering"), dict) and given["steering"] != plan.steering:
            raise EmgOrientError("Give each direction a gesture of its own.")
        self.wearer.task = vars(plan)
        self.wearer.save(self._jobs)
        self.task_run = TaskRun(self.wearer, self._jobs, plan)
        return self.task_run.start()

    def adjust(self, given: Given) -> list[Event]:
        """Set the ``sensitivity`` or the ``wake`` gesture."""
        wearer, wake = self.wearer, given.get("wake", self.wearer.wake)
        if "wake" in given and wake != "" and wake not in self.gestures:
            raise unknown_name("wake gesture", wake, self.gestures)
        sensitivity = given.get("sensitivity", wearer.sensitivity)
        wearer.sensitivity, wearer.wake = check_number("Sensitivity", sensitivity, 0, 1), wake
        wearer.save(self._jobs)
        return [Event("adjusted", {"sensitivity": wearer.sensitivity, "wake": wake})]

    def set_keys(self, given: Given) -> None:
        """Take the ``table``, and switch the keys ``on`` or off."""
        self.keys.switch_off()
        if "table" in given:
            self.wearer.keys = (self.wearer.keys or {}) | check_table(self.gestures, given["table"])
            self.wearer.save(self._jobs)
        if check_flag("on", given.get("on", "")):
            model, _ = self._calibrated()
            self.keys.switch_on(table_for(self.gestures, self.wearer.keys), model.gestures)

    def tune(self) -> None:
        """Give the controller the wearer's settings. A test or a task needs no waking."""
        if (control := self._wearing.control) is not None:
            wake = self.wearer.wake if self.wearer.wake in self.gestures else None
            measuring = self.activity is not None and self.activity is not self.run
            control.adjust(self.wearer.sensitivity, None if measuring else wake)

    def state(self) -> dict[str, Any]:
        """For the page."""
        wearer, gestures, control = self.wearer, self.gestures, self._wearing.control
        return {
            "name": wearer.name,
            "folder": str(wearer.folder),
            "known": gestures,
            "wanted": self.wanted or (() if gestures else FIRST),
            "seconds": (*self._seconds, min(self._seconds[0], BRIEF_SECONDS)),
            "sitting": self.run and self.run.state(),
            "test": self.test and self.test.state(),
            "game": self.task_run and self.task_run.state(),
            "plan": self._usual_plan(),
            "sensitivity": wearer.sensitivity,
            "wake": wearer.wake if wearer.wake in gestures else "",
            "awake": control is None or control.awake,
            "keys": {"on": self.keys.on, "table": table_for(gestures, wearer.keys)},
            "tests": _brief(wearer.tests, "accuracy"),
            "tasks": _brief(wearer.tasks, "throughput"),
            **self.updates.state(),
        }

    def _offered(self, name: object) -> str:
        if (known := find_gesture(str(name), self.offered)) is None:
            raise unknown_name("gesture", name, self.offered)
        return self.offered[known]

    def _calibrated(self) -> tuple[Model, Calibration]:
        model, calibration = self._wearing.model, self._wearing.calibration
        if model is None or calibration is None:
            raise EmgOrientError("Calibrate first, so that it is known how the band sits.")
        return model, calibration

    def _open_run(self, planned: Sequence[PlannedCue], afresh: bool) -> RecordingRun:
        band, model, calibration = self._wearing.band, None, None
        if self.run is not None:
            raise EmgOrientError("Finish the last recording first, or set it aside.")
        assert band is not None
        if self._wearing.model is not None and not afresh:
            model, calibration = self._calibrated()
            if not (model.can_learn and model.band.fits(band.channels, band.rate)):
                raise EmgOrientError("This model cannot learn from this band. Replace it.")
        path = new_path(self.wearer.folder, "recording", UNFINISHED)
        folder = RepetitionFolder(path, band.rate, planned, calibration)
        self.run = RecordingRun(folder, self._jobs, self._seconds[1])
        self.run.judge = Judge(model.band if model else band, model, calibration)
        self._jobs.start_process()
        return self.run

    def _close_run(self, unmet: RecordingRun | None) -> None:
        """Offer next the gestures that were asked for in ``unmet``, and that the model lacks."""
        asked = dict.fromkeys(cue.gesture for cue in unmet.folder.planned) if unmet else {}
        self.run, self.wanted = None, [name for name in asked if name not in self.gestures]

    def _task_plan(self, given: Given) -> TaskPlan:
        def is_brief(name: str) -> bool:
            return bool(self.wearer.gestures.get(name, {}).get("brief"))

        return TaskPlan.of(sorted(self.gestures, key=is_brief), given)

    def _usual_plan(self) -> dict[str, Any] | None:
        if len(self.gestures) < len(DIRECTIONS):
            return None
        try:
            return vars(self._task_plan(self.wearer.task))
        except EmgOrientError:  # The profile was edited.
            return vars(self._task_plan({}))


def _brief(results: Sequence[Mapping[str, Any]], figure: str) -> list[tuple[str, float]]:
    """The time and one figure of each complete result."""
    whole = (it for it in results if it.get("complete") and isinstance(it.get(figure), int | float))
    return [(it["time"], it[figure]) for it in whole]
