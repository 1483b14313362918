"""What to do about holds that may not be as cued: repair, doubt or refuse, and what to ask for.

The limits are on `LabelReading.lead`. They were chosen on CIIL and myo-readings, and confirmed on
SeNic, ss-stm and the 3DC set's Myo.
"""

from typing import NamedTuple

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import CalibrationError
from timeflux_emgorient.orientation.gesture_choice import choose_one_more
from timeflux_emgorient.orientation.label_swaps import FEW_HOLDS, LabelReading, other_readings
from timeflux_emgorient.orientation.matching import RIVAL_DEGREES, Match, Matcher

MIN_CONFIDENCE, SURE_CONFIDENCE = 0.025, 0.08
MIN_FIT = 0.3
"""Noise correlates with some orientation up to about this well."""
SWAPPED, MAYBE_SWAPPED = 0.15, -0.05
"""Two holds are exchanged from the first lead, and doubted from the second."""
SWAP_IS_LIKELIER = 0.1
"""There are many ways to make one wrong gesture, so the best of them must lead a swap by this."""
OWN_FIT, STRANGER_SWAPPED = 0.7, 0.35
"""Holds that fit less than the first are a stranger's, whose swap must lead by the second. Among
many holds it is only doubted: they may always make two similar gestures the other way round."""
MAYBE_WRONG, LIKELY_WRONG, WRONG = 0.2, 0.45, 0.8
"""From these leads one hold is doubted, is left out, and has the calibration refused."""

UNCLEAR = "Another position of the band fits nearly as well."


class Verdict(NamedTuple):
    """How the holds are to be read.

    Attributes:
        meant: The class of each hold, with any swap put right.
        made: The same, with a likely wrong gesture taken for the one that it looks like.
        swap: The best reading that exchanges two of ``meant``.
        other: The best that changes one.
        doubt: As `Calibration.doubt`.
        ask: As `Calibration.ask`.
    """

    meant: list[int]
    made: list[int]
    swap: LabelReading
    other: LabelReading
    doubt: str = ""
    ask: tuple[str, ...] = ()


def judge(matcher: Matcher, profiles: Array, cued: list[int]) -> Verdict:
    """Read ``(holds, size)`` profiles that were cued as these classes."""
    meant, (swap, other) = cued, other_readings(matcher, profiles, cued)
    own = swap.fit > OWN_FIT
    clear = swap.lead > max(SWAPPED if own else STRANGER_SWAPPED, other.lead - SWAP_IS_LIKELIER)
    if clear and (own or len(cued) <= FEW_HOLDS):
        meant, (swap, other) = swap.classes, other_readings(matcher, profiles, swap.classes)
    placeable = len(set(other.classes)) > 1 and matcher.reference.rest not in other.classes
    misread = other.lead > LIKELY_WRONG and placeable and _on_own_band(matcher)
    return Verdict(meant, other.classes if misread else meant, swap, other)


def weigh(
    verdict: Verdict, match: Match, matcher: Matcher, profiles: Array, any_gestures: bool
) -> Verdict:
    """The verdict with its doubt, given the estimate and whether the estimator takes any gestures.

    Raises:
        CalibrationError: If one of two holds was another gesture, or no position fits.
    """
    meant, swap, other = verdict.meant, verdict.swap, verdict.other
    names, fit = matcher.reference.gestures, matcher.labelled_fit(profiles, verdict.made)
    # One exchange says less among many holds, so there it must really lead.
    swap_doubted = swap.lead > (MAYBE_SWAPPED if len(meant) == 2 else SWAPPED)
    state = int(fit.argmax())
    distant = ~matcher.near(state, RIVAL_DEGREES)
    rivals = [int((fit - 2 * ~distant).argmax())]
    if swap_doubted and distant[swap.state]:
        rivals.append(swap.state)
    more = choose_one_more(matcher, meant, state, rivals) if any_gestures else None
    ask: tuple[str, ...] = () if more is None else (names[more],)
    doubt = ""
    if other.lead > MAYBE_WRONG:
        cued, made = (names[classes[other.changed[0]]] for classes in (meant, other.classes))
        doubt, ask = f"{cued!r} looked more like {made!r}.", (cued, *ask)
    elif swap_doubted:
        first, second = (names[meant[i]] for i in swap.changed)
        doubt = f"{first!r} and {second!r} may have been made in each other's place."
    elif match.confidence < SURE_CONFIDENCE:
        doubt = UNCLEAR
    if other.lead > WRONG and len(meant) == 2 and _on_own_band(matcher):
        raise CalibrationError(
            f"{doubt} Follow each cue, and calibrate again.", "wrong_gesture", ask
        )
    if match.confidence < MIN_CONFIDENCE or fit.max() < MIN_FIT:
        raise CalibrationError(
            "The gestures fit no one position of the band clearly. Check that it is snug and on "
            "the thickest part of the forearm, hold each gesture firmly, and calibrate again.",
            "ambiguous",
            ask,
        )
    return verdict._replace(doubt=doubt, ask=ask) if doubt else verdict


def _on_own_band(matcher: Matcher) -> bool:
    """Another band lies at another height on the arm, where right gestures can look wrong."""
    return matcher.worn == matcher.reference.layout
