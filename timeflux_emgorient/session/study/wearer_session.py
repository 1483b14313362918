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
from timeflux_emgorient.gestures import UNKNOWN, common_name, find_gesture, is_rest, members_of
from timeflux_emgorient.model import Model
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.recognition.axes import AxisGestures, directions_of
from timeflux_emgorient.session.collection import Plan
from timeflux_emgorient.session.jobs import BackgroundJobs
from timeflux_emgorient.session.repetitions import Judge, PlannedCue
from timeflux_emgorient.session.study.activities import Activity, CuedTest
from timeflux_emgorient.session.study.hand import (
    JOINTS,
    TacPlan,
    TacTest,
    pairs_of,
    tac_axes,
    usual_axes,
)
from timeflux_emgorient.session.study.intent import TaskLesson, combination_in
from timeflux_emgorient.session.study.keys import Keys, check_table, table_for
from timeflux_emgorient.session.study.recording import (
    RAMP_SECONDS,
    UNFINISHED,
    RecordingRun,
    RepetitionFolder,
)
from timeflux_emgorient.session.study.task_run import TaskRun
from timeflux_emgorient.session.study.wearer_model import ModelUpdates, WornBand
from timeflux_emgorient.session.study.wearers import (
    MOST_INSTRUCTION,
    MOST_NAME,
    WearerFolder,
    check_line,
    new_path,
)
from timeflux_emgorient.session.targets import DIRECTIONS, TargetTask, TaskPlan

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
        reopened: An earlier result that the page shows, until the next command.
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
        self.tac_run: TaskRun | None = None
        self._lesson: TaskLesson | None = None
        self.wanted: Sequence[str] = ()
        self.reopened: dict[str, Any] | None = None

    @property
    def activity(self) -> Activity | None:
        """What is leading the wearer now."""
        every = self.run, self.test, self.task_run, self.tac_run
        return next((it for it in every if it and it.running), None)

    @property
    def gestures(self) -> list[str]:
        """The model's, without rest."""
        model = self._wearing.model
        return [name for name in model.gestures if not is_rest(name)] if model else []

    @property
    def singles(self) -> list[str]:
        """Those that are no combination of others."""
        known = self.gestures
        return [name for name in known if not set(members_of(name)) <= {*known} - {name}]

    @property
    def axes(self) -> AxisGestures:
        """The model's."""
        return self._wearing.model.axis_gestures if self._wearing.model else {}

    @property
    def wake(self) -> str:
        """The wake gesture, if the model allows it."""
        wake = self.wearer.wake
        return wake if wake in self.gestures and not any(directions_of(wake, self.axes)) else ""

    @property
    def offered(self) -> list[str]:
        """All that can be recorded, under the model's names where it has them."""
        names = (*OFFERED, *self.wearer.gestures, *self.gestures, *self._pairs())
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
        """Stop showing the result of a step. It is in the folder."""
        if step == "test":
            self.test = None
        elif step == "task":
            self.task_run = None
        elif step == "hand":
            self.tac_run = None

    def reopen(self, given: Given) -> None:
        """Show the result whose table is the ``file``. Without one, go back to the step."""
        wearer, file = self.wearer, given.get("file")
        every = *wearer.tests, *wearer.tasks, *wearer.tacs
        self.reopened = next((it for it in every if it["file"] == file), None)
        if file and self.reopened is None:
            raise EmgOrientError(f"The figures of {file} are missing or damaged.")

    def describe_gesture(self, given: Given) -> None:
        """Add a gesture of the wearer's own, or describe a known one anew."""
        name = check_line("A gesture's name", given.get("name"), MOST_NAME)
        if not name or is_rest(name) or common_name(name) == UNKNOWN:
            raise EmgOrientError("Give the gesture a name, other than rest or unknown.")
        if (known := find_gesture(name, self.offered)) is not None:
            name = self.offered[known]
        elif len({*self.offered} - {*self._pairs()}) >= MOST_GESTURES:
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

    def record_ramps(self, given: Given) -> list[Event]:
        """Record each gesture of the axes at an effort that follows a moving bar."""
        if not (names := [name for ends in self.axes.values() for name in ends if name]):
            raise EmgOrientError("Choose the axes first.")
        rounds = check_count("Repetitions", given.get("repetitions", 1), 1, MOST_ROUNDS)
        planned = [PlannedCue(k, name, RAMP_SECONDS) for k, name in enumerate(names * rounds, 1)]
        return self._open_run(planned, afresh=False, ramps=True).cue(it.number for it in planned)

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
        simultaneous = check_flag("simultaneous", given.get("simultaneous", ""))
        lesson = self._start_lesson(given)
        if lesson is not None and not simultaneous:
            raise EmgOrientError("Learning during the task needs diagonal movement. Tick both.")
        parts = TargetTask(plan), "task", vars(plan), simultaneous, lesson
        self.task_run = TaskRun(self.wearer, self._jobs, *parts)
        self.wearer.task = vars(plan) | self.task_run.options
        self.wearer.save(self._jobs)
        return self.task_run.start()

    def start_tac(self, given: Given) -> list[Event]:
        """Start the Target Achievement Control test, and remember its settings."""
        axes = tac_axes(self.axes)
        plan, lesson = TacPlan.of(len(axes), given), self._start_lesson(given)
        parts = TacTest(axes, plan), "tac", vars(plan) | {"axes": axes}, True, lesson
        self.tac_run = TaskRun(self.wearer, self._jobs, *parts)
        self.wearer.tac = vars(plan) | self.tac_run.options
        self.wearer.save(self._jobs)
        return self.tac_run.start()

    def keep_learning(self) -> None:
        """Learn from the trials of a task that have ended since the last time."""
        if self._lesson is not None:
            self.updates.learn_task(self._lesson)
            if self.activity is not None and not self._jobs.awaited:
                self._jobs.start_process()
            elif not self._jobs.awaited:
                self._lesson = None

    def choose_axes(self, given: Given) -> None:
        """Put the ``axes`` in the model file. With none, it has none."""
        model = self._calibrated()[0].with_axes(given.get("axes"))  # type: ignore[arg-type]
        if any(directions_of(self.wake, model.axis_gestures)):
            raise EmgOrientError(
                f"{self.wake!r} is your wake gesture, so it cannot move an axis. "
                "Leave it out, or choose another wake gesture under Use."
            )
        for name in model.axes:
            check_line("The name of an axis", name, MOST_NAME)
        self.tac_run = None
        self.updates.set_axes(model)

    def adjust(self, given: Given) -> list[Event]:
        """Set the ``sensitivity`` or the ``wake`` gesture."""
        wearer, wake = self.wearer, given.get("wake", self.wearer.wake)
        if "wake" in given and wake != "" and wake not in self.gestures:
            raise unknown_name("wake gesture", wake, self.gestures)
        if "wake" in given and any(directions_of(wake, self.axes)):
            raise EmgOrientError(
                f"{wake!r} moves an axis, so it cannot be the wake gesture. "
                "Choose another, or take it off its axis under Hand."
            )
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
            measuring = self.activity is not None and self.activity is not self.run
            control.adjust(self.wearer.sensitivity, None if measuring else self.wake or None)

    def state(self) -> dict[str, Any]:
        """For the page."""
        wearer, gestures, control = self.wearer, self.gestures, self._wearing.control
        return {
            "name": wearer.name,
            "folder": str(wearer.folder),
            "known": gestures,
            "singles": self.singles,
            "reopened": self.reopened,
            "wanted": self.wanted or (() if gestures else FIRST),
            "seconds": (*self._seconds, min(self._seconds[0], BRIEF_SECONDS)),
            "sitting": self.run and self.run.state(),
            "test": self.test and self.test.state(),
            "game": self.task_run and self.task_run.state(),
            "plan": self._usual_plan(),
            "options": {
                # One who has played with an earlier release goes on as before, to be compared.
                "simultaneous": bool(wearer.task.get("simultaneous", not wearer.task)),
                "learning": bool(wearer.task.get("learning")),
            },
            "hand": self._hand_state(),
            "sensitivity": wearer.sensitivity,
            "wake": self.wake,
            "awake": control is None or control.awake,
            "keys": {"on": self.keys.on, "table": table_for(gestures, wearer.keys)},
            "tests": _brief(wearer.tests, "accuracy"),
            "tasks": _brief(wearer.tasks, "throughput"),
            "effective": _brief(wearer.tasks[-1:], "effective_throughput"),
            "tacs": _brief(wearer.tacs, "completion_rate"),
            **self.updates.state(),
        }

    def _hand_state(self) -> dict[str, Any]:
        axes, plan = self.axes, None
        if count := len(tac_axes(axes)):
            try:
                plan = TacPlan.of(count, self.wearer.tac)
            except EmgOrientError:  # It was for more axes.
                plan = TacPlan.of(count, {})
        return {
            "joints": JOINTS,
            "axes": axes,
            "usual": usual_axes([name for name in self.singles if name != self.wake]),
            "pairs": self._pairs(),
            "plan": plan and vars(plan) | {"learning": bool(self.wearer.tac.get("learning"))},
            "tested": list(tac_axes(axes)),
            "tac": self.tac_run and self.tac_run.state(),
        }

    def _pairs(self) -> list[str]:
        return [combination_in(it, self.gestures) or it for it in pairs_of(self.axes)]

    def _start_lesson(self, given: Given) -> TaskLesson | None:
        self._calibrated()
        learning = check_flag("learning", given.get("learning", ""))
        self._lesson = TaskLesson(*self._able_to_learn()) if learning else None
        return self._lesson

    def _able_to_learn(self) -> tuple[Model, Calibration]:
        (model, calibration), band = self._calibrated(), self._wearing.band
        if not (band and model.can_learn and model.band.fits(band.channels, band.rate)):
            raise EmgOrientError("This model cannot learn from this band. Replace it.")
        return model, calibration

    def _offered(self, name: object) -> str:
        if (known := find_gesture(str(name), self.offered)) is None:
            raise unknown_name("gesture", name, self.offered)
        return self.offered[known]

    def _calibrated(self) -> tuple[Model, Calibration]:
        model, calibration = self._wearing.model, self._wearing.calibration
        if model is None or calibration is None:
            raise EmgOrientError("Calibrate first, so that it is known how the band sits.")
        return model, calibration

    def _open_run(
        self, planned: Sequence[PlannedCue], afresh: bool, ramps: bool = False
    ) -> RecordingRun:
        band, model, calibration = self._wearing.band, None, None
        if self.run is not None:
            raise EmgOrientError("Finish the last recording first, or set it aside.")
        assert band is not None
        if self._wearing.model is not None and not afresh:
            model, calibration = self._able_to_learn()
        path = new_path(self.wearer.folder, "recording", UNFINISHED)
        folder = RepetitionFolder(path, band.rate, planned, calibration, ramps)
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

        return TaskPlan.of(sorted(self.singles, key=is_brief), given)

    def _usual_plan(self) -> dict[str, Any] | None:
        if len(self.singles) < len(DIRECTIONS):
            return None
        try:
            return vars(self._task_plan(self.wearer.task))
        except EmgOrientError:  # The profile was edited.
            return vars(self._task_plan({}))


def _brief(results: Sequence[Mapping[str, Any]], figure: str) -> list[tuple[str, float]]:
    """The time and one figure of each complete result."""
    whole = (it for it in results if it.get("complete") and isinstance(it.get(figure), int | float))
    return [(it["time"], it[figure]) for it in whole]
