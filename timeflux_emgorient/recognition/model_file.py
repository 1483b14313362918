"""The model file: a zip of a versioned JSON manifest and plain arrays. Never a pickle."""

import io
import json
import math
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from timeflux_emgorient import __version__
from timeflux_emgorient.arrays import Array
from timeflux_emgorient.atomic import atomic_write
from timeflux_emgorient.control.detector import DETECTORS
from timeflux_emgorient.control.onset_templates import OnsetTemplates
from timeflux_emgorient.errors import EmgOrientError, check_count, check_number
from timeflux_emgorient.orientation.estimators import ESTIMATORS
from timeflux_emgorient.orientation.matching import shared_matcher
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.recognition.axes import check_axes
from timeflux_emgorient.recognition.class_statistics import ClassStatistics
from timeflux_emgorient.recognition.classifiers import Subset, build_classifier
from timeflux_emgorient.recognition.recipes import Band, Recipe
from timeflux_emgorient.recognition.regression import REGRESSORS, Regression
from timeflux_emgorient.recognition.smoothing import SMOOTHERS
from timeflux_emgorient.recognition.state import ModelState
from timeflux_emgorient.recording import MAX_RATE, MIN_RATE

SHIPPED = Path(__file__).parent / "shipped"
FORMAT = "emgorient-model"
VERSION = 3
MANIFEST = "manifest.json"
MAX_UNPACKED_BYTES = 512 << 20
MAX_MANIFEST_BYTES = 1 << 20
MAX_ENTRIES = 4096
NUMBERS = "biuf"
"""The kinds of NumPy type that an array may have."""

States = Mapping[str, Mapping[str, Array]]
"""Arrays by part, then by name."""


def write_state(model: ModelState, path: str | PathLike[str]) -> None:
    """Write the model file, whole or not at all."""
    manifest = {
        "channels": model.band.channels,
        "rate": model.band.rate,
        "gestures": model.gestures,
        "recipe": model.band.recipe.stored(),
    }
    if isinstance(model.classifier, Subset):
        manifest["trained_gestures"] = list(model.classifier.whole.gestures)
    names = "reference", "estimator", "classifier", "movements", "detector"
    states = {name: getattr(model, name).state() for name in names}
    if model.stored_experience is not None:
        states["experience"] = model.stored_experience.state()
    if model.axis_gestures:
        manifest["axes"] = model.axis_gestures
    if model.regression is not None:
        manifest["targets"] = list(model.regression.names)
        states["regressor"] = model.regression.regressor.state()
    write_model_file(path, manifest, states)


def read_state(path: str | PathLike[str]) -> ModelState:
    """Open what `write_state` wrote, or a shipped model by name."""
    shipped = {file.stem: file for file in SHIPPED.glob("*.emgmodel")}
    file = Path(path).expanduser()
    if not file.is_file():
        if str(path) not in shipped:
            raise EmgOrientError(
                f"There is no model file {path}. Make one with 'emgorient train', "
                f"or name a shipped model: {', '.join(shipped)}."
            )
        file = shipped[str(path)]
    try:
        return _assemble(*read_model_file(file))
    except PermissionError as error:
        raise EmgOrientError(f"Cannot open the model {path}: {error.strerror}.") from error
    except EmgOrientError as error:
        raise EmgOrientError(f"Cannot open the model {path}: {str(error).rstrip('.')}.") from error
    except Exception as error:  # Zip, JSON and NumPy each fail in many ways on foreign bytes.
        raise EmgOrientError(
            f"{path} is not a model file, or is damaged or cut short. "
            "Copy it again, or make a new one with 'emgorient train'."
        ) from error


def _assemble(manifest: dict[str, Any], states: States) -> ModelState:
    gestures = tuple(manifest["gestures"])
    if len(gestures) < 2 or not all(isinstance(name, str) for name in gestures):
        raise ValueError("bad gesture names")
    trained = tuple(manifest.get("trained_gestures", gestures))
    for names in (gestures, trained):
        if twice := [name for name in names if names.count(name) > 1]:
            raise EmgOrientError(f"it names the gesture {twice[0]!r} twice, so train it again")
    band = Band.of(
        check_count("channels", manifest["channels"]),
        check_number("rate", manifest["rate"], MIN_RATE, MAX_RATE),
        Recipe(**manifest["recipe"]),
    )
    reference = Reference(band.extractor.profile_layout, gestures)
    estimator = ESTIMATORS.build(band.recipe.estimator)
    classifier = build_classifier(band.recipe.classifier, band.extractor, trained)
    estimator.join(classifier)
    reference.restore(states["reference"])
    estimator.restore(states["estimator"])
    classifier.restore(states["classifier"])
    if trained != gestures:
        classifier = classifier.keep([trained.index(name) for name in gestures])
    detector = DETECTORS.build(band.recipe.detector)
    if manifest["version"] > 2:
        detector.restore(states["detector"])
    else:
        detector.load()
    axes, regression = check_axes(manifest.get("axes", {}), gestures), None
    if "targets" in manifest:
        regressor = REGRESSORS.build(band.recipe.regressor, band.extractor)
        regressor.restore(states["regressor"])
        regression = Regression(tuple(map(str, manifest["targets"])), regressor, bool(axes))
    parts = band, reference, estimator, classifier, OnsetTemplates(reference)
    model = ModelState(*parts, None, detector, axes, regression)
    if "experience" in states and model.can_learn:
        past = ClassStatistics.restored(states["experience"], reference.means)
        model = replace(model, stored_experience=past)
        # Version 2 did not count the practice behind each gesture, and this comes close.
        seconds = np.full(len(gestures), past.windows * band.step / len(gestures))
        model.movements.practice = np.column_stack([past.trials, seconds])
    if manifest["version"] > 1:
        model.movements.restore(states["movements"])
    _try_out(model)
    return model


def _try_out(model: ModelState) -> None:
    """Use every part once, so that arrays that do not fit fail here and not in an experiment."""
    band = model.band
    SMOOTHERS.build(band.recipe.smoother)
    shared_matcher(model.reference, band.extractor.profile_layout)
    noise = np.random.default_rng(0).normal(size=(round(model.window * band.rate), band.channels))
    with np.errstate(all="ignore"):
        confidence = model.stream().push(noise)["confidence"]
    if not (model.calibration_gestures and np.isfinite(confidence).all()):
        raise ValueError("the model gives no decision")


def write_model_file(
    path: str | PathLike[str], manifest: Mapping[str, Any], states: States
) -> None:
    """Write the file atomically. The same model always gives the same bytes."""
    header = {"format": FORMAT, "version": VERSION, "written_by": __version__, **manifest}
    entries = {MANIFEST: json.dumps(header, indent=1, default=_plain).encode()}
    for part, state in states.items():
        for name, array in state.items():
            if np.asarray(array).dtype.kind not in NUMBERS or not np.isfinite(array).all():
                raise EmgOrientError(
                    f"The {part}'s {name!r} cannot be saved: it must be an array of finite numbers."
                )
            buffer = io.BytesIO()
            np.save(buffer, array, allow_pickle=False)
            entries[f"{part}/{name}.npy"] = buffer.getvalue()
    if sum(map(len, entries.values())) > MAX_UNPACKED_BYTES:
        raise EmgOrientError(
            f"The model takes over {MAX_UNPACKED_BYTES >> 20} MB, which is more than a model file "
            "holds. Train with fewer gestures or less data."
        )
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, content in entries.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def read_model_file(path: str | PathLike[str]) -> tuple[dict[str, Any], States]:
    """The manifest and the arrays. Damage raises whatever the zip or JSON reader raises."""
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
        if len(entries) > MAX_ENTRIES or sum(e.file_size for e in entries) > MAX_UNPACKED_BYTES:
            raise EmgOrientError(f"it unpacks to over the limit of {MAX_UNPACKED_BYTES >> 20} MB")
        with archive.open(MANIFEST) as file:
            manifest = json.loads(file.read(MAX_MANIFEST_BYTES))
        if manifest["format"] != FORMAT:
            raise ValueError("another program's file")
        if manifest["version"] > VERSION:
            raise EmgOrientError(
                f"it has format version {manifest['version']}, and this timeflux_emgorient reads "
                f"up to {VERSION}, so it needs an upgrade"
            )
        states: dict[str, dict[str, Array]] = {}
        for entry in entries:
            part, _, name = entry.filename.partition("/")
            if name.endswith(".npy"):
                with archive.open(entry) as file:
                    # By size, so that an entry that lies about it is never unpacked in full.
                    content = file.read(entry.file_size)
                states.setdefault(part, {})[name.removesuffix(".npy")] = _parse_array(content)
    return manifest, states


def _parse_array(content: bytes) -> Array:
    # np.load would allocate whatever shape the header claims before reading a byte.
    stream = io.BytesIO(content)
    if np.lib.format.read_magic(stream) != (1, 0):
        raise ValueError("unknown array format")
    shape, by_column, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.kind not in NUMBERS:
        raise ValueError("not an array of numbers")
    array = np.frombuffer(content, dtype, math.prod(shape), stream.tell())
    if not np.isfinite(array).all():
        raise ValueError("NaN in an array")
    return array.reshape(shape, order="F" if by_column else "C").copy(order="K")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if not isinstance(value, Mapping):
        raise EmgOrientError(
            f"The setting {value!r} cannot be saved: a model file holds numbers, text and lists. "
            "Build it into a part of your own, and name that with eo.register."
        )
    return dict(value)
