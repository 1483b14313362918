"""The figures of the tasks and the cued test, against ones worked out by hand."""

import math
import random
from itertools import count, pairwise

import pytest

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.session.study.activities import answer_to, summarise_answers
from timeflux_emgorient.session.study.hand import TacPlan, TacTest, pairs_of, usual_axes
from timeflux_emgorient.session.study.intent import Moment, label_of
from timeflux_emgorient.session.targets import TargetTask, TaskPlan, measure, ring, summarise_trials

GESTURES = ["fist", "flexion", "extension", "radial", "ulnar", "rest"]
WINDOW = 50_000_000


def play(task, moves):
    """Each move is a gesture, its strength and its windows. Returns the markers."""
    windows = [(name, it, k == 0) for name, it, n in moves for k in range(n)]
    markers = task.push(0, {})
    for index, (name, strength, starts) in enumerate(windows, 1):
        markers += task.push(index * WINDOW, {name: strength}, name if starts else "")
    return markers


def test_a_known_path_gives_the_figures_worked_out_by_hand():
    # Targets 0.4 wide at A (0, -0.6), B (-0.52, 0.3) and C (0.52, 0.3). A window moves 0.05.
    task = TargetTask(TaskPlan.of(GESTURES, {"targets": 3, "blocks": 1, "speed": 1, "timeout": 4}))
    # Down 0.9, then left at double speed to x = -0.5. B is entered at -0.4, after 22 windows.
    to_b = [("ulnar", 1, 18), ("flexion", 2, 5), ("rest", 0, 15)]
    # Right through C to 0.8 and back to 0.6. It is entered again at 0.7, after 28 windows.
    to_c = [("extension", 1, 26), ("flexion", 1, 4), ("rest", 0, 14)]
    markers = play(task, [*to_b, *to_c, ("rest", 0, 80)])

    assert [it.outcome for it in task.trials] == ["hit", "hit", "timeout"]
    assert [it.label for it in markers] == ["target_shown", "target_done"] * 3
    side = 0.6 * math.sqrt(3)
    bits = math.log2(side / 0.4 + 1), math.log2((side / 2 + 0.5) / 0.4 + 1)
    lost = math.log2(math.hypot(0.6, 0.9) / 0.4 + 1)
    assert task.figures() == pytest.approx(
        {
            "trials": 3,
            "completion_rate": 200 / 3,
            "throughput": (bits[0] / 1.1 + bits[1] / 1.4) / 2,
            "effective_throughput": None,
            # With the dwell of 0.8 s, and with the trial that ran out of time.
            "libemg_throughput": (bits[0] / 1.9 + bits[1] / 2.2 + lost / 4) / 3,
            "path_efficiency": 100 * (math.hypot(0.5, 0.9) / 1.4 + 1.1 / 1.5) / 2,
            "overshoots": 1 / 3,
        },
        abs=1e-3,
    )


def test_effective_throughput_comes_from_the_scatter_of_the_selections():
    ends = [(0.9, 0.05), (1.0, -0.05), (1.1, 0)]  # A standard deviation of 0.1 along the way.
    trials = [measure(1, 1, [(0, 0), end], (1, 0), 0.4, "hit", 2) for end in ends]
    expected = math.log2(1 / 0.4133 + 1) / 2
    assert summarise_trials(trials)["effective_throughput"] == pytest.approx(expected, abs=1e-3)


def test_a_fifth_gesture_selects_and_can_miss():
    plan = TaskPlan.of(GESTURES, {"targets": 3, "blocks": 1, "speed": 1, "select": "fist"})
    task = TargetTask(plan)
    play(task, [("fist", 1, 9), ("extension", 1, 20), ("rest", 0, 40), ("fist", 1, 1)])
    assert [(it.outcome, round(it.seconds, 2)) for it in task.trials] == [
        ("miss", 0.05),
        ("hit", 3.45),
    ]


@pytest.mark.parametrize("targets", [3, 7, 25])
def test_every_move_across_the_ring_is_as_long(targets):
    centres = ring(1.2, targets)
    assert len({round(math.dist(*it), 9) for it in pairwise([*centres, centres[0]])}) == 1
    assert len({(round(x, 6), round(y, 6)) for x, y in centres}) == targets


@pytest.mark.parametrize("seed", range(5))
def test_any_strengths_keep_the_cursor_in_the_field_and_end_the_task(seed):
    plan = TaskPlan.of(GESTURES, {"timeout": 2, "speed": 2, "dwell": 0.2})
    chance, task, time = random.Random(seed), TargetTask(plan), 0
    while not task.done:
        wild = {chance.choice(GESTURES): chance.choice([0, 1, 1e9, -1, math.nan])}
        steered = chance.random() < 0.5  # Or no target is hit, and no path has an efficiency.
        for _ in range(chance.randrange(20)):
            time += WINDOW if steered else chance.choice([WINDOW, WINDOW, 1000 * WINDOW])
            task.done or task.push(time, {task.advice("rest"): 2} if steered else wild)
            assert max(map(abs, task.path[-1])) <= 1
    assert {it.outcome for it in task.trials} == {"hit", "timeout"}
    assert all(0 <= it.seconds < 2.3 for it in task.trials)
    assert 0 < summarise_trials(task.trials)["path_efficiency"] <= 100


@pytest.mark.parametrize(
    ("gestures", "given", "words"),
    [(GESTURES[2:], {}, "four gestures"), (GESTURES, {"targets": 8}, "odd number")],
)
def test_a_plan_that_cannot_be_played_is_refused(gestures, given, words):
    with pytest.raises(EmgOrientError, match=words):
        TaskPlan.of(gestures, given)


def test_the_usual_axes_are_those_that_the_gestures_allow():
    axes = usual_axes(["Wave in", "Wave out", "Hand close", "snap"])
    assert axes == {"bend": ("Wave in", "Wave out"), "grip": (None, "Hand close")}
    assert pairs_of(axes) == ["Wave in+Hand close", "Wave out+Hand close"]


def test_the_tac_test_gives_the_figures_worked_out_by_hand():
    axes = {"bend": ("flexion", "extension"), "tilt": ("ulnar", "radial")}
    test = TacTest(axes, TacPlan.of(2, {"postures": 4, "speed": 100, "timeout": 6}))
    windows, targets = count(0, WINDOW), []

    def move(way, moved, steps):
        """A window moves 5 degrees, towards the target or away from it."""
        gaps = test.gaps((0, 0))
        names = [it for axis in moved for it in axes[axis] if gaps[it] * way > 0]
        for _ in range(steps):
            test.push(next(windows), dict.fromkeys(names, 1))

    move(1, [], 1)
    for trial in (
        [(1, axes, 15), (1, [], 39)],  # Within 5 of 75 degrees after 14 windows.
        [(1, ["bend"], 15), (1, ["tilt"], 18), (-1, ["tilt"], 3), (1, [], 39)],  # Back after 35.
        [(1, ["bend"], 15), (1, [], 105)],
        [(1, [], 120)],
    ):
        targets.append(test.target)
        for part in trial:
            move(*part)
    assert test.done
    assert sorted(targets) == [(-75, -75), (-75, 75), (75, -75), (75, 75)]
    assert test.figures() == pytest.approx(
        {
            "trials": 4,
            "completion_rate": 50,
            "completion_time": (0.7 + 1.75) / 2,
            "path_efficiency": (100 + 100 * math.hypot(75, 75) / 180) / 2,
            "overshoots": 1 / 4,
        },
        abs=1e-3,
    )


@pytest.mark.parametrize(
    ("acting", "strength", "wanted", "label"),
    [
        ("ab ab ab ab ab ab ab ab", 1, "ab", "a+b"),
        ("a ab b a ab b b a", 1, "ab", "a+b"),  # The model wavers, and the target decides.
        ("a a ab a a c a a", 1, "a", "a"),
        ("a a a a a a a a", 1, "ab", "a"),  # One axis first.
        ("a a a a b b b b", 1, "ab", ""),  # One after the other.
        ("a a - - - a a a", 1, "a", ""),  # Hesitating.
        ("a a a a a a a a", 0.4, "a", ""),  # Easing off.
        ("c c c c c c c c", 1, "a", ""),  # The wrong way.
        ("ac ac ac ac ac ac ac ac", 1, "a", ""),
        ("a a a a a a a a", 1, "", ""),  # Past the target.
    ],
)
def test_a_target_labels_only_what_was_clearly_meant(acting, strength, wanted, label):
    made = [dict.fromkeys(it.strip("-"), strength) for it in acting.split()]
    assert label_of([Moment(0, it, list(wanted)) for it in made]) == label


def test_a_cued_test_counts_completions_times_and_false_starts():
    second = 10**9
    answers = [
        answer_to("a", second, [(1.5 * second, "a")]),
        answer_to("a", second, [(0, "a"), (1.2 * second, "b"), (2.5 * second, "a")]),
        answer_to("b", second, [(1.7 * second, "b"), (3 * second, "b")]),
        answer_to("b", second, []),
    ]
    assert summarise_answers(answers, "ab") == {
        "trials": 4,
        "completion_rate": 75,
        "accuracy": 50,
        "selection_time": 0.7,
        "false_starts": 3,
        "gestures": ["a", "b"],
        "confusion": [[1, 1, 0], [0, 1, 1]],
    }
