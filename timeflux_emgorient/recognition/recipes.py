"""Recipes: a method as data, naming each of its parts; and a band as a recipe reads it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from timeflux_emgorient.dsp.electrodes import ElectrodeMonitor
from timeflux_emgorient.dsp.features import FEATURE_SETS, FeatureSet
from timeflux_emgorient.dsp.features import MIN_RAW_RATE as MIN_RAW_RATE
from timeflux_emgorient.dsp.filters import CausalFilter
from timeflux_emgorient.dsp.frontend import FrontEnd
from timeflux_emgorient.dsp.hum import HumRemover
from timeflux_emgorient.dsp.layout import same_rate
from timeflux_emgorient.dsp.windows import Windower, to_samples
from timeflux_emgorient.errors import EmgOrientError, check_flag, check_number, unknown_name
from timeflux_emgorient.orientation.ring import INTERPOLATIONS
from timeflux_emgorient.parts import SORTS, Registry, construct, registry_of
from timeflux_emgorient.recognition.classifiers import SCIKIT_LEARN, is_sklearn
from timeflux_emgorient.recognition.merging import Merge, check_merge
from timeflux_emgorient.recording import check_ring_size

KERNEL_RIDGE = "kernel-ridge"
Choice = Mapping[str, Any]
"""``{"kind": name, parameter: value, ...}``. A user's own part may stand for its name."""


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
        detector: A kind from `DETECTORS`, which turns windows into events.
        regressor: A kind from `REGRESSORS`, for axes by regression.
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
    detector: Choice = field(default_factory=lambda: {"kind": "learnt"})
    regressor: Choice = field(default_factory=lambda: {"kind": KERNEL_RIDGE})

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
        fields = dict(vars(self))  # Not a deep copy: a user's part is known by its identity.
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

    def stored(self) -> dict[str, Any]:
        """The recipe for a model file, with each part by its name."""
        fields = dict(vars(self))
        for sort in SORTS.keys() & fields.keys():
            kind = fields[sort]["kind"]
            if sort in ("classifier", "regressor") and is_sklearn(kind):
                fields[sort] = {"kind": SCIKIT_LEARN}  # Its state holds its class and parameters.
            else:
                fields[sort] = {**fields[sort], "kind": registry_of(sort).name_of(kind)}
        return fields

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


DEFAULT = Recipe(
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
)

RECIPE_KINDS = Registry(
    "recipe",
    {
        "default": "recognition.recipes:DEFAULT",
        "spline-ann": "methods.spline_ann.recipe:SPLINE_ANN",
        "energy-svm": "methods.energy_svm.recipe:ENERGY_SVM",
        "hudgins-lda": "methods.three_dc.recipe:HUDGINS_LDA",
        "dtw-ann": "methods.dtw_ann.recipe:DTW_ANN",
        "est-cnn": "methods.est_cnn.recipe:EST_CNN",
        "raw-cnn": "methods.three_dc.recipe:RAW_CNN",
        "spectrogram-cnn": "methods.three_dc.recipe:SPECTROGRAM_CNN",
    },
    adapter="recognition.recipes:as_recipe",
)


def as_recipe(part: object) -> Recipe:
    """A `Recipe` as it is, or the default one with a mapping of settings."""
    if isinstance(part, Mapping):
        return DEFAULT.with_settings(part)
    if not isinstance(part, Recipe):
        raise EmgOrientError(f"A recipe is a Recipe or a dict of settings, not {part!r}.")
    return part


def find_recipe(name: str) -> Recipe:
    """The recipe of that name: ours, a registered one, or an installed package's."""
    if not isinstance(name, str):
        raise unknown_name("recipe", name, RECIPES)
    recipe: Recipe = RECIPE_KINDS.find(name)
    return recipe if recipe.name == name else replace(recipe, name=name)


class _Recipes(Mapping[str, Recipe]):
    def __getitem__(self, name: str) -> Recipe:
        if name not in RECIPE_KINDS.kinds:
            raise KeyError(name)
        return find_recipe(name)

    def __iter__(self) -> Iterator[str]:
        return iter(RECIPE_KINDS.kinds)

    def __len__(self) -> int:
        return len(RECIPE_KINDS.kinds)


RECIPES: Mapping[str, Recipe] = _Recipes()
"""Every recipe, by name."""


@dataclass(frozen=True)
class Band:
    """A ring of electrodes, and how a model reads it.

    Attributes:
        rate: In Hz. A rate close to the model's is taken as the model's.
        recipe: As it applies at that rate.
    """

    channels: int
    rate: float
    recipe: Recipe
    extractor: FeatureSet

    @classmethod
    def of(cls, channels: int, rate: float, recipe: Recipe) -> "Band":
        """The band as ``recipe`` reads it."""
        check_ring_size(channels)
        recipe = recipe.at_rate(rate)
        return cls(channels, rate, recipe, recipe.extractor(channels, rate))

    @property
    def step(self) -> float:
        """Seconds from one window to the next."""
        return self.recipe.windower(self.channels, self.rate).step / self.rate

    def front_end(self) -> FrontEnd:
        """A fresh one for this band."""
        return self.recipe.front_end(self.channels, self.rate)

    def fits(self, channels: int, rate: float) -> bool:
        """Whether a signal could come from this band."""
        return channels == self.channels and same_rate(rate, self.rate)

    def __str__(self) -> str:
        return f"{self.channels} channels at {self.rate:g} Hz"
