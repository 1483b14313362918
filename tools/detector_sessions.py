"""What the detector is fitted on: models of real wearers, and what those wearers did next.

Each model is trained as a user's would be, on one, three or many repetitions. It is then played
gestures that it knows, gestures that it does not, and everyday activity.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

import timeflux_emgorient as eo
from timeflux_emgorient.devices.simulator import DEFAULT_GESTURES, SimulatedForearm
from timeflux_emgorient.evaluation.control import ENROLLED, FIVE, WAKE_GESTURE
from timeflux_emgorient.evaluation.data.readers import DISCO_GESTURES, MYO_RATE
from timeflux_emgorient.evaluation.data.trials import Joined, Person, Trial, numbered, shuffled
from timeflux_emgorient.evaluation.scoring import Cue
from timeflux_emgorient.gestures import REST, find_gesture, is_rest

Random = np.random.Generator
OTHER_RECIPE = "hudgins-lda"
"""Its profiles are amplitudes alone and its scores overconfident, as with most other recipes."""


@dataclass(frozen=True)
class Session:
    """A model, and a recording in which nothing should start but once for each known cue.

    Attributes:
        group: What it teaches; the fit gives each group a weight.
    """

    group: str
    model: eo.Model
    calibration: eo.Calibration | None
    recording: eo.Recording
    cues: Sequence[Cue]


def flicks(person: Person, random: Random) -> Iterator[Session]:
    """MyoDisCo. Both days serve for training, so that a calibration is no sign of a gesture."""
    fingers = [name for name in DISCO_GESTURES if name not in FIVE]
    everyday = person.wearing("everyday").trials
    play = partial(_played, person)
    for number, count in enumerate((1, 1, 1, 1, 3, 3, 5, 1, 16, 16, 3, 1, 17)):
        first, other = ("day1", "day2") if number % 2 == 0 else ("day2", "day1")
        extra = {2: 1, 5: 2, 6: 5, 7: 5}.get(number, 0)
        gestures = (*FIVE, *random.choice(fingers, extra, replace=False))
        gestures = (*FIVE, WAKE_GESTURE) if number in (4, 9) else gestures
        order = random.permutation(20)
        taught, later = _split(person.wearing(first).only(gestures).trials, order[:count])
        shown = [eo.Recording(t.samples[: len(t.samples) // 4], person.rate) for t in everyday]
        background = shown if number in (8, 10) else ()
        recipe = OTHER_RECIPE if number == 11 else "default"
        model = _trained(taught, person, random, recipe, background)
        cued, worn = _split(person.wearing(other).only(gestures).trials, order[:1])
        if number in (1, 2, 9):
            cued = [t for t in cued if t.gesture in model.calibration_gestures]
        calibration = _calibrated(model, cued, person)
        calibrations = {first: None, other: calibration}
        if calibration is None:
            continue
        yield play("flick", model, calibration, _some(worn, 50, random))
        yield play("flick", model, None, _some(later, 15, random))
        moved = person.wearing("positions").only(gestures).trials
        yield play("flick", model, calibrations["day2"], _some(moved, 45, random))
        chores = [_part(t, slice(len(t.samples) // 4 * bool(background), None)) for t in everyday]
        for chore in chores:
            yield play(
                "everyday", model, calibrations["day1"], [_stretch(chore, 60, person, random)]
            )
        # Turned, the same activity comes near other gestures, which seven people cannot show.
        turned = [_turned(_stretch(t, 40, person, random), random) for t in chores]
        if not background:
            yield play("turned everyday", model, calibrations["day1"], turned)
        # A wearer who stops typing to make a gesture has not been still for long.
        own = later if first == "day1" else worn
        rests, mixed = [t for t in own if is_rest(t.gesture)], []
        for trial in _some([t for t in own if not is_rest(t.gesture)], 8, random):
            pause = _stretch(
                rests[random.integers(len(rests))], random.uniform(0.5, 2), person, random
            )
            mixed += [
                _stretch(chores[random.integers(len(chores))], 6, person, random),
                pause,
                trial,
            ]
        yield play("between chores", model, calibrations["day1"], mixed)


def holds(person: Person, random: Random) -> Iterator[Session]:
    """myo-readings, whose unbroken files show how a hold sets in and how it is let go."""
    first, second = (wearing.trials for wearing in person.wearings)
    every = sorted({t.gesture for t in first} - {REST})
    few = random.choice(every, 4, replace=False)
    for count, gestures in ((1, ENROLLED), (1, few), (2, every), (3, every)):
        taught = [_part(first[0], slice(600 * count))]
        for before, trial in pairwise(first):
            if trial.gesture in gestures and trial.repetition < count:
                taught += [_part(before, slice(-500, None))] * int(random.random() < 0.5)
                taught.append(_part(trial, slice(700) if count == 1 else slice(None)))
        model = eo.train(Joined.of(taught, person.rate).recording)
        runs: list[Trial] = []
        for name in random.choice(gestures, min(len(gestures), 5), replace=False):
            own = [t for t in second if t.file == name][1:]
            # From a rest to a rest, so that no hold is cut.
            rests = [at for at, trial in enumerate(own) if is_rest(trial.gesture)]
            runs += own[rests[0] : rests[-1] + 1] if rests else []
        session = _played(person, "hold" if count > 1 else "hold once", model, None, runs)
        # Some wearers are ahead of their cues, and all are behind in letting go.
        cues = [c._replace(start=c.start - 300, stop=c.stop + 400) for c in session.cues]
        yield replace(session, cues=cues)


def cycles(person: Person, random: Random) -> Iterator[Session]:
    """Sets whose trials are holds alone, and cut into flicks. Some gestures are never learnt."""
    first, second = person.wearings[0], person.wearings[min(1, len(person.wearings) - 1)]
    rest = next(name for name in first.gestures if is_rest(name))
    others = [name for name in first.gestures if name != rest]
    lessons = [(1, "default"), (4, "default"), (2, OTHER_RECIPE), (1, "enrolled"), (1, "stranger")]
    for count, recipe in lessons if person.rate == MYO_RATE else lessons[:3]:
        gestures = [rest, *random.choice(others, min(4, len(others)), replace=False)]
        if set(FIVE) <= set(first.gestures) and count == 4:
            gestures = list(FIVE)
        taught = _split(first.only(gestures).trials, range(count))[0]
        if recipe not in ("enrolled", "stranger"):
            model, calibration = _trained(taught, person, random, recipe), None
        elif found := _from_general(taught, person, learn=recipe == "enrolled"):
            model, calibration = found
        else:
            continue
        played = [t for t in second.trials if second is not first or t.repetition >= count]
        if second.name.startswith("trial"):  # CIIL's band was turned.
            cued, played = _split(played, [0])
            calibration = _calibrated(model, cued, person)
        for group, trials in _cut_and_joined(played, model, person, random):
            if trials:
                yield _played(person, group, model, calibration, trials)


def _cut_and_joined(
    trials: Sequence[Trial], model: eo.Model, person: Person, random: Random
) -> Iterator[tuple[str, list[Trial]]]:
    rests = [t for t in trials if is_rest(t.gesture)]
    moves = [_part(t, slice(round(3 * person.rate))) for t in trials if not is_rest(t.gesture)]
    known = [t for t in moves if find_gesture(t.gesture, model.gestures) is not None]
    foreign = [t for t in moves if find_gesture(t.gesture, model.gestures) is None]
    spaced = partial(_after_rests, rests=rests, person=person, random=random)
    for group, chosen in (("steady", known), ("foreign", foreign)):
        yield group, spaced(_some(chosen, 10, random))
        brief = [_brief(t, rests, person, random) for t in _some(chosen, 4, random)]
        yield f"brief {group}", spaced(brief, onset=0)
    yield "gentle", spaced([_gentler(t, rests, random) for t in _some(known, 4, random)])
    # The first of a chain opens the stream, with no rest before it.
    chain = [t for last, t in pairwise(_some(known, 8, random)) if t.gesture != last.gesture]
    yield "chained", [*chain, rests[0]]
    if model.band.extractor.layout.lags.any():  # By amplitudes alone, noise is like a fist.
        yield "noise", spaced([_noise(t, random) for t in _some(known, 3, random)], onset=0)


def efforts(person: Person, random: Random) -> Iterator[Session]:
    """ContractionIntensity, from a fifth of the greatest effort to four fifths."""
    for count in (1, 2, 4):
        model = _trained(_split(person.wearing("Medium").trials, range(count))[0], person, random)
        for group, names in (("gentle", ("20P", "30P")), ("steady", ("50P", "70P", "80P"))):
            for trials in (person.wearing(name).trials for name in names):
                rests, moves = ([t for t in trials if is_rest(t.gesture) == it] for it in (1, 0))
                yield _played(
                    person, group, model, None, _after_rests(moves, rests, person, random)
                )


def waves(person: Person, random: Random) -> Iterator[Session]:
    """Benalcázar's brief gestures, which last about a second and often end with a jerk."""
    for count in (1, 5):
        taught = _split(person.wearing("training").trials, range(count))[0]
        trials = _some(person.wearing("testing").trials, 25, random)
        yield _played(person, "wave", _trained(taught, person, random), None, trials)


def simulated(random: Random) -> Iterator[Session]:
    """The simulated arm, which is the first thing that every user tries. Its fist is near noise."""
    names = [*DEFAULT_GESTURES, "open", "pinch", "scratch"]
    for number, (channels, rate) in enumerate([(8, 200)] * 6 + [(10, 1000), (4, 200), (7, 20)]):
        arm, trials = SimulatedForearm(channels=channels, rate=rate, seed=100 + number), []
        for name in names * 6:
            arm.follow(name)
            trials.append(Trial(name, 0, arm.read(4 * rate)[round(1.5 * rate) :]))
        taught, later = _split(numbered(trials), range(1 + 2 * (number % 3 > 0)))
        person = Person("", rate, ())
        model = _trained([t for t in taught if t.gesture in DEFAULT_GESTURES], person, random)
        for group, played in _cut_and_joined(later, model, person, random):
            if rate >= MYO_RATE or group in ("steady", "chained"):  # Amplitudes do not mix.
                yield _played(person, group, model, None, played)
        for opening in _some([t for t in later if t.gesture in DEFAULT_GESTURES[1:]], 10, random):
            yield _played(person, "chained", model, None, [opening])
        rests = [t for t in later if is_rest(t.gesture)]
        known = [_part(t, slice(round(1.5 * rate))) for t in later if t.gesture in DEFAULT_GESTURES]
        for first, second in pairwise(_some(known, 16, random)):
            if first.gesture != second.gesture:
                yield _played(person, "chained", model, None, [rests[0], first, second])
        if rate >= MYO_RATE:
            noise = [it for t in later if t.gesture == "fist" for it in _noises(t, rests, random)]
            yield _played(person, "noise", model, None, noise)


SOURCES: dict[str, Callable[[Person, Random], Iterator[Session]]] = {
    "disco": flicks,
    "myo-readings-halves": holds,
    "3dc-myo": cycles,
    "3dc": cycles,
    "ciil": cycles,
    "ss-stm": cycles,
    "intensity": efforts,
    "benalcazar": waves,
}
"""By data set."""


def _played(
    person: Person,
    group: str,
    model: eo.Model,
    calibration: eo.Calibration | None,
    trials: Sequence[Trial],
) -> Session:
    joined, cues = Joined.of(trials, person.rate), []
    for trial, stop in zip(trials, joined.stops.tolist(), strict=True):
        if trial.gesture and not is_rest(trial.gesture):
            start, k = stop - len(trial.samples), find_gesture(trial.gesture, model.gestures)
            cues.append(Cue(trial.gesture if k is None else model.gestures[k], start, stop, start))
    return Session(group, model, calibration, joined.unlabelled, cues)


def _trained(
    trials: Iterable[Trial],
    person: Person,
    random: Random,
    recipe: str = "default",
    background: Sequence[eo.Recording] = (),
) -> eo.Model:
    lesson = Joined.of(shuffled(trials, random), person.rate).recording
    return eo.train(lesson, recipe, background=background)


def _from_general(
    trials: Sequence[Trial], person: Person, learn: bool
) -> tuple[eo.Model, eo.Calibration] | None:
    """``myo-general`` with these gestures, calibrated on them, and perhaps taught them first."""
    general, lesson = eo.load_model("myo-general"), Joined.of(trials, person.rate).recording
    try:
        model = general.keep(
            {t.gesture for t in trials if find_gesture(t.gesture, general.gestures) is not None}
        )
        model = model.learn(lesson) if learn else model
        return model, model.calibrate(lesson)
    except eo.EmgOrientError:
        return None


def _calibrated(model: eo.Model, trials: Sequence[Trial], person: Person) -> eo.Calibration | None:
    try:
        return model.calibrate(Joined.of(trials, person.rate).recording)
    except eo.CalibrationError:
        return None


def _split(trials: Sequence[Trial], chosen: Iterable[int]) -> tuple[list[Trial], list[Trial]]:
    """The trials of these repetitions, and the others."""
    among = set(chosen)
    return (
        [t for t in trials if t.repetition in among],
        [t for t in trials if t.repetition not in among],
    )


def _some(trials: Iterable[Trial], count: int, random: Random) -> list[Trial]:
    return shuffled(trials, random)[:count]


def _part(trial: Trial, part: slice) -> Trial:
    return replace(trial, samples=trial.samples[part])


def _stretch(trial: Trial, seconds: float, person: Person, random: Random) -> Trial:
    length = round(seconds * person.rate)
    start = random.integers(max(len(trial.samples) - length, 0) + 1)
    return _part(trial, slice(start, start + length))


def _turned(trial: Trial, random: Random) -> Trial:
    ring = np.arange(trial.samples.shape[1])
    order = np.roll(ring, random.integers(1, len(ring)))[:: random.choice([1, -1])]
    return replace(trial, samples=trial.samples[:, order])


def _mixed(trial: Trial, rests: Sequence[Trial], share: np.ndarray, random: Random) -> Trial:
    """With ``share`` of the muscles' amplitude, over the same resting noise."""
    noise = np.resize(rests[random.integers(len(rests))].samples, trial.samples.shape)
    return replace(trial, samples=share * trial.samples + np.sqrt(1 - share**2) * noise)


def _gentler(trial: Trial, rests: Sequence[Trial], random: Random) -> Trial:
    return _mixed(trial, rests, np.array(random.uniform(0.35, 0.6)), random)


def _brief(trial: Trial, rests: Sequence[Trial], person: Person, random: Random) -> Trial:
    """A flick, by a wearer who trained on holds."""
    phase = np.arange(len(trial.samples))[:, None] / (random.uniform(0.45, 0.9) * person.rate)
    flick = _mixed(trial, rests, np.sqrt(abs(np.sin(np.pi * phase))) * (phase < 1), random)
    return _part(flick, slice(round(1.5 * person.rate)))


def _noise(trial: Trial, random: Random) -> Trial:
    """Interference on every channel, from about as loud as a gesture to far louder."""
    loudness = trial.samples.std() * np.exp(random.uniform(-0.7, 3))
    shape = round(len(trial.samples) * random.choice([0.15, 1])), trial.samples.shape[1]
    return Trial("", 0, random.normal(0, loudness, shape))


def _noises(trial: Trial, rests: Sequence[Trial], random: Random) -> list[Trial]:
    """Rest, and then long interference."""
    return [rests[0], _noise(replace(trial, samples=np.tile(trial.samples, (4, 1))), random)]


def _after_rests(
    trials: Sequence[Trial],
    rests: Sequence[Trial],
    person: Person,
    random: Random,
    onset: float = 0.9,
) -> list[Trial]:
    """Each after some rest. Most fade in, or the cut would be the surest sign of a gesture."""
    spaced = []
    for trial in trials:
        rest = _stretch(rests[random.integers(len(rests))], 2, person, random)
        fade = max(random.uniform(-0.3, onset), 1e-3) * person.rate
        share = np.minimum(np.arange(len(trial.samples))[:, None] / fade, 1)
        spaced += [rest, _mixed(trial, [rest], share, random)]
    return spaced and [*spaced, spaced[0]]
