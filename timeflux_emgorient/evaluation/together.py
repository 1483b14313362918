"""The protocols of axes: several movements at once, graded effort, and a measured force.

Each also scores a baseline, which learns from the same trials and answers for the same windows.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.evaluation.control import correlation
from timeflux_emgorient.evaluation.data.readers import KANOGA_COMBINATIONS
from timeflux_emgorient.evaluation.data.trials import Joined, Person, Trial, Wearing
from timeflux_emgorient.evaluation.longitudinal import DAILY_CUES, LATER_DAYS
from timeflux_emgorient.evaluation.protocols import Method, cued_calibration, mirrored
from timeflux_emgorient.evaluation.scoring import Outcome, judge_axes, judge_targets
from timeflux_emgorient.gestures import REST, members_of
from timeflux_emgorient.model import train
from timeflux_emgorient.orientation.calibration import Calibration
from timeflux_emgorient.recognition.axes import AxisGestures, directions_of

WRIST = {"bend": ("flexion", "extension"), "turn": ("pronation", "supination")}
GRIP = {"bend": ("flexion", "extension"), "tilt": ("ulnar", "radial"), "grip": (None, "fist")}
TRAINING_TRIALS = 3
TRAINED_EFFORTS, GRADED_PERCENTAGES = ("Medium", "80P"), (20, 30, 40, 50)
BASELINE = "linear"

Baseline = Callable[[Array, Array, Array], Array]
"""From ``(n, channels, length)`` windows, their ``(n, axes)`` values and ``m`` more windows, to
``(m, axes)``."""
Judge = Callable[[Array, Array, int], dict[str, list[float]]]
"""From ``(n, axes)`` values, their windows' last samples, and a window's length, to figures."""


def linear_regression(known: Array, values: Array, asked: Array) -> Array:
    """The usual `Baseline`: least squares on each channel's mean absolute value, and an offset."""
    inputs, others = (np.c_[abs(it).mean(axis=2), np.ones(len(it))] for it in (known, asked))
    return np.asarray(others @ np.linalg.lstsq(inputs, values, rcond=None)[0])


class Contest:
    """A model and a baseline that learn from the same trials.

    Args:
        known: The trials to learn from.
        method: What is under test.
        axes: Without any, the trials' targets are learnt.
        baseline: It gets no calibration.
    """

    def __init__(
        self, known: Joined, method: Method, axes: AxisGestures | None, baseline: Baseline
    ) -> None:
        recording = known.recording
        self.model = train(recording, method.recipe, settings=method.settings, axes=axes)
        self._length = round(self.model.window * recording.rate)
        step = round(self.model.band.step * recording.rate)
        ends = np.arange(self._length - 1, len(recording.samples), step)
        ends = ends[known.trial_of(ends, self._length) >= 0]
        if axes:
            cued = np.array([directions_of(trial.gesture, axes) for trial in known.trials], float)
            values = cued[known.trial_of(ends, self._length)]
        else:
            values = np.column_stack([it[ends] for it in recording.targets.values()])
        self._baseline = partial(baseline, self._windows(known, ends), values)

    def figures(
        self, test: Joined, judge: Judge, calibration: Calibration | None = None
    ) -> dict[str, list[float]]:
        """The model's, and the baseline's with `BASELINE` before their names."""
        out = self.model.predict(test.unlabelled, calibration)
        ends = out["sample"]
        theirs = judge(self._baseline(self._windows(test, ends)), ends, self._length)
        ours = judge(out["axes"], ends, self._length)
        return ours | {f"{BASELINE} {name}": values for name, values in theirs.items()}

    def _windows(self, joined: Joined, ends: Array) -> Array:
        rows = ends[:, None] + np.arange(1 - self._length, 1)
        return np.asarray(joined.recording.samples[rows].transpose(0, 2, 1), float)


def at_once(
    person: Person,
    method: Method,
    axes: AxisGestures,
    combinations: bool = True,
    baseline: Baseline = linear_regression,
) -> list[Outcome]:
    """Train on trials 1 to 3 of the axes' motions, perhaps without combinations; score the rest."""
    wearing = on_axes(person.wearings[0], axes)
    known = [
        trial
        for trial in wearing.trials
        if trial.repetition < TRAINING_TRIALS
        if combinations or len(members_of(trial.gesture)) == 1
    ]
    contest = Contest(method.join(known, person, "train"), method, axes, baseline)
    test = method.join(_from(TRAINING_TRIALS, wearing), person, wearing.name)
    figures = contest.figures(test, partial(judge_axes, test, axes))
    return [Outcome(person.name, wearing.name, wearing.gestures, figures=figures)]


def later_days(
    person: Person, method: Method, baseline: Baseline = linear_regression
) -> list[Outcome]:
    """Train the wrist's axes on day 1; calibrate and score on later days, every second mirrored."""
    first = on_axes(person.wearing("day1"), WRIST)
    contest = Contest(method.join(first.trials, person, "train"), method, WRIST, baseline)
    recorded, outcomes = {it.name: on_axes(it, WRIST) for it in person.wearings}, []
    for index, day in enumerate(LATER_DAYS):
        if (wearing := recorded.get(f"day{day}")) is None:
            continue
        worn = mirrored(wearing) if index % 2 else wearing
        early = [trial for trial in worn.trials if trial.repetition < DAILY_CUES]
        outcome = Outcome(person.name, worn.name, worn.gestures)
        found, outcome.refusal = cued_calibration(contest.model, early, person, method)
        test = method.join(_from(DAILY_CUES, worn), person, worn.name)
        figures = contest.figures(test, partial(judge_axes, test, WRIST), found)
        outcomes.append(replace(outcome, calibration=found, figures=figures))
    if not outcomes:
        raise EmgOrientError(f"There is none of the days {', '.join(map(str, LATER_DAYS))}.")
    return outcomes


def graded(person: Person, method: Method, baseline: Baseline = linear_regression) -> list[Outcome]:
    """Train the wrist's axes at a medium and a hard effort; see how they follow gentler ones."""
    known = [t for name in TRAINED_EFFORTS for t in on_axes(person.wearing(name), WRIST).trials]
    contest = Contest(method.join(known, person, "train"), method, WRIST, baseline)
    asked = {it: on_axes(person.wearing(f"{it}P"), WRIST).trials for it in GRADED_PERCENTAGES}
    efforts = {id(trial): effort for effort, trials in asked.items() for trial in trials}
    test = method.join((t for trials in asked.values() for t in trials), person, "efforts")

    def judge(values: Array, ends: Array, length: int) -> dict[str, list[float]]:
        inside = test.trial_of(ends, length)
        pairs: dict[str, list[tuple[float, float]]] = {}
        for index, trial in enumerate(test.trials):
            if any(way := directions_of(trial.gesture, WRIST)) and (inside == index).any():
                size = float(np.median(values[inside == index] @ way))
                pairs.setdefault(trial.gesture, []).append((efforts[id(trial)], size))
        return {"follows": [correlation(it) for it in pairs.values()]}

    figures = contest.figures(test, judge)
    return [Outcome(person.name, "efforts", contest.model.gestures, figures=figures)]


def force(person: Person, method: Method, baseline: Baseline = linear_regression) -> list[Outcome]:
    """Learn the measured targets of each half of a file, and predict those of the other."""
    halves = [Joined.of(wearing.trials, person.rate) for wearing in person.wearings]
    outcomes = []
    for known, test, wearing in zip(halves[::-1], halves, person.wearings, strict=True):
        contest = Contest(known, method, None, baseline)
        figures = contest.figures(test, partial(judge_targets, test, contest.model.axes))
        outcomes.append(Outcome(person.name, wearing.name, [], figures=figures))
    return outcomes


def on_axes(wearing: Wearing, axes: AxisGestures) -> Wearing:
    """With only rest, the axes' gestures and their combinations, named as in ``flexion+fist``."""
    allowed = {REST, *(gesture for ends in axes.values() for gesture in ends)}
    named = (
        replace(t, gesture=KANOGA_COMBINATIONS.get(t.gesture, t.gesture)) for t in wearing.trials
    )
    return replace(wearing, trials=tuple(t for t in named if set(members_of(t.gesture)) <= allowed))


def _from(repetition: int, wearing: Wearing) -> list[Trial]:
    return [trial for trial in wearing.trials if trial.repetition >= repetition]
