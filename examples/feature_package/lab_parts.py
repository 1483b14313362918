"""A lab's own feature and classifier."""

import numpy as np


def log_length(windows):
    """The logarithm of the waveform length: (windows, samples, channels) to (windows, channels)."""
    return np.log(np.abs(np.diff(windows, axis=1)).sum(axis=1) + 1e-12)


class Nearest:
    """The class with the nearest mean. Labels count from 0."""

    def fit(self, X, y):
        self.means_ = np.array([X[y == k].mean(axis=0) for k in np.unique(y)])
        return self

    def predict(self, X):
        return ((X[:, None] - self.means_) ** 2).sum(axis=2).argmin(axis=1)
