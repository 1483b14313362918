"""Mongardi et al. 2025, against the paper's tables and values worked out by hand."""

import json

import numpy as np
import pytest

import timeflux_emgorient as eo
from simulated import accuracy, assert_same, only, save_csv, wearing
from timeflux_emgorient.cli.main import main
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.dsp.amplitudes import Counts, Rms
from timeflux_emgorient.evaluation.data.trials import Person, Trial, Wearing, numbered
from timeflux_emgorient.evaluation.metrics import class_means, one_against_rest
from timeflux_emgorient.evaluation.papers import atc
from timeflux_emgorient.evaluation.protocols import Method
from timeflux_emgorient.evaluation.reporting.report import as_html
from timeflux_emgorient.evaluation.reporting.results import Result, as_text
from timeflux_emgorient.methods.spline_ann import spline_match as sm
from timeflux_emgorient.methods.spline_ann.agreement import Agreement
from timeflux_emgorient.orientation.ring import angle_between, ring_matrix

FIGURE_12 = np.array(
    [
        [7200, 10, 52, 7, 10, 234, 238, 247, 0],
        [7, 6776, 46, 383, 192, 60, 88, 79, 0],
        [187, 76, 2913, 151, 458, 1310, 2175, 239, 1],
        [221, 192, 141, 6333, 52, 25, 37, 933, 0],
        [6, 126, 74, 146, 5827, 265, 181, 953, 3],
        [320, 45, 344, 97, 225, 1892, 634, 1308, 1],
        [411, 25, 430, 77, 193, 2031, 1564, 1230, 1],
        [415, 50, 44, 632, 244, 587, 378, 5154, 1],
        [0, 0, 1, 1, 0, 1, 0, 3, 7701],
    ]
)
ARROW = np.array([20.0, 9, 3, 1, 1, 2, 7])
BESIDE = np.array([8.0, 18, 8, 2, 1, 1, 3])
QUICK = {"classifier.epochs": 40}


def natural_spline(profile):
    """Seventy points from the textbook equations for the second derivatives."""
    y = np.concatenate([profile[-3:], profile, profile[:3]])
    bend = np.zeros(13)
    system = 4 * np.eye(11) + np.eye(11, k=1) + np.eye(11, k=-1)
    bend[1:-1] = np.linalg.solve(system, 6 * np.diff(y, 2))
    k, t = 3 + np.arange(70) // 10, np.arange(70) % 10 / 10
    u = 1 - t
    return u * y[k] + t * y[k + 1] + ((u**3 - u) * bend[k] + (t**3 - t) * bend[k + 1]) / 6


def counts(**holds):
    labels = np.repeat(list(holds), [len(rows) for rows in holds.values()])
    return eo.Recording(np.concatenate(list(holds.values())), 1 / 0.13, labels)


@pytest.fixture(scope="module")
def atc_model():
    noise = np.tile([[-1], [0], [0], [1]], (20, 1))
    straight = counts(extension=ARROW + noise, ulnar=BESIDE + noise, rest=np.zeros((80, 7)))
    return eo.train(straight, "spline-ann")


@pytest.fixture(scope="module")
def person():
    wearings = []
    for seed in range(2):
        made = simulate(None, 2, 1.5, rate=1000, seed=seed)
        trials = numbered(Trial(name, 0, made.samples[span]) for name, span in made.trials())
        wearings.append(Wearing(str(seed), trials))
    return Person("p", 1000, tuple(wearings))


def test_the_metrics_reproduce_figure_12():
    # The figure's precision and recall are those of its matrix transposed.
    printed = {"accuracy": 93.36, "precision": 67.56, "recall": 68.73, "f1": 67.33}
    assert class_means(FIGURE_12.T) == pytest.approx(printed, abs=0.006)
    radial = [values[2] for values in one_against_rest(FIGURE_12.T).values()]
    assert radial == pytest.approx([91.14, 38.79, 72.01, 50.42], abs=0.006)


def test_other_decisions_are_misses_and_a_gesture_not_made_does_not_count():
    found = class_means(np.array([[3, 0, 0, 1], [0, 0, 0, 4], [0, 0, 0, 0]]))
    by_hand = {"accuracy": 68.75, "precision": 50, "recall": 37.5, "f1": 300 / 7}
    assert found == pytest.approx(by_hand)


def test_rms_and_counts():
    assert Rms(1, 200, 4).compute(np.array([[[1.0, -7, 5, -5]]])).item() == 5
    assert Counts(1, 7.7, 1).compute(np.array([[[12.0]]])).item() == 12


def test_the_padded_spline():
    np.testing.assert_allclose(sm.interpolate(ARROW, 70), natural_spline(ARROW))


@pytest.mark.parametrize("reversed", [False, True])
def test_correction_swaps_interpolates_shifts_and_resamples(reversed):
    swapped = BESIDE[[0, 6, 5, 4, 3, 2, 1]] if reversed else BESIDE
    for steps in range(70):
        matrix = ring_matrix(steps * 360 / 70, reversed, 7, 7, 0, "padded-spline")
        np.testing.assert_allclose(matrix @ BESIDE, np.roll(natural_spline(swapped), steps)[::10])


def test_cross_correlation_wraps_round():
    assert sm.cross_correlation(np.array([1, 2, 0]), np.array([3, 4, 5])).tolist() == [11, 14, 11]


def test_the_errors_forward_and_backward():
    assert sm.shift_errors(ARROW, BESIDE, 1) == pytest.approx((48 / 7, 6 / 7))


@pytest.mark.parametrize(("forward", "backward", "flag"), [(7.6, 2.1, True), (19.0, 38.9, False)])
def test_equation_1_on_table_2(forward, backward, flag):
    assert not sm.is_reversed(forward, backward, flag)
    assert sm.is_reversed(backward, forward, flag)
    assert not sm.is_reversed(forward, forward, flag)


def test_the_distance_is_never_nothing_or_half_the_ring():
    assert [sm.whole_distance(gap, 8) for gap in (0.2, 1.4, 1.5, 3.9)] == [1, 1, 2, 3]
    assert sm.peak_gaps(ARROW, np.roll(ARROW, 5)).tolist() == [2]


def test_conditions_a_and_b():
    arrow = np.array([20.0, 8, 2, 1, 1, 1, 2, 8])
    broad, same, opposite = np.full(8, 30.0), 0.8 * arrow, 0.9 * np.roll(arrow, 4)
    profiles = np.array([broad + same / 9, same, opposite, 0.4 * np.roll(arrow, 2), arrow])
    assert sm.choose_pair(profiles, range(5)).tolist() == [4, 3]
    with pytest.raises(eo.EmgOrientError, match="two gestures besides rest"):
        sm.choose_pair(profiles, [0])


def test_a_lesser_peak_serves_where_the_highest_lies_on_the_arrow():
    arrow, twin = np.array([[20.0, 8, 2, 1, 1, 1, 2, 8], [20, 4, 2, 15, 2, 1, 1, 4]])
    aside, _, distance = sm.side_peak(arrow, twin)
    assert (aside, distance) == (True, 3)


def test_the_model_on_counts_is_the_papers(atc_model):
    state = {name: array.tolist() for name, array in atc_model.estimator.state().items()}
    assert state == {"classes": [0, 2], "profile": list(ARROW), "distance": 1, "backward_flag": 1}
    shapes = [weights.shape for weights, _ in atc_model.classifier.network.layers]
    assert shapes == [(7, 50), (50, 50), (50, 3)]
    assert atc_model.window == pytest.approx(0.13)


def test_the_shift_of_figure_8_comes_from_the_central_median(atc_model):
    holds = {}
    for name, profile in (("extension", ARROW), ("ulnar", BESIDE)):
        worn = natural_spline(profile)[(53 - 10 * np.arange(7)) % 70]
        # Most of the hold is wrong, but less than half of its middle.
        holds[name] = np.tile(worn, (76, 1))
        holds[name][:30] = holds[name][57:] = 5 * np.roll(worn, 3) + 50
    found = atc_model.calibrate(counts(**holds))
    assert (found.angle, found.reversed) == (272.57, True)


def test_three_in_a_row():
    rule = Agreement()
    published = [rule.push(gesture, 0.1) for gesture in "aaabbabbb"]
    assert published == ["unknown", "unknown", *"aaaaaab"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("recipe", "settings"),
    [
        ("spline-ann", QUICK),
        ("spline-ann", {"estimator": "profile-match", "classifier": "lda"}),
        ("hudgins-lda", {"estimator": "spline-match", "interpolation": "padded-spline"}),
    ],
)
def test_the_parts_mix_and_survive_the_model_file(recipe, settings, tmp_path):
    model, worn = eo.train(simulate(hold=1.5), recipe, settings=settings), wearing(135, True)
    model.save(tmp_path / "model")
    loaded = eo.load_model(tmp_path / "model")
    decisions = loaded.predict(worn, loaded.calibrate(worn))
    assert_same(decisions, model.predict(worn, model.calibrate(worn)))
    assert accuracy(decisions, worn) > accuracy(model.predict(worn), worn) + 0.3


def test_merged_gestures_are_learnt_calibrated_and_saved_as_one(tmp_path):
    settings = {"merge.side": ["ulnar", "radial"], "estimator.gestures": "side,flexion"}
    eo.train(simulate(hold=1.5), settings=settings).save(tmp_path / "model")
    model, worn = eo.load_model(tmp_path / "model"), wearing(90)
    assert not {"ulnar", "radial"} & set(model.gestures)
    decisions = model.predict(worn, model.calibrate(only(worn, ["ulnar", "radial", "flexion"])))
    merged = np.isin(worn.labels[decisions["sample"]], ["ulnar", "radial"])
    assert np.mean(decisions["gesture"][merged] == "side") > 0.8


@pytest.mark.parametrize(
    ("merge", "reason"),
    [
        ("ulnar", "two or more"),
        ({"side": ["ulnar", "radail"]}, "radail"),
        ({"a": ["ulnar", "fist"], "b": ["fist", "radial"]}, "twice"),
        ({"a": ["ulnar", "fist"], "b": ["a", "radial"]}, "itself a merged"),
    ],
)
def test_a_bad_merge_is_refused(merge, reason):
    with pytest.raises(eo.EmgOrientError, match=reason):
        eo.train(wearing(), settings={"merge": merge})


@pytest.mark.slow
def test_evaluate_scores_merged_classes_and_names_its_metrics(tmp_path, capsys):
    (tmp_path / "p").mkdir()
    for day in range(2):
        save_csv(simulate(None, 2, 1.5, seed=day), tmp_path / "p" / f"{day}.csv")
    options = ["--no-stress", "--json", "--jobs", "1", "--set", 'merge.side=["ulnar", "radial"]']
    assert main(["evaluate", "same", "--folder", str(tmp_path), *options]) == 0
    result = json.loads(capsys.readouterr().out)["protocols"]["same"]
    assert "side" in result["wearings"][0]["gestures"]
    assert result["one_against_rest"]["unmoved"]["f1"] > 90


def test_the_atc_protocol_finds_its_own_rolls(person):
    for outcome in atc.moved_counts(person, Method("spline-ann")):
        assert angle_between(outcome.calibration.angle, outcome.true_angle) < 15
        assert outcome.calibration.reversed == outcome.true_reversed
        assert outcome.accuracy("corrected") > outcome.accuracy("uncorrected") + 10


@pytest.mark.slow
def test_the_shift_curve_peaks_at_no_shift_and_is_reported(person):
    (outcome,) = atc.against_shift(person, Method("spline-ann"))
    assert outcome.accuracy("0") > max(map(outcome.accuracy, ("-90", "90", "180"))) + 20
    result = Result("shift", "", [outcome], {}, [], [], axis="shift in degrees")
    assert "one-against-rest accuracy" in as_text([result])
    assert "Accuracy against shift in degrees" in as_html([result], Method())


@pytest.mark.slow
def test_more_points_help_a_turn_between_channels():
    # Two gestures half a channel apart, which a turn by whole channels cannot keep apart.
    def worn(steps):
        shapes = {"arrow": 0, "beside": 5, "away": 20, "rest": 0}
        trials = []
        for name, place in shapes.items():
            profile = np.roll(natural_spline(ARROW), place - steps)[::10] * (name != "rest")
            trials += [Trial(name, n, np.tile(profile, (30, 1))) for n in range(2)]
        return Wearing(str(steps), tuple(trials))

    person = Person("p", 1 / 0.13, (worn(0), worn(15)))
    method = Method("spline-ann", {"estimator.gestures": "arrow,away"})
    (outcome,) = atc.against_points(person, method)
    assert outcome.accuracy("10") == 100
    assert outcome.accuracy("1") <= 75
