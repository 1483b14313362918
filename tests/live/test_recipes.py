"""Each published method's graph, live: it calibrates, recognises, and keeps up."""

import numpy as np
import pylsl
import pytest

import timeflux_emgorient as eo
from band import Band
from support import run_graph
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.recognition.recipes import RECIPES

TESTED_ELSEWHERE = ("default", "est-cnn")  # In test_main_job.py and test_est_cnn_graph.py.
GESTURES = ["fist", "flexion", "extension"]


@pytest.mark.parametrize("recipe", [name for name in RECIPES if name not in TESTED_ELSEWHERE])
def test_the_recipe_runs_over_lsl(recipe, tmp_path, unique_name):
    settings = {}
    if recipe.endswith("-cnn"):
        pytest.importorskip("torch", reason="The neural methods need torch.")
        settings = {"classifier.epochs": 10, "classifier.dropout": 0.1}
    model = eo.train(simulate(["rest", *GESTURES]), recipe, settings=settings)
    model.save(tmp_path / "model")
    variables = {"MODEL": tmp_path / "model", "PREFIX": unique_name, "HOLD": 2, "REST": 1}
    band = Band(unique_name, angle=90)
    with run_graph(recipe, EMG_STREAM=band.name, **variables) as run:
        name = f"{unique_name}-Gestures"
        inlet = pylsl.StreamInlet(
            run.wait_for(lambda: pylsl.resolve_byprop("name", name, 1, 0.3))[0]
        )
        inlet.open_stream(30)
        heard = []

        def hear():
            heard.extend((text[0], at) for text, at in zip(*inlet.pull_chunk(), strict=True))
            return [text for text, _ in heard]

        with band:
            run.wait_for(lambda: band.heard("calibrated"))
            for gesture in GESTURES:
                for asked in ("rest", gesture):
                    band.arm.follow(asked)
                    until = pylsl.local_clock() + 1.5
                    # Waiting on the stamps also shows that the graph does not fall behind for good.
                    run.wait_for(lambda until=until: hear() and heard[-1][1] > until)
                band.arm.follow("rest")
                run.wait_for(lambda gesture=gesture: gesture in hear())
        assert run.stop() == 0
    steps = np.diff([at for _, at in heard])
    assert np.median(steps) == pytest.approx(model.band.step, rel=0.05), "windows were dropped"
