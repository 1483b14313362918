"""Released import paths and names, and where they lead now. Both give the very same object."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

PACKAGE = "timeflux_emgorient."
MOVED = {
    "calibration": "session",
    "calibration.machine": "session.calibration_machine",
    "calibration.timings": "session.sequencer",
    "calibration.watcher": "session.calibrating",
    "cli.recipe_options": "cli.inputs",
    "console.trainer": "console.session",
    "devices.feeds": "compat.devices",
    "devices.myo.clock": "devices.clock",
    "devices.myo.link": "devices.myo.protocol",
    "devices.myo.serial_port": "devices.myo.dongle",
    "devices.myo.session": "compat.devices",
    "devices.myo.stream": "compat.devices",
    "devices.serial_band": "compat.devices",
    "dsp.detection": "methods.dtw_ann.envelope",
    "dsp.energy": "methods.energy_svm.energy",
    "dsp.envelope": "methods.dtw_ann.envelope",
    "dsp.hudgins": "methods.three_dc.hudgins",
    "dsp.images": "methods.three_dc.images",
    "dsp.imu": "imu.fusion",
    "dsp.radar": "methods.est_cnn.radar",
    "evaluation.atc": "evaluation.papers.atc",
    "evaluation.cache": "evaluation.data.datasets",
    "evaluation.curves": "evaluation.papers.atc",
    "evaluation.cycles": "evaluation.papers.cycles",
    "evaluation.datasets": "evaluation.data.datasets",
    "evaluation.fetching": "evaluation.data.fetching",
    "evaluation.held_sets": "evaluation.data.readers",
    "evaluation.homes": "evaluation.data.sources",
    "evaluation.overlap": "evaluation.papers.rotations",
    "evaluation.plots": "evaluation.reporting.report",
    "evaluation.recording_plot": "evaluation.reporting.recording_plot",
    "evaluation.report": "evaluation.reporting.report",
    "evaluation.results": "evaluation.reporting.results",
    "evaluation.rotations": "evaluation.papers.rotations",
    "evaluation.trial_labels": "evaluation.papers.trial_labels",
    "evaluation.trials": "evaluation.data.trials",
    "evaluation.whole_sets": "evaluation.data.readers",
    "io.formats.cue_labels": "io.formats.labels",
    "io.formats.edf": "io.formats.signals",
    "io.formats.encoding": "io.formats.cells",
    "io.lsl_clock": "io.lsl.clock",
    "io.lsl_config": "io.lsl.config",
    "io.lsl_finder": "io.lsl.finder",
    "io.lsl_link": "io.lsl.link",
    "io.lsl_markers": "io.lsl.markers",
    "io.lsl_outlets": "io.lsl.outlets",
    "io.lsl_reader": "io.lsl.reader",
    "io.lsl_signal": "io.lsl.signal",
    "live": "session",
    "orientation.max_energy": "methods.energy_svm.energy",
    "orientation.posture": "imu.posture",
    "orientation.profile_match": "orientation.estimators",
    "orientation.spline_match": "methods.spline_ann.spline_match",
    "orientation.votes": "methods.est_cnn.votes",
    "recognition.agreement": "methods.spline_ann.agreement",
    "recognition.block_mode": "methods.energy_svm.block_mode",
    "recognition.controller": "recognition.decoder",
    "recognition.dtw": "methods.dtw_ann.dtw_classifier",
    "recognition.dtw_classifier": "methods.dtw_ann.dtw_classifier",
    "recognition.export": "export",
    "recognition.export.c_text": "export.tables",
    "recognition.export.folder": "export.program",
    "recognition.lda": "methods.three_dc.hudgins",
    "recognition.loading": "recognition.model_file",
    "recognition.model": "model",
    "recognition.neural": "methods.neural",
    "recognition.neural.convnets": "methods.three_dc.convnets",
    "recognition.neural.est_angle": "methods.est_cnn.est_angle",
    "recognition.neural.est_cnn": "methods.est_cnn.est_cnn",
    "recognition.neural.est_network": "methods.est_cnn.est_cnn",
    "recognition.neural.one_pass": "methods.est_cnn.est_angle",
    "recognition.outputs": "atomic",
    "recognition.repeats": "methods.dtw_ann.repeats",
    "recognition.svm": "methods.energy_svm.svm",
}
"""A package takes along those of its modules that have no entry of their own."""
RENAMED = {
    "adaptation.learning": {"AdaptationResult": "model:AdaptationResult", "study": "model:adapt"},
    "compat.devices": {
        "Chunk": "ReleasedChunk",
        "Piece": "ReleasedPiece",
        "Session": "ReleasedSession",
    },
    "devices.myo.protocol": {"Band": "MyoInReach", "Link": "MyoLink"},
    "evaluation.running": {"Plan": "ProtocolRun"},
    "methods.est_cnn.est_cnn": {"EstCnn": "EstCnnClassifier"},
    "nodes.demo": {"Examiner": "compat.nodes:Examiner"},
    "orientation.corrector": {"Corrector": "FeatureCorrector"},
    "recognition.classifiers": {"Classifier": "GestureClassifier"},
    "recognition.decoder": {
        "Controller": "EventController",
        "score_spans": "recognition.pipeline:score_spans",
    },
    "recognition.model_file": {"load_model": "model:load_model"},
    "recognition.smoothing": {"Smoother": "DecisionSmoother"},
    "recognition.training": {"train": "model:train"},
}
"""By present module: released names, and each one's present ``name`` or ``module:name``."""


def present_name(name: str) -> str | None:
    """The full name of a module that has moved, given its old one."""
    if not name.startswith(PACKAGE):
        return None
    old, below = name.removeprefix(PACKAGE), ""
    # "from old_package import module" asks for the module under the package's new name.
    package, _, module = old.rpartition(".")
    for former in (key for key, value in MOVED.items() if value == package):
        if f"{former}.{module}" in MOVED:
            old = f"{former}.{module}"
    while old and old not in MOVED:
        old, _, last = old.rpartition(".")
        below = f".{last}{below}"
    return PACKAGE + MOVED[old] + below if old else None


class _WithOldNames(SourceFileLoader):
    """Loads a module as usual, and lets it answer to its `RENAMED` names."""

    def exec_module(self, module: ModuleType) -> None:
        def find(name: str) -> Any:
            if (place := RENAMED[module.__name__.removeprefix(PACKAGE)].get(name)) is None:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            home, _, present = place.rpartition(":")
            return getattr(import_module(PACKAGE + home) if home else module, present)

        vars(module)["__getattr__"] = find
        super().exec_module(module)


class _Aliases:
    """An import finder and its loader."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if present_name(name):
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        if not name.startswith(PACKAGE) or name.removeprefix(PACKAGE) not in RENAMED:
            return None
        if (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _WithOldNames(name, spec.origin)
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(str(present_name(module.__name__)))


def install() -> None:
    """First in line, or a moved package's modules would be loaded twice."""
    sys.meta_path.insert(0, _Aliases())
