"""Reading a recording from a file."""

from os import PathLike

import numpy as np
import pandas as pd

from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.recording import Recording


def read_recording(path: str | PathLike[str], rate: float | None = None) -> Recording:
    """Read a CSV file with a header, one column per channel, and optionally time and label.

    Args:
        path: The file.
        rate: Samples a second. By default it is measured from the ``time`` column, in seconds.
    """
    try:
        table = pd.read_csv(path, converters={"label": str})
        labels = table.pop("label").to_numpy() if "label" in table else None
        times = table.pop("time").to_numpy(float) if "time" in table else None
        if rate is None:
            if times is None or len(times) < 2 or not times[-1] > times[0]:
                raise EmgOrientError("There is no usable 'time' column. Give the rate with --rate.")
            rate = float(np.round((len(times) - 1) / (times[-1] - times[0]), 3))
        return Recording(table.to_numpy(float), rate, labels)
    except OSError as error:
        raise EmgOrientError(f"Cannot read {path}: {error.strerror}.") from error
    except ValueError as error:
        raise EmgOrientError(f"Cannot read {path}: {str(error).strip()}") from error
