"""Recipes: a method as data, naming its filter, window, features, estimator and classifier."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from timeflux_emgorient.dsp.electrodes import ElectrodeMonitor
from timeflux_emgorient.dsp.features import FEATURE_SETS, FeatureSet
from timeflux_emgorient.dsp.filters import CausalFilter
from timeflux_emgorient.dsp.frontend import FrontEnd
from timeflux_emgorient.dsp.hum import HumRemover
from timeflux_emgorient.dsp.windows import Windower, to_samples
from timeflux_emgorient.errors import EmgOrientError, check_flag, check_number, unknown_name
from timeflux_emgorient.orientation.ring import INTERPOLATIONS
from timeflux_emgorient.parts import construct
from timeflux_emgorient.recognition.merging import Merge, check_merge

Choice = Mapping[str, Any]
"""``{"kind": name, parameter: value, ...}``."""

MIN_RAW_RATE = 100.0
"""Slower signals cannot be raw EMG, so they are taken for amplitudes: ATC counts, RMS values."""


@dataclass(frozen=True)
class Recipe:
    """One method.

    Attributes:
        name: For people.
        features: A kind from `FEATURE_SETS`, and its parameters.
        estimator: A kind from `ESTIMATORS`.
        classifier: A kind from `CLASSIFIERS`.
        smoother: A kind from `SMOOTHERS`.
        filter: Parameters of `CausalFilter`.
        window: Seconds in a window.
        step: Seconds from one window to the next.
        interpolation: How correction reads between channels; one of `INTERPOLATIONS`.
        check_electrodes: Whether faulty electrodes are found and filled in.
        for_amplitudes: Settings that apply when the signal is an amplitude, not raw EMG.
        merge: Labels to learn as one class, such as ``{"pinch": ["index", "middle"]}``.
        narrow_labels: Whether the estimator and the classifier learn only from the part of each
            cue in which its gesture was made. The papers learn from all of it.
        remove_hum: Whether mains hum in raw EMG is filtered out. Otherwise it is only reported.
    """

    name: str
    features: Choice
    estimator: Choice
    classifier: Choice
    smoother: Choice
    filter: Mapping[str, Any] = field(default_factory=dict)
    window: float = 0.25
    step: float = 0.05
    interpolation: str = "spline"
    check_electrodes: bool = False
    for_amplitudes: Mapping[str, Any] = field(default_factory=dict)
    merge: Merge = field(default_factory=dict)
    narrow_labels: bool = False
    remove_hum: bool = False

    def __post_init__(self) -> None:
        check_number("window", self.window, 0.001, 10)
        check_number("step", self.step, 0.001, 10)
        check_merge(self.merge)
        for flag in ("check_electrodes", "narrow_labels", "remove_hum"):
            object.__setattr__(self, flag, check_flag(flag, getattr(self, flag)))
        if self.interpolation not in INTERPOLATIONS:
            raise unknown_name("interpolation", self.interpolation, INTERPOLATIONS)

    def with_settings(self, settings: Mapping[str, Any]) -> "Recipe":
        """A copy with changes such as ``{"classifier": "lda", "filter.notch": 50}``."""
        fields = asdict(self)
        for key in sorted(settings, key=lambda key: "." in str(key)):
            value = settings[key]
            name, _, parameter = str(key).partition(".")
            if name not in fields:
                raise unknown_name("recipe setting", name, fields)
            if not isinstance(fields[name], Mapping):
                if parameter:
                    raise EmgOrientError(f"{name} has no parameters. Set it as {name}=VALUE.")
                fields[name] = value
            elif parameter:
                fields[name] = {**fields[name], parameter: value}
            else:
                fields[name] = dict(value) if isinstance(value, Mapping) else {"kind": value}
        return Recipe(**fields)

    def at_rate(self, rate: float) -> "Recipe":
        """The recipe as it applies to a signal of this rate."""
        if rate >= MIN_RAW_RATE or not self.for_amplitudes:
            return self
        return replace(self.with_settings(self.for_amplitudes), for_amplitudes={})

    def windower(self, channels: int, rate: float) -> Windower:
        """Fresh windowing for a band."""
        length = to_samples(self.window, rate)
        return Windower(channels, length, min(length, to_samples(self.step, rate)))

    def extractor(self, channels: int, rate: float) -> FeatureSet:
        """The feature set for a band."""
        length = to_samples(self.window, rate)
        extractor: FeatureSet = FEATURE_SETS.build(self.features, channels, rate, length)
        return extractor

    def causal_filter(self, rate: float) -> CausalFilter:
        """A fresh filter."""
        causal_filter: CausalFilter = construct(CausalFilter, "filter", self.filter, rate)
        return causal_filter

    def hum_remover(self, channels: int, rate: float) -> HumRemover | None:
        """A fresh one, or None for an amplitude signal."""
        if rate < MIN_RAW_RATE:
            return None
        return HumRemover(channels, rate, self.remove_hum, self.filter.get("notch"))

    def front_end(self, channels: int, rate: float) -> FrontEnd:
        """Everything from samples to features, fresh, for a band."""
        return FrontEnd(
            ElectrodeMonitor(channels, rate) if self.check_electrodes else None,
            self.causal_filter(rate),
            self.windower(channels, rate),
            self.extractor(channels, rate),
            self.hum_remover(channels, rate),
        )


RECIPES = {
    recipe.name: recipe
    for recipe in (
        Recipe(
            "default",
            filter={"highpass": 20.0},
            features={"kind": "log-covariance"},
            estimator={"kind": "profile-match"},
            classifier={"kind": "student"},
            smoother={"kind": "majority", "votes": 5, "min_confidence": 0.5},
            check_electrodes=True,
            narrow_labels=True,
            remove_hum=True,
            for_amplitudes={
                "filter": {},
                "features": "log-envelope",
                "window": 0.28,  # Two ATC counts; 0.25 s would hold only one.
                "check_electrodes": False,
                "remove_hum": False,
                "smoother.votes": 3,
            },
        ),
        # Mongardi et al. 2025: RMS as in its study of Ninapro, and ATC as on its band.
        Recipe(
            "spline-ann",
            filter={"highpass": 20.0},
            window=0.2,
            step=0.02,
            features={"kind": "rms"},
            estimator={"kind": "spline-match"},
            interpolation="padded-spline",
            classifier={"kind": "perceptron", "hidden": [50, 50]},
            smoother={"kind": "agreement", "votes": 3},
            for_amplitudes={"filter": {}, "features": "counts", "window": 0.13, "step": 0.13},
        ),
        # Barona López et al. 2020.
        Recipe(
            "energy-svm",
            window=1.0,
            step=0.1,
            features={"kind": "energy"},
            estimator={"kind": "max-energy"},
            classifier={"kind": "cubic-svm"},
            smoother={"kind": "block-mode"},
            interpolation="nearest",
        ),
        # Côté-Allard et al. 2019, which has no orientation method of its own.
        Recipe(
            "hudgins-lda",
            filter={"highpass": 20.0},
            step=0.025,
            features={"kind": "hudgins"},
            estimator={"kind": "profile-match"},
            classifier={"kind": "lda"},
            smoother={"kind": "majority", "votes": 1, "min_confidence": 0},
        ),
        # Chaves et al. 2023, which has no orientation method of its own.
        Recipe(
            "dtw-ann",
            window=2.5,
            features={"kind": "envelope"},
            estimator={"kind": "profile-match"},
            classifier={"kind": "dtw-network"},
            smoother={"kind": "drop-repeats"},
        ),
        # Chen et al. 2022.
        Recipe(
            "est-cnn",
            filter={"highpass": 20.0},
            features={"kind": "mav"},
            estimator={"kind": "transformer-angle"},
            interpolation="nearest",
            classifier={"kind": "est-cnn"},
            smoother={"kind": "majority", "votes": 1, "min_confidence": 0},
            for_amplitudes={"filter": {}, "features": "counts", "window": 0.28},
        ),
        # The two ConvNets of Côté-Allard et al. 2019.
        Recipe(
            "raw-cnn",
            filter={"highpass": 20.0},
            step=0.025,
            features={"kind": "raw"},
            estimator={"kind": "profile-match"},
            interpolation="nearest",
            classifier={"kind": "raw-convnet"},
            smoother={"kind": "majority", "votes": 1, "min_confidence": 0},
        ),
        Recipe(
            "spectrogram-cnn",
            filter={"highpass": 20.0},
            step=0.025,
            features={"kind": "spectrogram"},
            estimator={"kind": "profile-match"},
            interpolation="linear",
            classifier={"kind": "spectrogram-convnet"},
            smoother={"kind": "majority", "votes": 1, "min_confidence": 0},
        ),
    )
}


def find_recipe(name: str) -> Recipe:
    """The shipped recipe of that name."""
    if not isinstance(name, str) or name not in RECIPES:
        raise unknown_name("recipe", name, RECIPES)
    return RECIPES[name]
