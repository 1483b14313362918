"""Each feature turns (windows, samples, channels) into (windows, channels)."""

import numpy as np


def log_length(windows):
    """The logarithm of the waveform length."""
    return np.log(np.abs(np.diff(windows, axis=1)).sum(axis=1) + 1e-12)
