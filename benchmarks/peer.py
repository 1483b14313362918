"""LibEMG's side of the benchmark. It runs in LibEMG's own environment, one request per line."""

import contextlib
import json
import sys
import time

import numpy as np

with contextlib.redirect_stdout(sys.stderr):
    from libemg.emg_predictor import EMGClassifier, EMGRegressor
    from libemg.feature_extractor import FeatureExtractor
    from libemg.utils import get_windows

HUDGINS = ["MAV", "ZC", "SSC", "WL"]


class Peer:
    """Hudgins features and LDA, with no filter and no correction."""

    def ready(self) -> bool:
        """Answers once LibEMG has been imported."""
        return True

    def load(self, path: str, length: int, step: int) -> float:
        """Train on a saved ``samples`` and ``labels``. Returns the share it then gets right."""
        saved, self._extractor = np.load(path), FeatureExtractor()
        self._samples, self._shape = saved["samples"], (length, step)
        self._windows = get_windows(self._samples, length, step)
        labels = saved["labels"][length - 1 :: step]
        self._classifier = EMGClassifier("LDA")
        features = self._extractor.extract_features(HUDGINS, self._windows)
        self._classifier.fit({"training_features": features, "training_labels": labels})
        return float(np.mean(self._decide(self._windows) == labels))

    def live(self, count: int) -> float:
        """Seconds a window, one ready-cut window at a time."""
        windows = [self._windows[index : index + 1] for index in range(count)]
        start = time.process_time()
        for window in windows:
            self._decide(window)
        return (time.process_time() - start) / count

    def offline(self) -> float:
        """Seconds a window, for the whole recording at once."""
        start = time.process_time()
        count = len(self._decide(get_windows(self._samples, *self._shape)))
        return (time.process_time() - start) / count

    def regress(self, path: str, kind: str) -> bool:
        """Learn ``values`` from saved ``known`` windows, and save over them those of ``asked``."""
        with np.load(path) as saved:
            known, asked = (
                FeatureExtractor().extract_features(HUDGINS, saved[name], array=True)
                for name in ("known", "asked")
            )
            regressor = EMGRegressor(kind)
            regressor.fit({"training_features": known, "training_labels": saved["values"]})
        np.savez(path, values=regressor.run(asked))
        return True

    def _decide(self, windows: np.ndarray) -> np.ndarray:
        features = self._extractor.extract_features(HUDGINS, windows, array=True)
        return self._classifier.run(features)[0]


if __name__ == "__main__":
    peer = Peer()
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        with contextlib.redirect_stdout(sys.stderr):
            answer = getattr(peer, name)(*arguments)
        print(json.dumps(answer), flush=True)
