"""Reading a recording from CSV."""

from pathlib import Path

import numpy as np
import pandas as pd

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.io.read_options import ReadOptions
from timeflux_emgorient.recording import Recording


def read_csv(path: Path, options: ReadOptions) -> Recording:
    """Read a header, one column per channel, and optionally ``time`` (seconds) and ``label``."""
    table = pd.read_csv(path, converters={"label": str})
    labels = None
    if "label" in table:
        column = table.pop("label")
        labels = column.map({label: options.renamed(label) for label in set(column)}).to_numpy()
    times = table.pop("time").to_numpy(float) if "time" in table else None
    rate = options.rate
    if rate is None:
        if times is None or len(times) < 2 or not times[-1] > times[0]:
            raise EmgOrientError("There is no usable 'time' column. Give the rate with --rate.")
        rate = float(np.round((len(times) - 1) / (times[-1] - times[0]), 3))
    return Recording(table.to_numpy(float), rate, labels)
