"""Parts from a package outside the checkout, and the example."""

import re
import sys
from pathlib import Path

import pylsl
import pytest

import timeflux_emgorient as eo
from band import Band
from simulated import save_csv, wearing
from support import EMGORIENT, run_graph, running
from timeflux_emgorient.devices.simulator import simulate

MODULE = """
import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

def log_length(windows):
    return np.log(np.abs(np.diff(windows, axis=1)).sum(axis=1))

class Centroids(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        self.centres_ = np.array([X[y == k].mean(axis=0) for k in np.unique(y)])
        return self

    def predict(self, X):
        return ((X[:, None] - self.centres_) ** 2).sum(axis=2).argmin(axis=1)
"""
ENTRY_POINTS = """
[timeflux_emgorient.parts]
features.log-length = lab_parts:log_length
classifier.centroids = lab_parts:Centroids
smoother.lost = lab_parts_that_are_gone:Smoother
"""


@pytest.fixture
def site(tmp_path):
    """A folder as pip leaves it."""
    info = tmp_path / "site" / "lab_parts-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab-parts\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)
    (info.parent / "lab_parts.py").write_text(MODULE)
    return info.parent


def test_train_and_run_use_its_feature_and_classifier(site, tmp_path, unique_name):
    env, model = {"PYTHONPATH": str(site)}, tmp_path / "model"
    csv = save_csv(simulate(), tmp_path / "straight.csv")
    settings = ["--set", "features=log-length", "--set", "classifier=centroids"]
    with running([*EMGORIENT, "train", csv, "-o", model, *settings], env) as run:
        assert run.wait() == 0
    with pytest.raises(eo.EmgOrientError, match=r"'log-length'.*install the package"):
        eo.load_model(model)

    band = Band(unique_name, angle=90)
    variables = {"MODEL": model, "PREFIX": unique_name, "HOLD": 2, "REST": 1}
    with run_graph("recognize", env=env, EMG_STREAM=band.name, **variables) as run:
        name = f"{unique_name}-Events"
        found = run.wait_for(lambda: pylsl.resolve_byprop("name", name, 1, 0.3))
        events = pylsl.StreamInlet(found[0])
        events.open_stream(30)
        with band:
            run.wait_for(lambda: band.heard("calibrated"))
            band.arm.follow("rest")
            rested = len(band.sent) + 300
            run.wait_for(lambda: len(band.sent) > rested)
            events.flush()
            band.arm.follow("ulnar")
            started = run.wait_for(
                lambda: [text for (text,) in events.pull_chunk()[0] if text.startswith("start/")]
            )
        assert started[0].startswith("start/ulnar ")
        assert run.stop() == 0


def test_an_entry_point_that_does_not_load_is_named(site, monkeypatch):
    monkeypatch.syspath_prepend(site)
    with pytest.raises(
        eo.EmgOrientError, match=r"'lost' does not load from lab_parts_that.*Repair"
    ):
        eo.train(wearing(), settings={"smoother": "lost"})


def test_the_example_corrects_a_turned_ciil_band(data_root):
    example = Path(__file__).parents[2] / "examples" / "random_forest.py"
    with running([sys.executable, example, data_root / "ciil/ElectrodeShift/subject0"]) as run:
        assert run.wait() == 0
        angle, before, after = map(int, re.findall(r"\d+", run.stdout))
    assert 20 < min(angle, 360 - angle) < 70
    assert after > max(80, before + 20)
