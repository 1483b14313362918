"""EST-CNN (Chen et al. 2022): each equation against a worked value, then tiny trained networks."""

import logging
from functools import cache, partial

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="The neural methods need torch.")

import simulated  # noqa: E402
import timeflux_emgorient as eo  # noqa: E402
from simulated import TINY_EST_CNN, UNLIKE, accuracy, assert_same, chunks  # noqa: E402
from timeflux_emgorient.devices.simulator import simulate  # noqa: E402
from timeflux_emgorient.methods.est_cnn import est_cnn  # noqa: E402
from timeflux_emgorient.methods.est_cnn.est_angle import OnePass  # noqa: E402
from timeflux_emgorient.methods.est_cnn.radar import enhance, radar_images  # noqa: E402
from timeflux_emgorient.methods.est_cnn.votes import consensus  # noqa: E402
from timeflux_emgorient.orientation.ring import angle_between  # noqa: E402

TINY = {f"classifier.{name}": value for name, value in TINY_EST_CNN.items()}
QUICK = TINY | {"classifier.windows": 100, "classifier.epochs": 1}
wearing = partial(simulated.wearing, gestures=UNLIKE)


@cache
def model():
    return eo.train(simulate(UNLIKE, hold=1.5), "est-cnn", settings=TINY)


def features_of(samples):
    return model().band.recipe.front_end(8, 200).push(samples)[1]


def test_enhancement_weighs_each_channel_by_the_sigmoid_of_its_share():
    # The RMS is 2.5, so the weights are 2 / (1 + exp(-2w)) - 1 at w = 1.2, 1.6, 0 and 0.
    expected = [[3 * 0.833655, 4 * 0.921669, 0, 0]]
    np.testing.assert_allclose(enhance(np.array([[3.0, 4, 0, 0]])), expected, atol=1e-5)
    assert not enhance(np.zeros((1, 8))).any()


@pytest.mark.parametrize("channels", [4, 7, 8, 10])
def test_a_radar_image_has_the_area_of_its_polygon(channels):
    radii = np.random.default_rng(channels).uniform(0.4, 1, channels)
    area = np.sin(2 * np.pi / channels) / 2 * (radii * np.roll(radii, 1)).sum()
    assert 4 * radar_images(radii[None], 84).mean() == pytest.approx(area, rel=0.02)


def test_the_rotation_layer_undoes_a_turn_of_the_band():
    radii = np.array([[0.9, 0.7, 0.3, 0.3, 0.5, 0.3, 0.3, 0.4]])
    straight, worn = (radar_images(np.roll(radii, -by, 1), 84)[:, None] for by in (0, 1))
    matrix = est_cnn.rotation_matrix(torch.tensor([[3.0, 3.0]]))
    np.testing.assert_allclose(matrix[0], np.array([[1, 1], [-1, 1]]) / np.sqrt(2), atol=1e-6)
    turned = est_cnn.resample(torch.from_numpy(worn), matrix).numpy()
    assert np.abs(turned - straight).mean() < 0.1 * np.abs(worn - straight).mean()


@pytest.mark.parametrize(
    ("ticks", "degrees"), [((0.5, 0.4, 0.1), 9), ((0.1, 0.5, 0.4), 19.5), ((0.4, 0.1, 0.5), 34.5)]
)
def test_fine_tuning_reads_each_of_its_three_sectors(ticks, degrees):
    assert est_cnn.fine_angle(np.array([ticks]), 45)[0] == pytest.approx(degrees)


def test_coarse_and_fine_angles_add_up_without_counting_a_channel_twice():
    coarse, fine = np.array([90.0, 88, 108, -5]), np.array([9.0, 44, 20, 38])
    np.testing.assert_allclose(est_cnn.whole_angle(coarse, fine, 45), [99, 89, 110, 353])


def test_the_cnn_has_the_papers_layers():
    plain = est_cnn.EstNetwork("plain", 3, 84, 0.2, False)
    shapes = [tuple(p.shape) for name, p in plain.named_parameters() if name.endswith("weight")]
    assert shapes == [(10, 1, 5, 5), (20, 10, 5, 5), (50, 6480), (9, 50)]


def test_stray_votes_move_no_angle_and_a_tie_has_no_confidence():
    match = consensus(np.array([355.0, 3, 359, 170]), np.ones(4))
    assert match.orientation.angle == pytest.approx(359, abs=0.01)
    assert match.confidence == pytest.approx(0.49, abs=0.02)
    assert consensus(np.array([10.0, 190]), np.ones(2)).confidence == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("angle", [0, 105, 200, 300])
def test_it_needs_neither_calibration_nor_labels(angle):
    worn = wearing(angle)
    assert accuracy(model().predict(worn), worn) > 0.7
    found = model().calibrate(eo.Recording(worn.samples, worn.rate))
    assert angle_between(found.angle, angle) < 10


@pytest.mark.slow
def test_a_stream_announces_its_angle_and_a_move_for_any_chunking():
    samples = np.concatenate([wearing(angle).samples for angle in (90, 225, 225)])
    features = features_of(samples)
    whole, parts, heard = OnePass(model()), OnePass(model()), []
    scores = whole.push(features)
    for part in chunks(features, 0):
        parts.push(part)
        heard += parts.events
    assert [event.label for event in heard] == [event.label for event in whole.events]
    np.testing.assert_allclose(
        scores.max(axis=1), model().stream().push(samples)["confidence"], 1e-4
    )
    angles = [event for event in heard if "angle" in event.data]
    assert angles[0].label == "calibrated"
    assert {event.label for event in angles[1:]} == {"orientation_changed"}
    assert angle_between([angles[0].data["angle"], parts.calibration.angle], [90, 225]).max() < 12


@pytest.mark.slow
def test_gain_advice_opposes_the_bands_gain():
    def advice(gain):
        stream = OnePass(model())
        stream.push(features_of(wearing(90).samples * gain))
        return [event.data["factor"] for event in stream.events if event.label == "gain_advice"][-1]

    assert advice(0.6) > 1.15 * advice(1) > 1.15**2 * advice(1.6)


@pytest.mark.slow
def test_rest_and_broken_data_announce_nothing():
    worn, stream = wearing(90), OnePass(model())
    features = features_of(np.tile(worn.samples[worn.labels == "rest"][50:150], (20, 1)))
    features[5], features[9, 2] = np.nan, np.nan
    scores = stream.push(features)
    assert (scores.any(axis=1) == (np.arange(len(scores)) != 5)).all()
    assert stream.calibration is None


@pytest.mark.slow
def test_only_the_fine_angles_that_no_wearing_has_are_interpolated(caplog):
    def made(worn, **options):
        caplog.clear()
        with caplog.at_level(logging.WARNING):
            eo.train([wearing(angle) for angle in worn], "est-cnn", settings=QUICK, **options)
        return "".join(line for line in caplog.messages if "interpolation" in line)

    assert "by 15 or 30 degrees" in made([0])
    assert "by 30 degrees" in made([0, 105])
    assert not made([0, 105, 210])
    assert "by 15 degrees" in made([0, 0], angles=[10, 85])
    with pytest.raises(eo.EmgOrientError, match="1 angles for 2 recordings"):
        made([0, 105], angles=[0])


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"classifier.variant": "rotation", "classifier.guided": False},
        {"classifier.variant": "plain", "estimator": "profile-match"},
    ],
)
def test_each_variant_is_seeded_and_survives_the_model_file(settings, tmp_path):
    first, second = (eo.train(wearing(), "est-cnn", settings=QUICK | settings) for _ in range(2))
    second.save(tmp_path / "model")
    loaded, envelopes = eo.load_model(tmp_path / "model"), features_of(wearing(45).samples)
    assert_same(first.predict(wearing(45)), loaded.predict(wearing(45)))
    before, after = (vars(it.classifier.read(envelopes)) for it in (first, loaded))
    np.testing.assert_equal(before, after)
    variant = settings.get("classifier.variant", "affine")
    assert (after["angles"] is None) == (variant == "plain")
    assert (after["gains"] is None) == (variant != "affine")


def test_a_model_without_an_angle_is_refused_for_one_pass():
    with pytest.raises(eo.EmgOrientError, match="--recipe est-cnn"):
        OnePass(eo.load_model("myo-general"))


@pytest.mark.slow
def test_gestures_that_differ_only_by_a_turn_are_named(caplog):
    worn = simulate(["rest", "flexion"], 2)
    twin = np.where(worn.labels == "flexion", "twin", worn.labels)
    samples = np.concatenate([worn.samples, np.roll(worn.samples, 3, axis=1)])
    both = eo.Recording(samples, 200, np.concatenate([worn.labels, twin]))
    eo.train(both, "est-cnn", settings=TINY | {"classifier.epochs": 2})
    assert "'flexion' for 'twin'" in caplog.text or "'twin' for 'flexion'" in caplog.text
