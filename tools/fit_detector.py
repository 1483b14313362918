"""Fit the detector of starts and ends on the public recordings. It takes about five minutes.

    emgorient fetch disco myo-readings 3dc ciil ss-stm intensity benalcazar
    python tools/fit_detector.py DATA_FOLDER

It writes the shipped numbers, and those that `emgorient evaluate --left-out` uses. Run it after
any change to training or to the measures. It needs PyTorch, and its random choices are seeded.
"""

import argparse
import json
import logging
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from detector_sessions import SOURCES, Session, simulated
from joblib import Parallel, delayed

from timeflux_emgorient.control.detector import MOST_WEIGHT, SHIPPED, OddsNetwork
from timeflux_emgorient.control.evidence import MEASURES, Evidence
from timeflux_emgorient.evaluation import left_out
from timeflux_emgorient.evaluation.data.datasets import DATA_SETS

WEIGHTS = {
    "flick": (1.5, 1.5),
    "everyday": (0, 3),
    "turned everyday": (0, 0.3),
    "between chores": (0.3, 0.5),
    "hold": (14, 3),
    "hold once": (28, 4),
    "steady": (5, 1),
    "brief steady": (1, 1),
    "foreign": (0, 9),
    "brief foreign": (0, 1),
    "chained": (3, 1),
    "gentle": (3, 1),
    "noise": (0, 12),
    "wave": (1, 1),
}
"""For each group of sessions: the cost of a miss, and of a false start."""
EARLY, LATE = 0.02, 0.12
"""Beside a miss, the cost of a start that takes over half a second, and of none late in a hold."""
HOLD_MEASURES = (
    "distance", "lead over other gestures", "angle", "classifier's odds",
    "classifier's odds over rest", "share of its peak", "level over its hold", "growth in 0.25 s",
    "fall in 0.6 s", "fall in 2 s",
)  # fmt: skip
BOUNDS = {"lead over everyday activity": (-1, 1), "lead over other gestures": (-2, 3)}
UNSCORED = {"ciil", "ss-stm"}
"""No protocol scores events on these sets."""
UNITS, HOLD_UNITS, ROUNDS, STEPS, BATCH, KEPT, DECAY = 40, 8, 40, 60, 512, 3, 5e-5


class Bag(NamedTuple):
    """Windows that are judged together, since one that passes is a start.

    Attributes:
        measures: ``(n, measures)``.
        wanted: Whether the answer should be yes.
    """

    group: str
    measures: np.ndarray
    wanted: bool
    weight: float = 1


@dataclass
class Lessons:
    """One person's bags for each of the two networks."""

    data_set: str
    person: str
    start: list[Bag]
    hold: list[Bag]


def lessons_of(data_set: str, path: Path | None) -> Lessons:
    """Play all of a person's sessions, or with no path those of the simulator."""
    logging.disable(logging.WARNING)
    person = path and DATA_SETS[data_set].load(path)
    lessons = Lessons(data_set, person.name if person else "", [], [])
    random = np.random.default_rng(zlib.crc32((data_set + lessons.person).encode()))
    for session in SOURCES[data_set](person, random) if person else simulated(random):
        played = Played(session, random)
        lessons.start += played.start_bags()
        lessons.hold += played.hold_bags()
    return lessons


class Played:
    """A session's windows as a trigger would see them that started some of the cued gestures.

    A gesture that is missed counts as other activity. A detector that was never shown this would
    miss the next gesture too.
    """

    def __init__(self, session: Session, random: np.random.Generator) -> None:
        model, recording = session.model, session.recording
        band, self.group = model.band, session.group
        ends, features = band.recipe.front_end(band.channels, band.rate).push(
            recording.samples.astype(float)
        )
        spans = model.corrector(session.calibration).push(features)
        profiles = np.concatenate([band.extractor.profile(x) for x, _ in spans])
        usable = ~np.isnan(profiles).any(axis=1)
        scorer, conditions = model.classifier.scorer(), spans[0][1]
        scores = scorer(np.concatenate([x for x, _ in spans])[usable], conditions)
        ends, profiles = ends[usable], profiles[usable]
        evidence = Evidence(model.movements, band.step)
        evidence.templates.follow(conditions)
        levels = profiles[:, : band.channels].mean(axis=1)
        self.heights, self.second = levels - evidence.templates.rest, round(1 / band.step)
        self.cues: list[tuple[int | None, np.ndarray, np.ndarray]] = []
        in_progress, started = np.full(len(ends), -1), random.choice([0, 0.5, 0.9])
        for cue in session.cues:
            rows = np.flatnonzero((ends >= cue.start) & (ends < cue.stop))
            k = model.gestures.index(cue.gesture) if cue.gesture in model.gestures else None
            loud = rows[:0]
            if k is not None and len(rows):
                least = max(0.6 * self._top(rows), 0.2 * evidence.templates.spans[k])
                if len(loud := rows[self.heights[rows] > least]) and random.random() < started:
                    in_progress[loud[0] + self.second // 3 : loud[-1] + self.second // 4] = k
            self.cues.append((k, rows, loud))
        self.candidates = np.full(len(ends), -1)
        self.measures = np.zeros((len(ends), len(MEASURES)), np.float16)
        self.cued: dict[tuple[int, int], list[float]] = {}
        asked: dict[int, list[int]] = {}
        for k, rows, loud in self.cues:
            for row in range(loud[0], rows[-1] + self.second) if len(loud) else ():
                asked.setdefault(row, []).append(k)
        for row, (level, score) in enumerate(zip(levels.tolist(), scores.tolist(), strict=True)):
            evidence.current = None if in_progress[row] < 0 else int(in_progress[row])
            evidence.push(profiles[row], level, score)
            if evidence.moving or row in asked:
                evidence.weigh()
            if evidence.candidate is not None:
                self.candidates[row] = evidence.candidate
                self.measures[row] = evidence.measures(evidence.candidate)
            for k in asked.get(row, ()):
                self.cued[row, k] = evidence.measures(k)

    def start_bags(self) -> Iterator[Bag]:
        """Each cued gesture should start once it is under way, and no other gesture ever."""
        every = np.arange(len(self.heights))
        stretches, unwanted = len(self.cues) + every // (2 * self.second), self.candidates >= 0
        for number, (k, rows, loud) in enumerate(self.cues):
            stretches[rows] = number
            if k is None or not len(rows):
                continue
            own = self._with_tail(rows)
            unwanted[own[self.candidates[own] == k]] = False
            if len(loud) and len(made := self._made(k, rows)) > 1:
                since = (made - loud[0]) / self.second
                late = since > (1.25 if len(made) > 2 * self.second else np.inf)
                for chosen, weight in ((since < 2.5, 1), (since < 0.55, EARLY), (late, LATE)):
                    if chosen.any():
                        yield Bag(self.group, self.measures[made[chosen]], True, weight)
        for stretch in np.unique(stretches[unwanted]):
            yield Bag(self.group, self.measures[unwanted & (stretches == stretch)], False)

    def hold_bags(self) -> Iterator[Bag]:
        """A gesture should go on through all of its windows, and be over soon after them."""
        for k, rows, loud in self.cues:
            if not len(loud) or len(made := self._made(k, rows)) < 2:
                continue
            usual, own = np.median(self.heights[made]), self._with_tail(rows)
            own = own[(own >= loud[0]) & (self.candidates[own] == k)]
            full = own[self.heights[own] > 0.6 * usual]
            if len(full) < 6 or np.mean(self.candidates[full[0] : full[-1]] == k) < 0.5:
                continue
            after = np.arange(full[-1] + 4, min(full[-1] + 12, len(self.heights)))
            after = after[(self.candidates[after] != k) | (self.heights[after] < 0.4 * usual)]
            going_on = np.arange(full[0] + 3, full[-1] - 1)
            for part, wanted in ((going_on, True), (after[:3], False), (after[3:], False)):
                if len(part):
                    measures = np.array([self.cued[row, k] for row in part], np.float16)
                    yield Bag(self.group, measures, wanted, 1 if wanted else 0.3)

    def _top(self, rows: np.ndarray) -> float:
        return float(np.quantile(self.heights[rows], 0.9))

    def _made(self, k: int, rows: np.ndarray) -> np.ndarray:
        return rows[(self.candidates[rows] == k) & (self.heights[rows] > 0.4 * self._top(rows))]

    def _with_tail(self, rows: np.ndarray) -> np.ndarray:
        """A window still holds a trial for a while after its end."""
        return np.arange(rows[0], min(rows[-1] + round(0.4 * self.second), len(self.heights)))


def fit(bags: list[Bag], weights: np.ndarray, units: int, hold: bool = False) -> OddsNetwork:
    """Fit on each bag's highest odds or, for a gesture that must go on, on its lowest."""
    torch.set_num_threads(1)
    torch.manual_seed(0)
    random = np.random.default_rng(0)
    rows = np.concatenate([bag.measures for bag in bags]).astype(np.float32)
    lowest, highest = np.quantile(rows[:: 1 + len(rows) // 200_000], [0.001, 0.999], axis=0)
    for name, bounds in BOUNDS.items():
        lowest[list(MEASURES).index(name)], highest[list(MEASURES).index(name)] = bounds
    highest = np.maximum(highest, lowest + 0.1)
    np.clip(rows, lowest, highest, out=rows)
    used = np.array([not hold or name in HOLD_MEASURES for name in MEASURES])
    mean, scale = rows[::7].mean(axis=0), used / (rows[::7].std(axis=0) + 1e-3)
    rows -= mean
    rows *= scale
    inputs, wanted = torch.from_numpy(rows), np.array([2.0 * bag.wanted - 1 for bag in bags], "f4")
    ways = -wanted if hold else np.ones_like(wanted)

    # Half the units add and half subtract, so the signs of the weights keep the odds monotonic.
    adds = torch.tensor([1.0, -1.0]).repeat(units // 2)
    signs = torch.tensor(list(MEASURES.values()))[:, None] * adds
    hidden = 0.15 * torch.randn(len(MEASURES), units)
    hidden = torch.where(signs != 0, 0.5 * hidden.abs() * signs, hidden)
    biases, output, offset = torch.zeros(units), torch.full((units,), 0.3), torch.zeros(())
    numbers = [it.requires_grad_() for it in (hidden, biases, output, offset)]

    def odds(x: torch.Tensor) -> torch.Tensor:
        return torch.relu(x @ hidden + biases) @ (output * adds) + offset

    optimiser = torch.optim.Adam(numbers)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.02, total_steps=ROUNDS * STEPS)
    lengths = np.array([len(bag.measures) for bag in bags])
    for done in range(ROUNDS):
        with torch.no_grad():
            found = torch.cat([odds(x) for x in inputs.split(8192)]).numpy()
        ranks = found * np.repeat(ways, lengths) if done else random.random(len(found))
        deciding = _highest(ranks, lengths)
        # Bags that are far on the right side teach little, so they are drawn less, and weigh more.
        share = np.clip(np.exp(-wanted * found[deciding[:, 0]] / 2), 0.1 if done > 1 else 1, 1)
        chances = share * weights / (share @ weights)
        for drawn in random.choice(len(bags), (STEPS, BATCH), p=chances / chances.sum()):
            way, aim = torch.from_numpy(ways[drawn]), torch.from_numpy(wanted[drawn])
            smooth = torch.logsumexp(2 * odds(inputs[deciding[drawn]]) * way[:, None], 1) / 2 - 0.3
            losses = torch.nn.functional.softplus(-aim * way * smooth)
            loss = (losses / torch.from_numpy(share[drawn])).mean() * np.average(
                share, None, weights
            )
            optimiser.zero_grad()
            (loss + DECAY * ((hidden**2).sum() + (output**2).sum())).backward()
            optimiser.step()
            schedule.step()
            with torch.no_grad():
                hidden[hidden * signs < 0] = 0
                output.clamp_(min=0)
    into, shifts, out, last = (it.detach().numpy().astype(float) for it in numbers)
    shifts += (lowest - mean) * scale @ into
    into *= (scale * (highest - lowest))[:, None]
    # A rectifier's scale can move to its output. The rounding is made up for at the mean.
    steps = abs(into).max(axis=0) / MOST_WEIGHT + 1e-12
    whole, usual = np.round(into / steps), (mean - lowest) / (highest - lowest)
    shifts = shifts / steps + usual @ (into / steps - whole)
    useful = out * steps * MOST_WEIGHT > 1e-3
    out = out * adds.numpy() * steps
    return OddsNetwork(lowest, highest, whole[:, useful], shifts[useful], out[useful], last)


def _highest(values: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """``(bags, KEPT)`` the rows of each bag's highest values; a short bag repeats its best."""
    firsts, values, chosen = np.cumsum(lengths) - lengths, values.copy(), []
    for rank in range(KEPT):
        tops = np.repeat(np.maximum.reduceat(values, firsts), lengths)
        rows = np.maximum.reduceat(np.where(values == tops, np.arange(len(values)), 0), firsts)
        chosen.append(np.where(lengths > rank, rows, chosen[0]) if rank else rows)
        values[rows] = -np.inf
    return np.column_stack(chosen)


def write_detector(people: list[Lessons], file: Path) -> None:
    """Fit both networks on these people."""
    starts, holds = ([bag for it in people for bag in getattr(it, x)] for x in ("start", "hold"))
    costs = np.array([bag.weight * WEIGHTS[bag.group][not bag.wanted] for bag in starts])
    networks = {
        "start": fit(starts, costs, UNITS),
        "hold": fit(holds, np.array([bag.weight for bag in holds]), HOLD_UNITS, hold=True),
    }
    rounded = np.vectorize(lambda value: float(f"{value:.5g}"))
    numbers = {
        f"{name}_{field}": rounded(array).tolist()
        for name, network in networks.items()
        for field, array in network.arrays().items()
    }
    file.write_text(json.dumps({"measures": list(MEASURES), "numbers": numbers}) + "\n")


def write_all(people: list[Lessons]) -> None:
    """The shipped detector, and one without each fold of people."""
    folds: dict[str, dict[str, str]] = {}
    fold_of = {}
    for it in (it for it in people if it.person):
        lab = folds.setdefault(folder := DATA_SETS[it.data_set].folder, {})
        fold_of[id(it)] = lab.setdefault(it.person, left_out.fold_of(folder, len(lab)))
    fits = {SHIPPED: people}
    for fold in sorted(set(fold_of.values()) - UNSCORED):
        fits[left_out.FOLDER / f"{fold}.json"] = [x for x in people if fold_of.get(id(x)) != fold]
    for file, known in fits.items():
        write_detector(known, file)
    folds = {lab: members for lab, members in folds.items() if lab not in UNSCORED}
    left_out.FOLDS.write_text(json.dumps(folds, indent=1) + "\n")


def main() -> None:
    """Play everyone's sessions, and fit."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that holds the public sets")
    parser.add_argument("-o", "--output", type=Path, help="write only this file, for detector.file")
    args = parser.parse_args()
    paths = [(name, path) for name in SOURCES for path in DATA_SETS[name].find_people(args.data)]
    paths.append(("simulator", None))
    people = Parallel(n_jobs=-1, verbose=1)(delayed(lessons_of)(*it) for it in paths)
    if args.output:
        write_detector(people, args.output)
    else:
        write_all(people)


if __name__ == "__main__":
    main()
