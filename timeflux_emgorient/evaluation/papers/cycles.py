"""Côté-Allard et al. 2019: accuracy for one to four training cycles, the 3DC against the Myo."""

from scipy.stats import wilcoxon

from timeflux_emgorient.evaluation.data.trials import Person
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.scoring import Outcome

BANDS = ("3DC", "Myo")
CYCLES = (1, 2, 3, 4)


def training_cycles(three_dc: Person, myo: Person, method: Method) -> list[Outcome]:
    """Train each band on its first cycles, and score all its test cycles."""
    outcome = Outcome(three_dc.name, three_dc.wearings[1].name, three_dc.wearings[1].gestures)
    for band, person in zip(BANDS, (three_dc, myo), strict=True):
        training, testing = person.wearings[:2]
        test = method.join(testing.trials, person, testing.name)
        for cycles in CYCLES:
            model = method.train((person, [t for t in training.trials if t.repetition < cycles]))
            outcome.count(f"{band} {cycles}", model, test)
    return [outcome]


def compare_bands(outcomes: list[Outcome]) -> str:
    """The two-sided Wilcoxon signed-rank test over people, for each number of cycles."""
    values = []
    for cycles in CYCLES:
        gains = [o.accuracy(f"3DC {cycles}") - o.accuracy(f"Myo {cycles}") for o in outcomes]
        values.append(f"{wilcoxon(gains).pvalue if any(gains) else 1:.4f}")
    return f"Wilcoxon signed-rank p of 3DC against Myo, for 1 to 4 cycles: {', '.join(values)}."
