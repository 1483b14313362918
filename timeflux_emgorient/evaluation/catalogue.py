"""The protocols that can be asked for by name. A new experiment is one more entry."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.evaluation import as_recorded, control, longitudinal, protocols, together
from timeflux_emgorient.evaluation.data.readers import DISCO_GESTURES
from timeflux_emgorient.evaluation.data.trials import Person
from timeflux_emgorient.evaluation.papers import atc, rotations
from timeflux_emgorient.evaluation.papers.cycles import compare_bands, training_cycles
from timeflux_emgorient.evaluation.papers.trial_labels import NOTE as TRIAL_LABELS
from timeflux_emgorient.evaluation.papers.trial_labels import label_trials
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.scoring import Outcome
from timeflux_emgorient.gestures import find_gesture
from timeflux_emgorient.model import load_model
from timeflux_emgorient.recognition.axes import AxisGestures

SHIPPED_MODEL = "myo-general"
COMMON_CUES = ("extension", "fist")
REAL_TURNS = (
    "The turns in SeNic and CIIL are real. No public set documents a reversed band, so reversals "
    "are mirrored in software: every second wearing, and the estimator is not told."
)
ROLLED = (
    "Channels are rolled at random and every second wearing is mirrored in software; "
    "the estimator is not told."
)
UNREVERSED = "The turns are real, and no wearing is reversed."
MIRRORED = "Every second wearing is also mirrored in software, and the estimator is not told."
AS_RECORDED = "The recordings are scored as they are. Delay counts from the beginning of a label."
SHUFFLED = "Trials are joined in a random order. No channel is moved."
EVERYDAY = "That the everyday activity shares day 1's wearing is an assumption."
DISCO = (
    "Day 2 is a real re-wearing. It is also rolled at random and, for every second person, "
    f"mirrored in software. {EVERYDAY}"
)
HELD = "Delay counts from the cue, so it includes the wearer's reaction."
FLICKED = f"{DISCO} Delay counts from the beginning of a trial's strongest half second."


@dataclass(frozen=True)
class Protocol:
    """One experiment. Its conditions are whichever its outcomes hold.

    Attributes:
        summary: What it does, in a sentence.
        data: Keys of ``DATA_SETS``: one, or several that share their people's folders.
        score: From the person as each set has them, and the method, to outcomes. With ``folds``,
            from the known people, the people left out, and the method.
        note: What must be said wherever its figures appear.
        folds: How many groups of people are left out in turn; 0 scores each person alone.
        wearings: The fewest that a person needs.
        quick: Takes the place of ``score`` when the slow conditions are not wanted.
        conclude: From everyone's outcomes to a further note, such as a test of significance.
        axis: For a curve, what its conditions measure; each is then named by a number.
        whole: It takes a user's recordings with their targets and unlabelled stretches.
    """

    summary: str
    data: tuple[str, ...]
    score: Callable[..., list[Any]]
    note: str = ""
    folds: int = 0
    wearings: int = 2
    quick: Callable[..., list[Outcome]] | None = None
    conclude: Callable[[list[Outcome]], str] | None = None
    axis: str = ""
    whole: bool = False


def _senic(
    summary: str, score: Callable[..., list[Outcome]], note: str, axis: str = ""
) -> Protocol:
    return Protocol(summary, ("senic",), partial(_turned, score), note, axis=axis)


def _flick(
    change: str, score: Callable[..., list[Outcome]] = control.flick, **how: Any
) -> Protocol:
    return Protocol(f"As flick, {change}.", ("disco",), partial(score, **how), FLICKED)


def _at_once(axes: AxisGestures, combinations: bool) -> Protocol:
    gestures = ", ".join("/".join(filter(None, ends)) for ends in axes.values())
    taught = "with" if combinations else "without"
    return Protocol(
        f"Train axes for {gestures} {taught} combinations; score single and combined holds.",
        ("ss-stm-combined",),
        partial(together.at_once, axes=axes, combinations=combinations),
        wearings=1,
    )


def _turned(score: Callable[..., list[Outcome]], person: Person, method: Method) -> list[Outcome]:
    """SeNic also has people who were recorded for fatigue alone."""
    if person.wearings[0].name != "position 0" or not any(w.angle for w in person.wearings):
        raise EmgOrientError("There is no position 0, or no ruler angle shows a turn from it.")
    return score(person, method)


def _unknown_side(
    score: Callable[..., list[Outcome]], person: Person, method: Method
) -> list[Outcome]:
    """A user's band may really have been reversed, so a reversal cannot be marked."""
    return [replace(outcome, true_reversed=None) for outcome in score(person, method)]


def _other_band(trained: Person, worn: Person, method: Method) -> list[Outcome]:
    def expected(record: logging.LogRecord) -> bool:
        return "another band" not in record.getMessage()

    log = logging.getLogger("timeflux_emgorient.recognition.calibrating")
    log.addFilter(expected)
    try:
        return protocols.other_band(trained, worn, method)
    finally:
        log.removeFilter(expected)


def _shipped(person: Person, method: Method) -> list[Outcome]:
    model = load_model(SHIPPED_MODEL)
    made = [trial.gesture for trial in person.wearings[0].trials]
    lacking = [name for name in model.calibration_gestures if find_gesture(name, made) is None]
    outcomes = protocols.stranger(model, person, method, COMMON_CUES if lacking else None)
    note = "Only gestures that the model knows are scored; the recipe applies to retraining alone."
    if lacking:
        note += (
            f" Of the model's calibration gestures the set lacks {' and '.join(lacking)}, "
            f"so it was calibrated on {' and '.join(COMMON_CUES)}."
        )
    return [replace(outcome, note=note) for outcome in outcomes]


def _enrolled(person: Person, method: Method) -> list[Outcome]:
    note = "Only gestures that the model knows are scored; the recipe applies from scratch alone."
    outcomes = longitudinal.enrol(load_model(SHIPPED_MODEL), person, method)
    return [replace(outcome, note=note) for outcome in outcomes]


_blind = partial(protocols.rewear, blind=True)
_unmoved = partial(protocols.same, stress=False)
_REWEAR = "Train on one wearing; calibrate each later one on two cued gestures."
_BLIND = "Train on one wearing; calibrate each later one on movement without labels."
_SLIP = "Train on one wearing; play the later ones as one stream, with tracking alone."
_SAME = "Train, and score later trials of a band that was not moved."
_NEW_USER = "Train on other people, in up to 5 folds; calibrate on two cued gestures."
_GENERAL = f"Calibrate the shipped {SHIPPED_MODEL} on two cued gestures, with no training."
_ENROL = f"Let the shipped {SHIPPED_MODEL} learn from one labelled repetition of each gesture."

PROTOCOLS = {
    "rewear-senic": _senic(_REWEAR, protocols.rewear, REAL_TURNS),
    "rewear-ciil": Protocol(_REWEAR, ("ciil",), protocols.rewear, REAL_TURNS),
    "blind-senic": _senic(_BLIND, _blind, REAL_TURNS),
    "blind-ciil": Protocol(_BLIND, ("ciil",), _blind, REAL_TURNS),
    "slip-senic": _senic(_SLIP, protocols.slip, UNREVERSED),
    "unseen-senic": _senic(
        "Train on the even positions and their ruler angles; score the odd ones, with no cues.",
        protocols.unseen,
        UNREVERSED,
    ),
    "unseen-one-senic": _senic(
        "As unseen-senic, trained on position 0 alone.",
        partial(protocols.unseen, turned=False),
        UNREVERSED,
    ),
    "same-3dc": Protocol(_SAME, ("3dc",), protocols.same, quick=_unmoved),
    "same-myo": Protocol(_SAME, ("3dc-myo",), protocols.same, quick=_unmoved),
    "new-user": Protocol(_NEW_USER, ("myo-readings",), protocols.new_user, ROLLED, 5, wearings=1),
    "3dc-to-myo": Protocol(
        "Train on the 3DC band; calibrate and score on the Myo worn with it.",
        ("3dc", "3dc-myo"),
        _other_band,
    ),
    "cycles-3dc": Protocol(
        "Train each band on 1 to 4 cycles, and compare the 3DC with the Myo.",
        ("3dc", "3dc-myo"),
        training_cycles,
        conclude=compare_bands,
    ),
    "specific-epn612": Protocol(
        "Barona López's four rotation experiments, with a model for each person.",
        ("epn612",),
        rotations.user_specific,
        rotations.NOTE,
    ),
    "general-epn612": Protocol(
        "The same four experiments, with a model trained on the other half of the people.",
        ("epn612",),
        rotations.user_general,
        rotations.NOTE,
        folds=2,
    ),
    "sync-epn612": Protocol(
        "Experiment 3 of specific-epn612, with 1 to 4 sync gestures.",
        ("epn612",),
        rotations.sync_counts,
        rotations.SYNC_NOTE,
    ),
    "label-benalcazar": Protocol(
        "Train on 5 short trials of each gesture; give each of 150 later trials one label.",
        ("benalcazar",),
        label_trials,
        TRIAL_LABELS,
    ),
    "atc-3dc": Protocol(
        "Train on ATC counts; move later ones and calibrate, with the thresholds of training.",
        ("3dc",),
        atc.moved_counts,
        atc.MOVED,
    ),
    "atc-fresh-3dc": Protocol(
        "As atc-3dc, with the thresholds measured again.",
        ("3dc",),
        partial(atc.moved_counts, keep_thresholds=False),
        atc.MOVED,
    ),
    "shift-3dc": Protocol(
        "Train on ATC counts; turn later ones by interpolation, and do not correct them.",
        ("3dc",),
        atc.against_shift,
        atc.NOTE,
        axis="shift in degrees",
    ),
    "points-senic": _senic(
        "As rewear-senic, with the estimator spline-match at 1 to 50 interpolation points.",
        atc.against_points,
        REAL_TURNS,
        axis="interpolation points",
    ),
    "general-3dc-myo": Protocol(_GENERAL, ("3dc-myo",), _shipped, ROLLED, wearings=1),
    "general-ciil": Protocol(_GENERAL, ("ciil",), _shipped, ROLLED, wearings=1),
    "general-ss-stm": Protocol(_GENERAL, ("ss-stm",), _shipped, ROLLED, wearings=1),
    "flick": Protocol(
        "Train on five brief gestures; score events on another day, and in everyday activity.",
        ("disco",),
        control.flick,
        FLICKED,
    ),
    "flick-1": _flick(
        "after one repetition of each gesture, which is what the set-up records",
        control.short_set_up,
        repetitions=1,
    ),
    "flick-3": _flick(
        "after three repetitions of each gesture", control.short_set_up, repetitions=3
    ),
    "flick-own": _flick(
        "with some of the wearer's everyday activity as background in training", own=True
    ),
    "flick-positions": _flick("with the arm in four other positions", positions=True),
    "flick-ten": _flick("with all ten gestures", gestures=DISCO_GESTURES),
    "fingers": _flick(
        "with all ten gestures, after five repetitions", gestures=DISCO_GESTURES, repetitions=5
    ),
    "unasked": Protocol(
        "As flick-3, never calibrated: tracking finds the band from the first gestures.",
        ("disco",),
        control.unasked,
        DISCO,
    ),
    "stale": Protocol(
        "As flick-3; then turn, mirror or scale the signal, and see whether model.check says so.",
        ("disco",),
        control.stale,
        f"{DISCO} The changes after the calibration are made in software.",
    ),
    "wake": Protocol(
        "As flick, asleep until the wearer snaps their fingers.", ("disco",), control.wake, DISCO
    ),
    "hold": Protocol(
        "Train on the first halves of files of 5 s holds; score events in the second halves.",
        ("myo-readings-halves",),
        control.hold,
        HELD,
    ),
    "hold-1": Protocol(
        "As hold, for five gestures, after 3 s of rest and 3.5 s of each.",
        ("myo-readings-halves",),
        control.hold_once,
        HELD,
    ),
    "gentle": Protocol(
        "Train at a medium effort; score events at 20 and 30% of the greatest, and at 70 and 80%.",
        ("intensity",),
        control.gentle,
    ),
    "foreign": Protocol(
        "Train on five gestures; score events for those, and for six that were never learnt.",
        ("3dc-myo",),
        control.foreign,
    ),
    "effort": Protocol(
        "Train at a medium effort; score windows and strength from a gentle effort to a hard one.",
        ("intensity",),
        control.effort,
    ),
    "wander": Protocol(
        "Track a band that has not moved through everyday activity.",
        ("disco",),
        longitudinal.wander,
        EVERYDAY,
    ),
    "days": Protocol(
        "Train on day 1; calibrate, score and learn without labels on every third day of a month.",
        ("long-term",),
        longitudinal.days,
        f"Days from {longitudinal.FIRST_SCORED_DAY} on are scored. {MIRRORED}",
    ),
    "uneven": Protocol(
        "As days, with six gestures that are used unevenly.",
        ("long-term",),
        longitudinal.uneven,
        f"Days from {longitudinal.FIRST_SCORED_DAY} on are scored. {MIRRORED}",
    ),
    "harm": Protocol(
        "Learn five times from everyday activity, and count the accuracy that is lost.",
        ("disco",),
        longitudinal.harm,
        EVERYDAY,
    ),
    "enrol-ss-stm": Protocol(_ENROL, ("ss-stm",), _enrolled, ROLLED, wearings=1),
    "enrol-3dc-myo": Protocol(_ENROL, ("3dc-myo",), _enrolled, ROLLED, wearings=1),
    "mishaps": Protocol(
        "Calibrate a turned band; then add mains hum, or swap the two cued gestures.",
        ("ciil",),
        longitudinal.mishaps,
        "The turn is real. The hum and the swap are made in software.",
    ),
    "wrist": _at_once(together.WRIST, combinations=True),
    "grip": _at_once(together.GRIP, combinations=True),
    "wrist-singles": _at_once(together.WRIST, combinations=False),
    "grip-singles": _at_once(together.GRIP, combinations=False),
    "wrist-days": Protocol(
        "Train the axes of wrist on day 1; calibrate and score on every third day of a month.",
        ("long-term",),
        together.later_days,
        f"{MIRRORED} Linear regression has no correction for the band's position.",
    ),
    "graded": Protocol(
        "Train the axes of wrist at a medium and a hard effort; see how they follow gentler ones.",
        ("intensity",),
        together.graded,
        "The correlation is taken for each gesture, from 20 to 50% of the greatest effort.",
    ),
    "force": Protocol(
        "Learn a measured grip force from each half of a file, and predict the other half.",
        ("grip",),
        together.force,
        "Each file counts as a person, since the set does not say whose it is.",
    ),
}

_own = partial(Protocol, data=(), note=AS_RECORDED, whole=True)
FOLDER_PROTOCOLS = {
    "within": _own(
        "In each wearing, train without some repetitions and score those, in up to 5 folds.",
        score=as_recorded.within,
        wearings=1,
    ),
    "rewear": _own(_REWEAR, score=as_recorded.across_wearings),
    "blind": _own(_BLIND, score=partial(as_recorded.across_wearings, blind=True)),
    "slip": Protocol(_SLIP, (), partial(_unknown_side, protocols.slip), SHUFFLED),
    "same": Protocol(
        "Train on the first wearing and score the second, taken for a band that was not moved.",
        (),
        protocols.same,
        SHUFFLED,
        quick=_unmoved,
    ),
    "new-user": _own(_NEW_USER, score=as_recorded.across_people, folds=5, wearings=1),
}
TURNED_PROTOCOLS = FOLDER_PROTOCOLS | {
    "rewear": Protocol(_REWEAR, (), partial(_unknown_side, protocols.rewear), MIRRORED),
    "blind": Protocol(_BLIND, (), partial(_unknown_side, _blind), MIRRORED),
    "new-user": replace(PROTOCOLS["new-user"], data=()),
}
"""For a user's folder with software turns: three are then run as on the public sets."""
