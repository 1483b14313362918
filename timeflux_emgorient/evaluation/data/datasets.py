"""The sets of recordings: where each is published, where it lies, its reader and its credit."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from zipfile import BadZipFile

from timeflux_emgorient.dsp.layout import same_rate
from timeflux_emgorient.errors import EmgOrientError, import_extra
from timeflux_emgorient.evaluation.data import readers
from timeflux_emgorient.evaluation.data.cache import cached
from timeflux_emgorient.evaluation.data.readers import MYO_RATE, natural_order
from timeflux_emgorient.evaluation.data.trials import Person, Trial, Wearing, numbered
from timeflux_emgorient.io.formats.options import ReadOptions
from timeflux_emgorient.io.reading import read_logged


@dataclass(frozen=True)
class Home:
    """One zip file on the web.

    Attributes:
        keep: A pattern for the files wanted, below the zip's one top folder and ``inside``.
        inside: The folder, below the top one, that becomes the set's folder.
        checksum: As ``algorithm:hex``. GitHub builds its zips on demand, so they have none.
        holds_rar: The zip has RAR archives in it.
        into: Where its files go within the set's folder.
        others: Further zips, for a set that is published in parts.
    """

    url: str
    credit: str
    keep: str = "*"
    inside: str = ""
    checksum: str | None = None
    holds_rar: bool = False
    into: str = ""
    others: tuple["Home", ...] = ()


def _github(repository: str) -> str:
    return f"https://github.com/{repository}/archive/HEAD.zip"


HOMES = {
    "senic": Home(
        _github("BoZhuBo/SeNic"),
        "SeNic: Zhu et al. 2022, github.com/BoZhuBo/SeNic. No licence is stated; cite the paper.",
        keep="h*",
        holds_rar=True,
    ),
    "ciil": Home(
        _github("LibEMG/CIILData"),
        "CIIL: Campbell, Eddy et al. 2024, github.com/LibEMG/CIILData. No licence is stated; "
        "cite the paper.",
        keep="ElectrodeShift/*",
    ),
    "3dc": Home(
        _github("UlysseCoteAllard/3DC-Armband"),
        "3DC: Côté-Allard et al. 2019, github.com/UlysseCoteAllard/3DC-Armband. AGPL-3.0.",
        inside="Source_code_plus_dataset/Dataset",
    ),
    "myo-readings": Home(
        _github("aljazfrancic/myo-readings-dataset"),
        "myo-readings: github.com/aljazfrancic/myo-readings-dataset. MIT licence.",
    ),
    "benalcazar": Home(
        _github("laboratorioAI/HandRobotic"),
        "Benalcázar et al. 2018, github.com/laboratorioAI/HandRobotic. GPL-3.0.",
        keep="*.mat",
        inside="robot 3 GDL/MATLAB/scripts&Functions/recorte/"
        "Training data and code to read it/data",
    ),
    "epn612": Home(
        "https://zenodo.org/records/4421500/files/EMG-EPN612%20Dataset.zip?download=1",
        "EMG-EPN-612: Benalcázar et al. 2020, doi 10.5281/zenodo.4421500. Reported as CC BY 4.0.",
        keep="*.json",
        checksum="md5:98bd3c315efab607cc54b2ed2f8f3ada",
    ),
    "disco": Home(
        _github("LibEMG/MyoDisCo"),
        "MyoDisCo: Eddy, Campbell et al. 2024, github.com/LibEMG/MyoDisCo, with the everyday "
        "activity of github.com/eeddy/DiscreteMCI. No licence is stated; cite the paper.",
        keep="S*_EMG.csv",
        into="MyoDisCo",
        others=(
            Home(_github("eeddy/DiscreteMCI"), "", "DiscoDataset/*_EMG.csv", into="DiscreteMCI"),
        ),
    ),
    "intensity": Home(
        _github("LibEMG/ContractionIntensity"),
        "ContractionIntensity: Scheme and Englehart 2013, github.com/LibEMG/ContractionIntensity. "
        "Cite the paper.",
        keep="S*.csv",
    ),
    "long-term": Home(
        _github("Suguru55/Wearable_Sensor_Long-term_sEMG_Dataset"),
        "Long-term set: Kanoga et al. 2020, "
        "github.com/Suguru55/Wearable_Sensor_Long-term_sEMG_Dataset. Apache-2.0.",
        keep="data/*.csv",
    ),
    "ss-stm": Home(
        _github("Suguru55/SS-STM_for_MyoDatasets"),
        "SS-STM: Kanoga et al. 2021, github.com/Suguru55/SS-STM_for_MyoDatasets. Apache-2.0.",
        keep="data/*.csv",
    ),
}


def data_folder(given: str | os.PathLike[str] | None = None) -> Path:
    """Where the public sets lie: as given, or ``EMGORIENT_DATA``, or the user's data folder."""
    if chosen := given or os.environ.get("EMGORIENT_DATA"):
        return Path(chosen).expanduser()
    return import_extra("platformdirs", "evaluate").user_data_path("emgorient", False) / "data"


@dataclass(frozen=True)
class DataSet:
    """A public set.

    Attributes:
        folder: Under the data folder, and the name by which it is fetched.
        people: A glob, within the folder, for at least one path per person.
        read: From such a path to the person.
        name_of: From such a path to the person's name.
        parts_of: From such a path to all files and folders that ``read`` looks at.
    """

    folder: str
    people: str
    read: Callable[[Path], Person]
    name_of: Callable[[Path], str] = lambda path: path.name
    parts_of: Callable[[Path], list[Path]] = lambda path: [path]

    @property
    def credit(self) -> str:
        """Who recorded and labelled it, and its licence."""
        return HOMES[self.folder].credit

    def find_people(self, root: Path) -> list[Path]:
        """One path per person, in natural order."""
        found = sorted((root / self.folder).glob(self.people), key=natural_order)
        people = {
            (path.parent, self.name_of(path)): path
            for path in found
            if path.is_dir() or not self.people.endswith("/")  # Python 3.10 ignores the slash.
        }
        if not people:
            raise EmgOrientError(
                f"There is no {self.folder}/{self.people} in {root}. "
                f"Get it with 'emgorient fetch {self.folder}', or set EMGORIENT_DATA."
            )
        return list(people.values())

    def load(self, path: Path) -> Person:
        """`read`, from the cache if the files have not changed."""
        function = getattr(self.read, "func", self.read).__name__  # One set may have two readers.
        reader = f"{function}{getattr(self.read, 'args', '')}{self.folder}"
        try:
            return cached(reader, self.parts_of(path), partial(self.read, path))
        except EmgOrientError:
            raise
        except (OSError, ValueError, LookupError, BadZipFile) as error:
            raise EmgOrientError(
                f"Cannot read {path} ({type(error).__name__}: {error}). Fetch the set again."
            ) from error


@dataclass(frozen=True)
class OwnFolder:
    """A user's recordings as ``person/wearing``. Never cached."""

    options: ReadOptions = field(default_factory=ReadOptions)
    credit = ""

    def find_people(self, root: Path) -> list[Path]:
        """One folder per person, in natural order."""
        people = [path for path in _visible(root) if path.is_dir()] if root.is_dir() else []
        if not people:
            raise EmgOrientError(
                f"There are no people in {root}. Give each a folder with one recording per "
                "wearing, as in p1/day1.csv and p1/day2.csv."
            )
        return people

    def name_of(self, path: Path) -> str:
        """The person's name."""
        return path.name

    def load(self, path: Path) -> Person:
        """Each run of one label is a trial."""
        recordings = {file: read_logged(file, self.options) for file in _visible(path)}
        if not recordings:
            raise EmgOrientError(f"{path} is empty. Give it one recording per wearing.")
        first, wearings = next(iter(recordings.values())), []
        for file, recording in recordings.items():
            if recording.channels != first.channels or not same_rate(recording.rate, first.rate):
                raise EmgOrientError(
                    f"{file} has other channels or another rate than the first wearing. "
                    "Keep each band in a folder of its own."
                )
            trials = numbered(Trial(g, 0, recording.samples[run]) for g, run in recording.trials())
            if not trials:
                raise EmgOrientError(f"{file} has no labels. Label it, or move it away.")
            wearings.append(Wearing(file.name, trials))
        return Person(path.name, first.rate, tuple(wearings))


def _visible(folder: Path) -> list[Path]:
    return sorted((p for p in folder.iterdir() if not p.name.startswith(".")), key=natural_order)


DATA_SETS = {
    "senic": DataSet("senic", "h*/", readers.read_senic),
    "ciil": DataSet("ciil", "ElectrodeShift/subject*/", readers.read_ciil),
    "3dc": DataSet("3dc", "Participant*/", partial(readers.read_three_dc, "3dc", 1000.0)),
    "3dc-myo": DataSet(
        "3dc", "Participant*/", partial(readers.read_three_dc, "MyoArmband", MYO_RATE)
    ),
    "myo-readings": DataSet(
        "myo-readings",
        "_readings_*_hand/*-*/",
        readers.read_myo_readings,
        readers.myo_readings_id,
        readers.myo_readings_wearings,
    ),
    "myo-readings-halves": DataSet(
        "myo-readings",
        "_readings_*_hand/*-*/",
        readers.read_myo_halves,
        readers.myo_readings_id,
        readers.myo_readings_wearings,
    ),
    "disco": DataSet("disco", "MyoDisCo/S*/", readers.read_disco, parts_of=readers.disco_folders),
    "intensity": DataSet("intensity", "S*/", readers.read_intensity),
    "long-term": DataSet("long-term", "data/sub*/", readers.read_long_term),
    "ss-stm": DataSet("ss-stm", "data/sub*/", readers.read_ss_stm),
    "benalcazar": DataSet("benalcazar", "*/", readers.read_benalcazar),
    "epn612": DataSet("epn612", "**/user*.json", readers.read_epn612, readers.epn612_name),
}
