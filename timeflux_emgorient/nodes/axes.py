"""A recogniser's axes on their way to a device."""

from collections.abc import Mapping, Sequence

from timeflux.core.node import Node

from timeflux_emgorient.control.shaping import AxisShaper, PerAxis, parse_setting
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.gestures import parse_axes
from timeflux_emgorient.nodes.ports import names_of, set_signal, times_of, values_of
from timeflux_emgorient.recognition.axes import AxisGestures

AxesSource = str | Mapping[str, Sequence[str | None]] | None
"""Such as ``bend=flexion,extension; grip=fist``, or a mapping as `train` takes it."""


def axes_of(source: AxesSource) -> AxisGestures:
    """The axes that a node's parameter names. Their gestures are not checked yet."""
    if isinstance(source, Mapping):
        return dict(source)  # type: ignore[arg-type]
    return parse_axes(text for text in str(source or "").split(";") if text.strip())


class Shaping(Node):
    """Gives each axis a dead zone, smoothing and a gain, and makes it a velocity or a position.

    Each argument is one value for all axes, or values by name, as in ``bend=2, grip=0.5``. An
    unknown name is an error at start-up, and a warning after a change of model.

    Attributes:
        i (Port): The port ``axes`` of a `Recognizer` or a `Controller`.
        o (Port): The shaped axes. They return to 0 whenever that node stops them.

    Args:
        dead_zone: Taken off the size of each axis, so that anything smaller is 0. One value for
            all axes, or values by name, as in ``bend=0.1, grip=0.2``.
        smoothing: The time constant of a low-pass filter on the axes, in seconds; also by name.
        gain: A factor on the axes; also by name. A negative one turns an axis round.
        output: ``velocity`` is the axis itself, and 0 at rest. ``position`` is its integral over
            seconds, kept from -1 to 1, and stays where it is at rest. Also by name.

    Example:
        ``graphs/recognize.yaml``
    """

    def __init__(
        self,
        dead_zone: PerAxis = 0,
        smoothing: PerAxis = 0,
        gain: PerAxis = 1,
        output: PerAxis = "velocity",
    ) -> None:
        given = {"dead_zone": dead_zone, "smoothing": smoothing, "gain": gain, "output": output}
        self._settings = {name: parse_setting(name, value) for name, value in given.items()}
        self._shaper = AxisShaper((), 1)
        self._described: object = None
        self._starting = True

    def update(self) -> None:
        port, starting, self._starting = self.i, self._starting, False
        if port.ready():
            meta, names = dict(port.meta or {}), names_of(port)
            self._follow(names, meta.get("rate"), starting)
            shaped = self._shaper.push(values_of(port), meta.pop("free", None))
            set_signal(self.o, shaped, times_of(port), names, meta)
        elif port.meta and "labels" in port.meta:
            self._follow(port.meta["labels"], port.meta.get("rate"), starting)
            self.o.meta = port.meta

    def _follow(self, names: Sequence[str], rate: float | None, starting: bool) -> None:
        if self._described == (described := (tuple(names), rate)):
            return
        if not rate:
            raise EmgOrientError("The input's meta has no rate. Connect a recogniser's 'axes'.")
        self._described, options = described, {}
        for setting, (default, named) in self._settings.items():
            options[setting] = dict.fromkeys(names, default) | named
            for axis in () if starting else named.keys() - set(names):
                self.logger.warning("The model has no axis %r, so its %s is idle.", axis, setting)
                del options[setting][axis]
        self._shaper = AxisShaper(names, 1 / rate, **options)
