"""Processor time of decisions, calibration and training, in turns with LibEMG."""

import json
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np
from common import LARGEST, MYO, THREE_DC, Row, Shape, name_of, trained, wearing

import timeflux_emgorient as eo
from timeflux_emgorient import compiled
from timeflux_emgorient.arrays import Array
from timeflux_emgorient.recognition.axes import directions_of

ROUNDS = 9
PUSHES, PUSHES_A_TURN = 1000, 50
TURN = 100
AXES = {
    "bend": ("flexion", "extension"),
    "turn": ("pronation", "supination"),
    "grip": (None, "fist"),
}


class Peer:
    """LibEMG in a process of its own, which is idle unless it is asked."""

    def __init__(self, python: Path, scratch: Path) -> None:
        self._file = scratch / "peer.npz"
        command = [python, Path(__file__).with_name("peer.py")]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        )
        self.ask("ready")  # So that its long start disturbs no measurement.

    def ask(self, *request: object) -> float:
        """Call a method of ``peer.Peer``."""
        self._process.stdin.write(json.dumps(request).encode() + b"\n")
        self._process.stdin.flush()
        if not (answer := self._process.stdout.readline()):
            raise SystemExit(f"LibEMG failed. Check that {self._process.args[0]} can import it.")
        return json.loads(answer)

    def learn(self, recording: eo.Recording, model: eo.Model) -> None:
        """Give it a recording, to be cut into the same windows as the model's."""
        labels = np.unique(recording.labels, return_inverse=True)[1]
        np.savez(self._file, samples=recording.samples, labels=labels)
        sizes = (round(seconds * recording.rate) for seconds in (model.window, model.band.step))
        if self.ask("load", str(self._file), *sizes) < 0.5:
            raise SystemExit("LibEMG did not learn the gestures, so its times would mean nothing.")

    def regress(self, kind: str, known: Array, values: Array, asked: Array) -> Array:
        """A ``together.Baseline``, once given the kind of LibEMG's regressor."""
        np.savez(self._file, known=known, values=values, asked=asked)
        self.ask("regress", str(self._file), kind)
        with np.load(self._file) as answer:
            return answer["values"]

    def close(self) -> None:
        """End the process."""
        self._process.communicate()


def seconds_of(work: Callable[[], object]) -> float:
    """Processor time."""
    start = time.process_time()
    work()
    return time.process_time() - start


def push_time(shape: Shape, calibration: eo.Calibration, track: bool) -> float:
    """Mean seconds of a push that gives one decision, so that work done now and then counts."""
    model, samples = trained(shape), wearing(shape, TURN).samples
    decoder, step = model.stream(calibration, track), round(model.band.step * shape[1])
    lead = 10 * step
    decoder.push(samples[:lead])
    chunks = np.split(samples[lead : lead + PUSHES * step], PUSHES)
    start = time.process_time()
    decisions = sum(len(decoder.push(chunk)["gesture"]) for chunk in chunks)
    return (time.process_time() - start) / decisions


def control_time(shape: Shape, calibration: eo.Calibration) -> float:
    """Mean seconds of a push as the graphs make it: with events, the watch and tracking."""
    model, samples = trained(shape), wearing(shape, TURN).samples
    controller, step = model.controller(calibration, track=True), round(model.band.step * shape[1])
    lead = 10 * step
    controller.push(samples[:lead])
    chunks = np.split(samples[lead : lead + PUSHES * step], PUSHES)
    return seconds_of(partial(list, map(controller.push, chunks))) / PUSHES


def push_times(shape: Shape, *pushes: Callable[[Array], object]) -> tuple[float, float]:
    """Mean seconds of each of two pushes. They take turns, to share any noise."""
    model, samples = trained(shape), wearing(shape, TURN).samples
    step = round(model.band.step * shape[1])
    taken = np.zeros(2)
    for chunks in samples[: PUSHES * step].reshape(-1, PUSHES_A_TURN, step, shape[0]):
        taken += [seconds_of(partial(list, map(push, chunks))) for push in pushes]
    return tuple(taken / PUSHES)


def push_ratio(
    shape: Shape, makers: Sequence[Callable], calibration: eo.Calibration, track: bool
) -> tuple[float, str]:
    """`ratio_of` the pushes of two decoders or controllers, which are made anew for each round."""
    fresh = ([make(calibration, track).push for make in makers] for _ in range(ROUNDS))
    return ratio_of([push_times(shape, *pushes) for pushes in fresh])


def compared(ours: Callable[[], float], theirs: Callable[[], float]) -> tuple[float, str]:
    """The median ratio over rounds taken in turns, and both median times."""
    return ratio_of([(ours(), theirs()) for _ in range(ROUNDS)])


def ratio_of(rounds: list[tuple[float, float]]) -> tuple[float, str]:
    """The median ratio of pairs of seconds, and both median times."""
    mine, peers = (1e6 * median(times) for times in zip(*rounds, strict=True))
    return median(a / b for a, b in rounds), f"{mine:.1f} µs against {peers:.1f}"


def cued(shape: Shape) -> eo.Recording:
    """One hold of each calibration gesture, on a turned band."""
    worn, model = wearing(shape, TURN), trained(shape)
    first = dict(reversed(worn.trials()))
    rows = np.r_[tuple(first[name] for name in model.calibration_gestures)]
    return eo.Recording(worn.samples[rows], worn.rate, worn.labels[rows])


def live(peer: Peer) -> Iterator[Row]:
    """One push of the default recipe."""
    for shape in (MYO, THREE_DC, LARGEST):
        calibration = trained(shape).calibrate(cued(shape))
        peer.learn(wearing(shape, TURN), trained(shape))
        plain, tracking, uncompiled = (0.6, None, None) if shape == LARGEST else (0.33, 0.6, 0.5)
        for words, track, kernels, target in (
            ("", False, compiled.kernels, plain),
            (", tracking", True, compiled.kernels, tracking),
            (" without the compiled loops", False, None, uncompiled),
        ):
            ours = partial(push_time, shape, calibration, track)
            with patch.object(compiled, "kernels", kernels):
                ratio, detail = compared(ours, partial(peer.ask, "live", PUSHES // 4))
            yield Row(
                f"One push{words}, {name_of(shape)}", ratio, "of LibEMG", target, None, detail
            )
        ours = partial(control_time, shape, calibration)
        ratio, detail = compared(ours, partial(peer.ask, "live", PUSHES // 4))
        measure = f"One push with events, the watch and tracking, {name_of(shape)}"
        yield Row(measure, ratio, "of LibEMG", None if shape == LARGEST else 0.4, None, detail)


def events() -> Iterator[Row]:
    """What events add to one push. The arm makes a gesture for most of the time."""
    for shape in (MYO, THREE_DC, LARGEST):
        calibration = trained(shape).calibrate(cued(shape))
        for track in (False, True):
            makers = trained(shape).controller, trained(shape).stream
            ratio, detail = push_ratio(shape, makers, calibration, track)
            measure = f"One push with events{', tracking' * track}, {name_of(shape)}"
            yield Row(measure, ratio, "times one without", at_most=1.3, detail=detail)


def axes() -> Iterator[Row]:
    """What three axes add to one push: from gestures, with guessed combinations, or regressed."""
    for shape in (MYO, THREE_DC, LARGEST):
        plain, lesson = trained(shape), wearing(shape)
        names, codes = np.unique(lesson.labels, return_inverse=True)
        directions = np.array([directions_of(name, AXES) for name in names])[codes]
        measured = lesson.replace(targets=dict(zip(AXES, directions.T, strict=True)))
        calibration = plain.calibrate(cued(shape))
        for words, model in (("", plain.with_axes(AXES)), (" by regression", eo.train(measured))):
            for track in (False, True):
                ratio, detail = push_ratio(shape, (model.stream, plain.stream), calibration, track)
                measure = f"One push with three axes{words}{', tracking' * track}, {name_of(shape)}"
                yield Row(measure, ratio, "times one without", at_most=1.3, detail=detail)


def offline(peer: Peer) -> Iterator[Row]:
    """``hudgins-lda`` on a whole recording. Ours includes its filter."""
    for shape in (MYO, THREE_DC):
        model, worn = trained(shape, "hudgins-lda"), wearing(shape, TURN)
        peer.learn(worn, model)
        count, predict = len(model.predict(worn)["sample"]), partial(model.predict, worn)
        ratio, detail = compared(
            lambda predict=predict, count=count: seconds_of(predict) / count,
            partial(peer.ask, "offline"),
        )
        measure = f"Offline Hudgins and LDA, {name_of(shape)}"
        yield Row(measure, 1 / ratio, "times LibEMG's rate", at_least=2, detail=detail)


def fitting() -> Iterator[Row]:
    """Calibration from two holds of 5 s, features included; and training."""
    for shape in (MYO, THREE_DC, LARGEST):
        calibrate = partial(trained(shape).calibrate, cued(shape))
        taken = 1e3 * median(seconds_of(calibrate) for _ in range(ROUNDS))
        target = None if shape == LARGEST else 20
        yield Row(f"Estimating an orientation, {name_of(shape)}", taken, "ms", target)
    for shape, target in ((THREE_DC, 2), (LARGEST, None)):
        taken = median(seconds_of(partial(eo.train, wearing(shape))) for _ in range(3))
        length = f"{wearing(shape).duration / 60:.0f} min"
        yield Row(f"Training on {length}, {name_of(shape)}", taken, "s", target)
