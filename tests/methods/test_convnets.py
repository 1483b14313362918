"""The two ConvNets of Côté-Allard et al. 2019, on tiny cases."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.signal import spectrogram

import timeflux_emgorient as eo
from simulated import accuracy, chunks, save_csv, wearing
from timeflux_emgorient.cli.main import main
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.methods.three_dc.images import Spectrogram
from timeflux_emgorient.recognition.classifiers import CLASSIFIERS
from timeflux_emgorient.recognition.recipes import find_recipe

TINY = {"classifier.epochs": 12, "classifier.dropout": 0.1, "step": 0.1}


@pytest.fixture
def torch():
    return pytest.importorskip("torch", reason="The neural methods need torch.")


@pytest.mark.parametrize(
    ("recipe", "channels", "rate", "parameters"),
    [
        ("raw-cnn", 10, 1000, 34_667),
        ("raw-cnn", 8, 200, 34_667),
        ("spectrogram-cnn", 10, 1000, 95_627),
        ("spectrogram-cnn", 8, 200, (4 * 9 + 4) * 32 + (32 * 9 + 4) * 64 + 65 * 11),
    ],
)
def test_the_networks_have_the_published_size(torch, recipe, channels, rate, parameters):
    chosen = find_recipe(recipe)
    extractor = chosen.extractor(channels, rate)
    network = CLASSIFIERS.build(chosen.classifier, extractor, tuple("abcdefghijk")).build()
    assert sum(weights.numel() for weights in network.parameters()) == parameters


@pytest.mark.parametrize(("channels", "rate", "bins"), [(10, 1000, 51), (8, 200, 11)])
def test_the_spectrogram_is_scipys_in_the_published_shape(channels, rate, bins):
    window = np.random.default_rng(0).normal(size=(1, channels, rate // 4))
    ours = Spectrogram(channels, rate, rate // 4).compute(window).reshape(4, bins, channels)
    theirs = spectrogram(window[0], rate, "hann", rate // 10, rate // 20, scaling="spectrum")[2]
    np.testing.assert_allclose(ours, theirs.transpose(2, 1, 0), atol=1e-12)


@pytest.mark.parametrize("recipe", ["raw-cnn", "spectrogram-cnn"])
def test_a_network_learns_is_corrected_and_survives_its_file(torch, recipe, tmp_path):
    model = eo.train(simulate(["rest", "fist", "flexion", "extension"]), recipe, settings=TINY)
    turned = simulate(model.gestures, 1, angle=135, reversed=True, seed=2)
    calibration = model.calibrate(turned)
    assert accuracy(model.predict(turned, calibration), turned) > 0.85
    model.save(tmp_path / "model")
    decoder = eo.load_model(tmp_path / "model").stream(calibration)
    live = np.concatenate([decoder.push(x)["confidence"] for x in chunks(turned.samples, 0)])
    np.testing.assert_allclose(live, model.predict(turned, calibration)["confidence"], atol=1e-4)


def test_training_is_seeded_takes_small_rings_and_leaves_the_callers_seed_alone(torch):
    def weights(seed):
        settings = {**TINY, "classifier.epochs": 1, "classifier.seed": seed}
        return eo.train(wearing(channels=5), "raw-cnn", settings=settings).classifier.state()

    before = torch.get_rng_state()
    np.testing.assert_equal(weights(1), weights(1))
    assert not np.array_equal(weights(1)["0.weight"], weights(2)["0.weight"])
    assert torch.equal(before, torch.get_rng_state())


def test_an_interrupted_training_leaves_the_old_model(torch, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(torch.optim.Adam, "step", interrupt)
    monkeypatch.setattr("timeflux_emgorient.cli.main.show_messages", lambda debug: None)
    recording, model = save_csv(wearing(), tmp_path / "me.csv"), tmp_path / "me.emgmodel"
    model.write_bytes(b"old")
    assert main(["train", str(recording), "-o", str(model), "--recipe", "raw-cnn"]) == 130
    assert model.read_bytes() == b"old"
    assert len(list(tmp_path.iterdir())) == 2


def test_only_a_neural_recipe_needs_torch_and_it_names_the_extra():
    program = """
import sys
class HideTorch:
    def find_spec(self, name, *_):
        if name == "torch":
            raise ImportError(name)
sys.meta_path.insert(0, HideTorch())
import timeflux_emgorient as eo
import timeflux_emgorient.nodes.recognition
from timeflux_emgorient.devices.simulator import simulate
print(eo.train(simulate()).gestures)
eo.train(simulate(), "raw-cnn")
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "fist" in run.stdout
    assert 'pip install ".[neural]"' in run.stderr.splitlines()[-1]
