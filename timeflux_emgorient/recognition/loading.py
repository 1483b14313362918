"""Opening a model file, or a model that ships with the package."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from timeflux_emgorient.control.detector import DETECTORS
from timeflux_emgorient.errors import EmgOrientError, check_count, check_number
from timeflux_emgorient.orientation.estimators import ESTIMATORS
from timeflux_emgorient.orientation.matching import shared_matcher
from timeflux_emgorient.orientation.reference import Reference
from timeflux_emgorient.recognition.class_statistics import ClassStatistics
from timeflux_emgorient.recognition.classifiers import build_classifier
from timeflux_emgorient.recognition.model import Band, Model
from timeflux_emgorient.recognition.model_file import States, read_model_file
from timeflux_emgorient.recognition.recipes import Recipe
from timeflux_emgorient.recognition.smoothing import SMOOTHERS
from timeflux_emgorient.recording import MAX_RATE, MIN_RATE

SHIPPED = Path(__file__).parent / "shipped"


def load_model(path: str | PathLike[str]) -> Model:
    """Open what `Model.save` wrote, or a shipped model by name, such as ``"myo-general"``."""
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


def _assemble(manifest: dict[str, Any], states: States) -> Model:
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
    model = Model(band, reference, estimator, classifier, detector=detector)
    if "experience" in states and model.can_learn:
        past = model.stored_experience = ClassStatistics.restored(
            states["experience"], reference.means
        )
        # Version 2 did not count the practice behind each gesture, and this comes close.
        seconds = np.full(len(gestures), past.windows * band.step / len(gestures))
        model.movements.practice = np.column_stack([past.trials, seconds])
    if manifest["version"] > 1:
        model.movements.restore(states["movements"])
    _try_out(model)
    return model


def _try_out(model: Model) -> None:
    """Use every part once, so that arrays that do not fit fail here and not in an experiment."""
    band = model.band
    SMOOTHERS.build(band.recipe.smoother)
    shared_matcher(model.reference, band.extractor.profile_layout)
    noise = np.random.default_rng(0).normal(size=(round(model.window * band.rate), band.channels))
    with np.errstate(all="ignore"):
        confidence = model.stream().push(noise)["confidence"]
    if not (model.calibration_gestures and np.isfinite(confidence).all()):
        raise ValueError("the model gives no decision")
