"""The model's filters, splines, matrices and names in the forms that the C parts read."""

import re
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.polynomial import polynomial
from scipy import signal

from timeflux_emgorient.arrays import Array
from timeflux_emgorient.errors import EmgOrientError
from timeflux_emgorient.orientation.ring import ring_weights

Constant = bool | int | float | str | Array
"""An array becomes a flat table, and anything else a macro. A ``str`` is C already."""

NARROW = {"int8": "int8_t", "int16": "int16_t"}
SINGLE = np.finfo(np.float32)


def ring_curve(channels: int, interpolation: str) -> Array:
    """A count of intervals, then ``(interval, channel, 4)`` cubic weights, lowest power first.

    One interval stands for all where they are turned copies of each other.
    """
    fractions = np.arange(4) / 4
    weights = ring_weights(fractions[:, None] + np.arange(channels), channels, interpolation)
    cubics = polynomial.polyfit(fractions, weights.reshape(4, -1), 3)
    curve = cubics.T.reshape(channels, channels, 4).round(12)
    if np.allclose(curve, [np.roll(curve[0], k, axis=0) for k in range(channels)]):
        curve = curve[:1]
    return np.append(len(curve), curve)


def triangles(matrices: Array) -> Array:
    """Symmetric ``(..., size, size)`` matrices as their lower triangles, row by row."""
    rows, columns = np.tril_indices(matrices.shape[-1])
    return np.asarray(matrices[..., rows, columns])


def sections(stages: list[tuple[Array, Array]]) -> tuple[Array, float]:
    """Filter stages ``(b, a)`` as ``(n, 6)`` second-order sections with ``b0 = 1``, and a gain."""
    parts, gain = [], 1.0
    for b, a in stages:
        zeros = np.roots(b).astype(complex)
        # Root finding scatters a Butterworth filter's repeated zeros, which would let offsets in.
        for exact in (-1, 1):
            if np.allclose(b / b[0], np.poly([exact] * len(zeros)), rtol=1e-9, atol=0):
                zeros[:] = exact
        parts.append(signal.zpk2sos(zeros, np.roots(a), 1))
        gain *= b[0] / a[0]
    return np.concatenate(parts), float(gain)


def definitions(constants: Mapping[str, Constant]) -> str:
    """The macros, then the tables."""
    tables = {name: value for name, value in constants.items() if isinstance(value, np.ndarray)}
    macros = "".join(
        f"#define {name} {value if isinstance(value, str) else _numbers(name, value)[0]}\n"
        for name, value in constants.items()
        if name not in tables
    )
    return "\n".join([macros, *(_table(name, values) for name, values in tables.items())])


def string(text: str) -> str:
    """A literal in plain ASCII that holds the UTF-8 of any text, and no trigraph or comment."""
    data = text.encode(errors="backslashreplace")
    # Octal, because a hexadecimal escape would swallow the digits after it.
    escaped = re.sub(rb"[^\w .,()+-]", lambda found: b"\\%03o" % ord(found[0]), data)
    return f'"{escaped.decode()}"'


def identifiers(prefix: str, names: Sequence[str]) -> list[str]:
    """A different identifier for each name. Its index stands in where its letters will not do."""
    words = ["_".join(re.findall("[A-Z0-9]+", name.upper()))[:32] for name in names]
    chosen: list[str] = []
    for index, word in enumerate(words):
        unique = word
        while not unique or unique in chosen or (unique != word and unique in words):
            unique = f"{unique}_{index}".lstrip("_")
        chosen.append(unique)
    return [prefix + word for word in chosen]


def _table(name: str, values: Array) -> str:
    kind = "float" if values.dtype.kind == "f" else NARROW.get(values.dtype.name, "int")
    numbers = _numbers(name, values)
    rows = (", ".join(numbers[at : at + 6]) for at in range(0, len(numbers), 6))
    body = textwrap.indent(",\n".join(rows), "    ")
    return f"static const {kind} {name}[{' * '.join(map(str, values.shape))}] = {{\n{body}\n}};\n"


def _numbers(name: str, value: Constant) -> list[str]:
    values = np.ravel(value)
    if values.dtype.kind != "f":
        return [str(int(number)) for number in values]
    if not (np.abs(values) <= SINGLE.max).all():
        raise EmgOrientError(
            f"The model does not fit single precision (in {name}). "
            "Train it on samples in ordinary units, such as microvolts or converter counts."
        )
    singles = np.where(np.abs(values) < SINGLE.tiny, 0, values).astype(np.float32)
    return [f"{number!s}f" for number in singles]
