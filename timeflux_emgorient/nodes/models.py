"""How nodes get at their model, and at the rate of their input."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from timeflux.core.io import Port
from timeflux.core.node import Node

from timeflux_emgorient.atomic import RECORDING_SUFFIXES
from timeflux_emgorient.devices.simulator import simulate
from timeflux_emgorient.errors import EmgOrientError, check_count, check_number
from timeflux_emgorient.io.chunks import Chunk
from timeflux_emgorient.io.reading import read_recording
from timeflux_emgorient.model import Model, load_model, train
from timeflux_emgorient.nodes.ports import chunk_on
from timeflux_emgorient.nodes.ports import values_of as values_of
from timeflux_emgorient.orientation.corrector import AS_TRAINED, Span
from timeflux_emgorient.orientation.signal_correction import as_rings
from timeflux_emgorient.parts import construct
from timeflux_emgorient.recognition.recipes import Band, find_recipe
from timeflux_emgorient.recording import Recording

SIMULATED = "simulated"
"""The name of a model that is trained on the simulated forearm when it is asked for."""


ModelSource = str | Mapping[str, Any]
"""A model file, a shipped model, or a labelled recording in the reference position. The last may
be ``{recording: path}`` with the ``rate``, ``kind``, ``ring`` and ``order`` of its columns, and
the ``recipe`` to train. If that path is a model, it must be of that recipe."""


def shared_model(source: ModelSource) -> Model:
    """The model of a source, loaded once for all the nodes of a graph."""
    options = dict(source) if isinstance(source, Mapping) else {"recording": source}
    file = Path(str(options.get("recording"))).expanduser()
    changed = file.stat().st_mtime_ns if file.is_file() else None
    return _load(tuple(options.items()), changed)


@lru_cache(maxsize=4)
def _load(options: tuple[tuple[str, Any], ...], changed: int | None) -> Model:
    model: Model = construct(_from_source, "model source", dict(options))
    return model


def _from_source(
    recording: str,
    rate: float | None = None,
    kind: str = "auto",
    ring: int | None = None,
    order: str = "by_feature",
    recipe: str | None = None,
) -> Model:
    file = Path(str(recording)).expanduser()
    if recording == SIMULATED and not file.is_file():
        return train([simulate()], recipe or "default")
    if not (file.is_dir() or (file.is_file() and file.suffix.lower() in RECORDING_SUFFIXES)):
        model = load_model(str(recording))
        if recipe not in (None, model.band.recipe.name):
            raise EmgOrientError(
                f"{recording} is a {model.band.recipe.name!r} model. "
                f"Train one with --recipe {recipe}, or run the graph 'recognize'."
            )
        return model
    reference = read_recording(file, rate=rate)
    if ring:
        first = as_rings(reference.samples, check_count("ring", ring), order)[:, 0]
        reference = Recording(first, reference.rate, reference.labels)
    chosen = find_recipe(recipe or "default")
    settings = chosen.for_amplitudes if kind == "features" or ring else {}
    return train([reference], chosen.name, settings=settings)


def windows_of(model: Model) -> dict[str, float]:
    """The ``window`` and ``step`` of a model, in seconds."""
    return {"window": model.band.recipe.window, "step": model.band.recipe.step}


def spans_of(port: Port) -> list[Span]:
    """The features on a port, in the runs that a `Corrector` made of them."""
    features, spans, start = values_of(port), [], 0
    for count, conditions in (port.meta or {}).get("conditions", [(len(features), AS_TRAINED)]):
        spans.append((features[start : start + count], conditions))
        start += count
    return spans


class ModelNode(Node):
    """A node that follows a model: its own, or the one that its input's meta names.

    ``meta["model"]`` lets one node upstream switch the model of a running graph.
    """

    def __init__(self, model: ModelSource | None, rate: float | None = None) -> None:
        self.model = shared_model(model) if model else None
        self._switch: dict[str, Any] | None = None
        self._rate = None if rate is None else check_number("rate", rate, 1)
        self._stated_rate: float | None = None
        self._band: Band | None = None
        self._band_key: object = None

    def follow_model(self, meta: dict[str, Any]) -> bool:
        """Take the model that the meta names. Returns whether that is a change."""
        switch = meta.get("model")
        if switch is None or switch == self._switch:
            return False
        self.model, self._switch = shared_model(switch["path"]), switch
        self._band_key = None
        return True

    def required_model(self) -> Model:
        """The model, for a node that cannot work without one."""
        if self.model is None:
            raise EmgOrientError("No model is given. Set 'model' to a file from 'emgorient train'.")
        return self.model

    def input_rate(self, meta: dict[str, Any]) -> float:
        """Samples a second of the input. Some nodes state it only once."""
        self._stated_rate = meta.get("rate") or self._stated_rate
        rate = self._rate or self._stated_rate or (self.model and self.model.band.rate)
        if not rate:
            raise EmgOrientError("The input's meta has no rate. Set this node's 'rate' in Hz.")
        return float(rate)

    def input_chunk(self) -> Chunk | None:
        """The signal on the default port, with its ``rate`` and ``segment`` in the meta."""
        if (chunk := chunk_on(self.i)) is not None:
            chunk.meta.update(rate=self.input_rate(chunk.meta), segment=chunk.meta.get("segment"))
        return chunk

    def feature_band(self, port: Port) -> Band:
        """The band that the features on a port came from."""
        model, source = self.required_model(), (port.meta or {}).get("band")
        if self._band is None or self._band_key != (source, port.data.shape[1]):
            self._band = model.band_for(*source) if source else model.band
            self._band_key = source, port.data.shape[1]
            if port.data.shape[1] != self._band.extractor.layout.size:
                raise EmgOrientError(
                    f"The input has {port.data.shape[1]} columns, but the model's features have "
                    f"{self._band.extractor.layout.size}. Feed this node from a Features node "
                    "with the same model."
                )
        return self._band
